//! The paper's model: independent categorical fields.
//!
//! An individual's true value y is drawn from the field's `frequency` θ. Each of its cells is `distorted`
//! with probability β, and is then a fresh draw from θ; otherwise it is y. The parameters are every
//! field's β, then every field's θ.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::product::Product;
use super::tally::Scratch;
use super::{Changes, Found, Model, Outline, draw_or_mean};
use crate::compare::{HIT, Level, MISS};
use crate::data::catalog::Catalog;
use crate::data::excerpt::Excerpt;
use crate::data::records::{MISSING, Records};
use crate::support::error::{Result, require};
use crate::support::random::{Random, chance, weighted};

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
    pub(super) fn check(&self, catalog: &Catalog) -> Result<()> {
        let valid = |values: &Vec<f64>| {
            values.len() == catalog.fields.len() && values.iter().all(|&value| value > 0.0 && value < 1e100)
        };
        require(
            [&self.a, &self.b, &self.mu].into_iter().all(valid),
            "a, b and mu must be between 0 and 1e100",
        )
    }

    /// The counts are each field's distorted and undistorted cells, then each value's copies. θ counts
    /// every y and every distorted cell, which is every cell but the copies.
    pub(super) fn parameters(
        &self,
        catalog: &Catalog,
        counts: &[i64],
        mut random: Option<&mut Random>,
    ) -> Vec<f64> {
        let (cells, copies) = counts.split_at(2 * catalog.fields.len());
        let mut parameters = vec![0.0; catalog.fields.len()];
        let mut copies = copies.iter();
        for (index, field) in catalog.fields.iter().enumerate() {
            if !field.blocking {
                let mut beta =
                    [self.a[index] + cells[2 * index] as f64, self.b[index] + cells[2 * index + 1] as f64];
                draw_or_mean(&mut beta, &mut random);
                parameters[index] = beta[0].max(1e-14);
            }
            let start = parameters.len();
            let drawn =
                field.counts.iter().zip(copies.by_ref()).map(|(&all, copies)| i64::from(all) - copies);
            parameters.extend(drawn.map(|count| self.mu[index] + count as f64));
            draw_or_mean(&mut parameters[start..], &mut random);
        }
        parameters
    }
}

/// The paper's model over some records.
pub struct Paper {
    records: Arc<Records>,
    /// Where each field's values start among all the fields' values.
    starts: Vec<usize>,
}

impl Paper {
    pub(super) fn new(catalog: &Catalog, records: Arc<Records>) -> Self {
        let starts =
            catalog.fields.iter().scan(0, |at, field| Some(std::mem::replace(at, *at + field.levels())));
        Self { records, starts: starts.collect() }
    }

    /// The model over an excerpt, and its parameters, given those of the `whole`. A value that the whole lacks
    /// counts as seen once.
    pub fn of_excerpt(excerpt: &Excerpt, whole: &Catalog, parameters: &[f64]) -> (Self, Vec<f64>) {
        let (distortions, mut rest) = parameters.split_at(whole.fields.len());
        let mut own = distortions.to_vec();
        for (field, codes) in whole.fields.iter().zip(&excerpt.codes) {
            let frequencies = rest.split_off(..field.levels()).unwrap_or_default();
            own.extend(
                codes
                    .iter()
                    .map(|&code| frequencies.get(code as usize).copied().unwrap_or(whole.records().recip())),
            );
        }
        (Self::new(&excerpt.catalog, excerpt.records.clone()), own)
    }

    fn frequency(&self, parameters: &[f64], field: usize, code: u32) -> f64 {
        parameters[self.starts.len() + self.starts[field] + code as usize]
    }

    fn tally(&self, set: &[u32], field: usize, scratch: &mut Scratch) -> u32 {
        scratch.tally(set, |record| self.records.row(record)[field])
    }

    /// The weight of y being each tallied value v, θ_v (β + (1−β)/θ_v)^n_v β^(n−n_v), and last of its
    /// being any other, (1 − Σθ_v) βⁿ. They sum to the field's ratio. Gives their log scale.
    fn weigh_truths(&self, parameters: &[f64], field: usize, observed: u32, scratch: &mut Scratch) -> f64 {
        let distortion = parameters[field];
        let Scratch { entries, products, weights, .. } = scratch;
        let unseen =
            1.0 - entries.iter().map(|entry| self.frequency(parameters, field, entry.code)).sum::<f64>();
        let seen = entries.iter().map(|entry| {
            let frequency = self.frequency(parameters, field, entry.code);
            (frequency, distortion + (1.0 - distortion) / frequency, entry.count)
        });
        let truths = seen.chain([(unseen.max(1e-30), 1.0, 0)]);
        products.clear();
        products.extend(truths.map(|(prior, hit, count)| {
            let mut weight = Product::ONE;
            weight.multiply(prior);
            weight.raise(hit, count);
            weight.raise(distortion, observed - count);
            weight
        }));
        Product::align(products, weights)
    }

