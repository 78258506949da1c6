//! The paper's model: independent categorical fields.
//!
//! An individual's true value y is drawn from the field's `frequency` θ. Each of its cells is `distorted`
//! with probability β, and is then a fresh draw from θ; otherwise it is y. The parameters are every
//! field's β, then every field's θ.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::Marks;
use crate::compare::{HIT, MISS};
use crate::data::catalog::Catalog;
use crate::data::records::{MISSING, Records};
use crate::model::cells::Member;
use crate::model::product::Product;
use crate::model::{Changes, Evidence, Found, Outline};
use crate::support::error::{Result, require};
use crate::support::random::{Random, chance, draw_or_mean, weighted};

/// Bounds that keep the sums within an `f64`: on a hyperparameter, on β, and on θ of all that a set lacks.
const MOST_PRIOR: f64 = 1e100;
const LEAST_DISTORTION: f64 = 1e-14;
const LEAST_REST: f64 = 1e-30;
/// The least ratio of a miss in an outline. The data may raise β far above its prior mean.
const LEAST_MISS: f64 = 0.02;
/// A set's values are looked for among this many of the earlier ones, and any more are sorted.
const SCANNED: usize = 16;

// A value that is alone in its individual has no mark: it is one draw from θ whatever its y and z.
// A y that no cell shows is summed out in the same way.
const DISTORTED: u8 = 1;
/// The first undistorted cell of an individual, which stands for the draw of y.
const ORIGINAL: u8 = 2;
const COPY: u8 = 3;

/// β ~ Beta(a, b) and θ ~ Dirichlet(mu), for each field. A blocking field has β = 0 whatever its b.
#[derive(Clone, Serialize, Deserialize)]
pub struct Hyperparameters {
    /// Prior counts of distorted cells.
    pub a: Vec<f64>,
    /// Prior counts of undistorted cells.
    pub b: Vec<f64>,
    /// Prior counts of each value.
    pub mu: Vec<f64>,
}

impl Hyperparameters {
    pub fn check(&self, catalog: &Catalog) -> Result<()> {
        let valid = |values: &Vec<f64>| {
            values.len() == catalog.fields.len()
                && values.iter().all(|&value| value > 0.0 && value < MOST_PRIOR)
        };
        require(
            [&self.a, &self.b, &self.mu].into_iter().all(valid),
            "a, b and mu must be between 0 and 1e100",
        )
    }

    /// The counts are each field's distorted and undistorted cells, then each value's copies. θ counts
    /// every y and every distorted cell, which is every cell but the copies.
    pub fn parameters(&self, catalog: &Catalog, counts: &[f64], mut random: Option<&mut Random>) -> Vec<f64> {
        let (cells, copies) = counts.split_at(2 * catalog.fields.len());
        let mut parameters = vec![0.0; catalog.fields.len()];
        let mut copies = copies.iter();
        for (index, field) in catalog.fields.iter().enumerate() {
            if !field.blocking {
                let mut beta = [self.a[index] + cells[2 * index], self.b[index] + cells[2 * index + 1]];
                draw_or_mean(&mut beta, &mut random);
                parameters[index] = beta[0].max(LEAST_DISTORTION);
            }
            let start = parameters.len();
            let drawn =
                field.counts.iter().zip(copies.by_ref()).map(|(&all, copies)| f64::from(all) - copies);
            parameters.extend(drawn.map(|count| self.mu[index] + count));
            draw_or_mean(&mut parameters[start..], &mut random);
        }
        parameters
    }
}

/// The records of a set that share a value.
#[derive(Clone, Copy)]
struct Tally {
    code: u32,
    count: u32,
}

/// Buffers that a thread reuses from field to field.
#[derive(Default)]
pub struct PaperBuffers {
    tallies: Vec<Tally>,
    /// A weight for each tally that may be the true value, and the same on one scale.
    products: Vec<Product>,
    weights: Vec<f64>,
}

/// One field of some records.
pub struct PaperTerm {
    pub field: usize,
    records: Arc<Records>,
    /// Where its values start among all the fields' values, and their number.
    start: usize,
    levels: usize,
    /// θ of a value that the catalog lacks, which counts as seen once.
    unseen: f64,
}

impl PaperTerm {
    /// One for each field.
    pub fn all(catalog: &Catalog, records: &Arc<Records>) -> Vec<Self> {
        let (mut end, unseen) = (0, catalog.records().recip());
        let term = |field: usize| {
            let (start, levels) = (end, catalog.levels(field));
            end += levels;
            Self { field, records: records.clone(), start, levels, unseen }
        };
        (0..catalog.fields.len()).map(term).collect()
    }

    #[inline(always)]
    fn code(&self, record: u32) -> u32 {
        self.records.row(record)[self.field]
    }

    #[inline(always)]
    fn frequency(&self, parameters: &[f64], code: u32) -> f64 {
        let at = self.records.fields() + self.start + code as usize;
        if (code as usize) < self.levels { parameters[at] } else { self.unseen }
    }

    /// Fills the tallies of a set. Gives the number of observed values.
    #[inline(always)]
    fn tally(&self, order: &[Member], tallies: &mut Vec<Tally>) -> u32 {
        tallies.clear();
        let mut observed = 0;
        for code in order.iter().map(|member| self.code(member.record)).filter(|&code| code != MISSING) {
            observed += 1;
            match tallies.iter_mut().take(SCANNED).find(|tally| tally.code == code) {
                Some(tally) => tally.count += 1,
                None => tallies.push(Tally { code, count: 1 }),
            }
        }
        if tallies.len() > SCANNED {
            tallies.sort_unstable_by_key(|tally| tally.code);
            tallies.dedup_by(|later, first| {
                let same = later.code == first.code;
                first.count += if same { later.count } else { 0 };
                same
            });
        }
        observed
    }

