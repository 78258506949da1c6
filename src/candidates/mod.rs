//! Which pairs are worth proposing. They change how fast a chain mixes, never what it converges to.
//!
//! A [`Search`] sorts the records under several orders of the fields and sets each against the next few, by
//! a rough [`sketch`] of the model. The model itself then weighs the pairs that pass, and each record keeps
//! its best. No value, however common, makes any of this quadratic.

mod by_identity;
mod by_index;
mod by_text;
pub mod faint;
mod graph;
pub mod groups;
mod orders;
mod postings;
mod pruning;
pub mod reach;
mod search;
pub mod sketch;
mod stages;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::data::catalog::Catalog;
use crate::model::{Fitted, Scratch};
use crate::support::error::{Interrupt, Result};
use crate::support::random::mix;
pub use graph::Graph;
pub use postings::Postings;
pub use pruning::prune;
pub use search::Search;
pub use stages::Stages;

/// What every search over one catalog shares.
pub struct Index {
    axes: orders::Axes,
    tokens: sketch::ByValue,
}

impl Index {
    /// Sorts and hashes each field's values.
    pub fn new(catalog: &Catalog) -> Self {
        let (axes, tokens) = rayon::join(|| orders::Axes::new(catalog), || sketch::ByValue::new(catalog));
        Self { axes, tokens }
    }
}

/// How hard to look.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct SearchSettings {
    /// The number of sorts, with those of the earlier [`Stages`].
    pub orders: usize,
    /// The records that each is set against in one sort.
    pub window: usize,
    /// The log odds of a link that a pair's sketch must reach.
    pub rough_floor: f64,
    /// The log odds of a link that a pair must reach.
    pub floor: f64,
    /// The candidates that each record chooses.
    pub degree: u8,
    /// Whether no stage follows.
    pub is_last: bool,
}

/// The fields, each by its weight.
fn counted(catalog: &Catalog, model: &Fitted) -> usize {
    model.weights(catalog).iter().sum::<f64>().ceil() as usize
}

impl SearchSettings {
    /// For sampling. Few records can afford a wider search.
    pub fn full(catalog: &Catalog, model: &Fitted) -> Self {
        let (spare, fields) = ((2.4e6 / catalog.records()) as usize, counted(catalog, model));
        let orders = spare.min(4 * fields).clamp((2 * fields).clamp(6, 24), 64);
        let rough_floor = -(spare as f64 / 10.0).clamp(6.0, 12.0);
        // Every document has look-alikes with some faint chance, which would leave no record at rest.
        let floor = if catalog.name().is_some() { (rough_floor + 2.0).max(-8.0) } else { -8.0 };
        Self { orders, window: (spare / 3).clamp(4, 16), rough_floor, floor, degree: 8, is_last: true }
    }

    /// For the pilot run, which needs only the plainer links.
    pub fn pilot(catalog: &Catalog, model: &Fitted) -> Self {
        let full = Self::full(catalog, model);
        Self {
            orders: (full.orders / 2).min(2 * counted(catalog, model)),
            window: full.window / 2,
            rough_floor: full.rough_floor + 4.5,
            floor: (full.floor + 2.0).max(-3.0),
            degree: 4,
            is_last: false,
        }
    }
}

/// A pair of records, with the log odds that they are one individual if no others were about.
#[derive(Clone, Copy)]
pub struct Edge {
    /// The records.
    pub pair: [u32; 2],
    /// The log odds.
    pub log_odds: f32,
}

/// Weighs `pairs` with the model, and gives those above the floor, the likeliest first.
fn weigh(pairs: &[[u32; 2]], search: &Search, interrupt: &Interrupt) -> Result<Vec<Edge>> {
    let &Search { model, parameters, log_prior_odds, settings: SearchSettings { floor, .. }, .. } = search;
    let batch = |scratch: &mut Scratch, pairs: &[[u32; 2]]| {
        let pairs = if interrupt.is_raised() { &[] } else { pairs };
        model.fetch(pairs.as_flattened());
        let edge = |&pair: &[u32; 2]| Edge {
            pair,
            log_odds: (log_prior_odds + model.log_ratio(parameters, &pair, scratch)) as f32,
        };
        pairs.iter().map(edge).filter(|edge| f64::from(edge.log_odds) >= floor).collect::<Vec<_>>()
    };
    let mut edges: Vec<Edge> =
        pairs.par_chunks(128).map_init(Scratch::default, batch).flatten_iter().collect();
    interrupt.check()?;
    // Ties are broken by a hash, or identical records would all choose the same few candidates.
    edges.par_sort_unstable_by(|a, b| {
        let hash = |edge: &Edge| mix(u64::from(edge.pair[0]) << 32 | u64::from(edge.pair[1]));
        b.log_odds.total_cmp(&a.log_odds).then_with(|| hash(a).cmp(&hash(b)))
    });
    Ok(edges)
}
