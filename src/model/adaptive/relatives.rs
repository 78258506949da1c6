//! A weighted sample of the pairs of individuals that could be relatives, from which the group is fitted.
//!
//! Such a pair agrees in at least two fields that a group may share. It is sampled under the two most
//! telling fields that it agrees in, so the weights add up to an unbiased count.

use std::sync::Arc;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::cells::Cells;
use super::group::{MOST_RELATIVES, deciding};
use super::likeness::Likeness;
use super::rates::Given;
use super::{Comparers, Structure};
use crate::compare::MISS;
use crate::data::catalog::Catalog;
use crate::data::records::{MISSING, Records, hash};
use crate::support::random::{mix, unit};

/// The fields, the most telling first, of which each two are tried.
const MOST_FIELDS: usize = 6;
/// About this many records of a run are looked at for each two fields.
const RECORDS: f64 = 20_000.0;

/// Two individuals that plainly differ in the fields that tell relatives apart.
#[derive(Serialize, Deserialize)]
pub struct Pair {
    /// The pairs that it stands for.
    pub weight: f64,
    /// The second record against the first, in each field that both have.
    pub(super) fields: Vec<Option<(Given, Likeness)>>,
}

/// Samples pairs of the `chosen` records, of which each stands for an individual.
pub fn sample(
    catalog: &Arc<Catalog>,
    comparers: &Arc<Comparers>,
    structure: &Structure,
    records: &Records,
    chosen: &[u32],
) -> Vec<Pair> {
    let shared = (0..records.fields()).filter(|&field| !catalog.fields[field].scope.is_own());
    let mut shared: Vec<(f64, usize)> =
        shared.map(|field| (catalog.fields[field].entropy(), field)).collect();
    shared.sort_by(|a, b| b.0.total_cmp(&a.0));
    let shared: Vec<usize> = shared.into_iter().map(|(_, field)| field).collect();
    let tried = &shared[..shared.len().min(MOST_FIELDS)];
    let strata: Vec<[usize; 2]> = (0..tried.len())
        .flat_map(|second| (0..second).map(move |first| [tried[first], tried[second]]))
        .collect();
    let found: Vec<([u32; 2], f64)> =
        strata.par_iter().flat_map_iter(|&two| agreeing(catalog, records, chosen, &shared, two)).collect();
    if found.is_empty() {
        return Vec::new();
    }
    let order: Vec<u32> = found.iter().flat_map(|(pair, _)| *pair).collect();
    let cells = Cells::new(catalog.clone(), comparers.clone(), &records.reordered(&order), structure);
    let deciding = deciding(catalog);
    let observe = |(at, &(_, weight)): (usize, &([u32; 2], f64))| {
        let rows = cells.in_order([2 * at as u32, 2 * at as u32 + 1]);
        let field = |field: usize| {
            rows.iter().all(|row| row[field].code != MISSING).then(|| {
                (cells.given(field, rows), cells.likeness(field, cells.level(field, rows), rows[1], rows[0]))
            })
        };
        let fields: Vec<_> = (0..cells.fields()).map(field).collect();
        let differs = |&at: &usize| fields[at].is_some_and(|(_, likeness)| likeness.level == MISS);
        deciding.iter().all(differs).then_some(Pair { weight, fields })
    };
    found.par_iter().enumerate().filter_map(observe).collect()
}

/// Weighted pairs for which `two` are the first of the `shared` fields that they agree in.
fn agreeing(
    catalog: &Catalog,
    records: &Records,
    chosen: &[u32],
    shared: &[usize],
    two: [usize; 2],
) -> Vec<([u32; 2], f64)> {
    let taken = (RECORDS / catalog.records()).min(1.0);
    let key = |&record: &u32| {
        let row = records.row(record);
        let hash = hash(row, two) ^ u64::from(records.block(record));
        (two.iter().all(|&field| row[field] != MISSING) && unit(hash) < taken)
            .then(|| (hash, mix(record.into()), record))
    };
    let mut keys: Vec<(u64, u64, u32)> = chosen.iter().filter_map(key).collect();
    keys.sort_unstable();
    let is_wanted = |pair: &[u32; 2]| {
        let [a, b] = pair.map(|record| records.row(record));
        let agreed = shared.iter().copied().filter(|&field| a[field] == b[field] && a[field] != MISSING);
        let chance: f64 = agreed.clone().map(|field| catalog.fields[field].frequency(a[field])).product();
        // A pair whose agreement is commoner than this is no likelier than 1 in 10 to be relatives.
        agreed.take(2).eq(two) && chance < 10.0 * MOST_RELATIVES / catalog.records()
    };
    // Of the b (b − 1) / 2 pairs in a shuffled run, b − 1 are side by side.
    let pairs = keys.chunk_by(|a, b| a.0 == b.0).flat_map(|run| {
        run.windows(2).map(move |pair| ([pair[0].2, pair[1].2], run.len() as f64 / 2.0 / taken))
    });
    pairs.filter(|(pair, _)| is_wanted(pair)).collect()
}
