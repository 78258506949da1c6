//! Which columns are worth a place in the context: those in which links are alike more often than strangers.

use std::iter::repeat;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::{Shard, pairs};
use crate::compare::{HIT, Level, MISS, VARIANT};
use crate::data::catalog::Catalog;
use crate::data::records::MISSING;
use crate::model::context::{Context, MOST_FIELDS, Part};

/// The links that are looked at.
const LINKS: usize = 2000;
/// Where columns are too many, one must show this many nats in all. One in a thousand does so by luck.
const LEAST_NATS: f64 = 10.0;

/// An individual is large from so many records. A field varies if those hold most of the links and, of at least so many pairs, under
/// one in so many agree up to this level.
const LARGE: usize = 8;
const FEWEST_PAIRS: u32 = 20;
const ONE_IN: u32 = 3;
const AGREES: Level = 2;

/// For each field: the pairs that are alike in it, and all that have it. They are counted among links and among
/// strangers, as near and then as equal, and within large and small individuals.
#[derive(Serialize, Deserialize)]
pub struct Agreement(Vec<[[u32; 2]; SAMPLES]>);

const SAMPLES: usize = 6;

/// The nats by which a pair shows that pairs agree at the rate `p`, and not at `q`. None unless that is more.
pub fn divergence(p: f64, q: f64) -> f64 {
    if p > q { p * (p / q).ln() + (1.0 - p) * ((1.0 - p) / (1.0 - q)).ln() } else { 0.0 }
}

impl Agreement {
    /// The strangers are one link's first record and the next one's second.
    pub fn count(shard: &Shard) -> Self {
        let links = pairs::links(shard);
        let links: Vec<[u32; 2]> = links.iter().step_by(links.len() / LINKS + 1).copied().collect();
        let others = links.iter().cycle().skip(links.len() / 2);
        let strangers: Vec<[u32; 2]> = links.iter().zip(others).map(|(a, b)| [a[0], b[1]]).collect();
        // A sample of the linked records, each beside another of its set. Only those of large sets are compared.
        let linked = shard.individuals.iter().filter(|set| set.len() > 1);
        let of_set = |set: &[u32]| pairs::within(set, set.len()).into_iter().zip(repeat(set.len() >= LARGE));
        let step = linked.clone().map(<[u32]>::len).sum::<usize>() / LINKS + 1;
        let sample: Vec<([u32; 2], bool)> = linked.flat_map(of_set).step_by(step).collect();
        let [within, small]: [Vec<[u32; 2]>; 2] = [true, false]
            .map(|large| sample.iter().filter(|pair| pair.1 == large).map(|pair| pair.0).collect());
        let count = |field: usize, pairs: &[[u32; 2]], most: Level| {
            let codes = pairs.iter().map(|pair| pair.map(|record| shard.records.row(record)[field]));
            codes.filter(|codes| !codes.contains(&MISSING)).fold([0; 2], |[alike, all], [x, y]| {
                [alike + u32::from(shard.inputs.comparers.level(field, x, y) <= most), all + 1]
            })
        };
        let fields = (0..shard.records.fields()).into_par_iter();
        Self(
            fields
                .map(|field| {
                    [
                        count(field, &links, VARIANT),
                        count(field, &strangers, VARIANT),
                        count(field, &links, HIT),
                        count(field, &strangers, HIT),
                        count(field, &within, AGREES),
                        count(field, &small, MISS),
                    ]
                })
                .collect(),
        )
    }

    /// Adds the counts of other records.
    pub fn absorb(&mut self, other: Self) {
        let sums = self.0.as_flattened_mut().as_flattened_mut().iter_mut();
        sums.zip(other.0.as_flattened().as_flattened()).for_each(|(sum, more)| *sum += more);
    }

    /// How much likelier a field's agreements among links are at their own rate than at the strangers'.
    /// Near values need not tell where equal ones do: most strangers' years are one digit apart.
    fn nats(&self, field: usize) -> f64 {
        let [p, q, equal_p, equal_q, ..] =
            self.0[field].map(|[alike, all]| (f64::from(alike) + 1.0) / (f64::from(all) + 2.0));
        f64::from(self.0[field][0][1]) * divergence(p, q).max(divergence(equal_p, equal_q))
    }

    /// Whether a field changes from row to row, as a firm's co-authors do. Its records that happen to be alike in
    /// that would gather into individuals of their own, and outvote the name.
    fn varies(&self, field: usize) -> bool {
        let [.., [agreeing, all], [_, in_small]] = self.0[field];
        all >= FEWEST_PAIRS.max(in_small) && ONE_IN * agreeing < all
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
            context.parts[field] = if is_kept && (catalog.is_a_site(field) || !self.varies(field)) {
                Part::Context(weight)
            } else {
                Part::Unused
            };
        }
    }
}
