//! Who is visited in a sweep, and with which moves.

use std::hint::black_box;

use rand::seq::IndexedRandom;
use rand::{Rng, RngExt};
use wide::u16x16;

use super::adapt::Phase;
use super::shard_sweep::ShardSweep;
use crate::chain::context::SearchResult;
use crate::moves::visit_rate::Chance;
use crate::moves::{TWO_SMALL_SETS, VisitedRecord};
use crate::support::error::Interrupt;
use crate::support::lists::range_of;
use crate::support::random::chance;

/// The records whose coins are tossed together.
const STRETCH: usize = 1024;

/// The coins in one random number, and those that are tested at a time.
const COINS: usize = (u64::BITS / Chance::BITS) as usize;
const LANES: usize = 16;
/// The candidates of a record that are read ahead.
const FETCHED: usize = 4;
/// However few records there are, a sweep proposes so many uniform pairs, while that takes under so many
/// divided by their number. In a tiny problem they are all that reaches a pair that is no candidate.
const FEWEST_PAIRS: usize = 8;
const TINY: usize = 256;
/// The share of visits that try a swap with a candidate's candidate.
const FAR_SWAPS: f64 = 1.0 / 16.0;
/// The share of the splits and merges of a visit that go as far.
const FAR_MERGES: f64 = 0.25;

/// Up to about this many records stay in the processor's caches.
const CACHED: usize = 1 << 17;

impl ShardSweep<'_, '_> {
    /// Visits each record of the shard by its present chance.
    pub fn visit_shard(&mut self, interrupt: &Interrupt) {
        let (first, len) = (self.mover.linkage.records().start, self.chances.len());
        let mut coins = [0; STRETCH];
        if self.sweep.phase == Some(Phase::Recheck) {
            self.merge_neighbours();
            if self.search.moves.needs_candidates() {
                self.split_large();
            }
            self.recheck();
        }
        let (stretches, turn) = ((0..len).step_by(STRETCH), self.first_turn(len.div_ceil(STRETCH)));
        let stretches = stretches.clone().skip(turn).chain(stretches.take(turn));
        for start in stretches.take_while(|_| !interrupt.is_raised()) {
            let end = len.min(start + STRETCH);
            for some in coins[..(end - start).next_multiple_of(COINS)].as_chunks_mut::<COINS>().0 {
                let bits = self.mover.random.next_u64();
                *some = std::array::from_fn(|at| (bits >> (at as u32 * Chance::BITS)) as Chance);
            }
            if self.search.layout.chained() > CACHED {
                self.fetch(&coins[..end - start], start);
            }
            // A visit may change a later record's chance, so each is read only when its turn comes.
            let mut at = start;
            while let Some(skipped) = first_due(&coins[at - start..end - start], &self.chances[at..end]) {
                at += skipped;
                self.visit_at_rate(first + at as u32, at);
                at += 1;
            }
        }
    }

    /// Which of so many goes first. Chains that share their weights start apart, lest they score each set at once.
    fn first_turn(&mut self, count: usize) -> usize {
        if self.sweep.is_held && count > 0 { self.mover.random.random_range(0..count) } else { 0 }
    }

    /// Reassigns the shard's groups, each by its chance. A recheck reassigns all that have one, or at first
    /// every group, and sets their chances.
    pub fn visit_groups(&mut self, interrupt: &Interrupt) {
        let SearchResult { layout, groups, graph, limits, .. } = self.search;
        let shard = range_of(&layout.shards, self.mover.linkage.records().start);
        let Some(groups) = groups.get(shard) else { return };
        let is_recheck = self.sweep.phase == Some(Phase::Recheck);
        if is_recheck && self.group_chances.is_empty() {
            *self.group_chances = (0..groups.len() as u32).map(|group| (group, 1.0)).collect();
        }
        let turn = self.first_turn(self.group_chances.len());
        self.group_chances.rotate_left(turn);
        for (group, own) in self.group_chances.iter_mut().take_while(|_| !interrupt.is_raised()) {
            if is_recheck || chance(&mut self.mover.random, *own) {
                let (group, candidates) = (groups.get(*group), &mut self.pending.wanted);
                let near = group.iter().flat_map(|&record| graph.candidates.get(record));
                candidates.clear();
                candidates.extend(near.filter(|record| !group.contains(record)));
                let doubt = self.mover.reassign(group, candidates);
                *own = if is_recheck { limits.of_a_group(doubt) } else { *own };
            }
        }
        self.group_chances.retain(|group| group.1 > 0.0);
    }

    /// Reads ahead what the visits of a stretch will need. Visits are sparse, and would else spend most
    /// of their time waiting for memory, one cache line after another.
    fn fetch(&mut self, coins: &[Chance], start: usize) {
        let (linkage, wanted) = (&self.mover.linkage, &mut self.pending.wanted);
        let chances = &self.chances[start..start + coins.len()];
        wanted.clear();
        let mut at = 0;
        while let Some(skipped) = first_due(&coins[at..], &chances[at..]) {
            wanted.push(linkage.records().start + (start + at + skipped) as u32);
            at += skipped + 1;
        }
        let (due, graph) = (wanted.len(), &self.search.graph);
        let visit_rate = |record: u32| self.visit_rates[(record - linkage.records().start) as usize];
        black_box(
            wanted
                .iter()
                .map(|&r| {
                    graph.candidates.get(r).len()
                        + graph.competitors.get(r).len()
                        + usize::from(visit_rate(r).usual)
                })
                .sum::<usize>(),
        );
        (0..due).for_each(|index| wanted.extend(graph.candidates.get(wanted[index]).iter().take(FETCHED)));
        self.mover.target.model.fetch(wanted);
        black_box(wanted.iter().filter_map(|&record| linkage.individual(record)).count());
    }

