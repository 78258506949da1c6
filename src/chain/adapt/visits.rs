//! What warm-up learns from its visits, and the further visits, merges and splits that it makes.

use rand::seq::IteratorRandom;

use super::{OPTIONS, Phase, VisitLimits};
use crate::chain::shard_sweep::ShardSweep;
use crate::moves::visit_rate::{Chance, VisitRate};
use crate::support::random::chance;

/// The doubt of a record that is as likely to be elsewhere as not.
const EVEN: f64 = 0.5;

fn in_steps(chance: f64) -> Chance {
    (chance * (f64::from(Chance::MAX) + 1.0)).clamp(1.0, Chance::MAX.into()) as Chance
}

impl VisitRate {
    /// Visited in every sweep, until more is known.
    pub(super) fn unknown(partner: u32) -> Self {
        Self { partner, usual: Chance::MAX, elsewhere: Chance::MAX }
    }

    /// For a record without candidates, on which a visit would have no move to make.
    pub(super) fn idle(record: u32) -> Self {
        Self { partner: record, usual: 0, elsewhere: 0 }
    }

    /// For a record that is away from `partner` with a chance of `doubt`.
    pub(super) fn new(partner: u32, doubt: f64, limits: VisitLimits) -> Self {
        let elsewhere = (limits.rare / doubt).powi(2).clamp(limits.doubtful, 1.0);
        // In proportion to the odds, nearly every visit ends in a move.
        let usual = (OPTIONS.visit_margin * elsewhere * doubt / (1.0 - doubt).max(EVEN))
            .max(limits.floor)
            .min(elsewhere);
        Self { partner, usual: in_steps(usual), elsewhere: in_steps(elsewhere) }
    }

    /// Whether a record that has left its usual place makes the new one usual, after a visit found this `doubt`.
    ///
    /// That brings an extra visit, and those bias the doubtful links. So they end before warm-up does.
    pub(super) fn gives_way(self, doubt: f64, phase: Phase) -> bool {
        // A doubt of exactly zero means that no move could be tried: where the record is will have to do.
        (doubt > EVEN || doubt == 0.0) && (phase != Phase::Tuning || self.usual == Chance::MAX)
    }

    /// The rate for the same usual place, after a visit found this `doubt`.
    pub(super) fn learn(self, doubt: f64, phase: Phase, limits: VisitLimits) -> Self {
        let mut new = Self::new(self.partner, doubt, limits);
        if phase != Phase::Initial && self.usual != Chance::MAX {
            new.usual = new.usual.max(self.usual / 2).min(new.elsewhere);
        }
        new
    }
}

impl ShardSweep<'_, '_> {
    /// Has each record's doubt judged afresh, under the present parameters: surely if it is usually alone, and
    /// otherwise by a multiple of its chance.
    pub(in crate::chain) fn recheck(&mut self) {
        for (at, record) in self.mover.linkage.records().enumerate() {
            let VisitRate { partner, usual, .. } = self.visit_rates[at];
            let share = f64::from(usual) * OPTIONS.rechecked / f64::from(Chance::MAX);
            if usual > 0 && (partner == record || chance(&mut self.mover.random, share)) {
                (self.visit_rates[at], self.chances[at]) = (VisitRate::unknown(partner), Chance::MAX);
            }
        }
    }

    /// Offers a split to every large individual. Rows of one identity start together, and may be two namesakes'.
    /// Visits seed a split with a pair of candidates, which are alike, and so would seldom part those.
    pub(in crate::chain) fn split_large(&mut self) {
        for record in self.mover.linkage.records() {
            let linkage = &self.mover.linkage;
            let leads = |&home: &_| linkage.first(home) == record && linkage.size(home) > OPTIONS.greedy_size;
            if linkage.individual(record).filter(leads).is_some() {
                self.mover.split_if_better(record, OPTIONS.greedy_gain);
            }
        }
    }

