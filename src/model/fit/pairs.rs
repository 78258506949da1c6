//! The pairs from which the context is fitted: some of the pilot's links, and a weighted sample of all pairs.
//!
//! Few random pairs agree on a rare value, and those are the ones that matter. So a pair is sampled under the first
//! *key* that it agrees in, or else at random, and the weights add up to an unbiased count.

use rand::RngExt;
use rayon::prelude::*;

use super::Shard;
use crate::data::catalog::Catalog;
use crate::data::records::{MISSING, Records, hash};
use crate::support::packing::{pack, unpack};
use crate::support::random::{mix, stream, unit};

/// About so many links of a run are sampled, and at most so many of one individual, lest a large one decide all.
/// With a quarter as many links, their noise moves the number of individuals as much as its own doubt does.
const LINKS: f64 = 40_000.0;
const LINKS_OF_ONE: usize = 4;
/// The fields under which pairs are sampled, and the most pairs under each for each record.
const STRATA: usize = 8;
const PAIRS_A_RECORD: f64 = 8.0;
/// Within these bounds there is a pair for each record, since a larger run has less doubt to hide their noise in.
const PAIRS: [f64; 2] = [4000.0, 16_000.0];
/// A key is telling if no more records than this share a typical value of it.
const CROWD: f64 = 16.0;

/// Pairs of records that the pilot has in one individual.
pub fn links(Shard { inputs, individuals, settled, .. }: &Shard) -> Vec<[u32; 2]> {
    let linked = || individuals.iter().take(individuals.len() - settled).filter(|set| set.len() > 1);
    let all: usize = linked().map(|set| (set.len() - 1).min(LINKS_OF_ONE)).sum();
    let taken = LINKS * individuals.items.len() as f64 / inputs.catalog.records() / all as f64;
    linked().filter(|set| unit(set[0].into()) < taken).flat_map(|set| within(set, LINKS_OF_ONE)).collect()
}

/// At `most` so many random pairs of a set.
pub fn within(set: &[u32], most: usize) -> Vec<[u32; 2]> {
    let mut shuffled = set.to_vec();
    shuffled.sort_unstable_by_key(|&record| mix(record.into()));
    shuffled.windows(2).take(most).map(|two| [two[0], two[1]]).collect()
}

/// The keys: the most telling of the `fields`, each by itself.
///
/// Where none has rare values, the few sampled pairs that agree in most fields would each stand for hundreds, and
/// the curve would turn on luck. So each field, with as many of the next as make it telling, is a key before those.
fn keys(catalog: &Catalog, fields: &[usize]) -> Vec<Vec<usize>> {
    let mut fields: Vec<(f64, usize)> = fields.iter().map(|&at| (catalog.fields[at].entropy(), at)).collect();
    fields.sort_by(|a, b| b.0.total_cmp(&a.0));
    fields.truncate(STRATA);
    let needed = (catalog.records() / CROWD).ln();
    let joint = |first: usize| {
        let (mut key, mut nats) = (Vec::new(), 0.0);
        for &(entropy, field) in fields[first..].iter().chain(&fields[..first]) {
            key.extend((nats < needed).then_some(field));
            nats += entropy;
        }
        key.sort_unstable();
        key
    };
    let are_crowded = fields.len() > 1 && fields[0].0 < needed;
    let mut keys = Vec::from_iter((0..fields.len()).filter(|_| are_crowded).map(joint));
    keys.sort();
    keys.dedup();
    keys.extend(fields.iter().map(|&(_, field)| vec![field]));
    keys
}

/// Pairs that the blocks and the sources allow to be links, each with the number that it stands for.
pub fn any(catalog: &Catalog, records: &Records, fields: &[usize]) -> Vec<([u32; 2], f64)> {
    let strata = [keys(catalog, fields), vec![Vec::new()]].concat();
    let pairs = catalog.records().clamp(PAIRS[0], PAIRS[1]);
    let draws = (records.len() as f64 * PAIRS_A_RECORD.min(pairs / catalog.records())).ceil();
    let stratum = |at: usize| {
        let (earlier, own) = (&strata[..at], &strata[at]);
        let key = |record: u32| {
            let (row, block) = (records.row(record), records.block(record));
            let key = || mix(hash(row, own.iter().copied()) ^ u64::from(block)) as u32;
            own.iter().all(|&field| row[field] != MISSING).then(|| pack(key(), record))
        };
        let mut keys: Vec<u64> = (0..records.len() as u32).filter_map(key).collect();
        keys.sort_unstable();
        let runs = keys.chunk_by(|&a, &b| unpack(a)[0] == unpack(b)[0]).filter(|run| run.len() > 1);
        let (mut runs, mut holders): (Vec<(usize, &[u64])>, _) = (runs.map(|run| (0, run)).collect(), 0);
        for (before, run) in &mut runs {
            (*before, holders) = (holders, holders + run.len());
        }
        let (mut random, draws) = (stream(0, at), if holders > 0 { draws as usize } else { 0 });
        let draw = |_| {
            let place = random.random_range(0..holders);
            let (before, run) = runs[runs.partition_point(|run| run.0 <= place) - 1];
            let other = (place - before + random.random_range(1..run.len())) % run.len();
            let pair = [run[place - before], run[other]].map(|key| unpack(key)[1]);
            (pair, (holders * (run.len() - 1)) as f64 / 2.0 / draws as f64)
        };
        let is_wanted = |&([a, b], _): &([u32; 2], f64)| {
            let agrees = |&field: &usize| {
                records.row(a)[field] == records.row(b)[field] && records.row(a)[field] != MISSING
            };
            let may_link =
                records.source(a) != records.source(b) || catalog.duplicates[records.source(a) as usize];
            may_link
                && records.block(a) == records.block(b)
                && own.iter().all(agrees)
                && !earlier.iter().any(|key| key.iter().all(agrees))
        };
        (0..draws).map(draw).filter(is_wanted).collect::<Vec<_>>()
    };
    (0..strata.len()).into_par_iter().flat_map_iter(stratum).collect()
}
