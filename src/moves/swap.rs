//! Two records change places. Without this, look-alikes in a source without duplicates stay stuck.

use super::{Move, Mover, insert};
use crate::support::random::chance;

impl Mover<'_> {
    /// The proposal is its own inverse, so the posterior ratio alone decides.
    pub fn swap(&mut self, a: u32, b: u32) -> f64 {
        let (Some(first), Some(second)) = (self.linkage.individual(a), self.linkage.individual(b)) else {
            return 0.0;
        };
        let size = self.linkage.size(first) + self.linkage.size(second);
        if first == second || size == 2 || !self.attempts(size) {
            return 0.0;
        }
        let mut swapped = [(0, 0.0), (1, 0.0)];
        for (set, (individual, leaves, comes)) in [(first, a, b), (second, b, a)].into_iter().enumerate() {
            self.linkage.members(individual, &mut self.space.sets[set]);
            self.space.sets[set].retain(|&member| member != leaves);
            insert(&mut self.space.sets[set], comes);
            swapped[set].1 = self.weigh(set);
            if !swapped[set].1.is_finite() {
                return 0.0;
            }
        }
        let odds = (swapped[0].1 + swapped[1].1 - self.weight(first) - self.weight(second)).exp();
        let (tilt, doubt) = self.tilt(&[0, 1], odds);
        if self.space.log.acceptance.note(Move::Swap, chance(&mut self.random, odds * tilt)) {
            self.replace(&[first, second], &swapped);
        }
        doubt
    }
}
