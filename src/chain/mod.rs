//! One Markov chain over one worker's records, and its sweep.

pub mod adapt;
pub mod context;
mod shard_sweep;
pub mod shards;
pub mod start;
mod visits;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::candidates::Edge;
use crate::chain::context::SweepContext;
use crate::moves::visit_rate::{Chance, VisitRate};
use crate::moves::{Acceptance, Mover, Shift, Target, Workspace, pairs_among};
use crate::partition::arena::Arena;
use crate::partition::trace::DrawLog;
use crate::prior::patterns::{Classes, Geometric};
use crate::prior::{self, Prior};
use crate::support::error::{Interrupt, Result};
use crate::support::lists::{Lists, cut, range_of};
use crate::support::random::{derive, stream};
use adapt::{Phase, Screening, first_rates};
use shard_sweep::{BOUNDARY_ONE_IN, CountChanges, ShardSweep};

/// All that the parameters' conditionals need of a chain. Counts of different records add up.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Counts {
    /// The model's marks.
    pub marks: Vec<i64>,
    /// The individuals in each class of patterns.
    pub classes: Classes,
    /// The linked pairs.
    pub links: i64,
}

impl Counts {
    /// Adds the counts of other records.
    pub fn absorb(&mut self, other: &Self) {
        self.marks.iter_mut().zip(&other.marks).for_each(|(sum, more)| *sum += more);
        other.classes.iter().for_each(|(&class, more)| *self.classes.entry(class).or_default() += more);
        self.links += other.links;
    }

    /// The marks, as the model takes them.
    pub fn marks(&self) -> Vec<f64> {
        self.marks.iter().map(|&count| count as f64).collect()
    }

    /// The number of individuals.
    pub fn individuals(&self) -> i64 {
        self.classes.values().sum()
    }
}

/// What one chain is to do in one sweep.
#[derive(Clone, Serialize, Deserialize)]
pub struct Sweep {
    /// The sweeps before this one, since the chain began.
    pub index: u32,
    /// The seed of its streams.
    pub seed: u64,
    /// The model's parameters.
    pub parameters: Vec<f64>,
    /// Whether they are held from sweep to sweep. Weights are then remembered, and no marks are kept.
    pub is_held: bool,
    /// Any shift from them.
    pub shift: Option<Shift>,
    /// The prior's.
    pub prior: prior::State,
    /// What it adapts. None once warm-up is over.
    pub phase: Option<Phase>,
    /// Whether the partition that it ends with is a draw to keep.
    pub keep: bool,
}

/// A partition, the marks that go with it, and the draws so far.
#[derive(Serialize, Deserialize)]
pub struct Chain {
    /// The partition.
    pub arena: Arena,
    /// The model's marks, a row for each record. Empty where the parameters are held.
    pub marks: Vec<u8>,
    /// The counts of both, kept up to date.
    pub counts: Counts,
    /// Where each record usually is.
    pub visit_rates: Vec<VisitRate>,
    /// Each record's chance of a visit, by whether it is there now.
    pub chances: Vec<Chance>,
    /// For each shard, the groups whose place was in doubt at the last recheck, with their chances of a visit.
    pub group_chances: Vec<Vec<(u32, f64)>>,
    /// The draws, shard by shard.
    pub logs: Vec<DrawLog>,
    /// The moves since warm-up or, until it ends, of the last sweep.
    pub acceptance: Acceptance,
    /// The parameters by which moves are screened.
    pub screening: Screening,
    /// For each shard, and last for the shard boundary.
    #[serde(skip)]
    pending: Vec<(Workspace, CountChanges)>,
}

impl Chain {
    /// Starts with the `linked` sets, and every other record alone. Unless the parameters are held,
    /// [`Self::mark_all`] must follow.
    pub fn new(context: &SweepContext, linked: &Lists, edges: &[Edge], from_pilot: bool) -> Self {
        let shards = &context.search.layout.shards;
        let mut arena = Arena::new(shards);
        let mut linkage = arena.whole();
        for set in linked.iter() {
            for &record in set {
                linkage.individual(record).into_iter().for_each(|alone| linkage.release(alone));
            }
            linkage.create(set);
        }
        let records = context.search.layout.chained();
        let visit_rates = first_rates(&context.search, linked, edges, from_pilot);
        let individuals = (0..records as u32).filter_map(|record| arena.led_by(record));
        let source = |record: u32| context.records.source(record);
        let mut classes = context.classifier.count(individuals.map(|set| set.map(source)));
        let settled = context.search.settled.iter().map(|set| set.iter().copied().map(source));
        for (class, count) in context.classifier.count(settled) {
            *classes.entry(class).or_default() += count;
        }
        Self {
            arena,
            marks: Vec::new(),
            counts: Counts {
                marks: Vec::new(),
                classes,
                links: linked.iter().map(|set| pairs_among(set.len())).sum(),
            },
            chances: visit_rates.iter().map(|visit_rate| visit_rate.usual).collect(),
            visit_rates,
            group_chances: vec![Vec::new(); shards.len() - 1],
            logs: shards.windows(2).map(|ends| DrawLog::new(ends[0]..ends[1])).collect(),
            acceptance: Acceptance::default(),
            screening: Screening::default(),
            pending: Vec::new(),
        }
    }

