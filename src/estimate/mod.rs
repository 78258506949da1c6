//! Fits the parameters once, so that they can be held while the linkages are drawn.
//!
//! Parameters and links hold each other in place, and a Gibbs sampler that draws them in turn moves slowly. So
//! in each of a few *rounds*, the workers find the [`Moments`] of the counts of marks with the links summed
//! out. From those the leader knows how the counts respond to the parameters. It solves for the [`Estimate`] at
//! which the two agree, and for its [`Doubt`].

mod moments;
mod response;

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::moves::Estimate;
pub use moments::Moments;
pub use response::{Response, add, moved};

/// The parameters are fitted on about so many records at most.
const SAMPLED: f64 = 100_000.0;

/// The share of so many records that they are fitted on.
pub fn share(records: f64) -> f64 {
    (SAMPLED / records).min(1.0)
}

/// The counts that a sample is expected to have.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Expected {
    /// Of the model's marks.
    pub marks: Vec<f64>,
    /// Of the individuals in each class of patterns.
    pub classes: BTreeMap<u64, f64>,
}

/// The posterior of the parameters, along the one direction in which it bears on the number of individuals.
/// A set's log weight is taken to be linear along that.
#[derive(Clone, Serialize, Deserialize)]
pub struct Doubt {
    /// Its centre.
    pub estimate: Estimate,
    /// One standard deviation from there, towards more links.
    pub shifted: Estimate,
    /// How many of those each draw is from the centre, chain after chain.
    pub shifts: Vec<f64>,
}
