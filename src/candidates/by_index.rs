//! The pairs whose values are near each other in a field that has an index of its own.

use rayon::prelude::*;

use super::Search;
use crate::compare::NearMisses;
use crate::support::error::Interrupt;
use crate::support::packing::pack;
use crate::support::random::mix;

/// Each record's pairs with a record of each of its value's nearest, packed, ascending and without repeats.
pub(super) fn pairs(search: &Search, field: usize, near: &NearMisses, interrupt: &Interrupt) -> Vec<u64> {
    let holders = search.records.by_value(field, search.catalog.levels(field));
    let is_wanted =
        |&&record: &&u32| search.focus.is_none_or(|focus| focus[record as usize]) && !interrupt.is_raised();
    let pairs_of = |&record: &u32| {
        let holders = &holders;
        let others = near.nearest(search.records.row(record)[field]).filter_map(move |code| {
            let holders = holders.get(code);
            holders.get(mix(record.into()) as usize % holders.len().max(1)).copied()
        });
        others
            .filter(move |&other| search.wanted(record, other, true))
            .map(move |other| pack(record.min(other), record.max(other)))
    };
    let mut pairs: Vec<u64> = holders.items.par_iter().filter(is_wanted).flat_map_iter(pairs_of).collect();
    pairs.par_sort_unstable();
    pairs.dedup();
    pairs
}