    /// Draws every mark afresh, for a model with `counts` counts, of which `rates` bear on its rates.
    pub fn mark_all(
        &mut self,
        context: &SweepContext,
        parameters: &[f64],
        [rates, counts]: [usize; 2],
        seed: u64,
    ) {
        self.marks.clear();
        self.marks.resize(context.search.layout.chained() * context.records.fields(), 0);
        self.counts.marks = vec![0; counts];
        self.pending.clear();
        self.reserve_buffers(context, rates);
        let geometric = Geometric(0.0);
        let sweep = Sweep {
            index: 0,
            seed,
            parameters: parameters.to_vec(),
            is_held: false,
            shift: None,
            prior: prior::State::Geometric(geometric),
            phase: None,
            keep: false,
        };
        let priors = vec![&geometric as &dyn Prior; self.pending.len()];
        self.for_each_part(
            context,
            &sweep,
            seed,
            &priors,
            |part| part.mark_unmarked(),
            |part| part.mark_unmarked(),
        );
    }

    /// One sweep, given the parameters. `worker` picks this worker's share of the unused labels.
    ///
    /// The shard boundary goes first and alone, because it may touch any individual. The shards then run side by
    /// side, each leaving alone the individuals that straddle a cut. Every part ends by drawing y and z for
    /// what it changed: moves sum them out, so they must be fresh before the parameters read them.
    pub fn sweep(
        &mut self,
        context: &SweepContext,
        sweep: &Sweep,
        worker: usize,
        rates: usize,
        interrupt: &Interrupt,
    ) -> Result<()> {
        if !self.screening.is_frozen {
            self.acceptance = Acceptance::default();
        }
        self.screening.follow(sweep);
        self.reserve_buffers(context, rates);
        let seed = derive(sweep.seed, worker);
        let shares;
        let priors: Vec<&dyn Prior> = match &sweep.prior {
            prior::State::Geometric(geometric) => vec![geometric; self.pending.len()],
            prior::State::Patterns(rates) => vec![rates; self.pending.len()],
            prior::State::Held(rates) => vec![rates; self.pending.len()],
            prior::State::Uniform(unused) => {
                let shards = context.search.layout.shards.windows(2).map(|ends| u64::from(ends[1] - ends[0]));
                let boundary = if context.search.layout.cuts_a_block() {
                    context.records.len() / BOUNDARY_ONE_IN + context.search.graph.boundary.len() + 1
                } else {
                    0
                };
                let sizes: Vec<u64> = shards.chain([boundary as u64]).collect();
                shares = unused[worker].distribute(&sizes, &mut stream(seed, sizes.len()));
                shares.iter().map(|share| share as &dyn Prior).collect()
            }
        };
        self.for_each_part(
            context,
            sweep,
            seed,
            &priors,
            |part| part.sweep_boundary(interrupt),
            |part| part.sweep_shard(interrupt),
        );
        interrupt.check()?;
        if sweep.keep {
            self.keep();
        }
        Ok(())
    }

    /// Keeps the present partition as a draw.
    pub fn keep(&mut self) {
        self.logs.par_iter_mut().for_each(|log| log.keep(&self.arena));
    }

    fn reserve_buffers(&mut self, context: &SweepContext, rates: usize) {
        self.pending.resize_with(context.search.layout.shards.len(), || {
            (Workspace::default(), CountChanges::new(rates))
        });
    }

    fn for_each_part(
        &mut self,
        context: &SweepContext,
        sweep: &Sweep,
        seed: u64,
        priors: &[&dyn Prior],
        boundary: impl Fn(&mut ShardSweep),
        shard: impl Fn(&mut ShardSweep) + Sync,
    ) {
        let starts = &context.search.layout.shards;
        let last = self.pending.len() - 1;
        let (shard_pending, boundary_pending) = self.pending.split_at_mut(last);
        let target = |part: usize| Target {
            reference: self.screening.reference.as_ref(),
            is_held: sweep.is_held,
            shift: sweep.shift.as_ref(),
            ..context.target(&sweep.parameters, priors[part], sweep.index + 1)
        };
        if context.search.layout.cuts_a_block() {
            let (space, pending) = &mut boundary_pending[0];
            let mover = Mover::new(self.arena.whole(), target(last), stream(seed, last), space);
            boundary(&mut ShardSweep {
                mover,
                search: &context.search,
                sweep,
                marks: &mut self.marks,
                visit_rates: &mut self.visit_rates,
                chances: &mut self.chances,
                group_chances: &mut Vec::new(),
                pending,
            });
            note(&mut self.logs, starts, &mut space.log.changed);
        }
        let views = (
            self.arena.shards(),
            cut(&mut self.marks, starts, if sweep.is_held { 0 } else { context.records.fields() }),
            cut(&mut self.visit_rates, starts, 1),
            cut(&mut self.chances, starts, 1),
            &mut self.group_chances,
        );
        let parts = (views, shard_pending, &mut self.logs).into_par_iter().enumerate().with_max_len(1);
        parts.for_each(
            |(index, ((linkage, marks, visit_rates, chances, group_chances), (space, pending), log))| {
                let mut part = ShardSweep {
                    mover: Mover::new(linkage, target(index), stream(seed, index), space),
                    search: &context.search,
                    sweep,
                    marks,
                    visit_rates,
                    chances,
                    group_chances,
                    pending,
                };
                shard(&mut part);
                log.note(&part.mover.space.log.changed);
                part.mover.space.log.changed.clear();
            },
        );
        for (space, pending) in &mut self.pending {
            pending.apply_to(&mut self.counts);
            self.acceptance.absorb(&std::mem::take(&mut space.log.acceptance));
        }
    }

    /// Every individual's records.
    pub fn individuals(&self) -> Lists {
        let mut individuals = Lists::default();
        (0..self.visit_rates.len() as u32)
            .filter_map(|record| self.arena.led_by(record))
            .for_each(|set| individuals.push(set));
        individuals
    }
}

/// Moves the `changed` records into the logs of their shards, which have these `starts`.
fn note(logs: &mut [DrawLog], starts: &[u32], changed: &mut Vec<u32>) {
    for record in changed.drain(..) {
        logs[range_of(starts, record)].note(&[record]);
    }
}
