//! The moves, written once for any model and prior.
//!
//! Each leaves the posterior invariant by itself, for any record or pair that was chosen without looking
//! at the partition. During a visit, each samples the posterior times the visited record's chance of a
//! visit (see [`crate::moves::visit_rate`]). Each returns its *doubt*: the chance, without that tilt, that it
//! leaves the record out of its usual place or, if that is not at stake, that it changes anything.

mod adopt;
mod reassign;
mod remembered;
mod split_merge;
mod swap;
pub mod visit_rate;

use std::ops::RangeInclusive;

use serde::{Deserialize, Serialize};

use crate::data::constraints::Constraints;
use crate::data::records::Records;
use crate::model::{Likelihood, Scratch};
use crate::moves::visit_rate::VisitRate;
use crate::partition::arena::{Individual, Linkage};
use crate::prior::Prior;
use crate::prior::patterns::{Classifier, Pattern};
use crate::support::random::{Random, chance};
pub use remembered::{Estimate, Reference, Remembered, Shift};
pub use split_merge::Allocation;

/// The names of the moves, in the order of [`Acceptance`].
pub const NAMES: [&str; 4] = ["split", "merge", "reassign", "swap"];

#[derive(Clone, Copy)]
enum Move {
    Split,
    Merge,
    Reassign,
    Swap,
}

/// How often each move was proposed, and how often it changed the partition.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct Acceptance(pub [[u64; 2]; NAMES.len()]);

impl Acceptance {
    /// Adds other counts.
    pub fn absorb(&mut self, other: &Self) {
        self.0.as_flattened_mut().iter_mut().zip(other.0.as_flattened()).for_each(|(sum, more)| *sum += more);
    }

    /// The visits that found a record with somewhere to go.
    pub fn visits(&self) -> u64 {
        self.0[Move::Reassign as usize][0]
    }

    fn note(&mut self, which: Move, accepted: bool) -> bool {
        self.0[which as usize][0] += 1;
        self.0[which as usize][1] += u64::from(accepted);
        accepted
    }
}

/// A move on more records than this is tried less often, in inverse proportion, which keeps a sweep
/// linear however large an individual grows. A move never changes the number of records that it is on.
const FULL_RATE_SIZE: f64 = 128.0;
/// Past this size a single record's move is rarer still, so that all of them cost a sweep no more than here.
/// An individual that outgrows a shard has its records visited in every sweep, however settled they are.
const VAST_SIZE: f64 = 4096.0;

/// A split or merge of so many records is tried at every visit. No record can part two small individuals by
/// moving alone, so nothing else shows that their link is in doubt. The size is the same both ways, so the
/// move stays exact.
pub const TWO_SMALL_SETS: RangeInclusive<usize> = 4..=8;

/// The sets that one move works on: two parts, and their whole.
const SETS: usize = 3;

/// The posterior over partitions, given the parameters of one sweep.
#[derive(Clone, Copy)]
pub struct Target<'a> {
    /// The records.
    pub records: &'a Records,
    /// The likelihood.
    pub model: &'a Likelihood,
    /// Its parameters.
    pub parameters: &'a [f64],
    /// Parameters near those, by which moves may be screened.
    pub reference: Option<&'a Reference>,
    /// The weights under those, or under the parameters if they are held.
    pub remembered: &'a Remembered,
    /// Whether the parameters and the prior are held, so that every weight is remembered.
    pub is_held: bool,
    /// Any shift from them.
    pub shift: Option<&'a Shift>,
    /// The prior.
    pub prior: &'a dyn Prior,
    /// The patterns that the sources allow.
    pub classifier: &'a Classifier,
    /// The user's constraints.
    pub constraints: &'a Constraints,
    /// Names these parameters in the cache of weights. Never zero.
    pub stamp: u32,
}

/// The buffers behind a set's weight.
#[derive(Default)]
pub struct WeightBuffers {
    /// For the model.
    pub scratch: Scratch,
    sources: Vec<u32>,
}

impl Target<'_> {
    /// None if the sources forbid the set.
    pub fn pattern(&self, set: &[u32], buffers: &mut WeightBuffers) -> Option<Pattern> {
        self.classifier.classify(set.iter().map(|&record| self.records.source(record)), &mut buffers.sources)
    }

    fn log_ratio(&self, set: &[u32], buffers: &mut WeightBuffers) -> f64 {
        self.model.log_ratio(self.parameters, set, &mut buffers.scratch)
    }

    /// None if the set is forbidden.
    #[inline]
    fn log_prior(&self, set: &[u32], buffers: &mut WeightBuffers) -> Option<f64> {
        let pattern = self.pattern(set, buffers).filter(|_| self.constraints.allow(set))?;
        Some(self.prior.log_weight(&pattern))
    }

    /// The log posterior weight of an ascending set. Minus infinity if it is forbidden.
    #[inline]
    pub fn weigh(&self, set: &[u32], buffers: &mut WeightBuffers) -> f64 {
        if self.is_held { self.held(set, buffers) } else { self.score(set, buffers) }
    }

    /// The same, worked out afresh.
    fn score(&self, set: &[u32], buffers: &mut WeightBuffers) -> f64 {
        self.log_prior(set, buffers).map_or(f64::NEG_INFINITY, |prior| prior + self.log_ratio(set, buffers))
    }
}

/// What moves leave for the chain to pick up.
#[derive(Default)]
pub struct MoveLog {
    /// The records of every set that was made, perhaps repeated.
    pub changed: Vec<u32>,
    /// The class of each set that was made (1) or undone (−1).
    pub classes: Vec<(u64, i8)>,
    /// The linked pairs that were made, less those undone.
    pub links: i64,
    /// The moves made.
    pub acceptance: Acceptance,
}

