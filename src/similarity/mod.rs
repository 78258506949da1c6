//! How near two values of a field are, and how often a stranger's value is that near.

mod date;
mod name;
mod number;
mod point;
mod strangers;
pub mod string;
#[cfg(test)]
mod tests;
mod text;
mod variants;

use std::sync::atomic::{AtomicU64, Ordering};

use crate::data::catalog::{Field, Kind, Variants};
use crate::data::scope::Scope;
use crate::support::error::Interrupt;
pub use point::degrees;
use strangers::Strangers;

/// [`HIT`], a near miss from 1 (the nearest) to 4, [`VARIANT`] or [`MISS`].
pub type Level = usize;
/// The values are equal.
pub const HIT: Level = 0;
/// The values are alike as the field's [`Variants`] say.
pub const VARIANT: Level = 5;
/// The values are unrelated.
pub const MISS: Level = 6;
/// The number of levels.
pub const LEVELS: usize = MISS + 1;

/// How a thing's document stands to another, beside their look-alikes.
const DOCUMENT_LEVELS: [&str; 4] = ["unmistakable", "very close", "close", "among the closest"];

/// The name of a level, if the field has that level.
pub fn level_name(field: &Field, level: Level) -> Option<&'static str> {
    if field.scope == Scope::Name && (HIT + 1..MISS).contains(&level) {
        return DOCUMENT_LEVELS.get(level - 1).copied();
    }
    let near: &[&str] = match field.kind {
        Kind::Category => &[],
        Kind::String => &string::NAMES,
        Kind::Text => &text::NAMES,
        Kind::Date => &date::NAMES,
        Kind::Number => &number::NAMES,
        Kind::Name => &name::NAMES,
        Kind::Point => &point::NAMES,
        Kind::Email => &string::NAMES[..1],
    };
    match level {
        HIT => Some("hit"),
        MISS => Some("miss"),
        VARIANT => match field.variants {
            Variants::None => (field.kind == Kind::Text).then_some("a code differs"),
            Variants::Words(_) => Some("variant"),
            Variants::Years => Some("same year"),
            Variants::Members => Some("shared member"),
        },
        _ => near.get(level - 1).copied().filter(|_| level > field.wording),
    }
}

/// The distinct values of a field, prepared for comparison.
trait Values: Send + Sync {
    /// The level of two different values. Symmetric.
    fn level(&self, x: u32, y: u32) -> Level;

    /// The comparisons that are worth spending on [`Strangers`].
    fn budget(&self) -> usize {
        1 << 20
    }
}

/// What the levels of a field's values depend on, beside those values.
#[derive(Default)]
struct Scale {
    distances: [f64; 2],
    words: text::WordShares,
}

fn values(field: &Field, scale: &Scale) -> Box<dyn Values> {
    let values: Box<dyn Values> = match field.kind {
        Kind::Category => Box::new(variants::Unrelated),
        Kind::Name => Box::new(name::Names::new(field)),
        Kind::Point => Box::new(point::Points::new(field)),
        Kind::String => Box::new(string::Strings::new(field)),
        Kind::Email => Box::new(string::OneTypo(string::Strings::new(field))),
        Kind::Text => Box::new(text::Texts::new(field, &scale.words)),
        Kind::Date => Box::new(date::Dates::new(field)),
        Kind::Number => Box::new(number::Numbers::new(field, scale.distances)),
    };
    match &field.variants {
        Variants::Words(pairs) if field.kind != Kind::Name => {
            Box::new(variants::WithSynonyms::new(field, pairs, values))
        }
        Variants::Members => Box::new(variants::WithMembers::new(field, values)),
        _ => values,
    }
}

/// The near misses of one field.
pub struct Similarity {
    values: Box<dyn Values>,
    scale: Scale,
    strangers: Strangers,
    wording: Level,
    /// Levels already worked out, as `x | y | level`. A collision overwrites, and races are harmless,
    /// since an entry is written whole and a level depends on the values alone.
    memo: Vec<AtomicU64>,
}

fn memo(slots: usize) -> Vec<AtomicU64> {
    (0..slots.next_power_of_two()).map(|_| AtomicU64::new(0)).collect()
}

impl Similarity {
    /// None where values can only be equal or not.
    pub fn new(field: &Field, interrupt: &Interrupt) -> Option<Self> {
        let scale = match field.kind {
            _ if field.blocking || field.scope.is_text() || field.levels() < 2 => return None,
            Kind::Category if matches!(field.variants, Variants::None) => return None,
            Kind::Text => Scale { words: text::WordShares::new(field), ..Scale::default() },
            Kind::Number => Scale { distances: number::distances(field), ..Scale::default() },
            _ => Scale::default(),
        };
        let values = values(field, &scale);
        let slots =
            (field.observed as usize / 2).clamp(1 << 18, 1 << 23).min(field.levels().saturating_pow(2) * 4);
        let strangers = Strangers::new(field, &*values, interrupt);
        Some(Self { values, scale, strangers, wording: field.wording, memo: memo(slots) })
    }

    /// The same for an excerpt of the field, whose values have these `codes` here.
    pub fn excerpt(&self, field: &Field, codes: &[u32]) -> Self {
        Self {
            values: values(field, &self.scale),
            scale: Scale::default(),
            strangers: self.strangers.excerpt(codes),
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
        let level =
            Some(self.values.level(x.min(y), x.max(y))).filter(|&level| level > self.wording).unwrap_or(HIT);
        slot.store(key << 3 | level as u64, Ordering::Relaxed);
        level
    }

    /// The chance that a stranger's value is another wording of `y`, and so a hit.
    pub fn wordings(&self, y: u32) -> f64 {
        (1..=self.wording).map(|level| f64::from(self.strangers.chance(y, level))).sum()
    }

    /// u_k(y): the chance that a stranger's value is at `level` from `y`, as `x` is, and is not `x`.
    pub fn stranger_chance(&self, x: u32, y: u32, level: Level) -> f64 {
        self.strangers.chance_of_another(x, y, level).into()
    }

    /// The same where no such value is in question. One record is left out, as it may be a duplicate.
    pub fn chance_around(&self, y: u32, level: Level) -> f64 {
        self.strangers.chance_but_for_one(y, level).into()
    }
}
