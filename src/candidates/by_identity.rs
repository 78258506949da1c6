//! Pairs among the rows of one identity. Sorted by their context as well, those of each address or employer would
//! meet only each other.

use rayon::prelude::*;

use super::Search;
use crate::data::records::{MISSING, hash};
use crate::support::packing::{pack, unpack};
use crate::support::random::mix;

/// Fewer rows than this all meet anyway.
const FEWEST: usize = 4;

/// Each such row with the next in a random order, packed and ascending.
pub(super) fn pairs(search: &Search) -> Vec<u64> {
    let (records, fields) = (search.records, &search.catalog.fields);
    let identity: Vec<usize> = (0..fields.len()).filter(|&at| fields[at].is_identity).collect();
    if identity.len() == fields.len() {
        return Vec::new();
    }
    let key = |record: u32| {
        let row = records.row(record);
        let key = mix(hash(row, identity.iter().copied()) ^ u64::from(records.block(record)));
        identity.iter().any(|&at| row[at] != MISSING).then(|| pack(key as u32, record))
    };
    let mut keys: Vec<u64> = (0..records.len() as u32).into_par_iter().filter_map(key).collect();
    keys.par_sort_unstable();
    let mut pairs = Vec::new();
    for run in keys.chunk_by_mut(|&a, &b| unpack(a)[0] == unpack(b)[0]).filter(|run| run.len() >= FEWEST) {
        run.sort_unstable_by_key(|&key| mix(key));
        let next = run.windows(2).map(|two| [unpack(two[0])[1], unpack(two[1])[1]]);
        pairs.extend(next.filter(|&[a, b]| search.wanted(a, b, true)).map(|[a, b]| pack(a.min(b), a.max(b))));
    }
    pairs.sort_unstable();
    pairs
}
