//! The parts of the adaptive model that are fitted before sampling, and the layout and prior of its rates.

use std::sync::Arc;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::joint::{Conditional, Joint};
use crate::error::{Result, require};
use crate::model::{Rate, draw_or_mean};
use crate::random::Random;
use crate::records::Catalog;
use crate::similarity::{HIT, LEVELS, level_name};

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

/// The index of π_hit. The other levels follow it.
pub fn first_rate(field: usize, given: Given) -> usize {
    field * RATES + given as usize * LEVELS
}

/// The Dirichlet prior of the rates. It is worth ten comparisons, or two where the parents differ.
fn prior(given: Given) -> [f64; LEVELS] {
    match given {
        Given::ParentDiffers => [1.0, 0.1, 0.05, 0.05, 0.05, 1.0],
        _ => [10.0, 0.4, 0.1, 0.05, 0.05, 0.2],
    }
}

/// The rates' conditional given the counts of marks: a draw or, without `random`, its mean.
pub fn rates(catalog: &Catalog, counts: &[i64], mut random: Option<&mut Random>) -> Vec<f64> {
    let mut rates = vec![0.0; counts.len()];
    for (index, field) in catalog.fields.iter().enumerate() {
        for given in CASES {
            let first = first_rate(index, given);
            let rates = &mut rates[first..first + LEVELS];
            if field.blocking {
                rates[HIT] = 1.0;
                continue;
            }
            let used = || (0..LEVELS).filter(|&level| level_name(field.kind, level).is_some());
            used().for_each(|level| rates[level] = prior(given)[level] + counts[first + level] as f64);
            draw_or_mean(rates, &mut random);
            // A floor keeps the products of a small set's likelihoods within an `f64`.
            used().for_each(|level| rates[level] = rates[level].max(1e-12));
        }
    }
    rates
}

/// The column that a field depends on.
#[derive(Clone, Serialize, Deserialize)]
pub struct Parent {
    /// Another field or, one past the last field, the source.
    pub column: usize,
    /// The number of individuals that the field's own frequencies count for within each parent value.
    pub smoothing: f64,
}

/// Which fields depend on which, and which tell relatives apart.
#[derive(Clone, Serialize, Deserialize)]
pub struct Structure {
    /// Each field's parent.
    pub parents: Vec<Option<Parent>>,
    /// The fields in which the members of a household differ. Empty if none were found.
    pub personal: Vec<usize>,
    /// The counts behind each dependent field's frequencies.
    #[serde(default)]
    pub joint: Arc<Joint>,
}

impl Structure {
    /// Independent fields, and no households.
    pub fn independent(fields: usize) -> Self {
        Self { parents: vec![None; fields], personal: Vec::new(), joint: Arc::default() }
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
        let fits = self.parents.len() == fields && self.personal.iter().all(|&field| field < fields);
        require(
            fits && self.parents.iter().enumerate().all(sound),
            "the fields' parents do not fit the fields",
        )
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
                    .is_none_or(|f: &crate::records::Field| f.observed >= catalog.records())
            };
            let cases = match parent {
                None => &CASES[..1],
                Some(parent) if complete(parent.column) => &CASES[1..],
                Some(_) => &CASES[..],
            };
            for &case in cases {
                let given = [None, Some("parent agrees"), Some("parent differs")][case as usize];
                let named = (0..LEVELS).filter_map(|level| Some((level, level_name(field.kind, level)?)));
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