/// Buffers that last from sweep to sweep, so that a move allocates only when it outgrows them all.
#[derive(Default)]
pub struct Workspace {
    /// What the moves did.
    pub log: MoveLog,
    /// For weighing sets.
    pub buffers: WeightBuffers,
    sets: [Vec<u32>; SETS],
    undone: Vec<u32>,
    allocator: split_merge::Allocator,
    options: reassign::Destinations,
}

/// The record that is being visited, and its visit rate.
#[derive(Clone, Copy)]
pub struct VisitedRecord {
    /// The record. Every move of the visit is on its individual.
    pub record: u32,
    /// Its visit rate.
    pub visit_rate: VisitRate,
}

/// Makes moves on one view of one chain.
pub struct Mover<'a> {
    /// The individuals that may change.
    pub linkage: Linkage<'a>,
    /// What is sampled.
    pub target: Target<'a>,
    /// The view's own stream.
    pub random: Random,
    /// The view's own buffers.
    pub space: &'a mut Workspace,
    /// The record whose visit rate tilts the moves.
    pub visited: Option<VisitedRecord>,
    /// Individuals made less individuals undone.
    opened: i64,
}

impl<'a> Mover<'a> {
    /// A mover that has made no move yet.
    pub fn new(linkage: Linkage<'a>, target: Target<'a>, random: Random, space: &'a mut Workspace) -> Self {
        Self { linkage, target, random, space, visited: None, opened: 0 }
    }

    /// Whether a record is in its usual place.
    pub fn is_in_usual_place(&self, record: u32, visit_rate: VisitRate) -> bool {
        self.linkage.individual(record).is_some_and(|home| {
            if visit_rate.partner == record {
                self.linkage.size(home) == 1
            } else {
                self.linkage.individual(visit_rate.partner) == Some(home)
            }
        })
    }

    /// The factor by which the visited record's visit rate tilts a move to the `new` sets, and the move's
    /// doubt if it has these untilted odds.
    fn tilt(&self, new: &[usize], odds: f64) -> (f64, f64) {
        let changes = 1.0 / (1.0 + odds.recip());
        let Some(VisitedRecord { record, visit_rate }) = self.visited else { return (1.0, changes) };
        let mut sets = new.iter().map(|&set| &self.space.sets[set]);
        match (
            self.is_in_usual_place(record, visit_rate),
            sets.any(|set| set.contains(&record) && visit_rate.is_usual(record, set)),
        ) {
            (true, true) => (1.0, changes.min(1.0 - changes)),
            (true, false) => (visit_rate.tilt().recip(), changes),
            (false, true) => (visit_rate.tilt(), 1.0 - changes),
            (false, false) => (1.0, 0.0),
        }
    }

    /// Whether a move on so many records is to be tried this time.
    pub fn attempts(&mut self, records: usize) -> bool {
        let records = records as f64;
        chance(&mut self.random, FULL_RATE_SIZE / records * (VAST_SIZE / records).min(1.0))
    }

    /// The weight of `sets[set]`.
    fn weigh(&mut self, set: usize) -> f64 {
        self.target.weigh(&self.space.sets[set], &mut self.space.buffers)
    }

    /// As [`Self::weigh`], by the screen.
    fn recall(&mut self, set: usize) -> f64 {
        self.target.screen(&self.space.sets[set], &mut self.space.buffers)
    }

    /// As [`Self::weight`], by the screen.
    fn recall_weight(&mut self, individual: Individual) -> f64 {
        self.linkage.members(individual, &mut self.space.undone);
        self.target.screen(&self.space.undone, &mut self.space.buffers)
    }

    /// The weight of an individual, from the cache if it is there.
    fn weight(&mut self, individual: Individual) -> f64 {
        self.linkage.cached(individual, self.target.stamp).unwrap_or_else(|| {
            self.linkage.members(individual, &mut self.space.undone);
            let log_weight = self.target.weigh(&self.space.undone, &mut self.space.buffers);
            self.linkage.cache(individual, self.target.stamp, log_weight);
            log_weight
        })
    }

    /// Replaces individuals by sets of the same records, each given by its index in `sets` and its weight.
    fn replace(&mut self, old: &[Individual], new: &[(usize, f64)]) {
        let Workspace { log, buffers, sets, undone, .. } = &mut *self.space;
        for &individual in old {
            self.linkage.members(individual, undone);
            log.classes.extend(self.target.pattern(undone, buffers).map(|pattern| (pattern.class, -1)));
            log.links -= pairs_among(undone.len());
            self.linkage.release(individual);
        }
        for &(set, log_weight) in new {
            let individual = self.linkage.create(&sets[set]);
            self.linkage.cache(individual, self.target.stamp, log_weight);
            log.classes.extend(self.target.pattern(&sets[set], buffers).map(|pattern| (pattern.class, 1)));
            log.links += pairs_among(sets[set].len());
            log.changed.extend_from_slice(&sets[set]);
        }
        self.opened += new.len() as i64 - old.len() as i64;
    }
}

/// The linked pairs in a set of so many records.
pub fn pairs_among(records: usize) -> i64 {
    (records * (records - 1) / 2) as i64
}

/// Adds a record to an ascending set.
fn insert(set: &mut Vec<u32>, record: u32) {
    set.insert(set.partition_point(|&member| member < record), record);
}
