//! Priors on the partition. Given its parameters, each is a weight for every set and a factor for every
//! new individual, so that shards can move side by side.

pub mod patterns;
pub mod uniform;

use serde::{Deserialize, Serialize};

use patterns::{Geometric, MeanRates, Pattern, Rates};
use uniform::UnusedLabels;

/// A prior as one shard sees it during one sweep.
pub trait Prior: Sync {
    /// The log weight of a set with this pattern.
    fn log_weight(&self, pattern: &Pattern) -> f64;

    /// The log factor for one more individual, when the shard has already made `opened` more than it began with.
    fn log_opening(&self, _opened: i64) -> f64 {
        0.0
    }
}

/// The prior that the user chose.
#[derive(Clone, Copy, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Spec {
    /// A learned rate for each pattern of sources.
    Patterns,
    /// The paper's: each record takes any of this many labels with equal chance.
    Uniform(u64),
}

/// A prior with its parameters for one sweep of one chain.
#[derive(Clone, Serialize, Deserialize)]
pub enum State {
    /// A stand-in for the first sweeps, when there are no links to learn from.
    Geometric(Geometric),
    /// The learned rates.
    Patterns(Rates),
    /// The same, where they are held.
    Held(MeanRates),
    /// Each worker's unused labels.
    Uniform(Vec<UnusedLabels>),
}