    /// The weight of y being each tallied value v, θ_v (β + (1−β)/θ_v)^n_v β^(n−n_v), and last of its
    /// being any other, (1 − Σθ_v) βⁿ. They sum to the field's ratio. Gives their log scale.
    fn weigh_truths(&self, parameters: &[f64], observed: u32, buffers: &mut PaperBuffers) -> f64 {
        let (distortion, PaperBuffers { tallies, products, weights }) = (parameters[self.field], buffers);
        let rest = 1.0 - tallies.iter().map(|tally| self.frequency(parameters, tally.code)).sum::<f64>();
        let seen = tallies.iter().map(|tally| {
            let frequency = self.frequency(parameters, tally.code);
            (frequency, distortion + (1.0 - distortion) / frequency, tally.count)
        });
        products.clear();
        products.extend(seen.chain([(rest.max(LEAST_REST), 1.0, 0)]).map(|(prior, hit, count)| {
            let mut weight = Product::ONE;
            weight.multiply(prior);
            weight.raise(hit, count);
            weight.raise(distortion, observed - count);
            weight
        }));
        Product::align(products, weights)
    }

    /// The chance that a cell which equals y was distorted into it.
    fn coincidence(&self, parameters: &[f64], code: u32) -> f64 {
        let redrawn = parameters[self.field] * self.frequency(parameters, code);
        redrawn / (redrawn + 1.0 - parameters[self.field])
    }

    /// None if either value is missing.
    #[inline(always)]
    fn pair_ratio(&self, parameters: &[f64], pair: [u32; 2]) -> Option<f64> {
        let (distortion, a, b) = (parameters[self.field], self.code(pair[0]), self.code(pair[1]));
        let (both_kept, redrawn) = ((1.0 - distortion).powi(2), distortion * (2.0 - distortion));
        let ratio = || if a == b { redrawn + both_kept / self.frequency(parameters, a) } else { redrawn };
        (a != MISSING && b != MISSING).then(ratio)
    }

    #[inline(always)]
    pub fn score_pair(&self, parameters: &[f64], pair: [u32; 2], ratio: &mut Product) {
        self.pair_ratio(parameters, pair).into_iter().for_each(|factor| ratio.multiply(factor));
    }

    pub fn score_set(
        &self,
        parameters: &[f64],
        order: &[Member],
        buffers: &mut PaperBuffers,
        ratio: &mut Product,
    ) {
        if let observed @ 2.. = self.tally(order, &mut buffers.tallies) {
            ratio.log_scale += self.weigh_truths(parameters, observed, buffers);
            ratio.multiply(buffers.weights.iter().sum());
        }
    }

    pub fn mark(
        &self,
        parameters: &[f64],
        order: &[Member],
        buffers: &mut PaperBuffers,
        random: &mut Random,
        marks: &mut Marks,
    ) {
        let observed @ 2.. = self.tally(order, &mut buffers.tallies) else { return };
        self.weigh_truths(parameters, observed, buffers);
        let truth = buffers.tallies.get(weighted(random, &buffers.weights)).map(|tally| tally.code);
        let mut undistorted = ORIGINAL;
        for member in order {
            let mark = match self.code(member.record) {
                MISSING => 0,
                code if truth != Some(code) || chance(random, self.coincidence(parameters, code)) => {
                    DISTORTED
                }
                _ => std::mem::replace(&mut undistorted, COPY),
            };
            marks.set(member.place as usize, self.field, mark);
        }
    }

    pub fn count(&self, record: u32, mark: u8, times: i32, changes: &mut Changes) {
        changes.add(2 * self.field + usize::from(mark != DISTORTED), times);
        if mark == COPY {
            changes.add(2 * self.records.fields() + self.start + self.code(record) as usize, times);
        }
    }

    pub fn cells(&self, parameters: &[f64], order: &[Member], buffers: &mut PaperBuffers, found: Found) {
        let observed = self.tally(order, &mut buffers.tallies);
        buffers.tallies.sort_unstable_by_key(|tally| tally.code);
        self.weigh_truths(parameters, observed, buffers);
        let total: f64 = buffers.weights.iter().sum();
        for member in order {
            let code = self.code(member.record);
            if let Ok(at) = buffers.tallies.binary_search_by_key(&code, |tally| tally.code) {
                let holds = buffers.weights[at] / total;
                found(member.place as usize, holds, 1.0 - holds * (1.0 - self.coincidence(parameters, code)));
            }
        }
    }

    pub fn evidence(&self, parameters: &[f64], pair: [u32; 2]) -> Evidence {
        let Some(ratio) = self.pair_ratio(parameters, pair) else { return Evidence::missing() };
        let (level, finding) =
            if self.code(pair[0]) == self.code(pair[1]) { (HIT, "hit") } else { (MISS, "miss") };
        Evidence { level: Some(level), finding, log_ratio: ratio.ln() }
    }

    pub fn outline(&self, parameters: &[f64]) -> Outline {
        Outline {
            weight: 1.0,
            miss: (2.0 * parameters[self.field]).clamp(LEAST_MISS, 1.0).ln(),
            parent: None,
        }
    }
}
