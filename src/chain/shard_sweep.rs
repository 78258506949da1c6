//! One thread's part of a sweep, on a shard or on the boundary between shards: visits, then marks.

use rustc_hash::FxHashMap;

use super::adapt::Phase;
use super::{Counts, Sweep};
use crate::chain::context::SearchResult;
use crate::model::Changes;
use crate::moves::Mover;
use crate::moves::visit_rate::{Chance, VisitRate};
use crate::support::error::Interrupt;

/// The pass over the shard boundary proposes pairs on behalf of one record in so many, and of a few more. It is
/// serial, and so has to be short.
pub const BOUNDARY_ONE_IN: usize = 32;
const FEWEST_ON_BOUNDARY: usize = 4;

/// One part's changes to the chain's counts, and the buffers for working them out.
#[derive(Default)]
pub struct CountChanges {
    changes: Changes,
    classes: FxHashMap<u64, i64>,
    links: i64,
    pub wanted: Vec<u32>,
    set: Vec<u32>,
    marks: Vec<u8>,
}

impl CountChanges {
    pub fn new(rates: usize) -> Self {
        Self { changes: Changes { rates: vec![0; rates], values: Vec::new() }, ..Self::default() }
    }

    /// Moves the changes into the chain's counts.
    pub fn apply_to(&mut self, counts: &mut Counts) {
        counts
            .marks
            .iter_mut()
            .zip(&mut self.changes.rates)
            .for_each(|(count, change)| *count += std::mem::take(change));
        self.changes.values.drain(..).for_each(|(index, change)| counts.marks[index] += i64::from(change));
        self.classes.drain().for_each(|(class, change)| *counts.classes.entry(class).or_default() += change);
        counts.links += std::mem::take(&mut self.links);
    }
}

pub struct ShardSweep<'a, 'b> {
    pub mover: Mover<'a>,
    pub search: &'b SearchResult,
    pub sweep: &'b Sweep,
    /// The chain's columns, for the records in view.
    pub marks: &'b mut [u8],
    pub visit_rates: &'b mut [VisitRate],
    pub chances: &'b mut [Chance],
    pub group_chances: &'b mut Vec<(u32, f64)>,
    pub pending: &'b mut CountChanges,
}

impl ShardSweep<'_, '_> {
    /// Sweeps a shard.
    pub fn sweep_shard(&mut self, interrupt: &Interrupt) {
        let records = self.mover.linkage.records();
        if self.search.moves.needs_candidates() {
            self.visit_shard(interrupt);
            self.visit_groups(interrupt);
        }
        self.propose_uniformly(records.len(), interrupt);
        self.count_changes();
        if self.sweep.is_held {
            return;
        }
        // The marks of a set that never changes must follow the parameters too. Runs of records take turns.
        const RUN: usize = 32;
        let period = self.search.limits.marking_period(self.sweep.phase);
        let turn = (self.sweep.index as usize + records.start as usize) % period;
        for start in records.clone().step_by(RUN).skip(turn).step_by(period) {
            (start..records.end.min(start + RUN as u32)).for_each(|record| self.mark_if_linked(record));
        }
    }

    /// Sweeps the shard boundary, with every individual in view.
    pub fn sweep_boundary(&mut self, interrupt: &Interrupt) {
        self.visit_boundary(interrupt);
        self.propose_uniformly(self.visit_rates.len() / BOUNDARY_ONE_IN + FEWEST_ON_BOUNDARY, interrupt);
        self.count_changes();
    }

    /// Marks the sets that only this view holds whole: in the whole view, those that straddle a cut.
    pub fn mark_unmarked(&mut self) {
        let starts = &self.search.layout.shards;
        let is_boundary = starts.len() > 2 && self.visit_rates.len() as u32 == starts[starts.len() - 1];
        for record in self.mover.linkage.records() {
            if !is_boundary || self.mover.linkage.straddles(record) {
                self.mark_if_linked(record);
            }
        }
    }

    /// Counts what the moves changed.
    pub fn count_changes(&mut self) {
        let log = &mut self.mover.space.log;
        log.classes
            .drain(..)
            .for_each(|(class, change)| *self.pending.classes.entry(class).or_default() += i64::from(change));
        self.pending.links += std::mem::take(&mut log.links);
        let mut changed = std::mem::take(&mut log.changed);
        changed.sort_unstable();
        changed.dedup();
        for &record in &changed {
            self.mark(record, 1);
            if self.sweep.phase == Some(Phase::Initial) {
                self.revisit(record);
            }
            self.update_chance(record);
        }
        self.mover.space.log.changed = changed;
    }

    pub fn mark_if_linked(&mut self, record: u32) {
        self.mark(record, 2);
    }

    /// Draws the marks of the individual whose first record this is, if it has at least `least` records.
    fn mark(&mut self, record: u32, least: usize) {
        let Mover { linkage, target, random, space, .. } = &mut self.mover;
        let Some(individual) = linkage.individual(record) else { return };
        if self.sweep.is_held || linkage.first(individual) != record || linkage.size(individual) < least {
            return;
        }
        let CountChanges { changes, set, marks, .. } = &mut *self.pending;
        let fields = target.records.fields();
        linkage.members(individual, set);
        marks.clear();
        marks.resize(set.len() * fields, 0);
        if set.len() > 1 {
            target.model.mark(target.parameters, set, random, &mut space.buffers.scratch, marks);
        }
        for (&member, drawn) in set.iter().zip(marks.chunks_exact(fields)) {
            let held = &mut self.marks[(member - linkage.records().start) as usize * fields..][..fields];
            if held == drawn {
                continue;
            }
            for (field, (held, &drawn)) in
                held.iter_mut().zip(drawn).enumerate().filter(|(_, (held, drawn))| **held != **drawn)
            {
                for (mark, times) in [(std::mem::replace(held, drawn), -1), (drawn, 1)] {
                    if mark != 0 {
                        target.model.count(member, field, mark, times, changes);
                    }
                }
            }
        }
    }
}
