//! The model of how an individual's records come about. `docs/model.md` gives its mathematics, and the
//! README here the reasons for its constants.
//!
//! A [`Fitted`] model never changes, holds no record, and can be stored. It is fitted in [`Stage`]s, whose
//! summaries add up over the workers. [`Prepared`] for a catalog, it gives the [`Likelihood`] of any records,
//! with or without values that it has seen. That likelihood is a product of *terms*, and every caller scores
//! through it. What the terms are is private to this folder.
//!
//! Moves see a set's likelihood with the true values y and the distortions z summed out. Afterwards y
//! and z are drawn for the sets that changed and kept as one *mark* for each cell. The parameters'
//! conditionals need only counts of marks, which are kept up to date and add up across shards.

mod cells;
mod context;
mod copies;
mod correction;
mod fit;
mod fitted;
mod frequencies;
mod likelihood;
mod prepared;
mod product;
mod rates;
mod relatives;
mod repeats;
mod stored;
mod structure;
mod term;
#[cfg(test)]
pub(crate) mod tests;

pub use correction::Correction;
pub use fit::{Applied, FitStep, Shard, Stage, Summary};
pub use fitted::{Choice, Fitted, Tuning};
pub use likelihood::{Likelihood, PairEvidence, Scratch};
pub use prepared::{Inputs, Prepared};
pub use stored::CountTable;

use crate::compare::Level;

/// Where a term puts the chances that the record at some place holds the true value, and that it is distorted.
type Found<'a> = &'a mut dyn FnMut(usize, f64, f64);

/// What one field, or one further part of the model, says of a pair.
#[derive(Clone, Copy)]
pub struct Evidence {
    /// None where nothing is compared.
    pub level: Option<Level>,
    /// The level in words, or else why there is none.
    pub finding: &'static str,
    /// What it adds to the pair's log ratio.
    pub log_ratio: f64,
}

impl Evidence {
    fn none(finding: &'static str) -> Self {
        Self { level: None, finding, log_ratio: 0.0 }
    }

    fn missing() -> Self {
        Self::none("missing")
    }
}

/// Changes to the counts of marks.
#[derive(Default)]
pub struct Changes {
    /// One for each of the first counts, such as the [`Fitted::rate_counts`].
    pub rates: Vec<i64>,
    /// The index and the change of any later count.
    pub values: Vec<(usize, i32)>,
}

impl Changes {
    #[inline]
    fn add(&mut self, at: usize, change: i32) {
        match self.rates.get_mut(at) {
            Some(count) => *count += i64::from(change),
            None => self.values.push((at, change)),
        }
    }
}

/// Roughly what a field adds to a pair's log ratio.
#[derive(Clone, Copy)]
pub struct Outline {
    /// What the evidence of values that agree is multiplied by. Zero if the field does not count.
    pub weight: f64,
    /// When the values have nothing in common.
    pub miss: f64,
    /// How a parent changes that.
    pub parent: Option<ParentOutline>,
}

/// Roughly what a dependent field adds to a pair's log ratio.
#[derive(Clone, Copy)]
pub struct ParentOutline {
    /// The parent's column.
    pub column: usize,
    /// When both the field and its parent agree.
    pub both_hit: f64,
    /// When both differ.
    pub both_miss: f64,
}

/// An error rate that is reported to the user.
#[derive(Default)]
pub struct Rate {
    /// What it is a rate of.
    pub parameter: &'static str,
    /// Its place in the parameters.
    pub index: usize,
    /// Its field.
    pub field: usize,
    /// Its level. None unless it is a π.
    pub level: Option<&'static str>,
    /// The state of the field's parent under which it applies.
    pub given: Option<&'static str>,
    /// The source that it applies to, if only one.
    pub source: Option<usize>,
}
