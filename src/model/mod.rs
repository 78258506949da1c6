//! Models of how an individual's records come about. Each scores a set of records.
//!
//! Moves see a set's likelihood with the true values y and the distortions z summed out. Afterwards y
//! and z are drawn for the sets that changed and kept as one *mark* for each cell. The parameters'
//! conditionals need only counts of marks, which are kept up to date and add up across shards.

pub mod adaptive;
pub mod paper;
mod product;
mod tally;

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::compare::Level;
use crate::data::catalog::Catalog;
use crate::data::records::Records;
use crate::documents::Corpus;
use crate::support::error::Result;
use crate::support::random::Random;
use adaptive::bounds::Bounds;
use adaptive::dependence::ancestry;
use adaptive::rates::Layout;
use adaptive::{Adaptive, Comparers, Structure};
use paper::{Hyperparameters, Paper};
pub use tally::Scratch;

/// A likelihood for ascending sets of records. `parameters` is laid out as the model's [`Spec`] says.
pub trait Model: Send + Sync {
    /// The log likelihood of `set` as one individual, relative to each record being its own.
    fn log_ratio(&self, parameters: &[f64], set: &[u32], scratch: &mut Scratch) -> f64;

    /// Draws y and z for `set` into `marks`, a row for each record, all zero to begin with.
    fn mark(
        &self,
        parameters: &[f64],
        set: &[u32],
        random: &mut Random,
        scratch: &mut Scratch,
        marks: &mut [u8],
    );

    /// Adds a cell's mark, which is not zero, to the counts `times` times.
    fn count(&self, record: u32, field: usize, mark: u8, times: i32, changes: &mut Changes);

    /// Tells `found(member, holds, distorted)` the chances that each observed cell of one field holds the
    /// true value and that it is distorted.
    fn cells(&self, parameters: &[f64], set: &[u32], field: usize, scratch: &mut Scratch, found: Found);

    /// The level and the log ratio of one field for a pair. None if either value is missing.
    fn evidence(&self, parameters: &[f64], pair: [u32; 2], field: usize) -> Option<(Level, f64)>;

    /// What the chance of their being relatives adds to a pair's log ratio. None if the model has no group.
    fn group_evidence(&self, _parameters: &[f64], _pair: [u32; 2]) -> Option<f64> {
        None
    }

    /// Replaces the bounds on near misses, if the model has any.
    fn set_bounds(&mut self, _bounds: &[Bounds]) {}

    /// Reads what scoring will read of these records. Memory then fetches them side by side, not in turn.
    fn fetch(&self, _records: &[u32]) {}

    /// A rough account of each field, for the search for candidates.
    fn outline(&self, parameters: &[f64]) -> Vec<Outline>;
}

/// Where [`Model::cells`] puts its results.
pub type Found<'a> = &'a mut dyn FnMut(usize, f64, f64);

/// Changes to the counts of marks.
#[derive(Default)]
pub struct Changes {
    /// One for each of the first [`Spec::rate_counts`] counts.
    pub rates: Vec<i64>,
    /// The index and the change of any later count.
    pub values: Vec<(usize, i32)>,
}

/// Roughly what a field adds to a pair's log ratio.
#[derive(Clone, Copy)]
pub struct Outline {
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

/// A model apart from any records: all that is needed to draw its parameters, or to build it.
#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Spec {
    /// The paper's model.
    Paper(Hyperparameters),
    /// The default model.
    Adaptive(Structure),
}

impl Default for Spec {
    /// A model of no fields, to stand in until the real one is known.
    fn default() -> Self {
        Self::Adaptive(Structure::independent(0))
    }
}

impl Spec {
    /// Fails unless the model fits the catalog.
    pub fn check(&self, catalog: &Catalog) -> Result<()> {
        match self {
            Self::Paper(prior) => prior.check(catalog),
            Self::Adaptive(structure) => structure.check(catalog),
        }
    }

    /// The model over `records`. Only the adaptive model asks for its `comparers` and corpus.
    pub fn build(
        &self,
        catalog: &Arc<Catalog>,
        records: &Arc<Records>,
        comparers: impl FnOnce() -> (Arc<Comparers>, Option<Arc<Corpus>>),
    ) -> Box<dyn Model> {
        match self {
            Self::Paper(_) => Box::new(Paper::new(catalog, records.clone())),
            Self::Adaptive(structure) => {
                let (comparers, corpus) = comparers();
                Box::new(Adaptive::new(catalog.clone(), comparers, corpus, records, structure))
            }
        }
    }

