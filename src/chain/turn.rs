//! One thread's turn on a shard, or on the seam between the shards: visits, then marks.

use rustc_hash::FxHashMap;

use super::{Counts, Sweep};
use crate::error::Interrupt;
use crate::model::Changes;
use crate::moves::Mover;
use crate::schedule::{Chance, Habit, Visits};
use crate::stage::Map;

/// A turn's changes to the chain's counts, and the buffers for working them out.
#[derive(Default)]
pub struct Books {
    changes: Changes,
    classes: FxHashMap<u64, i64>,
    pub wanted: Vec<u32>,
    set: Vec<u32>,
    marks: Vec<u8>,
}

impl Books {
    pub fn new(rates: usize) -> Self {
        Self { changes: Changes { rates: vec![0; rates], values: Vec::new() }, ..Self::default() }
    }

    /// Moves the changes into the chain's counts.
    pub fn post(&mut self, counts: &mut Counts) {
        counts
            .marks
            .iter_mut()
            .zip(&mut self.changes.rates)
            .for_each(|(count, change)| *count += std::mem::take(change));
        self.changes.values.drain(..).for_each(|(index, change)| counts.marks[index] += i64::from(change));
        self.classes.drain().for_each(|(class, change)| *counts.classes.entry(class).or_default() += change);
    }
}

pub struct Turn<'a, 'b> {
    pub mover: Mover<'a>,
    pub map: &'b Map,
    pub sweep: &'b Sweep,
    /// The chain's columns, for the records in view.
    pub marks: &'b mut [u8],
    pub habits: &'b mut [Habit],
    pub chances: &'b mut [Chance],
    pub books: &'b mut Books,
}

impl Turn<'_, '_> {
    /// A turn on a shard.
    pub fn sweep_shard(&mut self, interrupt: &Interrupt) {
        let records = self.mover.linkage.records();
        if self.map.mix.needs_candidates() {
            self.visit_shard(interrupt);
        }
        self.propose_uniformly(records.len(), interrupt);
        self.settle();
        // The marks of a set that never changes must follow the parameters too. Runs of records take turns.
        const RUN: usize = 32;
        let period = (0.5 / self.map.tempo.floor).round().clamp(1.0, 128.0) as usize;
        let turn = (self.sweep.index as usize + records.start as usize) % period;
        for start in records.clone().step_by(RUN).skip(turn).step_by(period) {
            (start..records.end.min(start + RUN as u32)).for_each(|record| self.mark_if_linked(record));
        }
    }

    /// A turn on the seam, with every individual in view.
    pub fn mend_seam(&mut self, interrupt: &Interrupt) {
        self.visit_seam(interrupt);
        self.propose_uniformly(self.habits.len() / 32 + 4, interrupt);
        self.settle();
    }

    /// Marks the sets that only this view holds whole: in the whole view, those that straddle a cut.
    pub fn mark_unmarked(&mut self) {
        let starts = &self.map.layout.shards;
        let is_seam = starts.len() > 2 && self.habits.len() as u32 == starts[starts.len() - 1];
        for record in self.mover.linkage.records() {
            if !is_seam || self.mover.linkage.straddles(record) {
                self.mark_if_linked(record);
            }
        }
    }

    /// Books what the moves changed. While the chain settles, a record whose small set has changed is seen again.
    fn settle(&mut self) {
        let journal = &mut self.mover.space.journal;
        journal
            .classes
            .drain(..)
            .for_each(|(class, change)| *self.books.classes.entry(class).or_default() += i64::from(change));
        let mut changed = std::mem::take(&mut journal.changed);
        changed.sort_unstable();
        changed.dedup();
        for &record in &changed {
            self.mark(record, 1);
            let linkage = &self.mover.linkage;
            let is_small = || linkage.individual(record).is_some_and(|home| linkage.size(home) <= 16);
            if self.sweep.visits == Visits::Settling && is_small() {
                let habit = &mut self.habits[(record - self.mover.linkage.records().start) as usize];
                *habit = Habit::unknown(habit.partner);
            }
            self.update_chance(record);
        }
        self.mover.space.journal.changed = changed;
    }

    pub fn mark_if_linked(&mut self, record: u32) {
        self.mark(record, 2);
    }

    /// Draws the marks of the individual whose first record this is, if it has at least `least` records.
    fn mark(&mut self, record: u32, least: usize) {
        let Mover { linkage, target, random, space, .. } = &mut self.mover;
        let Some(individual) = linkage.individual(record) else { return };
        if linkage.first(individual) != record || linkage.size(individual) < least {
            return;
        }
        let Books { changes, set, marks, .. } = &mut *self.books;
        let fields = target.records.fields();
        linkage.members(individual, set);
        marks.clear();
        marks.resize(set.len() * fields, 0);
        if set.len() > 1 {
            target.model.mark(target.parameters, set, random, &mut space.scale.scratch, marks);
        }
        for (&member, drawn) in set.iter().zip(marks.chunks_exact(fields)) {
            let held = &mut self.marks[(member - linkage.records().start) as usize * fields..][..fields];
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
