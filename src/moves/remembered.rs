//! The weights of sets under parameters that stay fixed, so that each is scored once for all the chains.
//!
//! A weight follows from its set alone. Forgetting one costs time, and never changes a draw.

use std::sync::atomic::{AtomicU64, Ordering};

use serde::{Deserialize, Serialize};

use super::{Target, WeightBuffers};
use crate::prior::patterns::MeanRates;
use crate::support::lists::blank;
use crate::support::random::{derive, mix};

/// The slots for each record. There are fewer where the table would have over so many.
const SLOTS_EACH: [usize; 2] = [64, 4];
const MANY_SLOTS: usize = 1 << 21;
/// A set's slot is among so many that follow its first record's, so a sweep reads the table in order.
const NEARBY: usize = 1 << 12;
/// What tells the weights under the held parameters from those at a shift of one.
const HELD: u64 = 0;
const SHIFTED: u64 = 1;

/// A value of every parameter, to be held.
#[derive(Clone, Serialize, Deserialize)]
pub struct Estimate {
    /// The model's.
    pub parameters: Vec<f64>,
    /// The prior's.
    pub prior: MeanRates,
}

/// How far one draw's parameters are from those that are held. A log weight is linear in it.
#[derive(Clone, Serialize, Deserialize)]
pub struct Shift {
    /// The parameters at a shift of one. They must be the same until the weights are forgotten.
    pub towards: Estimate,
    /// The shift.
    pub times: f64,
}

/// Parameters near a chain's own, by which its moves are screened.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Reference {
    /// The model's.
    pub parameters: Vec<f64>,
    /// A random number that tells them from any others.
    pub name: u64,
}

/// A slot has a weight, and a hash of its set and its parameters XOR that weight. One that two threads have each
/// half written fits no set (Hyatt and Mann, 2002). A collision overwrites.
pub struct Remembered {
    slots: Vec<[AtomicU64; 2]>,
    each: usize,
    /// A part of every hash. Changing it forgets all, without a pass over the slots.
    salt: u64,
}

impl Remembered {
    /// For the sets of so many records.
    pub fn new(records: usize) -> Self {
        let each = (MANY_SLOTS / records.max(1)).clamp(SLOTS_EACH[1], SLOTS_EACH[0]);
        Self { slots: blank(each * records + NEARBY), each, salt: 0 }
    }

    /// Forgets all. It is due when the model or the held parameters change.
    pub fn clear(&mut self) {
        self.salt = derive(self.salt, 0);
    }

    /// The weight of an ascending set with this `hash`, under the parameters of this `name`.
    #[inline]
    fn get(&self, (set, hash): (&[u32], u64), name: u64, score: impl FnOnce() -> f64) -> f64 {
        let key = hash.wrapping_add(name) ^ self.salt;
        let [check, held] = &self.slots[set[0] as usize * self.each + key as usize % NEARBY];
        let bits = held.load(Ordering::Relaxed);
        if check.load(Ordering::Relaxed) ^ bits == key {
            return f64::from_bits(bits);
        }
        let weight = score();
        held.store(weight.to_bits(), Ordering::Relaxed);
        check.store(key ^ weight.to_bits(), Ordering::Relaxed);
        weight
    }
}

#[inline]
fn hashed(set: &[u32]) -> (&[u32], u64) {
    (set, set.iter().fold(0u64, |sum, &record| sum.wrapping_add(mix(record.into()))))
}

impl Target<'_> {
    /// A set's log weight under parameters that are held, and any shift from those.
    #[inline]
    pub(super) fn held(&self, set: &[u32], buffers: &mut WeightBuffers) -> f64 {
        let key = hashed(set);
        let log_weight = self.remembered.get(key, HELD, || self.score(set, buffers));
        let Some(Shift { towards, times }) = self.shift.filter(|_| log_weight.is_finite()) else {
            return log_weight;
        };
        let shifted =
            || Self { parameters: &towards.parameters, prior: &towards.prior, ..*self }.score(set, buffers);
        log_weight + times * (self.remembered.get(key, SHIFTED, shifted) - log_weight)
    }

    /// A cheap stand-in for a set's log weight, by which a move is drawn before it is weighed in full.
    pub(super) fn screen(&self, set: &[u32], buffers: &mut WeightBuffers) -> f64 {
        let Some(Reference { parameters, name }) = self.reference else {
            return Self { shift: None, ..*self }.weigh(set, buffers);
        };
        let Some(prior) = self.log_prior(set, buffers) else { return f64::NEG_INFINITY };
        let scored = || self.model.log_ratio(parameters, set, &mut buffers.scratch);
        prior + self.remembered.get(hashed(set), *name, scored)
    }
}
