//! How alike two values of a field are by their words and trigrams, each weighed by the root of its rarity there.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, OnceLock};

use super::Values;
use crate::text::terms::terms;

/// Only so many terms of a value count.
const MOST_TERMS: usize = 400;
/// Terms go by so many of their hashes' low bits.
const TERM_BITS: u32 = 18;
/// A term is rarer than if so many more values lacked it, or a short list's would all weigh nothing.
const MORE_VALUES: f32 = 10.0;
/// The factor for a term that no other value has, and that is most often a typo's.
const UNSHARED: f32 = 0.5;
/// The memo's slots: for each value, at least and at most.
const SLOTS_EACH: usize = 64;
const SLOTS: (usize, usize) = (1 << 6, 1 << 21);
/// The bits of a code in a slot. Larger codes are not remembered.
const CODE_BITS: u32 = (u64::BITS - u8::BITS) / 2;

/// A byte for each pair of codes. A collision overwrites, and races are harmless, since a slot is written whole.
pub struct PairMemo(Vec<AtomicU64>);

impl PairMemo {
    /// For the pairs among so many codes.
    pub fn new(codes: usize) -> Self {
        let slots = (SLOTS_EACH * codes).clamp(SLOTS.0, SLOTS.1).next_power_of_two();
        Self((0..slots).map(|_| AtomicU64::new(0)).collect())
    }

    /// The byte of two different codes, in either order.
    #[inline]
    pub fn get(&self, [x, y]: [u32; 2], work_out: impl FnOnce() -> u8) -> u8 {
        if x.max(y) >> CODE_BITS != 0 {
            return work_out();
        }
        let key = u64::from(x.min(y)) << CODE_BITS | u64::from(x.max(y));
        let slot = &self.0[(key.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32) as usize & (self.0.len() - 1)];
        let mut entry = slot.load(Ordering::Relaxed);
        if entry >> u8::BITS != key {
            entry = key << u8::BITS | u64::from(work_out());
            slot.store(entry, Ordering::Relaxed);
        }
        entry as u8
    }
}

/// Ascending terms and their weights, of length one.
type TermVector = Box<[(u32, f32)]>;

/// One field's values. Each vector is made when it is first needed.
pub struct TermCosines {
    rarities: Arc<[f32]>,
    vectors: Vec<OnceLock<TermVector>>,
    memo: PairMemo,
}

/// A value's distinct terms, each with its emphasis.
fn distinct_terms(value: &str) -> Vec<(u32, f32)> {
    let mut found = Vec::new();
    terms(value, |term| {
        if term.emphasis > 0.0 && found.len() < MOST_TERMS {
            found.push((term.hash as u32 % (1 << TERM_BITS), term.emphasis));
        }
    });
    found.sort_unstable_by(|a, b| a.0.cmp(&b.0).then(b.1.total_cmp(&a.1)));
    found.dedup_by_key(|term| term.0);
    found
}

impl TermCosines {
    /// Counts the values that have each term.
    pub fn new(values: &Values) -> Self {
        let (mut holders, mut all) = (vec![0f32; 1 << TERM_BITS], MORE_VALUES);
        for code in values.seen() {
            distinct_terms(values.value(code)).into_iter().for_each(|term| holders[term.0 as usize] += 1.0);
            all += 1.0;
        }
        let unshared = UNSHARED * all.ln().sqrt();
        let rarity = |held: f32| if held > 1.0 { (all / held).ln().sqrt() } else { unshared };
        Self::with(holders.into_iter().map(rarity).collect(), values)
    }

    fn with(rarities: Arc<[f32]>, values: &Values) -> Self {
        let vectors = (0..values.levels()).map(|_| OnceLock::new()).collect();
        Self { rarities, vectors, memo: PairMemo::new(values.levels()) }
    }

    /// The same for an excerpt of the field.
    pub fn excerpt(&self, values: &Values) -> Self {
        Self::with(self.rarities.clone(), values)
    }

    fn vector(&self, values: &Values, code: u32) -> &[(u32, f32)] {
        self.vectors[code as usize].get_or_init(|| {
            let mut vector = distinct_terms(values.value(code));
            vector.iter_mut().for_each(|(term, weight)| *weight *= self.rarities[*term as usize]);
            let length = vector.iter().map(|(_, weight)| weight * weight).sum::<f32>().sqrt();
            vector.into_iter().map(|(term, weight)| (term, weight / length)).collect()
        })
    }

    /// The root of the cosine of two different values, in steps of 1/255. Strangers share next to nothing, so the
    /// first few terms in common say most.
    #[inline]
    pub fn between(&self, values: &Values, codes: [u32; 2]) -> f32 {
        let steps = self.memo.get(codes, || {
            let ([a, b], mut sum, [mut i, mut j]) =
                (codes.map(|code| self.vector(values, code)), 0.0, [0; 2]);
            while let (Some(x), Some(y)) = (a.get(i), b.get(j)) {
                sum += if x.0 == y.0 { x.1 * y.1 } else { 0.0 };
                i += usize::from(x.0 <= y.0);
                j += usize::from(y.0 <= x.0);
            }
            (f32::sqrt(sum) * f32::from(u8::MAX)).round() as u8
        });
        f32::from(steps) / f32::from(u8::MAX)
    }
}
