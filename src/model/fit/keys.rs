//! Which columns stay with an individual, in a table where no name can find the first links.
//!
//! A *key* is a few columns on which strangers seldom all agree. The rows of one batch share a key, and so do
//! those of one individual, but only the latter also agree in a field that is known to be a person's own, such as
//! the sex. So the key that best predicts such a field gives plain links, and a column in which those agree no
//! more than strangers do is the row's own.

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::Shard;
use super::screening::divergence;
use crate::data::catalog::Catalog;
use crate::data::records::{MISSING, hash};
use crate::data::scope::Scope;
use crate::model::context::{Context, Part};
use crate::support::packing::{pack, unpack};
use crate::support::random::{mix, unit};

/// About so many rows are sampled. Their links and their chance agreements thin out alike.
const ROWS: f64 = 30_000.0;
/// Fewer columns of unknown meaning than this cannot hide a link.
const FEWEST_UNKNOWN: usize = 3;
/// Keys are made of so many of the most telling columns, and at most so many are tried.
const CANDIDATES: usize = 12;
const MOST_KEYS: usize = 256;
/// A row may share a key with so many strangers.
const STRANGERS: f64 = 4.0;
/// The best key must predict the person's own field by so many nats, which none of those tried does by luck.
const LEAST_NATS: f64 = 20.0;
/// A column is the row's own if the plain links agree in it, beyond chance, under this share as well as in that.
const LEAST_SHARE: f64 = 0.1;

/// Sampled rows, end to end, in the [`columns`].
#[derive(Serialize, Deserialize)]
pub struct KeySample(Vec<u32>);

fn is_unknown(catalog: &Catalog, context: &Context, field: usize) -> bool {
    catalog.fields[field].scope == Scope::Unknown && matches!(context.part(field), Part::Context(_))
}

/// The fields that are used, the most telling first, and last the least telling of a person's own. Empty unless
/// several of unknown meaning are among them.
pub fn columns(catalog: &Catalog, context: &Context) -> Vec<usize> {
    let fields = &catalog.fields;
    let mut used: Vec<usize> =
        (0..fields.len()).filter(|&at| context.part(at) != Part::Unused && !fields[at].blocking).collect();
    if used.iter().filter(|&&at| is_unknown(catalog, context, at)).count() < FEWEST_UNKNOWN {
        return Vec::new();
    }
    let telling: Vec<f64> = fields.iter().map(|field| field.entropy() * field.observed).collect();
    used.sort_by(|&a, &b| telling[b].total_cmp(&telling[a]));
    let Some(own) = used.iter().rposition(|&at| fields[at].is_identity) else { return Vec::new() };
    used[own..].rotate_left(1);
    used
}

impl KeySample {
    pub fn draw(context: &Context, Shard { inputs, records, .. }: &Shard) -> Self {
        let (columns, share) = (columns(&inputs.catalog, context), ROWS / inputs.catalog.records());
        let mut taken: Vec<u32> = (0..records.len() as u32).filter(|&at| unit(at.into()) < share).collect();
        taken.sort_unstable_by_key(|&record| mix(!u64::from(record)));
        Self(
            taken.iter().flat_map(|&record| columns.iter().map(move |&at| records.row(record)[at])).collect(),
        )
    }

    /// Adds a sample of other records.
    pub fn absorb(&mut self, other: Self) {
        self.0.extend(other.0);
    }

    /// Leaves the columns that are the row's own unused. Screening gives them another chance once there are links.
    pub fn set_aside(&self, catalog: &Catalog, context: &mut Context) {
        let columns = columns(catalog, context);
        let table = ShuffledRows(self.0.chunks(columns.len()).collect());
        let own = columns.len() - 1;
        let by_chance: Vec<f64> =
            (0..=own).map(|column| table.agreement(&table.twins(&[]), column).0).collect();
        let information: Vec<f64> =
            columns[..own.min(CANDIDATES)].iter().map(|&at| catalog.fields[at].entropy()).collect();
        let by_one: Vec<f64> =
            (0..information.len()).map(|at| table.agreement(&table.twins(&[at]), own).0).collect();
        let nats = |key: &Vec<usize>| {
            // An occupation goes with the sex too, so a key has to do better than each of its columns.
            let parts = key.iter().filter(|_| key.len() > 1).map(|&at| by_one[at]);
            let (agreeing, pairs) = table.agreement(&table.twins(key), own);
            pairs * divergence(agreeing, parts.fold(by_chance[own], f64::max))
        };
        let keys = keys(&information, (table.0.len() as f64 / STRANGERS).ln());
        let scored: Vec<f64> = keys.par_iter().map(nats).collect();
        let best = scored.into_iter().zip(&keys).max_by(|a, b| a.0.total_cmp(&b.0));
        let Some((_, key)) = best.filter(|best| best.0 >= LEAST_NATS) else { return };
        let links = table.twins(key);
        let beyond_chance =
            |at: usize| (table.agreement(&links, at).0 - by_chance[at]) / (1.0 - by_chance[at]);
        for (at, &field) in columns.iter().enumerate() {
            if is_unknown(catalog, context, field) && beyond_chance(at) < LEAST_SHARE * beyond_chance(own) {
                context.parts[field] = Part::Unused;
            }
        }
    }
}

/// The sets of columns whose `information` just reaches what is `needed`, the smallest first.
fn keys(information: &[f64], needed: f64) -> Vec<Vec<usize>> {
    let members = |bits: u32| (0..information.len()).filter(|at| bits >> at & 1 == 1).collect::<Vec<_>>();
    let is_just_enough = |key: &Vec<usize>| {
        let all: f64 = key.iter().map(|&at| information[at]).sum();
        all >= needed && key.iter().all(|&at| all - information[at] < needed)
    };
    let mut keys: Vec<Vec<usize>> = (1..1 << information.len()).map(members).filter(is_just_enough).collect();
    keys.sort_by_key(Vec::len);
    keys.truncate(MOST_KEYS);
    keys
}

/// Rows in random order.
struct ShuffledRows<'a>(Vec<&'a [u32]>);

impl ShuffledRows<'_> {
    /// Each row with the next that agrees with it in all of some columns.
    fn twins(&self, key: &[usize]) -> Vec<[u32; 2]> {
        let filled = self.0.iter().zip(0..).filter(|(row, _)| key.iter().all(|&at| row[at] != MISSING));
        let mut keys: Vec<u64> =
            filled.map(|(row, at)| pack(hash(row, key.iter().copied()) as u32, at)).collect();
        keys.sort_unstable();
        let next = keys.windows(2).map(|two| [unpack(two[0]), unpack(two[1])]);
        next.filter(|[a, b]| a[0] == b[0]).map(|[a, b]| [a[1], b[1]]).collect()
    }

    /// The share of the pairs that agree in a column, which is never quite none or all, and the pairs that have it.
    fn agreement(&self, pairs: &[[u32; 2]], column: usize) -> (f64, f64) {
        let codes = pairs.iter().map(|pair| pair.map(|row| self.0[row as usize][column]));
        let (agreeing, all) = codes
            .filter(|codes| !codes.contains(&MISSING))
            .fold((0.0, 0.0), |(agreeing, all), [x, y]| (agreeing + f64::from(x == y), all + 1.0));
        ((agreeing + 1.0) / (all + 2.0), all)
    }
}
