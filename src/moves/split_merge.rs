//! The paper's move. Two records of one individual seed its split; two of different ones propose a merge.
//!
//! A split of C into A and B is accepted with probability min(1, w(A) w(B) / w(C) · prior factor / q),
//! where q is the chance of proposing that very split, and a merge with the inverse.

use rand::RngExt;
use rand::seq::{IndexedRandom, SliceRandom};
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use super::{FULL_RATE_SIZE, Move, Mover, Target, Workspace, insert};
use crate::partition::arena::Individual;
use crate::support::random::chance;

/// The indices in `sets` of the two parts are 0 and 1.
const MERGED: usize = 2;
/// A record is weighed against only the first records of each part, so that allocation is linear.
const CORE: usize = 3;
/// More records than this are many to share out.
const MANY: usize = if cfg!(test) { 2 } else { 16 };

/// An informed split of more records than this is tried less often, in inverse proportion.
const FULL_SPLIT_SIZE: f64 = 4.0;
/// A record goes to either part with at least this chance, so that any merge can be undone.
const LEAST_CHANCE: f64 = 0.001;
const COIN: f64 = 0.5;
/// Warm-up seeds a split with the least alike of so many pairs. One will mostly span two individuals, if there are two.
const SEED_PAIRS: usize = 8;

/// How a split shares out the records other than its two seeds.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub enum Allocation {
    /// By coin flips, as in the paper. Large sets can then hardly merge.
    Coins,
    /// One at a time, in proportion to how well each fits the two parts so far (Dahl, 2003).
    Sequential,
    /// The same, but with no care that a merge could be undone, so that every record goes by its fit.
    ByFit,
    /// As `Coins`, but accepted on the posterior ratio alone. Wrong: the tests' control.
    #[cfg(test)]
    Uncorrected,
}

#[derive(Default)]
pub(super) struct Allocator {
    waiting: Vec<u32>,
    cores: [Vec<u32>; 2],
    trial: Vec<u32>,
    /// The part to which each must-link group has gone.
    must_link_groups: FxHashMap<u32, usize>,
    /// The part to which the first record of each identity has gone.
    identities: FxHashMap<u64, usize>,
}

/// Whether two records may be in different individuals.
fn may_part(target: &Target, [a, b]: [u32; 2]) -> bool {
    let must_link_group = target.constraints.must_link_group(a);
    a != b && (must_link_group.is_none() || must_link_group != target.constraints.must_link_group(b))
}

