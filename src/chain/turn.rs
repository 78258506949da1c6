//! One thread's turn on a shard, or on the seam between the shards: visits, then marks.

use rand::RngExt;
use rand::seq::IndexedRandom;
use rustc_hash::FxHashMap;

use super::{Counts, Sweep};
use crate::error::Interrupt;
use crate::model::Changes;
use crate::moves::Mover;
use crate::schedule::{GROUP, Pace, Visits};
use crate::stage::Map;

/// A turn's changes to the chain's counts, and the buffers for working them out.
#[derive(Default)]
pub struct Books {
    changes: Changes,
    classes: FxHashMap<u64, i64>,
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
    /// The marks and the paces of the records in view.
    pub marks: &'b mut [u8],
    pub paces: &'b mut [Pace],
    pub books: &'b mut Books,
}

impl Turn<'_, '_> {
    /// Visits the records that are due.
    pub fn sweep_shard(&mut self, interrupt: &Interrupt) {
        let records = self.mover.linkage.records();
        let groups = || records.clone().step_by(GROUP).take_while(|_| !interrupt.is_raised());
        for start in groups().filter(|_| self.map.mix.needs_candidates()) {
            let at = (start - records.start) as usize;
            let due = if self.sweep.visits == Visits::Census {
                Pace::SLOWEST
            } else {
                Pace::due(self.sweep.index, start as usize)
            };
            let group = &self.paces[at..self.paces.len().min(at + GROUP)];
            let mut waiting = group.iter().rev().fold(0u64, |bits, &pace| bits << 1 | u64::from(pace <= due));
            while waiting != 0 {
                let offset = waiting.trailing_zeros();
                waiting &= waiting - 1;
                let doubt = self.visit(start + offset);
                self.sweep.visits.tune(&mut self.paces[at + offset as usize], doubt, self.map.floor);
            }
        }
        self.propose_uniformly(records.len(), interrupt);
        self.settle();
        // The marks of a set that never changes must follow the parameters too.
        for start in groups().filter(|&start| self.map.floor <= Pace::due(self.sweep.index, !start as usize))
        {
            (start..records.end.min(start + GROUP as u32)).for_each(|record| self.mark_if_linked(record));
        }
    }

    /// Visits the records on the seam that are due, with every individual in view.
    pub fn mend_seam(&mut self, interrupt: &Interrupt) {
        let sweep = self.sweep;
        let due = self
            .map
            .graph
            .seam
            .iter()
            .filter(|&&(record, pace)| pace <= Pace::due(sweep.index, record as usize));
        for &(record, _) in due.clone().take_while(|_| !interrupt.is_raised()) {
            self.visit(record);
        }
        self.propose_uniformly(self.paces.len() / 32 + 4, interrupt);
        self.settle();
        for &(record, _) in
            due.filter(|&&(record, _)| self.map.floor <= Pace::due(sweep.index, !record as usize))
        {
            self.mark_if_linked(record);
        }
    }

    /// Marks the sets that only this view holds whole: in the whole view, those that straddle a cut.
    pub fn mark_unmarked(&mut self) {
        let starts = &self.map.layout.shards;
        let is_seam = starts.len() > 2 && self.paces.len() as u32 == starts[starts.len() - 1];
        for record in self.mover.linkage.records() {
            if !is_seam || self.mover.linkage.straddles(record) {
                self.mark_if_linked(record);
            }
        }
    }

    /// The moves for one record. Every partner is picked from the graph, whatever the partition.
    fn visit(&mut self, record: u32) -> f64 {
        let (Map { graph, mix, .. }, mover) = (self.map, &mut self.mover);
        let candidates = graph.candidates.get(record);
        if candidates.is_empty() {
            return 0.0;
        }
        let mut doubt = if mix.reassign { mover.reassign(record, candidates) } else { 0.0 };
        for &rival in graph.rivals.get(record).iter().filter(|_| mix.swap) {
            doubt = doubt.max(mover.swap(record, rival));
        }
        let roll: f64 = mover.random.random();
        let swaps = mix.swap && roll > 15.0 / 16.0;
        if roll < mix.split_merge || swaps {
            let mut partner = candidates[mover.random.random_range(0..candidates.len())];
            if swaps || roll < mix.split_merge / 4.0 {
                partner = graph.candidates.get(partner).choose(&mut mover.random).copied().unwrap_or(partner);
            }
            doubt = doubt.max(if swaps {
                mover.swap(record, partner)
            } else {
                mover.split_merge(record, partner, mix.allocation)
            });
        }
        doubt
    }

    /// The paper's proposals, on behalf of so many records: both records of a pair uniform in one block.
    fn propose_uniformly(&mut self, records: usize, interrupt: &Interrupt) {
        let share = self.map.mix.uniform_pairs;
        let pairs = if share > 0.0 { ((records as f64 * share) as usize).max(records.min(8)) } else { 0 };
        for _ in (0..pairs).take_while(|_| !interrupt.is_raised()) {
            let a = self.mover.random.random_range(self.mover.linkage.records());
            let b = self.mover.random.random_range(self.map.layout.block(a));
            self.mover.split_merge(a, b, self.map.mix.allocation);
        }
    }

    /// Books what the moves changed. During warm-up, a record that has moved is watched closely.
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
            if self.sweep.visits != Visits::Frozen {
                self.paces[(record - self.mover.linkage.records().start) as usize] = Pace::ALWAYS;
            }
        }
        self.mover.space.journal.changed = changed;
    }

    fn mark_if_linked(&mut self, record: u32) {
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
