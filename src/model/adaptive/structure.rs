//! The parts of the adaptive model that are fitted before sampling, and the layout and prior of its rates.

use std::sync::Arc;

use rayon::prelude::*;
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use super::joint::{Conditional, Count, Joint};
use crate::data::catalog::Catalog;
use crate::model::{Rate, draw_or_mean};
use crate::similarity::{HIT, LEVELS, MISS, level_name};
use crate::support::error::{Result, require};
use crate::support::random::Random;

/// What is known of a field's parent in the two records compared. Each case has rates of its own.
#[derive(Clone, Copy, PartialEq)]
pub enum Given {
    /// There is no parent, or it is missing in either record.
    Nothing,
    ParentAgrees,
    ParentDiffers,
}

const CASES: [Given; 3] = [Given::Nothing, Given::ParentAgrees, Given::ParentDiffers];

/// The number of rates for each field.
pub const RATES: usize = CASES.len() * LEVELS;

/// The outcome of an error that repeats an earlier one of its individual. The levels are the others.
pub const COPY: usize = LEVELS;
/// The number of outcomes of a comparison.
pub const OUTCOMES: usize = LEVELS + 1;
/// The number of counts for each field.
pub const COUNTS: usize = CASES.len() * OUTCOMES;

/// The index of π_hit. The other levels follow it.
pub fn first_rate(field: usize, given: Given) -> usize {
    field * RATES + given as usize * LEVELS
}

/// The share of a pilot run's hits that the prior counts as its own.
const CAUTION: f64 = 0.15;

/// The Dirichlet prior of the rates. A field is expected to agree, unless its parent field does not.
fn prior(parent_differs: bool, records: f64) -> [f64; LEVELS] {
    if parent_differs {
        return [1.0, 0.1, 0.05, 0.05, 0.05, 0.05, 1.0];
    }
    // The more records there are, the more chance links can gather behind wrong rates and confirm them.
    let strength = (records.sqrt() / 20.0).max(1.0);
    [10.0, 0.4, 0.1, 0.05, 0.05, 0.1, 0.2].map(|count| strength * count)
}

/// Raises the first guess at the miss rates with the number of fields. Among many, some are likely to be
/// beside the point, and at the prior's rates their misses would keep the pilot from finding any link.
pub fn allow_for_noise(catalog: &Catalog, rates: &mut [f64]) {
    let least = (0.02 * (catalog.fields.len() as f64 / 6.0).powi(3)).min(0.6);
    for rates in rates.chunks_mut(LEVELS).filter(|rates| rates[MISS] > 0.0 && rates[MISS] < least) {
        let scale = (1.0 - least) / (1.0 - rates[MISS]);
        rates.iter_mut().for_each(|rate| *rate *= scale);
        rates[MISS] = least;
    }
}

/// The column that a field depends on.
#[derive(Clone, Serialize, Deserialize)]
pub struct Parent {
    /// Another field or, one past the last field, the source.
    pub column: usize,
    /// The number of individuals that the field's own frequencies count for within each parent value.
    pub smoothing: f64,
    /// The power of the number of individuals with that parent value by which the smoothing grows. Above
    /// zero for households: a crowded postcode holds more of them, not larger ones.
    pub growth: f64,
}

impl Parent {
    /// The smoothing within a parent value that so many individuals hold.
    pub fn smoothing_among(&self, individuals: f64) -> f64 {
        if self.growth == 0.0 { self.smoothing } else { self.smoothing * individuals.powf(self.growth) }
    }
}

/// Which fields depend on which, and which tell relatives apart.
#[derive(Clone, Serialize, Deserialize)]
pub struct Structure {
    /// Each field's parent.
    pub parents: Vec<Option<Parent>>,
    /// The fields in which the members of a household differ. Empty if none were found.
    pub personal: Vec<usize>,
    /// For each field and case, the hits that the prior of the rates counts beyond its usual ones.
    #[serde(default)]
    pub caution: Vec<f64>,
    /// A field, a code, and a number of its records that do not count towards its frequency.
    #[serde(default)]
    pub crowds: Vec<Count>,
    /// The counts behind each dependent field's frequencies.
    #[serde(default)]
    pub joint: Arc<Joint>,
}

impl Structure {
    /// Independent fields, and no households.
    pub fn independent(fields: usize) -> Self {
        Self {
            parents: vec![None; fields],
            personal: Vec::new(),
            caution: Vec::new(),
            crowds: Vec::new(),
            joint: Arc::default(),
        }
    }