    /// Offers a merge to every two large individuals that a pair of candidates joins. A record's candidates are
    /// mostly its own individual's, so there may be only one such pair, which visits would seldom come upon.
    pub(in crate::chain) fn merge_neighbours(&mut self) {
        let (linkage, mut neighbours) = (&self.mover.linkage, Vec::new());
        let first_if_large = |record: u32| {
            let home = linkage.individual(record).filter(|&home| linkage.size(home) > OPTIONS.greedy_size);
            home.map(|home| linkage.first(home))
        };
        for record in linkage.records() {
            let Some(own) = first_if_large(record) else { continue };
            let others = self.search.graph.candidates.get(record).iter().copied().filter_map(first_if_large);
            neighbours.extend(others.filter(|&other| other > own).map(|other| [own, other]));
        }
        neighbours.sort_unstable();
        neighbours.dedup();
        for firsts in neighbours {
            self.mover.merge_if_better(firsts, OPTIONS.greedy_gain);
        }
    }

    /// Gives a record the rate that suits the `doubt` that its visit found.
    pub(in crate::chain) fn learn_from_visit(&mut self, record: u32, doubt: f64, phase: Phase) {
        let at = (record - self.mover.linkage.records().start) as usize;
        let visit_rate = self.visit_rates[at];
        let has_left = !self.mover.is_in_usual_place(record, visit_rate);
        self.visit_rates[at] = if has_left && visit_rate.gives_way(doubt, phase) {
            VisitRate::unknown(self.present_partner(record))
        } else {
            visit_rate.learn(doubt, phase, self.search.limits)
        };
        self.update_chance(record);
    }

    /// Has a record whose set has just changed visited again, if that set is small.
    pub(in crate::chain) fn revisit(&mut self, record: u32) {
        let linkage = &self.mover.linkage;
        if linkage.individual(record).is_some_and(|home| linkage.size(home) <= OPTIONS.revisited_size) {
            let at = (record - linkage.records().start) as usize;
            self.visit_rates[at] = VisitRate::unknown(self.present_partner(record));
        }
    }

    /// Proposes to merge a linked record's individual with that of one of its linked candidates. Gives the doubt.
    pub(in crate::chain) fn seek_merge(&mut self, record: u32, candidates: &[u32]) -> f64 {
        let (mover, allocation) = (&mut self.mover, self.search.moves.allocation);
        let (linkage, home) = (&mover.linkage, mover.linkage.individual(record));
        let linked = |record| linkage.individual(record).filter(|&individual| linkage.size(individual) > 1);
        let foreign = |&&other: &&u32| linked(other).is_some() && linked(other) != home;
        let other = linked(record).and_then(|_| candidates.iter().filter(foreign).choose(&mut mover.random));
        match other {
            Some(&other) if mover.size_together(record, other) > OPTIONS.greedy_size => {
                let can_afford = mover.attempts(mover.size_together(record, other));
                if can_afford { mover.merge_if_better([record, other], OPTIONS.greedy_gain) } else { 1.0 }
            }
            Some(&other) => mover.split_merge(record, other, allocation),
            None => 0.0,
        }
    }

    /// A record's likeliest candidate in its individual, or itself if it is alone.
    fn present_partner(&self, record: u32) -> u32 {
        let linkage = &self.mover.linkage;
        let home = linkage.individual(record);
        let mut candidates = self.search.graph.candidates.get(record).iter().copied();
        let partner = candidates.find(|&candidate| linkage.individual(candidate) == home);
        partner.or(home.map(|home| linkage.first(home))).unwrap_or(record)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_known_usual_place_gives_way_only_before_tuning() {
        let known = VisitRate::new(0, 0.3, VisitLimits::new(1e5, 1e4, 1.0, 6, false));
        for doubt in [0.0, 0.9] {
            assert!(known.gives_way(doubt, Phase::Merging));
            assert!(!known.gives_way(doubt, Phase::Tuning));
            assert!(VisitRate::unknown(0).gives_way(doubt, Phase::Tuning));
        }
        assert!(!known.gives_way(0.3, Phase::Merging));
    }
}
