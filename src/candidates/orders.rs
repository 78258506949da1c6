//! The orders in which records are sorted.
//!
//! A record's key is its arithmetic code: the first field picks an interval as wide as its value is common,
//! the next picks one inside that, and so on. Keys are thus spread evenly, and one integer holds as many
//! fields as it takes to tell records apart.

use rand::RngExt;
use rand_distr::Exp1;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::compare::keys::{SORTED_BYTES, from_the_end, packed};
use crate::data::catalog::{Catalog, Field};
use crate::model::Outline;
use crate::support::random::Random;

/// So many orders go by whole values. Half of any more go by the values' beginnings.
const WHOLE_VALUES: usize = 10;
/// Each order is the best of so many random ones. Fewer would often miss the last set of fields that none leads with.
const TRIED: usize = 64;
/// A key takes so many fields before it is asked whether it is full. Asking after each would stall a narrow table.
const AT_ONCE: usize = 8;

/// For each value, and last for a missing one: the records before it in some order, and its own.
pub type Intervals = Vec<[u32; 2]>;

/// A field's values sorted from their start, or in their comparison's second order.
/// In the second result, values that begin alike share an interval, and the next field decides among them.
fn intervals(field: &Field, records: f64, is_second: bool) -> [Intervals; 2] {
    let parts = field.comparison.keys.parts();
    let second_order = parts.map_or(from_the_end as fn(&str) -> u128, |parts| parts.second_order);
    let key = |code: u32| {
        let value = field.value(code);
        (if is_second { second_order(value) } else { packed(value.bytes()) }) << 32 | u128::from(code)
    };
    let mut keys: Vec<u128> = (0..field.levels() as u32).map(key).collect();
    keys.sort_unstable();
    let kept_bytes = parts.map_or(SORTED_BYTES, |_| field.half_length());
    [0, 128 - 8 * kept_bytes].map(|ignored_bits| {
        let (mut intervals, mut before) = (vec![[0; 2]; field.levels() + 1], 0u32);
        for run in keys.chunk_by(|a, b| a >> ignored_bits == b >> ignored_bits) {
            let codes = run.iter().map(|&key| key as u32);
            let own = codes.clone().fold(0u32, |sum, code| sum.saturating_add(field.holders(code)));
            codes.for_each(|code| intervals[code as usize] = [before, own]);
            before = before.saturating_add(own);
        }
        intervals[field.levels()] = [before, (records as u32).saturating_sub(before)];
        intervals
    })
}

/// Every field's intervals, both ways.
pub struct Axes(Vec<[[Intervals; 2]; 2]>);

impl Axes {
    pub fn new(catalog: &Catalog) -> Self {
        let both = |field| {
            rayon::join(
                || intervals(field, catalog.records(), false),
                || intervals(field, catalog.records(), true),
            )
        };
        Self(catalog.fields.par_iter().map(|field| both(field).into()).collect())
    }

    /// The order that is the search's `index`th.
    pub fn order(&self, catalog: &Catalog, index: usize, plan: &OrderPlan) -> Order<'_> {
        let axis = |&field: &usize| {
            (field, &self.0[field][index % 2][usize::from(index >= WHOLE_VALUES && index % 4 < 2)][..])
        };
        let axes = plan.fields.iter().map(axis).collect();
        Order { axes, leading: plan.leading, share: catalog.records().recip() }
    }
}

/// The fields of one order.
#[derive(Serialize, Deserialize)]
pub struct OrderPlan {
    fields: Vec<usize>,
    /// So many of them roughly settle a record's place.
    leading: usize,
    /// How far the order leans on each field of the catalog. A pair is missed if it differs in one of those.
    reliance: Vec<f64>,
}