    /// Visits each record on the shard boundary by a fixed chance.
    pub fn visit_boundary(&mut self, interrupt: &Interrupt) {
        for &(record, doubt) in self.search.graph.boundary.iter().take_while(|_| !interrupt.is_raised()) {
            let most = if self.sweep.phase.is_some_and(Phase::seeks_merges) {
                1.0
            } else {
                self.search.limits.doubtful
            };
            if chance(
                &mut self.mover.random,
                (most * 2.0 * f64::from(doubt).sqrt()).min(most).max(self.search.limits.floor),
            ) {
                self.visit(record);
                self.mark_if_linked(record);
            }
        }
    }

    /// The paper's proposals, on behalf of so many records: both records of a pair uniform in one block.
    pub fn propose_uniformly(&mut self, records: usize, interrupt: &Interrupt) {
        let share = self.search.moves.uniform_pairs;
        let pairs = if share > 0.0 {
            ((records as f64 * share) as usize).max(records.min(FEWEST_PAIRS).min(TINY / records)).max(1)
        } else {
            0
        };
        for _ in (0..pairs).take_while(|_| !interrupt.is_raised()) {
            let a = self.mover.random.random_range(self.mover.linkage.records());
            let b = self.mover.random.random_range(self.search.layout.block(a));
            self.mover.split_merge(a, b, self.search.moves.allocation);
        }
    }

    fn visit_at_rate(&mut self, record: u32, at: usize) {
        let (visit_rate, logged) = (self.visit_rates[at], self.mover.space.log.changed.len());
        self.mover.visited = Some(VisitedRecord { record, visit_rate });
        let doubt = self.visit(record);
        self.mover.visited = None;
        if let Some(phase) = self.sweep.phase {
            self.learn_from_visit(record, doubt, phase);
        }
        for change in logged..self.mover.space.log.changed.len() {
            self.update_chance(self.mover.space.log.changed[change]);
        }
    }

    /// The moves for one record. Every partner is picked from the graph, whatever the partition.
    fn visit(&mut self, record: u32) -> f64 {
        let (SearchResult { graph, moves, .. }, mover) = (self.search, &mut self.mover);
        let candidates = graph.candidates.get(record);
        if candidates.is_empty() {
            return 0.0;
        }
        let mut doubt = if moves.reassign { mover.reassign(&[record], candidates) } else { 0.0 };
        for &competitor in graph.competitors.get(record).iter().filter(|_| moves.swap) {
            doubt = doubt.max(mover.swap(record, competitor));
        }
        if moves.split_merge > 0.0 && self.sweep.phase.is_some_and(Phase::seeks_merges) {
            doubt = doubt.max(self.seek_merge(record, candidates));
        }
        let mover = &mut self.mover;
        if moves.split_merge > 0.0 {
            let other = candidates[mover.random.random_range(0..candidates.len())];
            if TWO_SMALL_SETS.contains(&mover.size_together(record, other)) {
                doubt = doubt.max(mover.split_merge(record, other, moves.allocation));
            }
        }
        let roll: f64 = mover.random.random();
        let swaps = moves.swap && roll > 1.0 - FAR_SWAPS;
        if roll < moves.split_merge || swaps {
            let mut partner = candidates[mover.random.random_range(0..candidates.len())];
            if swaps || roll < moves.split_merge * FAR_MERGES {
                partner = graph.candidates.get(partner).choose(&mut mover.random).copied().unwrap_or(partner);
            }
            doubt = doubt.max(if swaps {
                mover.swap(record, partner)
            } else {
                mover.split_merge(record, partner, moves.allocation)
            });
        }
        doubt
    }

    /// Brings a record's chance of a visit into line with where it is.
    pub fn update_chance(&mut self, record: u32) {
        let at = (record - self.mover.linkage.records().start) as usize;
        let visit_rate = self.visit_rates[at];
        self.chances[at] = if self.mover.is_in_usual_place(record, visit_rate) {
            visit_rate.usual
        } else {
            visit_rate.elsewhere
        };
    }
}

/// The first coin that is below its chance.
#[inline]
fn first_due(coins: &[Chance], chances: &[Chance]) -> Option<usize> {
    let groups = coins.as_chunks::<LANES>().0.iter().zip(chances.as_chunks::<LANES>().0);
    let quiet = groups
        .take_while(|&(&coins, &chances)| u16x16::from(chances).saturating_sub(coins.into()) == u16x16::ZERO);
    (quiet.count() * LANES..coins.len()).find(|&at| coins[at] < chances[at])
}
