//! Which columns are worth a place in the context: those in which links are alike more often than strangers.

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::{Shard, pairs};
use crate::compare::MISS;
use crate::data::catalog::Catalog;
use crate::data::records::MISSING;
use crate::model::context::{Context, MOST_FIELDS, Part};

/// The links that are looked at.
const LINKS: usize = 2000;
/// Where columns are too many, one must show this many nats in all. One in a thousand does so by luck.
const LEAST_NATS: f64 = 10.0;

/// For each field, among links and then among strangers: the pairs that are alike in it, and all that have it.
#[derive(Serialize, Deserialize)]
pub struct Agreement(Vec<[[u32; 2]; 2]>);

impl Agreement {
    /// The strangers are one link's first record and the next one's second.
    pub fn count(shard: &Shard) -> Self {
        let links = pairs::links(shard);
        let links: Vec<[u32; 2]> = links.iter().step_by(links.len() / LINKS + 1).copied().collect();
        let others = links.iter().cycle().skip(links.len() / 2);
        let strangers: Vec<[u32; 2]> = links.iter().zip(others).map(|(a, b)| [a[0], b[1]]).collect();
        let count = |field: usize, pairs: &[[u32; 2]]| {
            let codes = pairs.iter().map(|pair| pair.map(|record| shard.records.row(record)[field]));
            codes.filter(|codes| !codes.contains(&MISSING)).fold([0; 2], |[alike, all], [x, y]| {
                [alike + u32::from(shard.inputs.comparers.level(field, x, y) != MISS), all + 1]
            })
        };
        let fields = (0..shard.records.fields()).into_par_iter();
        Self(fields.map(|field| [count(field, &links), count(field, &strangers)]).collect())
    }

    /// Adds the counts of other records.
    pub fn absorb(&mut self, other: Self) {
        let sums = self.0.as_flattened_mut().as_flattened_mut().iter_mut();
        sums.zip(other.0.as_flattened().as_flattened()).for_each(|(sum, more)| *sum += more);
    }

    /// How much likelier a field's agreements among links are at their own rate than at the strangers'.
    fn nats(&self, field: usize) -> f64 {
        let [p, q] = self.0[field].map(|[alike, all]| (f64::from(alike) + 1.0) / (f64::from(all) + 2.0));
        let divergence = p * (p / q).ln() + (1.0 - p) * ((1.0 - p) / (1.0 - q)).ln();
        if p > q { f64::from(self.0[field][0][1]) * divergence } else { 0.0 }
    }

    /// Lets the best columns into the context. A new one has no weight yet, so only its rates are learned.
    pub fn admit(&self, catalog: &Catalog, context: &mut Context) {
        let is_open = |&at: &usize| context.parts[at] != Part::Identity && !catalog.fields[at].is_identity;
        let mut open: Vec<usize> = (0..context.parts.len()).filter(is_open).collect();
        open.sort_by(|&a, &b| self.nats(b).total_cmp(&self.nats(a)));
        let are_few = open.len() <= MOST_FIELDS;
        for (place, field) in open.into_iter().enumerate() {
            let weight = context.parts[field].weight();
            let is_kept = are_few || place < MOST_FIELDS && (weight > 0.0 || self.nats(field) >= LEAST_NATS);
            context.parts[field] = if is_kept { Part::Context(weight) } else { Part::Unused };
        }
    }
}
