//! Each document's nearest, found through its rarest terms. The work for one is bounded, so all take linear time.

use std::cell::RefCell;
use std::ops::Range;
use std::sync::OnceLock;

use super::Subject;
use super::corpus::{Corpus, Similarity, Stratum};
use super::weights::{FULL_WEIGHT, WEIGHT_BITS};
use crate::support::lists::Lists;

/// A document near another.
#[derive(Clone, Copy)]
pub struct Neighbour {
    /// Which.
    pub document: u32,
    /// How near.
    pub similarity: f32,
    /// Whether their codes conflict.
    pub conflict: bool,
}

/// The index of the terms, and the lists that have been asked for.
#[derive(Default)]
pub(super) struct Neighbours {
    /// The documents with each term, ascending.
    postings: Lists,
    /// For each document, its source's and the other sources'.
    lists: Vec<[OnceLock<Box<[Neighbour]>>; 2]>,
    /// The postings that one search reads, and the documents that it then compares.
    budget: usize,
    pub length: usize,
}

thread_local! {
    /// A rough score for each document, all zero between searches.
    static SCORES: RefCell<Vec<f32>> = const { RefCell::new(Vec::new()) };
}

impl Neighbours {
    /// Few `records` can afford a wider search.
    pub fn new(corpus: &Corpus, records: f64) -> Self {
        let entries = corpus.vectors.iter().zip(0..);
        let entries = entries
            .flat_map(|(vector, document)| vector.iter().map(move |entry| (entry >> WEIGHT_BITS, document)));
        let terms = corpus.vectors.items.iter().max().map_or(0, |entry| (entry >> WEIGHT_BITS) as usize + 1);
        Self {
            postings: Lists::grouped(terms, entries),
            lists: (0..corpus.len()).map(|_| Default::default()).collect(),
            budget: ((1e8 / records) as usize).clamp(128, 8192),
            length: ((1e6 / records) as usize).clamp(12, 200),
        }
    }

    pub fn of<'a>(&'a self, corpus: &Corpus, document: u32, foreign: bool) -> &'a [Neighbour] {
        let list = &self.lists[document as usize][usize::from(foreign)];
        list.get_or_init(|| self.find(corpus, Subject::Held(document), foreign))
    }

    /// The documents nearest to one, the nearest first: in the other sources of its block, or else in its own.
    pub fn find(&self, corpus: &Corpus, subject: Subject, foreign: bool) -> Box<[Neighbour]> {
        let Stratum { own, block, .. } = corpus.stratum(subject);
        let ranges = if foreign { [block.start..own.start, own.end..block.end] } else { [own.clone(), 0..0] };
        let (number, vector) = (subject.held().unwrap_or(u32::MAX), corpus.vector_of(subject));
        let mut found =
            SCORES.with_borrow_mut(|scores| self.search(corpus, (number, vector), &ranges, scores));
        if let Some(initials) = &corpus.initials {
            let is_wanted = |other: &u32| ranges.iter().any(|range| range.contains(other));
            found.extend(initials.counterparts(corpus.name_of(subject)).filter(is_wanted).take(self.length));
            found.sort_unstable();
            found.dedup();
        }
        let neighbour = |document| {
            let Similarity { similarity, conflict, .. } =
                corpus.similarity([subject, Subject::Held(document)]);
            Neighbour { document, similarity, conflict }
        };
        let mut nearest: Box<[Neighbour]> = found.into_iter().map(neighbour).collect();
        nearest
            .sort_unstable_by(|a, b| b.similarity.total_cmp(&a.similarity).then(a.document.cmp(&b.document)));
        nearest
    }

    /// The documents in `ranges` that share most with one, of its terms that the budget reaches.
    fn search(
        &self,
        corpus: &Corpus,
        (document, vector): (u32, &[u32]),
        ranges: &[Range<u32>; 2],
        scores: &mut Vec<f32>,
    ) -> Vec<u32> {
        scores.resize(scores.len().max(corpus.len()), 0.0);
        let postings = |entry: u32| self.postings.get(entry >> WEIGHT_BITS);
        // A term is of use if some other document has it.
        let own = usize::from((document as usize) < corpus.len());
        let known = vector.iter().filter(|&&entry| ((entry >> WEIGHT_BITS) as usize) < self.postings.len());
        let mut terms: Vec<(usize, u32)> =
            known.map(|&entry| (postings(entry).len(), entry)).filter(|term| term.0 > own).collect();
        // The most weight for each posting read comes first. A term that only serves the search counts as a heavy one.
        let weight = |entry: u32| {
            Some((entry & FULL_WEIGHT) as f32).filter(|&weight| weight > 0.0).unwrap_or(320.0).powi(2)
        };
        let cost = |&(length, entry): &(usize, u32)| length as f32 / weight(entry);
        terms.sort_unstable_by(|a, b| cost(a).total_cmp(&cost(b)).then(a.cmp(b)));
        let (mut found, mut budget) = (Vec::new(), self.budget);
        for (_, entry) in terms {
            for range in ranges.iter().filter(|range| !range.is_empty()) {
                let all = postings(entry);
                let within = match range.len() == corpus.len() {
                    true => all,
                    false => {
                        &all[all.partition_point(|&d| d < range.start)
                            ..all.partition_point(|&d| d < range.end)]
                    }
                };
                // Of too many, those that sort beside the document are read.
                let read = within.len().min(budget);
                let start = if read < within.len() {
                    within.partition_point(|&d| d < document).saturating_sub(read / 2)
                } else {
                    0
                };
                for &other in &within[start.min(within.len() - read)..][..read] {
                    if scores[other as usize] == 0.0 {
                        found.push(other);
                    }
                    scores[other as usize] += weight(entry);
                }
                budget -= read;
            }
            if budget == 0 {
                break;
            }
        }
        let scored =
            found.into_iter().map(|other| (std::mem::take(&mut scores[other as usize]).to_bits(), other));
        let mut best: Vec<(u32, u32)> = scored.filter(|&(_, other)| other != document).collect();
        if best.len() > self.length {
            best.select_nth_unstable_by(self.length, |a, b| b.cmp(a));
        }
        best.into_iter().take(self.length).map(|(_, other)| other).collect()
    }
}
