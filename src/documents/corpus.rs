//! The distinct documents of some records, each as a vector of weighted terms.

use std::cell::LazyCell;
use std::ops::Range;
use std::sync::Arc;

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::Subject;
use super::initials::Initials;
use super::neighbours::{Neighbour, Neighbours};
use super::weights::{FULL_WEIGHT, WEIGHT_BITS};
use crate::data::catalog::Catalog;
use crate::data::records::{MISSING, Records, hash};
use crate::data::scope::Scope;
use crate::support::error::Interrupt;
use crate::support::lists::Lists;
use crate::support::random::mix;
use crate::text::codes;
use crate::text::terms::signature;

/// The factor by which a conflict of codes lowers a similarity.
const CONFLICTING: f32 = 0.6;

/// The records of one source and block that have the same text.
pub(super) struct Document {
    /// The first of them.
    pub record: u32,
    count: u32,
    /// Its place in [`Corpus::strata`].
    pub stratum: u32,
    pub has_codes: bool,
    pub signature: u64,
}

/// The documents of one source and block.
#[derive(Clone)]
pub(super) struct Stratum {
    pub source: u32,
    pub own: Range<u32>,
    /// Those of the whole block.
    pub block: Range<u32>,
    /// The records behind its own documents, and behind the block's others.
    pub records: [f32; 2],
}

/// Two documents side by side.
#[derive(Clone, Copy)]
pub struct Similarity {
    /// From 0 to 1.
    pub similarity: f32,
    /// Whether their codes conflict.
    pub conflict: bool,
    /// Whether they have the same words in each field, apart from their order and optional ones, and no conflict.
    pub are_same: bool,
}

impl Similarity {
    /// The cosine of two documents' vectors, lowered if their codes `conflict`.
    #[inline]
    pub(super) fn new([a, b]: [&[u32]; 2], signatures: [u64; 2], conflict: impl FnOnce() -> bool) -> Self {
        let conflict = LazyCell::new(conflict);
        if signatures[0] == signatures[1] && !*conflict {
            return Self { similarity: 1.0, conflict: false, are_same: true };
        }
        let (mut sum, [mut i, mut j]) = (0, [0; 2]);
        while let (Some(&x), Some(&y)) = (a.get(i), b.get(j)) {
            let terms = [x >> WEIGHT_BITS, y >> WEIGHT_BITS];
            sum += u32::from(terms[0] == terms[1]) * (x & FULL_WEIGHT) * (y & FULL_WEIGHT);
            i += usize::from(terms[0] <= terms[1]);
            j += usize::from(terms[1] <= terms[0]);
        }
        let cosine = (sum as f32 / (FULL_WEIGHT * FULL_WEIGHT) as f32).min(1.0);
        let conflict = cosine > 0.2 && *conflict;
        Self { similarity: if conflict { CONFLICTING * cosine } else { cosine }, conflict, are_same: false }
    }
}

/// A hash that is the same for the same words in each field.
pub(super) fn signature_of<'a>(values: impl Iterator<Item = (usize, &'a str)>) -> u64 {
    values.fold(0, |sum, (_, value)| mix(sum ^ signature(value)))
}

/// The documents of some whole blocks.
pub struct Corpus {
    pub(super) catalog: Arc<Catalog>,
    pub(super) records: Arc<Records>,
    /// The text fields, the name first.
    pub(super) fields: Vec<usize>,
    /// Those, the blocking fields and the source.
    key: Vec<usize>,
    by_key: FxHashMap<u64, u32>,
    /// The strata of each block, by the hash of its values in the blocking fields.
    pub(super) by_block: FxHashMap<u64, Range<usize>>,
    /// Each term's inverse document frequency.
    pub(super) rarities: Vec<f32>,
    pub(super) documents: Vec<Document>,
    pub(super) strata: Vec<Stratum>,
    /// Each document's entries, by ascending term.
    pub(super) vectors: Lists,
    pub(super) neighbours: Neighbours,
    pub(super) initials: Option<Initials>,
}

impl Corpus {
    /// None unless the catalog has a thing's name.
    pub fn new(catalog: &Arc<Catalog>, records: &Arc<Records>, interrupt: &Interrupt) -> Option<Self> {
        let all = 0..catalog.fields.len();
        let name = catalog.name()?;
        let others = all.clone().filter(|&at| at != name && catalog.fields[at].scope.is_text());
        let fields: Vec<usize> = [name].into_iter().chain(others).collect();
        let blocking = all.clone().filter(|&at| catalog.fields[at].blocking);
        let mut corpus = Self {
            catalog: catalog.clone(),
            records: records.clone(),
            key: fields.iter().copied().chain(blocking).chain([all.end]).collect(),
            fields,
            by_key: FxHashMap::default(),
            by_block: FxHashMap::default(),
            rarities: Vec::new(),
            documents: Vec::new(),
            strata: Vec::new(),
            vectors: Lists::default(),
            neighbours: Neighbours::default(),
            initials: None,
        };
        corpus.gather();
        corpus.rarities = corpus.count_terms();
        corpus.vectors = corpus.weigh(interrupt);
        corpus.initials = Initials::new(&corpus);
        corpus.neighbours = Neighbours::new(&corpus, catalog.records());
        Some(corpus)
    }

