//! What the chains of one round share and never change: the records in shard order, and their candidates.

use std::sync::Arc;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::candidates::{Edge, Graph};
use crate::chain::adapt::VisitLimits;
use crate::chain::shards::{ShardLayout, ShardSizes};
use crate::data::catalog::Catalog;
use crate::data::constraints::{Constraints, Pairs};
use crate::data::records::Records;
use crate::model::Likelihood;
use crate::moves::{Allocation, Target};
use crate::prior::Prior;
use crate::prior::patterns::Classifier;
use crate::support::error::{Interrupt, Result};

/// Which moves a sweep makes.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct MoveWeights {
    /// Whether a visit reassigns its record.
    pub reassign: bool,
    /// Whether a visit swaps its record with its competitors, and now and then with a candidate's candidate.
    pub swap: bool,
    /// The chance that a visit proposes a split or a merge with a candidate, or with one of theirs.
    pub split_merge: f64,
    /// The paper's uniform pairs, for each record in a sweep. They reach what the candidates leave out.
    pub uniform_pairs: f64,
    /// How splits share out records.
    pub allocation: Allocation,
}

impl MoveWeights {
    /// Every move, over the candidates.
    pub const INFORMED: Self = Self {
        reassign: true,
        swap: true,
        split_merge: 0.25,
        uniform_pairs: 1.0 / 2048.0,
        allocation: Allocation::Sequential,
    };
    /// The paper's sampler alone.
    pub const UNIFORM: Self = Self {
        reassign: false,
        swap: false,
        split_merge: 0.0,
        uniform_pairs: 1.0,
        allocation: Allocation::Coins,
    };

    /// Whether any move reads the candidates.
    pub fn needs_candidates(&self) -> bool {
        self.reassign || self.swap || self.split_merge > 0.0
    }
}

/// The part of a context that takes a search to make, and that a checkpoint therefore keeps.
#[derive(Serialize, Deserialize)]
pub struct SearchResult {
    /// The order of the records, and their shards.
    pub layout: ShardLayout,
    /// Their candidates.
    pub graph: Graph,
    /// The moves.
    pub moves: MoveWeights,
    /// How often records are visited.
    pub limits: VisitLimits,
}

/// Everything that a sweep reads but for the parameters. Records go by their positions in the layout.
pub struct SweepContext {
    /// The layout and the candidates.
    pub search: SearchResult,
    /// The records.
    pub records: Arc<Records>,
    /// The likelihood.
    pub model: Likelihood,
    /// The patterns that the sources allow.
    pub classifier: Classifier,
    /// The user's constraints.
    pub constraints: Constraints,
}

/// Builds a model over some records.
pub type Build<'a> = &'a dyn Fn(&Arc<Records>) -> Likelihood;

impl SearchResult {
    /// Lays out `records` along `edges`, the likeliest first, and renumbers the edges to match.
    pub fn new(
        records: &Records,
        edges: &mut [Edge],
        sizes: ShardSizes,
        moves: MoveWeights,
        limits: VisitLimits,
        interrupt: &Interrupt,
    ) -> Result<Self> {
        let layout = ShardLayout::new(records, edges, sizes);
        interrupt.check()?;
        let positions = layout.positions();
        edges.par_iter_mut().for_each(|edge| edge.pair = edge.pair.map(|record| positions[record as usize]));
        let sources: Vec<u32> = layout.order.par_iter().map(|&record| records.source(record)).collect();
        interrupt.check()?;
        Ok(Self { graph: Graph::new(edges, &sources, &layout.shards), layout, moves, limits })
    }
}

impl SweepContext {
    /// `records` and `pairs` are in the given order.
    pub fn new(
        search: SearchResult,
        catalog: &Catalog,
        records: &Records,
        pairs: &Pairs,
        build: Build,
    ) -> Self {
        let records = Arc::new(records.reordered(&search.layout.order));
        let constraints = Constraints::new(&pairs.renumbered(&search.layout.positions()), records.len());
        Self {
            search,
            model: build(&records),
            records,
            classifier: Classifier::new(&catalog.source_sizes, catalog.duplicates.clone()),
            constraints,
        }
    }

    /// The same with another model. The old one goes first, since it is the largest part of a run's memory.
    pub fn with_model(self, build: Build) -> Self {
        drop(self.model);
        Self { model: build(&self.records), ..self }
    }

    /// The posterior given some parameters.
    pub fn target<'a>(&'a self, parameters: &'a [f64], prior: &'a dyn Prior, stamp: u32) -> Target<'a> {
        let Self { records, model, classifier, constraints, .. } = self;
        Target { records, model, parameters, reference: None, prior, classifier, constraints, stamp }
    }
}