impl Mover<'_> {
    /// The records that [`Self::split_merge`] would move.
    pub fn size_together(&self, a: u32, b: u32) -> usize {
        let (first, second) = (self.linkage.individual(a), self.linkage.individual(b));
        let sets = [first, second.filter(|_| second != first)];
        sets.into_iter().flatten().map(|set| self.linkage.size(set)).sum()
    }

    /// Proposes to split the individual that holds `a` and `b`, or to merge the two that do.
    pub fn split_merge(&mut self, a: u32, b: u32, allocation: Allocation) -> f64 {
        let (Some(first), Some(second)) = (self.linkage.individual(a), self.linkage.individual(b)) else {
            return 0.0;
        };
        if !may_part(&self.target, [a, b]) {
            return 0.0;
        }
        let size = self.size_together(a, b) as f64;
        // A split costs more than a merge, which can mostly be refused before any allocation. So splits
        // are tried less often, and the ratio allows for it.
        let merge_rate = (FULL_RATE_SIZE / size).min(1.0);
        let split_rate =
            if allocation == Allocation::Sequential { (FULL_SPLIT_SIZE / size).min(1.0) } else { merge_rate };
        if !chance(&mut self.random, if first == second { split_rate } else { merge_rate }) {
            // A merge that could not be afforded is still open.
            return f64::from(first != second);
        }
        let log_rates = if split_rate == merge_rate { 0.0 } else { (split_rate / merge_rate).ln() };
        if first == second {
            self.split([a, b], first, allocation, log_rates)
        } else {
            self.merge([a, b], [first, second], allocation, log_rates)
        }
    }

    /// For warm-up only: merges the individuals of two records if that gains so much log weight. Gives the doubt.
    pub fn merge_if_better(&mut self, seeds: [u32; 2], least_gain: f64) -> f64 {
        let [Some(first), Some(second)] = seeds.map(|seed| self.linkage.individual(seed)) else { return 0.0 };
        if first == second {
            return 0.0;
        }
        let (whole, gain) = self.weigh_merged([first, second]);
        if self.space.log.acceptance.note(Move::Merge, gain > least_gain) {
            self.replace(&[first, second], &[(MERGED, whole)]);
        }
        (1.0 + (-gain).exp()).recip()
    }

    /// For warm-up only: splits a record's individual at two unlike records, if that gains so much log weight.
    ///
    /// Two that would gain as much by a link of their own seed no split. Those are the ends of one career, whose
    /// rare name should outweigh the many small differences between its parts.
    pub fn split_if_better(&mut self, record: u32, least_gain: f64) {
        let Some(whole) = self.linkage.individual(record) else { return };
        let (target, Workspace { sets, buffers, .. }) = (self.target, &mut *self.space);
        self.linkage.members(whole, &mut sets[MERGED]);
        let pairs = (0..SEED_PAIRS).filter_map(|_| sets[MERGED].sample_array::<_, 2>(&mut self.random));
        let scored = pairs
            .filter(|&seeds| may_part(&target, seeds))
            .map(|[a, b]| (target.log_ratio(&[a.min(b), a.max(b)], buffers), [a, b]));
        let as_a_link = least_gain + (target.records.len() as f64).ln();
        let unlinked = scored.filter(|seeds| seeds.0 < as_a_link);
        let Some((_, seeds)) = unlinked.min_by(|a, b| a.0.total_cmp(&b.0)) else { return };
        self.allocate(seeds, None, Allocation::ByFit);
        let (parts, gain) = self.weigh_parts(whole);
        if self.space.log.acceptance.note(Move::Split, gain > least_gain) {
            self.replace(&[whole], &parts);
        }
    }

    /// Gives the log weights of the two parts that were shared out, and what they gain over their `whole`.
    fn weigh_parts(&mut self, whole: Individual) -> ([(usize, f64); 2], f64) {
        self.space.sets[..MERGED].iter_mut().for_each(|part| part.sort_unstable());
        let parts = [(0, self.weigh(0)), (1, self.weigh(1))];
        (parts, parts[0].1 + parts[1].1 - self.weight(whole) + self.target.prior.log_opening(self.opened))
    }

    /// Fills `MERGED` with two individuals. Gives its log weight, and what that gains over theirs.
    fn weigh_merged(&mut self, parts: [Individual; 2]) -> (f64, f64) {
        let [_, second, merged] = &mut self.space.sets;
        self.linkage.members(parts[0], merged);
        self.linkage.members(parts[1], second);
        merged.extend_from_slice(second);
        merged.sort_unstable();
        let whole = self.weigh(MERGED);
        if !whole.is_finite() {
            return (whole, whole);
        }
        let apart = self.weight(parts[0]) + self.weight(parts[1]);
        (whole, whole - apart - self.target.prior.log_opening(self.opened - 1))
    }

    fn split(&mut self, seeds: [u32; 2], whole: Individual, allocation: Allocation, log_rates: f64) -> f64 {
        self.linkage.members(whole, &mut self.space.sets[MERGED]);
        let log_proposal = log_rates + self.allocate(seeds, None, allocation);
        let (parts, log_gain) = self.weigh_parts(whole);
        let odds = (log_gain - log_proposal).exp();
        let (tilt, doubt) = self.tilt(&[0, 1], odds);
        if self.space.log.acceptance.note(Move::Split, chance(&mut self.random, odds * tilt)) {
            self.replace(&[whole], &parts);
        }
        doubt
    }

    fn merge(
        &mut self,
        seeds: [u32; 2],
        parts: [Individual; 2],
        allocation: Allocation,
        log_rates: f64,
    ) -> f64 {
        let (whole, gain) = self.weigh_merged(parts);
        let log_ratio = gain + log_rates;
        // The allocation can only lower the ratio, so it is not worked out for a merge that fails anyway.
        let (tilt, doubt) = self.tilt(&[MERGED], log_ratio.exp());
        let threshold = self.random.random::<f64>() / tilt;
        let mut ratio = log_ratio.exp();
        if threshold < ratio {
            ratio = (log_ratio + self.allocate(seeds, Some(parts[0]), allocation)).exp();
        }
        if self.space.log.acceptance.note(Move::Merge, threshold < ratio) {
            self.replace(&parts, &[(MERGED, whole)]);
        }
        doubt
    }

    /// Shares out `MERGED` between the seeds, in random order: by chance, or as it stands between `first`
    /// and the rest. Gives the log probability of that outcome.
    fn allocate(&mut self, seeds: [u32; 2], first: Option<Individual>, allocation: Allocation) -> f64 {
        let Workspace { sets, buffers, allocator, .. } = &mut *self.space;
        let Allocator { waiting, cores, trial, must_link_groups, identities } = allocator;
        waiting.clear();
        waiting.extend(sets[MERGED].iter().filter(|record| !seeds.contains(record)));
        waiting.shuffle(&mut self.random);
        must_link_groups.clear();
        // Over many records, a few odd ones in the cores would tip every step the same way, and two halves
        // of one individual could never merge. So half the time, such records go by the parts' sizes alone.
        let are_many = allocation == Allocation::Sequential && waiting.len() > MANY;
        let by_size = are_many && chance(&mut self.random, COIN);
        // Nor could two pieces that each have their own spellings, were every row of a spelling to choose anew.
        let by_identity = are_many && chance(&mut self.random, COIN);
        identities.clear();
        for (part, seed) in seeds.into_iter().enumerate() {
            for set in [&mut sets[part], &mut cores[part]] {
                set.clear();
                set.push(seed);
            }
            identities.extend(by_identity.then(|| (self.target.model.identity(seed), part)));
            must_link_groups.extend(
                self.target.constraints.must_link_group(seed).map(|must_link_group| (must_link_group, part)),
            );
        }
        let (mut log_chance, mut core_ratios) = (0.0, [0.0; 2]);
        for &record in waiting.iter() {
            let must_link_group = self.target.constraints.must_link_group(record);
            if let Some(&part) =
                must_link_group.and_then(|must_link_group| must_link_groups.get(&must_link_group))
            {
                sets[part].push(record);
                continue;
            }
            let (mut to_first, mut with_record) = (COIN, [0.0; 2]);
            let identity = by_identity.then(|| self.target.model.identity(record));
            let followed = identity.and_then(|identity| identities.get(&identity).copied());
            if let Some(part) = followed {
                to_first = [1.0 - LEAST_CHANCE, LEAST_CHANCE][part];
            } else if by_size {
                to_first = sets[0].len() as f64 / (sets[0].len() + sets[1].len()) as f64;
            } else if matches!(allocation, Allocation::Sequential | Allocation::ByFit) {
                let fit = [0, 1].map(|part| {
                    trial.clone_from(&cores[part]);
                    insert(trial, record);
                    with_record[part] = self.target.log_ratio(trial, buffers);
                    with_record[part] - core_ratios[part] + (sets[part].len() as f64).ln()
                });
                to_first = (1.0 + (fit[1] - fit[0]).exp()).recip().clamp(LEAST_CHANCE, 1.0 - LEAST_CHANCE);
            }
            let goes_first = match first {
                Some(first) => self.linkage.individual(record) == Some(first),
                None => chance(&mut self.random, to_first),
            };
            let part = usize::from(!goes_first);
            log_chance += if goes_first { to_first } else { 1.0 - to_first }.ln();
            sets[part].push(record);
            must_link_groups.extend(must_link_group.map(|must_link_group| (must_link_group, part)));
            identities.extend(identity.filter(|_| followed.is_none()).map(|identity| (identity, part)));
            if followed.is_none() && cores[part].len() < CORE {
                insert(&mut cores[part], record);
                core_ratios[part] = with_record[part];
            }
        }
        #[cfg(test)]
        if allocation == Allocation::Uncorrected {
            return 0.0;
        }
        log_chance
    }
}
