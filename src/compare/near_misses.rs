//! One field's levels, remembered, and the chance of each between strangers.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicU64, Ordering};

use super::members::{MemberIndex, Members};
use super::strangers::Strangers;
use super::variants::Overlay;
use super::{Comparer, HIT, Level, MISS, Neighbourhood, Values, Variants};
use crate::support::error::Interrupt;

/// An index proposes at most so many of a value's near misses.
const MOST_PROPOSED: usize = 20;

/// The near misses of one field.
pub struct NearMisses {
    comparer: Box<dyn Comparer>,
    overlay: Overlay,
    members: Option<MemberIndex>,
    /// Unset until a model reads the field, and empty if the comparer has a neighbourhood.
    strangers: OnceLock<Strangers>,
    wording: Level,
    /// Levels already worked out, as `x | y | level`. A collision overwrites, and races are harmless,
    /// since an entry is written whole and a level depends on the values alone.
    memo: Vec<AtomicU64>,
}

fn memo(slots: usize) -> Vec<AtomicU64> {
    (0..slots.next_power_of_two()).map(|_| AtomicU64::new(0)).collect()
}

impl NearMisses {
    /// None where values can only be equal or not.
    pub fn new(values: &Values) -> Option<Self> {
        let is_plain = values.comparison.levels.is_empty() && matches!(values.variants, Variants::None);
        if is_plain || values.levels() < 2 {
            return None;
        }
        let comparer: Box<dyn Comparer> = match values.variants {
            Variants::Members(_) => Box::new(Members::new(values, None)),
            _ => (values.comparison.prepare)(values),
        };
        let (overlay, members) = (Overlay::new(values), MemberIndex::new(values));
        let slots =
            (values.observed as usize / 2).clamp(1 << 18, 1 << 23).min(values.levels().saturating_pow(2) * 4);
        let strangers = OnceLock::new();
        Some(Self { comparer, overlay, members, strangers, wording: values.wording, memo: memo(slots) })
    }

    /// Works out the strangers' chances, unless that is done. Levels can be had without them, at far less cost.
    pub fn count_strangers(&self, values: &Values, interrupt: &Interrupt) {
        if self.strangers.get().is_some() {
            return;
        }
        // No lock is held meanwhile, since a thread that waits for its pool may take up this same work.
        let level = |x: u32, y: u32| self.overlay.level(&*self.comparer, x.min(y), x.max(y));
        let strangers = match self.neighbourhood() {
            Some(_) => Strangers::default(),
            None => Strangers::new(values, &level, self.comparer.budget(), interrupt),
        };
        self.strangers.get_or_init(|| strangers);
    }

    #[inline]
    pub(super) fn strangers(&self) -> &Strangers {
        self.strangers.get().expect("a field that the model reads")
    }

    /// The same for an excerpt of the field, whose `values` have these `codes` here.
    pub fn excerpt(&self, values: &Values, codes: &[u32]) -> Self {
        Self {
            comparer: self
                .comparer
                .excerpt(values, codes)
                .unwrap_or_else(|| (values.comparison.prepare)(values)),
            overlay: Overlay::new(values),
            members: None,
            strangers: self
                .strangers
                .get()
                .map_or_else(OnceLock::new, |all| all.excerpt(values, codes).into()),
            wording: self.wording,
            memo: memo(2 * codes.len()),
        }
    }

    /// The level of two different values.
    #[inline]
    pub fn level(&self, x: u32, y: u32) -> Level {
        let key = u64::from(x.min(y)) << 30 | u64::from(x.max(y));
        let slot =
            &self.memo[(key.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32) as usize & (self.memo.len() - 1)];
        let entry = slot.load(Ordering::Relaxed);
        if entry >> 3 == key {
            return (entry & 7) as Level;
        }
        let level = self.overlay.level(&*self.comparer, x.min(y), x.max(y));
        let level = if level > self.wording { level } else { HIT };
        slot.store(key << 3 | level as u64, Ordering::Relaxed);
        level
    }

    /// The chance that a stranger's value is another wording of `y`, and so a hit.
    pub fn wordings(&self, y: u32) -> f64 {
        (1..=self.wording).map(|level| f64::from(self.strangers().chance(y, level))).sum()
    }

    /// u_k(y): the chance that a stranger's value is at `level` from `y`, as `x` is, and is not `x`. The model expects
    /// so many `slips` at that level for each pair of equal values.
    pub fn stranger_chance(&self, [x, y]: [u32; 2], level: Level, slips: f32) -> f64 {
        match self.neighbourhood() {
            Some(own) => own.stranger_chance(x, y, level),
            None => self.strangers().chance_of_another([x, y], level, slips).into(),
        }
    }

    /// The same where no such value is in question. One record is left out, as it may be a duplicate.
    pub fn chance_around(&self, y: u32, level: Level) -> f64 {
        self.neighbourhood().map_or_else(
            || self.strangers().chance_but_for_one(y, level).into(),
            |own| own.least_chance(level),
        )
    }

    /// The comparer's own index, if it has one.
    #[inline]
    pub fn neighbourhood(&self) -> Option<&dyn Neighbourhood> {
        self.comparer.neighbourhood()
    }

    /// Whether it can find a value's nearest.
    pub fn is_indexed(&self) -> bool {
        self.members.is_some() || self.neighbourhood().is_some()
    }

    /// A value's nearest that are its near misses.
    pub fn nearest(&self, code: u32) -> impl Iterator<Item = u32> {
        let (nearest, most) = match (&self.members, self.neighbourhood()) {
            (Some(members), _) => (members.nearest(code), MOST_PROPOSED),
            (None, own) => (own.map_or(Vec::new(), |own| own.nearest(code)), usize::MAX),
        };
        nearest.into_iter().filter(move |&other| other != code && self.level(code, other) != MISS).take(most)
    }

    /// The nearest to any value, with itself if the field has it.
    pub fn nearest_to(&self, value: &str) -> Vec<u32> {
        match (&self.members, self.neighbourhood()) {
            (Some(members), _) => members.nearest_to(value),
            (None, own) => own.map_or(Vec::new(), |own| own.nearest_to(value)),
        }
    }
}
