//! What the chains of one round share and never change: the records in shard order, and their candidates.

use std::sync::Arc;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::candidates::{Edge, Graph, groups};
use crate::chain::adapt::VisitLimits;
use crate::chain::shards::{ShardLayout, ShardSizes};
use crate::data::catalog::Catalog;
use crate::data::constraints::{Constraints, Pairs};
use crate::data::records::Records;
use crate::model::Likelihood;
use crate::moves::{Allocation, Estimate, Remembered, Target};
use crate::prior::Prior;
use crate::prior::patterns::Classifier;
use crate::small::Components;
use crate::support::error::{Interrupt, Result};
use crate::support::lists::Lists;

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
    /// The same where groups move as a whole, which is what most splits and merges would do.
    pub const WITH_GROUPS: Self = Self { split_merge: 1.0 / 16.0, ..Self::INFORMED };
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
    /// The candidates of those in shards.
    pub graph: Graph,
    /// For each shard, the groups that move as a whole. There are none unless the parameters are held.
    pub groups: Vec<Lists>,
    /// The others.
    pub small: Components,
    /// Or else, in a pilot, their individuals.
    pub settled: Lists,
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
    /// The likelihood of all but those that are settled.
    pub model: Likelihood,
    /// The patterns that the sources allow.
    pub classifier: Classifier,
    /// The user's constraints.
    pub constraints: Constraints,
    /// The weights that the chains share.
    pub remembered: Remembered,
}

/// Builds a model over some records.
pub type Build<'a> = &'a dyn Fn(&Arc<Records>) -> Likelihood;

impl SearchResult {
    /// Lays out `records` along `edges`, the likeliest first, and renumbers the edges to match. Only those of the
    /// shards are left.
    pub fn new(
        (catalog, records): (&Catalog, &Records),
        edges: &mut Vec<Edge>,
        sizes: ShardSizes,
        moves: MoveWeights,
        limits: VisitLimits,
        interrupt: &Interrupt,
    ) -> Result<Self> {
        let (layout, starts) = ShardLayout::new(records, edges, sizes);
        interrupt.check()?;
        let positions = layout.positions();
        edges.par_iter_mut().for_each(|edge| edge.pair = edge.pair.map(|record| positions[record as usize]));
        let (small, settled) = if sizes.sampled > 0.0 {
            let likely = &edges[..edges.partition_point(|edge| edge.log_odds > 0.0)];
            let is_repeated = |a: u32, b: u32| {
                let [own, other] = [a, b].map(|position| records.source(layout.order[position as usize]));
                own == other && !catalog.duplicates[own as usize]
            };
            (Components::new(vec![0], &[]), Components::new(starts, likely).connected(is_repeated))
        } else {
            (Components::new(starts, edges), Lists::default())
        };
        edges.retain(|edge| (edge.pair[0] as usize) < layout.chained());
        let sources: Vec<u32> =
            layout.order[..layout.chained()].par_iter().map(|&record| records.source(record)).collect();
        interrupt.check()?;
        let is_held = sizes.small > 0 && sizes.sampled == 0.0;
        let groups = if is_held { groups::by_shard(edges, &layout.shards) } else { Vec::new() };
        let graph = Graph::new(edges, &sources, &layout.shards);
        Ok(Self { groups, graph, small, settled, layout, moves, limits })
    }

    /// The model of those of the `records` that are not settled.
    fn model(&self, records: &Arc<Records>, build: Build) -> Likelihood {
        if self.settled.is_empty() {
            return build(records);
        }
        build(&Arc::new(records.reordered(&Vec::from_iter(0..self.layout.chained() as u32))))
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
            model: search.model(&records, build),
            remembered: Remembered::new(search.layout.chained()),
            search,
            records,
            classifier: Classifier::new(&catalog.source_sizes, catalog.duplicates.clone()),
            constraints,
        }
    }

    /// The same with another model. The old one goes first, since it is the largest part of a run's memory.
    pub fn with_model(mut self, build: Build) -> Self {
        drop(self.model);
        self.remembered.clear();
        Self { model: self.search.model(&self.records, build), ..self }
    }

    /// The posterior given some parameters.
    pub fn target<'a>(&'a self, parameters: &'a [f64], prior: &'a dyn Prior, stamp: u32) -> Target<'a> {
        let Self { records, model, classifier, constraints, remembered, .. } = self;
        Target {
            records,
            model,
            parameters,
            reference: None,
            remembered,
            is_held: false,
            shift: None,
            prior,
            classifier,
            constraints,
            stamp,
        }
    }

    /// The same, for weighing sets outside any chain.
    pub fn target_at<'a>(&'a self, estimate: &'a Estimate) -> Target<'a> {
        self.target(&estimate.parameters, &estimate.prior, 1)
    }
}
