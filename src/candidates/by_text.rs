//! The pairs whose documents are near each other.

use rayon::prelude::*;

use super::Search;
use crate::documents::Corpus;
use crate::support::error::Interrupt;
use crate::support::random::mix;

/// The nearest few documents are all taken. Of the rest, these ranks lead to an individual's other styles.
const RANKS: [usize; 14] = [0, 1, 2, 3, 4, 5, 7, 10, 15, 22, 33, 50, 75, 110];

/// Documents with this similarity are always worth weighing.
const ALIKE: f32 = 0.7;
/// So are those whose similarity is this far above that of the last in the list.
const MARGIN: f32 = 0.12;

/// Each record's pairs with a record of each of those documents and of its own, as `first << 32 | second`,
/// ascending and without repeats.
pub(super) fn pairs(search: &Search, corpus: &Corpus, interrupt: &Interrupt) -> Vec<u64> {
    let (documents, holders) = corpus.of_records(search.records);
    // In the order of the documents, since neighbours in it search much the same terms.
    let wanted =
        holders.items.par_iter().filter(|&&record| search.focus.is_none_or(|focus| focus[record as usize]));
    let near = |&record: &u32| {
        let (own, holders) = (documents[record as usize], &holders);
        let is_wanted = |foreign: bool| (foreign || corpus.may_recur(own)) && !interrupt.is_raised();
        let lists =
            [false, true].map(|foreign| if is_wanted(foreign) { corpus.nearest(own, foreign) } else { &[] });
        let near = lists.into_iter().flat_map(|list| {
            // Those that hardly stand out from the end of a full list are strangers.
            let full = list.get(corpus.list_length() - 1).filter(|last| last.similarity < ALIKE);
            let least = full.map_or(0.0, |last| (last.similarity + MARGIN).min(ALIKE));
            let ranked = RANKS.iter().filter_map(|&rank| list.get(rank));
            ranked.take_while(move |other| other.similarity >= least).map(|other| other.document)
        });
        let others = near.chain([own]).filter_map(move |document| {
            let holders = holders.get(document);
            holders.get(mix(record.into()) as usize % holders.len().max(1)).copied()
        });
        let allowed = others.filter(move |&other| other != record && search.wanted(record, other, true));
        allowed.map(move |other| u64::from(record.min(other)) << 32 | u64::from(record.max(other)))
    };
    let mut pairs: Vec<u64> = wanted.flat_map_iter(near).collect();
    pairs.par_sort_unstable();
    pairs.dedup();
    pairs
}