    /// The chance that a cell which equals y was distorted into it.
    fn coincidence(&self, parameters: &[f64], field: usize, code: u32) -> f64 {
        let redrawn = parameters[field] * self.frequency(parameters, field, code);
        redrawn / (redrawn + 1.0 - parameters[field])
    }

    fn pair_ratio(&self, parameters: &[f64], field: usize, a: u32, b: u32) -> f64 {
        let both_kept = (1.0 - parameters[field]).powi(2);
        let redrawn = parameters[field] * (2.0 - parameters[field]);
        if a == b { redrawn + both_kept / self.frequency(parameters, field, a) } else { redrawn }
    }
}

impl Model for Paper {
    fn log_ratio(&self, parameters: &[f64], set: &[u32], scratch: &mut Scratch) -> f64 {
        let mut ratio = Product::ONE;
        for field in 0..self.starts.len() {
            if let &[a, b] = set {
                let (a, b) = (self.records.row(a)[field], self.records.row(b)[field]);
                if a != MISSING && b != MISSING {
                    ratio.multiply(self.pair_ratio(parameters, field, a, b));
                }
            } else if let observed @ 2.. = self.tally(set, field, scratch) {
                ratio.log_scale += self.weigh_truths(parameters, field, observed, scratch);
                ratio.multiply(scratch.weights.iter().sum());
            }
        }
        ratio.ln()
    }

    fn mark(
        &self,
        parameters: &[f64],
        set: &[u32],
        random: &mut Random,
        scratch: &mut Scratch,
        marks: &mut [u8],
    ) {
        let fields = self.starts.len();
        for field in 0..fields {
            let observed @ 2.. = self.tally(set, field, scratch) else { continue };
            self.weigh_truths(parameters, field, observed, scratch);
            let truth = scratch.entries.get(weighted(random, &scratch.weights)).map(|entry| entry.code);
            let mut undistorted = ORIGINAL;
            for (member, &record) in set.iter().enumerate() {
                marks[member * fields + field] = match self.records.row(record)[field] {
                    MISSING => 0,
                    code if truth != Some(code)
                        || chance(random, self.coincidence(parameters, field, code)) =>
                    {
                        DISTORTED
                    }
                    _ => std::mem::replace(&mut undistorted, COPY),
                };
            }
        }
    }

    fn count(&self, record: u32, field: usize, mark: u8, times: i32, changes: &mut Changes) {
        changes.rates[2 * field + usize::from(mark != DISTORTED)] += i64::from(times);
        if mark == COPY {
            let value = self.starts[field] + self.records.row(record)[field] as usize;
            changes.values.push((2 * self.starts.len() + value, times));
        }
    }

    fn cells(&self, parameters: &[f64], set: &[u32], field: usize, scratch: &mut Scratch, found: Found) {
        let observed = self.tally(set, field, scratch);
        scratch.entries.sort_unstable_by_key(|entry| entry.code);
        self.weigh_truths(parameters, field, observed, scratch);
        let total: f64 = scratch.weights.iter().sum();
        for (member, &record) in set.iter().enumerate() {
            let code = self.records.row(record)[field];
            if let Ok(entry) = scratch.entries.binary_search_by_key(&code, |entry| entry.code) {
                let holds = scratch.weights[entry] / total;
                found(member, holds, 1.0 - holds * (1.0 - self.coincidence(parameters, field, code)));
            }
        }
    }

    fn evidence(&self, parameters: &[f64], pair: [u32; 2], field: usize) -> Option<(Level, f64)> {
        let [a, b] = pair.map(|record| self.records.row(record)[field]);
        let level = if a == b { HIT } else { MISS };
        (a != MISSING && b != MISSING).then(|| (level, self.pair_ratio(parameters, field, a, b).ln()))
    }

    fn outline(&self, parameters: &[f64]) -> Vec<Outline> {
        // The data may raise β far above its prior mean, which is all that is known yet.
        let outline =
            |&distortion: &f64| Outline { miss: (2.0 * distortion).clamp(0.02, 1.0).ln(), parent: None };
        parameters[..self.starts.len()].iter().map(outline).collect()
    }
}
