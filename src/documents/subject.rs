//! Two documents side by side. Either may be a query's, which is not in the corpus, and the rules are the same.

use super::corpus::{Corpus, Similarity, Stratum, signature_of};
use super::neighbours::Neighbour;
use crate::data::records::MISSING;
use crate::text::terms::of_run;
use crate::text::words::runs;
use crate::text::{acronyms, codes, substitution};

/// The similarity of a name and its initials: about that of a name with one word abbreviated.
const AS_INITIALS: f32 = 0.85;

/// A document that the corpus lacks.
pub struct Query {
    /// See [`Corpus::key_of`].
    pub key: u64,
    /// Its value in each field.
    values: Vec<Option<String>>,
    vector: Vec<u32>,
    signature: u64,
    stratum: Stratum,
    /// In its own source, and in the others.
    nearest: [Box<[Neighbour]>; 2],
}

/// A document of the corpus, or a query's.
#[derive(Clone, Copy)]
pub enum Subject<'a> {
    /// By its number.
    Held(u32),
    /// One that the corpus lacks.
    Unseen(&'a Query),
}

impl Subject<'_> {
    /// Its number, if it has one.
    pub fn held(self) -> Option<u32> {
        if let Self::Held(document) = self { Some(document) } else { None }
    }
}

impl Corpus {
    /// The document of a row with these codes and `values`. None if the corpus has it, or the row has no text.
    pub fn query(&self, row: &[u32], values: &[Option<&str>]) -> Option<Query> {
        let text = || self.fields.iter().filter_map(|&field| Some((field, values[field]?)));
        text().next().filter(|_| self.document(row).is_none())?;
        let mut query = Query {
            key: self.key_of(row),
            values: values.iter().map(|value| value.map(str::to_owned)).collect(),
            vector: self.vector(text(), &mut Vec::new()).collect(),
            signature: signature_of(text()),
            stratum: self.stratum_for(row),
            nearest: Default::default(),
        };
        query.nearest =
            [false, true].map(|foreign| self.neighbours.find(self, Subject::Unseen(&query), foreign));
        Some(query)
    }

    /// That of a row's source and block. Failing that, all of the block is foreign to it, or all of the corpus.
    fn stratum_for(&self, row: &[u32]) -> Stratum {
        let (source, block) =
            (row[row.len() - 1], self.block_key(row).and_then(|key| self.by_block.get(&key)));
        let strata = block.map_or(&[][..], |strata| &self.strata[strata.clone()]);
        let (block, records) = match strata.first() {
            Some(any) => (any.block.clone(), any.records[0] + any.records[1]),
            None => (0..self.len() as u32, self.catalog.records() as f32),
        };
        let apart = Stratum { source, own: block.end..block.end, block, records: [0.0, records] };
        strata.iter().find(|stratum| stratum.source == source).cloned().unwrap_or(apart)
    }

    #[inline]
    pub(super) fn stratum<'a>(&'a self, subject: Subject<'a>) -> &'a Stratum {
        match subject {
            Subject::Held(document) => &self.strata[self.documents[document as usize].stratum as usize],
            Subject::Unseen(query) => &query.stratum,
        }
    }

    #[inline]
    pub(super) fn vector_of<'a>(&'a self, subject: Subject<'a>) -> &'a [u32] {
        match subject {
            Subject::Held(document) => self.vectors.get(document),
            Subject::Unseen(query) => &query.vector,
        }
    }

    /// Its text fields that are not missing, the name first, and their values.
    fn text<'a>(&'a self, subject: Subject<'a>) -> impl Iterator<Item = (usize, &'a str)> {
        let value = move |field: usize| match subject {
            Subject::Held(document) => {
                let code = self.records.row(self.documents[document as usize].record)[field];
                (code != MISSING).then(|| self.catalog.fields[field].value(code))
            }
            Subject::Unseen(query) => query.values[field].as_deref(),
        };
        self.fields.iter().filter_map(move |&field| Some((field, value(field)?)))
    }

    pub(super) fn name_of<'a>(&'a self, subject: Subject<'a>) -> &'a str {
        self.text(subject).next().map_or("", |(_, value)| value)
    }

    fn names<'a>(&'a self, pair: [Subject<'a>; 2]) -> [&'a str; 2] {
        pair.map(|subject| self.name_of(subject))
    }

    /// Whether one document's name is the other's initials, where names go by those.
    fn abbreviate(&self, pair: [Subject; 2]) -> bool {
        self.initials.is_some() && acronyms::abbreviate(self.names(pair))
    }

    fn may_have_codes(&self, pair: [Subject; 2]) -> bool {
        pair.iter()
            .filter_map(|subject| subject.held())
            .all(|document| self.documents[document as usize].has_codes)
    }

    /// As [`Self::nearest`].
    pub fn nearest_to<'a>(&'a self, subject: Subject<'a>, foreign: bool) -> &'a [Neighbour] {
        match subject {
            Subject::Held(document) => self.nearest(document, foreign),
            Subject::Unseen(query) => &query.nearest[usize::from(foreign)],
        }
    }

    /// Whether two documents are of different sources, or else of different blocks.
    #[inline]
    pub fn are_foreign(&self, [a, b]: [Subject; 2]) -> bool {
        self.stratum(a).own != self.stratum(b).own
    }

    /// The records of a document's block that are `foreign` to it, or else those of its own source.
    #[inline]
    pub fn crowd(&self, subject: Subject, foreign: bool) -> f32 {
        self.stratum(subject).records[usize::from(foreign)]
    }

    /// Symmetric.
    #[inline]
    pub fn similarity(&self, pair: [Subject; 2]) -> Similarity {
        if self.abbreviate(pair) {
            return Similarity { similarity: AS_INITIALS, conflict: false, are_same: false };
        }
        let signatures = pair.map(|subject| match subject {
            Subject::Held(document) => self.documents[document as usize].signature,
            Subject::Unseen(query) => query.signature,
        });
        Similarity::new(pair.map(|subject| self.vector_of(subject)), signatures, || {
            self.may_have_codes(pair)
                && codes::conflict(pair.map(|subject| self.decisive(self.text(subject))))
        })
    }

    /// If one document's name has a word in place of the other's: the chance that a stranger has all the
    /// words that they share, as the first spells them, were words independent.
    pub fn chance_of_the_rest(&self, pair: [Subject; 2]) -> Option<f32> {
        let shared = substitution::shared_words(self.names(pair)).filter(|_| !self.abbreviate(pair))?;
        let rarity = |run: &[u8]| self.rarities[of_run(run) as usize & (self.rarities.len() - 1)];
        Some((-shared.into_iter().flat_map(runs).map(rarity).sum::<f32>()).exp())
    }

    /// Whether a code in one document's name [runs on](codes::runs_on) beyond the other's.
    pub fn runs_on(&self, pair: [Subject; 2]) -> bool {
        self.may_have_codes(pair) && codes::runs_on(self.names(pair))
    }
}