    /// Has the prior lean against errors, by a share of the hits in a pilot run's `counts`.
    ///
    /// Where the data say little of a kind of error, its rate and the chance links that show it feed each
    /// other, and both wander. This damps that, and lowers a rate that the data do pin down by that share.
    pub fn lean_on(&mut self, counts: &[i64]) {
        self.caution = counts.chunks(OUTCOMES).map(|counts| (CAUTION * counts[HIT] as f64).floor()).collect();
    }

    /// The rates' conditional given the counts of marks: a draw or, without `random`, its mean.
    pub(in crate::model) fn parameters(
        &self,
        catalog: &Catalog,
        counts: &[i64],
        mut random: Option<&mut Random>,
    ) -> Vec<f64> {
        let mut all = vec![0.0; catalog.fields.len() * RATES];
        for (case, (rates, counts)) in all.chunks_mut(LEVELS).zip(counts.chunks(OUTCOMES)).enumerate() {
            let (field, parent) = (&catalog.fields[case / CASES.len()], &self.parents[case / CASES.len()]);
            if field.blocking {
                rates[HIT] = 1.0;
                continue;
            }
            let by_field = parent.as_ref().is_some_and(|parent| parent.column < catalog.fields.len());
            let prior =
                prior(by_field && CASES[case % CASES.len()] == Given::ParentDiffers, catalog.records());
            let errors = || (HIT + 1..LEVELS).filter(|&level| level_name(field, level).is_some());
            errors().for_each(|level| rates[level] = prior[level] + counts[level] as f64);
            // A copy tells that there was an error, but not of which level.
            let hits = prior[HIT] + counts[HIT] as f64 + self.caution.get(case).unwrap_or(&0.0);
            let mut split = [hits, rates.iter().sum::<f64>() + counts[COPY] as f64];
            draw_or_mean(&mut split, &mut random);
            draw_or_mean(rates, &mut random);
            // A floor keeps the products of a small set's likelihoods within an `f64`.
            errors().for_each(|level| rates[level] = (rates[level] * split[1]).max(1e-12));
            rates[HIT] = split[0].max(1e-12);
        }
        all
    }

    pub(in crate::model) fn check(&self, catalog: &Catalog) -> Result<()> {
        let fields = catalog.fields.len();
        let sound = |(field, parent): (usize, &Option<Parent>)| {
            parent.as_ref().is_none_or(|parent| {
                let (column, levels) = (parent.column, catalog.levels(parent.column));
                column <= fields
                    && column != field
                    && parent.smoothing > 0.0
                    && self.joint.fits(field, levels)
            })
        };
        let known = |&[field, code, _]: &Count| {
            (field as usize) < fields && (code as usize) < catalog.levels(field as usize)
        };
        let fits = self.crowds.iter().all(known)
            && self.caution.iter().all(|&hits| hits >= 0.0)
            && self.parents.len() == fields
            && self.personal.iter().all(|&field| field < fields);
        require(
            fits && self.parents.iter().enumerate().all(sound),
            "the fields' parents do not fit the fields",
        )
    }

    /// The frequency of each value that a crowd holds, by field and code.
    pub(super) fn crowded(&self, catalog: &Catalog) -> FxHashMap<(usize, u32), f64> {
        let mut frequencies = FxHashMap::default();
        for &[index, code, surplus] in &self.crowds {
            let field = &catalog.fields[index as usize];
            let frequency = frequencies.entry((index as usize, code)).or_insert(field.frequency(code));
            *frequency = (*frequency - f64::from(surplus) / field.observed).max(field.observed.recip());
        }
        frequencies
    }

    pub(super) fn conditionals(&self, catalog: &Catalog) -> Vec<Option<Conditional<'_>>> {
        let table = |(field, parent): (usize, &Option<Parent>)| {
            parent.as_ref().map(|parent| self.joint.conditional(field, parent, catalog.levels(parent.column)))
        };
        self.parents.par_iter().enumerate().map(table).collect()
    }

    pub(in crate::model) fn rates(&self, catalog: &Catalog) -> Vec<Rate> {
        let mut rates = Vec::new();
        for (index, (field, parent)) in catalog.fields.iter().zip(&self.parents).enumerate() {
            let complete = |column| {
                catalog
                    .fields
                    .get(column)
                    .is_none_or(|f: &crate::data::catalog::Field| f.observed >= catalog.records())
            };
            let cases = match parent {
                None => &CASES[..1],
                Some(parent) if complete(parent.column) => &CASES[1..],
                Some(_) => &CASES[..],
            };
            for &case in cases {
                let given = [None, Some("parent agrees"), Some("parent differs")][case as usize];
                let named = (0..LEVELS).filter_map(|level| Some((level, level_name(field, level)?)));
                rates.extend(named.map(|(level, name)| Rate {
                    index: first_rate(index, case) + level,
                    field: index,
                    level: Some(name),
                    given,
                }));
            }
        }
        rates
    }
}
