//! Who is visited in a turn, with which moves, and what warm-up learns from that.

use std::hint::black_box;

use rand::seq::{IndexedRandom, IteratorRandom};
use rand::{Rng, RngExt};
use wide::u16x16;

use super::turn::Turn;
use crate::error::Interrupt;
use crate::moves::Visitor;
use crate::random::chance;
use crate::schedule::{Chance, Habit, Visits};
use crate::stage::Map;

/// The records whose coins are tossed together.
const STRETCH: usize = 1024;

/// Up to about this many records stay in the processor's caches.
const CACHED: usize = 1 << 17;

impl Turn<'_, '_> {
    /// Visits each record of the shard by its present chance.
    pub fn visit_shard(&mut self, interrupt: &Interrupt) {
        let (first, len) = (self.mover.linkage.records().start, self.chances.len());
        let mut coins = [0; STRETCH];
        for start in (0..len).step_by(STRETCH).take_while(|_| !interrupt.is_raised()) {
            let end = len.min(start + STRETCH);
            for four in coins[..(end - start).next_multiple_of(4)].as_chunks_mut::<4>().0 {
                let bits = self.mover.random.next_u64();
                *four =
                    [bits as Chance, (bits >> 16) as Chance, (bits >> 32) as Chance, (bits >> 48) as Chance];
            }
            if self.sweep.visits == Visits::Census {
                coins.iter_mut().for_each(|coin| *coin /= 32);
            }
            if self.mover.target.records.len() > CACHED {
                self.fetch(&coins[..end - start], start);
            }
            // A visit may change a later record's chance, so each is read only when its turn comes.
            let mut at = start;
            while let Some(skipped) = first_due(&coins[at - start..end - start], &self.chances[at..end]) {
                at += skipped;
                self.visit_by_habit(first + at as u32, at);
                at += 1;
            }
        }
    }

    /// Reads ahead what the visits of a stretch will need. Visits are sparse, and would else spend most
    /// of their time waiting for memory, one cache line after another.
    fn fetch(&mut self, coins: &[Chance], start: usize) {
        let (linkage, wanted) = (&self.mover.linkage, &mut self.books.wanted);
        let chances = &self.chances[start..start + coins.len()];
        wanted.clear();
        let mut at = 0;
        while let Some(skipped) = first_due(&coins[at..], &chances[at..]) {
            wanted.push(linkage.records().start + (start + at + skipped) as u32);
            at += skipped + 1;
        }
        let (due, graph) = (wanted.len(), &self.map.graph);
        let habit = |record: u32| self.habits[(record - linkage.records().start) as usize];
        black_box(
            wanted
                .iter()
                .map(|&r| {
                    graph.candidates.get(r).len() + graph.rivals.get(r).len() + usize::from(habit(r).usual)
                })
                .sum::<usize>(),
        );
        (0..due).for_each(|index| wanted.extend(graph.candidates.get(wanted[index]).iter().take(4)));
        self.mover.target.model.fetch(wanted);
        black_box(wanted.iter().filter_map(|&record| linkage.individual(record)).count());
    }

    /// Visits each record on the seam by a fixed chance.
    pub fn visit_seam(&mut self, interrupt: &Interrupt) {
        for &(record, doubt) in self.map.graph.seam.iter().take_while(|_| !interrupt.is_raised()) {
            let most = if self.sweep.visits.gathers() { 1.0 } else { self.map.tempo.doubtful };
            if chance(
                &mut self.mover.random,
                (most * 2.0 * f64::from(doubt).sqrt()).min(most).max(self.map.tempo.floor),
            ) {
                self.visit(record);
                self.mark_if_linked(record);
            }
        }
    }

    /// The paper's proposals, on behalf of so many records: both records of a pair uniform in one block.
    pub fn propose_uniformly(&mut self, records: usize, interrupt: &Interrupt) {
        let share = self.map.mix.uniform_pairs;
        let pairs = if share > 0.0 {
            ((records as f64 * share) as usize).max(records.min(8).min(256 / records)).max(1)
        } else {
            0
        };
        for _ in (0..pairs).take_while(|_| !interrupt.is_raised()) {
            let a = self.mover.random.random_range(self.mover.linkage.records());
            let b = self.mover.random.random_range(self.map.layout.block(a));
            self.mover.split_merge(a, b, self.map.mix.allocation);
        }
    }

    fn visit_by_habit(&mut self, record: u32, at: usize) {
        let (habit, logged) = (self.habits[at], self.mover.space.journal.changed.len());
        self.mover.visitor = Some(Visitor { record, habit });
        let doubt = self.visit(record);
        self.mover.visitor = None;
        if self.sweep.visits != Visits::Frozen {
            self.habits[at] = self.learn(record, habit, doubt);
            self.update_chance(record);
        }
        for change in logged..self.mover.space.journal.changed.len() {
            self.update_chance(self.mover.space.journal.changed[change]);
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
        if mix.split_merge > 0.0 && self.sweep.visits.gathers() {
            let (linkage, home) = (&mover.linkage, mover.linkage.individual(record));
            let linked =
                |record| linkage.individual(record).filter(|&individual| linkage.size(individual) > 1);
            let foreign = |&&other: &&u32| linked(other).is_some() && linked(other) != home;
            if let Some(&other) =
                linked(record).and_then(|_| candidates.iter().filter(foreign).choose(&mut mover.random))
            {
                doubt = doubt.max(mover.split_merge(record, other, mix.allocation));
            }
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

    /// The habit after a visit that found this `doubt` about the old one.
    fn learn(&self, record: u32, old: Habit, doubt: f64) -> Habit {
        let linkage = &self.mover.linkage;
        let home = linkage.individual(record);
        // A doubt of exactly zero means that no move could be tried: where the record is will have to do.
        if (doubt > 0.5 || doubt == 0.0) && !self.mover.keeps(record, old) {
            let mut candidates = self.map.graph.candidates.get(record).iter().copied();
            let partner = candidates.find(|&candidate| linkage.individual(candidate) == home);
            return Habit::unknown(partner.or(home.map(|home| linkage.first(home))).unwrap_or(record));
        }
        let mut new = Habit::new(old.partner, doubt, self.map.tempo);
        if self.sweep.visits != Visits::Settling && old.usual != Chance::MAX {
            new.usual = new.usual.max(old.usual / 2).min(new.strayed);
        }
        new
    }

    /// Brings a record's chance of a visit into line with where it is.
    pub fn update_chance(&mut self, record: u32) {
        let at = (record - self.mover.linkage.records().start) as usize;
        let habit = self.habits[at];
        self.chances[at] = if self.mover.keeps(record, habit) { habit.usual } else { habit.strayed };
    }
}

/// The first coin that is below its chance. Sixteen are tested at a time.
#[inline]
fn first_due(coins: &[Chance], chances: &[Chance]) -> Option<usize> {
    let groups = coins.as_chunks::<16>().0.iter().zip(chances.as_chunks::<16>().0);
    let quiet = groups
        .take_while(|&(&coins, &chances)| u16x16::from(chances).saturating_sub(coins.into()) == u16x16::ZERO);
    (quiet.count() * 16..coins.len()).find(|&at| coins[at] < chances[at])
}