    /// The number of leading parameters that are error rates. Any others are the values' frequencies.
    pub fn rate_parameters(&self, catalog: &Catalog) -> usize {
        catalog.fields.len() * if matches!(self, Self::Paper(_)) { 1 } else { Layout::new(catalog).rates() }
    }

    /// The number of leading counts that bear on the error rates.
    pub fn rate_counts(&self, catalog: &Catalog) -> usize {
        catalog.fields.len() * if matches!(self, Self::Paper(_)) { 2 } else { Layout::new(catalog).counts() }
    }

    /// The number of counts.
    pub fn counts(&self, catalog: &Catalog) -> usize {
        let values = catalog.fields.iter().map(|field| field.levels()).sum();
        self.rate_counts(catalog) + if matches!(self, Self::Paper(_)) { values } else { 0 }
    }

    /// The parameters' conditional given the counts of marks: a draw or, without `random`, its mean.
    pub fn parameters(&self, catalog: &Catalog, counts: &[i64], random: Option<&mut Random>) -> Vec<f64> {
        match self {
            Self::Paper(prior) => prior.parameters(catalog, counts, random),
            Self::Adaptive(structure) => structure.parameters(catalog, counts, random),
        }
    }

    /// The parameters before any link is known.
    pub fn initial(&self, catalog: &Catalog) -> Vec<f64> {
        let mut parameters = self.parameters(catalog, &vec![0; self.counts(catalog)], None);
        if matches!(self, Self::Adaptive(_)) {
            Layout::new(catalog).allow_for_noise(&catalog.fields, &mut parameters);
        }
        parameters
    }

    /// The parameters with no rate of error near zero, and a shared field's misses no rarer than the prior
    /// expects. A pilot may have missed a kind of error altogether, and without candidates that show it the
    /// chains would seldom find it.
    pub fn with_error_floor(&self, catalog: &Catalog, parameters: &[f64]) -> Vec<f64> {
        let least = if matches!(self, Self::Paper(_)) { 0.02 } else { 0.001 };
        let mut parameters = parameters.to_vec();
        let rates = parameters[..self.rate_parameters(catalog)].iter_mut();
        rates.filter(|rate| **rate > 0.0).for_each(|rate| *rate = rate.max(least));
        if matches!(self, Self::Adaptive(_)) {
            let expected = self.parameters(catalog, &vec![0; self.counts(catalog)], None);
            Layout::new(catalog).raise_misses(&catalog.fields, &expected, &mut parameters);
        }
        parameters
    }

    /// For each field, the first of those that depend on each other with it. None for those that go with a
    /// record's block or its document.
    pub fn ties(&self, catalog: &Catalog) -> Vec<Option<usize>> {
        let fields = catalog.fields.len();
        let root = |field: usize| match self {
            Self::Paper(_) => field,
            Self::Adaptive(structure) => {
                ancestry(&structure.parents, field).filter(|&column| column < fields).last().unwrap_or(field)
            }
        };
        let is_held = |field: usize| catalog.fields[field].blocking || catalog.fields[field].scope.is_text();
        let is_free = |&tie: &usize| !(0..fields).any(|field| root(field) == tie && is_held(field));
        (0..fields).map(|field| Some(root(field)).filter(is_free)).collect()
    }

    /// The error rates that the model uses.
    pub fn rates(&self, catalog: &Catalog) -> Vec<Rate> {
        match self {
            Self::Paper(_) => (0..catalog.fields.len())
                .map(|field| Rate { parameter: "beta", index: field, field, ..Rate::default() })
                .collect(),
            Self::Adaptive(structure) => structure.rates(catalog),
        }
    }
}

/// Turns concentrations into a Dirichlet draw or, without `random`, into its mean.
fn draw_or_mean(concentrations: &mut [f64], random: &mut Option<&mut Random>) {
    match random {
        Some(random) => crate::support::random::dirichlet(random, concentrations),
        None => crate::support::random::normalise(concentrations),
    }
}

/// The name of a level, if the field has that level.
pub fn level_name(field: &crate::data::catalog::Field, level: Level) -> Option<&'static str> {
    const DOCUMENT_LEVELS: [&str; 4] = ["unmistakable", "very close", "close", "among the closest"];
    match level {
        1..crate::compare::MISS if field.scope == crate::data::scope::Scope::ThingName => {
            DOCUMENT_LEVELS.get(level - 1).copied()
        }
        _ => field.level_name(level),
    }
}