impl OrderPlan {
    /// Adds to the `chosen` until there are `count`, whose leading fields overlap little. `information` nats tell a
    /// block's records apart.
    pub fn extend(
        chosen: &mut Vec<Self>,
        count: usize,
        (catalog, outline): (&Catalog, &[Outline]),
        information: f64,
        random: &mut Random,
    ) {
        let telling = |(field, outline): (&Field, &Outline)| {
            outline.weight * field.entropy() * field.observed / catalog.records()
        };
        let entropies: Vec<f64> = catalog.fields.par_iter().zip(outline).map(telling).collect();
        let mut fields: Vec<usize> = (0..entropies.len())
            .filter(|&field| !catalog.fields[field].blocking && outline[field].weight > 0.0)
            .collect();
        for _ in chosen.len()..count {
            let mut propose = |_| {
                // A weighted shuffle, in which a field that tells much and is seldom missed tends to lead.
                let weight = |field: usize| {
                    entropies[field].max(1e-9) * (-outline[field].miss).clamp(0.05, 3.0).powi(2)
                };
                let waits: Vec<f64> =
                    (0..entropies.len()).map(|field| random.sample::<f64, _>(Exp1) / weight(field)).collect();
                fields.sort_by(|&a, &b| waits[a].total_cmp(&waits[b]));
                let (mut reliance, mut needed) = (vec![0.0; entropies.len()], information);
                for &field in &fields {
                    reliance[field] = (needed / entropies[field].max(1e-9)).clamp(0.0, 1.0);
                    needed -= entropies[field];
                }
                let overlap = |earlier: &[f64]| reliance.iter().zip(earlier).map(|(a, b)| a * b).sum::<f64>();
                let cost: f64 = chosen.iter().map(|earlier| 4f64.powf(overlap(&earlier.reliance))).sum();
                (cost * (1.0 + reliance.iter().sum::<f64>()).powi(-1), fields.clone(), reliance)
            };
            let best = (0..TRIED).map(&mut propose).min_by(|a, b| a.0.total_cmp(&b.0));
            chosen.extend(best.map(|(_, fields, reliance)| {
                let holding = |nats: f64| {
                    let before = fields
                        .iter()
                        .scan(0.0, |sum, &field| Some(std::mem::replace(sum, *sum + entropies[field])));
                    before.take_while(|&sum| sum < nats).count()
                };
                // Fields beyond twice the information would seldom decide the order.
                let deciding = fields[..holding(2.0 * information + 3.0)].to_vec();
                Self { fields: deciding, leading: holding(information + 1.0), reliance }
            }));
        }
    }
}

/// One order of the fields.
pub struct Order<'a> {
    axes: Vec<(usize, &'a [[u32; 2]])>,
    /// So many fields roughly settle a record's place.
    leading: usize,
    /// The share of the records that one record is.
    share: f64,
}

impl Order<'_> {
    /// A row's key, from 0 up to but not including `range`.
    #[inline]
    pub fn key(&self, row: &[u32], range: f64) -> u64 {
        self.place(row, range, &self.axes).min(range - 1.0) as i64 as u64
    }

    /// Roughly a row's rank among so many records. Rows that agree on the leading fields have the same.
    #[inline]
    pub fn rough_rank(&self, row: &[u32], records: usize) -> usize {
        (self.place(row, records as f64, &self.axes[..self.leading]) as u32 as usize).min(records)
    }

    /// The chance that two rows sort within a `window` of each other among so many records, were the fields
    /// independent. Rows that tie are in random order.
    pub fn chance_within(&self, rows: [&[u32]; 2], records: usize, window: usize) -> f64 {
        let [a, b] = rows.map(|row| self.place(row, records as f64, &self.axes));
        let share = |&(field, intervals): &(usize, &[[u32; 2]])| {
            self.share * f64::from(intervals[(rows[0][field] as usize).min(intervals.len() - 1)][1])
        };
        let tied = records as f64 * self.axes.iter().map(share).product::<f64>();
        // The number of records between them is Poisson.
        let between = (a - b).abs() + tied / 3.0;
        let terms = (0..window).scan((-between).exp(), |term, count| {
            Some(std::mem::replace(term, *term * between / (count + 1) as f64))
        });
        terms.sum::<f64>().max(if a == b { (window as f64 / tied).min(1.0) } else { 0.0 })
    }

    #[inline]
    fn place(&self, row: &[u32], range: f64, axes: &[(usize, &[[u32; 2]])]) -> f64 {
        let (mut key, mut width) = (0.0, range);
        for axes in axes.chunks(AT_ONCE) {
            for &(field, intervals) in axes {
                let [before, own] = intervals[(row[field] as usize).min(intervals.len() - 1)];
                width *= self.share;
                key += width * f64::from(before);
                width *= f64::from(own);
            }
            // The later fields would be rounded away.
            if key + width == key {
                break;
            }
        }
        key
    }
}