    /// Fills the documents and the strata. The order follows from the texts, and not from the rows'.
    fn gather(&mut self) {
        let records = self.records.clone();
        let key = |record: u32| {
            let start = self.values(record).next()?.1.bytes().chain([0; 8]).take(8);
            let start = start.fold(0, |key, byte| key << 8 | u64::from(byte));
            Some((
                [records.block(record), records.source(record)],
                start,
                self.key_of(records.row(record)),
                record,
            ))
        };
        let mut keys: Vec<_> = (0..records.len() as u32).into_par_iter().filter_map(key).collect();
        keys.par_sort_unstable();
        for block in keys.chunk_by(|a, b| a.0[0] == b.0[0]) {
            let (first, start) = (self.strata.len(), self.documents.len() as u32);
            for source in block.chunk_by(|a, b| a.0 == b.0) {
                let (own, stratum) = (self.documents.len() as u32, self.strata.len() as u32);
                for same in source.chunk_by(|a, b| a.2 == b.2) {
                    self.by_key.insert(same[0].2, self.documents.len() as u32);
                    let (record, count) = (same[0].3, same.len() as u32);
                    self.documents.push(Document { record, count, stratum, has_codes: false, signature: 0 });
                }
                self.strata.push(Stratum {
                    own: own..self.documents.len() as u32,
                    block: 0..0,
                    records: [source.len() as f32, (block.len() - source.len()) as f32],
                    source: source[0].0[1],
                });
            }
            self.strata[first..]
                .iter_mut()
                .for_each(|stratum| stratum.block = start..self.documents.len() as u32);
            let key = self.block_key(records.row(block[0].3));
            self.by_block.extend(key.map(|key| (key, first..self.strata.len())));
        }
        let mut documents = std::mem::take(&mut self.documents);
        documents.par_iter_mut().for_each(|document| {
            document.has_codes = self.decisive(self.values(document.record)).any(codes::has_codes);
            document.signature = signature_of(self.values(document.record));
        });
        self.documents = documents;
    }

    /// A hash of a row's blocking values. None if it lacks any.
    pub(super) fn block_key(&self, row: &[u32]) -> Option<u64> {
        let blocking = self.key[self.fields.len()..self.key.len() - 1].iter().copied();
        blocking.clone().all(|field| row[field] != MISSING).then(|| hash(row, blocking))
    }

    /// What is the same for the rows of one document.
    pub fn key_of(&self, row: &[u32]) -> u64 {
        hash(row, self.key.iter().copied())
    }

    /// A record's text fields that are not missing, and their values.
    pub(super) fn values(&self, record: u32) -> impl Iterator<Item = (usize, &str)> {
        let row = self.records.row(record);
        let present = self.fields.iter().filter(|&&field| row[field] != MISSING);
        present.map(|&field| (field, self.catalog.fields[field].value(row[field])))
    }

    /// Those of some fields' values whose codes can conflict.
    pub(super) fn decisive<'a>(
        &self,
        values: impl Iterator<Item = (usize, &'a str)>,
    ) -> impl Iterator<Item = &'a str> {
        values.filter(|&(field, _)| self.catalog.fields[field].scope != Scope::Detail).map(|(_, value)| value)
    }

    /// The number of documents.
    pub fn len(&self) -> usize {
        self.documents.len()
    }

    /// Whether no record has any text.
    pub fn is_empty(&self) -> bool {
        self.documents.is_empty()
    }

    /// The field of the name.
    pub fn name(&self) -> usize {
        self.fields[0]
    }

    /// The document of one of the records' rows. None if it has no text.
    pub fn document(&self, row: &[u32]) -> Option<u32> {
        self.by_key.get(&self.key_of(row)).copied()
    }

    /// Each record's document, or [`MISSING`]; and each document's records.
    pub fn of_records(&self, records: &Records) -> (Vec<u32>, Lists) {
        let document = |record| self.document(records.row(record)).unwrap_or(MISSING);
        let documents: Vec<u32> = (0..records.len() as u32).into_par_iter().map(document).collect();
        let holders =
            Lists::grouped(self.len(), documents.iter().copied().zip(0..).filter(|entry| entry.0 != MISSING));
        (documents, holders)
    }

    /// The records that have a document.
    pub fn records(&self, document: u32) -> f32 {
        self.documents[document as usize].count as f32
    }

    /// The first field that a document has, and its code there.
    pub fn first_cell(&self, document: u32) -> (usize, u32) {
        let record = self.documents[document as usize].record;
        let field = self.values(record).next().map_or(self.name(), |(field, _)| field);
        (field, self.records.row(record)[field])
    }

    /// Whether a document's source may hold duplicates.
    pub fn may_recur(&self, document: u32) -> bool {
        self.catalog.duplicates[self.stratum(Subject::Held(document)).source as usize]
    }

    /// The most documents that [`Self::nearest`] gives.
    pub fn list_length(&self) -> usize {
        self.neighbours.length
    }

    /// Symmetric.
    pub fn compare(&self, pair: [u32; 2]) -> Similarity {
        self.similarity(pair.map(Subject::Held))
    }

    /// The documents nearest to one, the nearest first: those that are `foreign` to it, or else those of its source.
    pub fn nearest(&self, document: u32, foreign: bool) -> &[Neighbour] {
        self.neighbours.of(self, document, foreign)
    }
}
