//! What each pair's signs are worth. A large set is weighed again and again, and keeps nearly all its pairs.

use std::sync::atomic::{AtomicU64, Ordering};

use crate::support::packing::{pack, unpack};
use crate::support::random::mix;

/// The slots for each record, and the most in all.
const SLOTS_EACH: usize = 64;
const MOST_SLOTS: usize = 1 << 19;

/// A record beside an earlier one.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PairWorth {
    /// The nearest record has the greatest.
    pub closeness: f32,
    /// What the pair adds if it is the nearest.
    pub as_nearest: f32,
    /// What it adds to the mean over the record's pairs.
    pub in_the_mean: f32,
}

/// A slot has two words. The second holds a hash of the pair and of the first, so that one which two threads have
/// each half written fits no pair. A collision overwrites.
pub struct PairWorths(Vec<[AtomicU64; 2]>);

impl PairWorths {
    /// For the pairs among so many records.
    pub fn new(records: usize) -> Self {
        let slots = (SLOTS_EACH * records).min(MOST_SLOTS).next_power_of_two();
        Self((0..slots).map(|_| Default::default()).collect())
    }

    /// That of a pair in this order.
    #[inline]
    pub fn get(&self, [earlier, own]: [u32; 2], work_out: impl FnOnce() -> PairWorth) -> PairWorth {
        let key = mix(pack(earlier, own));
        let slot = &self.0[(own as usize * SLOTS_EACH + key as usize % SLOTS_EACH) & (self.0.len() - 1)];
        let hash = |sums: u64| unpack(mix(key ^ sums))[0];
        let [sums, rest] = slot.each_ref().map(|word| word.load(Ordering::Relaxed));
        let ([check, closeness], [as_nearest, in_the_mean]) =
            (unpack(rest), unpack(sums).map(f32::from_bits));
        if check == hash(sums) {
            return PairWorth { closeness: f32::from_bits(closeness), as_nearest, in_the_mean };
        }
        let worth = work_out();
        let sums = pack(worth.as_nearest.to_bits(), worth.in_the_mean.to_bits());
        slot[0].store(sums, Ordering::Relaxed);
        slot[1].store(pack(hash(sums), worth.closeness.to_bits()), Ordering::Relaxed);
        worth
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_pair_is_remembered_and_never_taken_for_another() {
        let worths = PairWorths::new(2);
        let own =
            |[a, b]: [u32; 2]| PairWorth { closeness: a as f32, as_nearest: b as f32, in_the_mean: -1.0 };
        for pair in (0..100).flat_map(|a| (0..100).filter(move |&b| b != a).map(move |b| [a, b])) {
            assert_eq!(worths.get(pair, || own(pair)), own(pair));
            assert_eq!(worths.get(pair, || unreachable!()), own(pair));
        }
    }
}
