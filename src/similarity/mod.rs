//! How near two values of a field are, and how often a stranger's value is that near.

mod date;
mod number;
mod strangers;
pub mod string;
mod text;

use std::sync::atomic::{AtomicU64, Ordering};

use crate::data::catalog::{Field, Kind};
use crate::support::error::Interrupt;
use strangers::Strangers;

/// [`HIT`], a near miss from 1 (the nearest) to 4, or [`MISS`].
pub type Level = usize;
/// The values are equal.
pub const HIT: Level = 0;
/// The values are unrelated.
pub const MISS: Level = 5;
/// The number of levels.
pub const LEVELS: usize = MISS + 1;

/// The name of a level, if the field has that level.
pub fn level_name(field: &Field, level: Level) -> Option<&'static str> {
    let near: &[&str] = match field.kind {
        Kind::Category => &[],
        Kind::String => &string::NAMES,
        Kind::Text => &text::NAMES,
        Kind::Date => &date::NAMES,
        Kind::Number => &number::NAMES,
    };
    match level {
        HIT => Some("hit"),
        MISS => Some("miss"),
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

/// The near misses of one field.
pub struct Similarity {
    values: Box<dyn Values>,
    strangers: Strangers,
    wording: Level,
    /// Levels already worked out, as `x | y | level`. A collision overwrites, and races are harmless,
    /// since an entry is written whole and a level depends on the values alone.
    memo: Vec<AtomicU64>,
}

impl Similarity {
    /// None where values can only be equal or not.
    pub fn new(field: &Field, interrupt: &Interrupt) -> Option<Self> {
        let values: Box<dyn Values> = match field.kind {
            _ if field.blocking || field.levels() < 2 => return None,
            Kind::Category => return None,
            Kind::String => Box::new(string::Strings::new(field)),
            Kind::Text => Box::new(text::Texts::new(field)),
            Kind::Date => Box::new(date::Dates::new(field)),
            Kind::Number => Box::new(number::Numbers::new(field)),
        };
        let slots = (field.observed as usize / 2)
            .clamp(1 << 18, 1 << 23)
            .min(field.levels().saturating_pow(2) * 4)
            .next_power_of_two();
        let memo = (0..slots).map(|_| AtomicU64::new(0)).collect();
        Some(Self {
            strangers: Strangers::new(field, &*values, interrupt),
            values,
            memo,
            wording: field.wording,
        })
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
        (1..=self.wording).map(|level| f64::from(self.stranger_chance(y, level))).sum()
    }

    /// u_k(y): the chance that a stranger's value is a near miss of `y` at `level`.
    pub fn stranger_chance(&self, y: u32, level: Level) -> f32 {
        self.strangers.chance(y, level)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn similarity(kind: Kind, values: &[&str]) -> (Field, Similarity) {
        let field = Field::new(kind, false, values.join("\n"), vec![3; values.len()]).unwrap();
        let similarity = Similarity::new(&field, &Interrupt::default()).unwrap();
        (field, similarity)
    }

    /// Each case is a value and the name of its level from the first value.
    fn check(kind: Kind, first: &str, cases: &[(&str, &str)], others: &[&str]) {
        let values: Vec<_> =
            [first].into_iter().chain(cases.iter().map(|c| c.0)).chain(others.to_vec()).collect();
        let (field, similarity) = similarity(kind, &values);
        for (code, (value, expected)) in (1..).zip(cases) {
            assert_eq!(level_name(&field, similarity.level(0, code)), Some(*expected), "{value}");
            assert_eq!(similarity.values.level(code, 0), similarity.values.level(0, code), "{value}");
        }
    }

    #[test]
    fn strings_count_transpositions_and_characters() {
        let cases =
            [("margraet", "one typo"), ("mrgarett", "two typos"), ("m.", "shortened"), ("joseph", "miss")];
        check(Kind::String, "margaret", &cases, &[]);
        check(
            Kind::String,
            "наталья",
            &[("наталия", "one typo"), ("ноталия", "two typos"), ("нарцыья", "similar")],
            &[],
        );
    }

    #[test]
    fn text_may_be_reordered_abbreviated_or_cut() {
        let cases = [
            ("company widget acme the", "same words"),
            ("the acme widget co", "same words"),
            ("acme", "some words dropped"),
            ("the zenith company", "miss"),
        ];
        let others = ["the first company", "the second company", "the third company", "the last company"];
        check(Kind::Text, "the acme widget company", &cases, &others);
    }

    #[test]
    fn long_text_agrees_whatever_its_wording() {
        let cases = [("a short history of the salt trade", "hit"), ("notes on the care of bees", "miss")];
        check(Kind::Text, "salt trade the a short history of", &cases, &["the rivers of the far north"]);
    }

    #[test]
    fn dates_slip_by_a_digit_a_swap_or_some_days() {
        let cases = [
            ("1984-03-17", "one digit"),
            ("1984-07-03", "day and month swapped"),
            ("1984-02-28", "within a month"),
            ("1979-03-07", "one part"),
            ("1984-33-07", "one digit"),
            ("1961-11-25", "miss"),
            ("unknown", "miss"),
        ];
        check(Kind::Date, "1984-03-07", &cases, &[]);
    }

    #[test]
    fn numbers_are_near_by_size_or_by_digits() {
        let years: Vec<String> = (1900..1960).chain(1980..2000).map(|year| year.to_string()).collect();
        let cases =
            [("1970", "next"), ("1869", "one digit"), ("1972", "nearby"), ("2013", "miss"), ("n/a", "miss")];
        check(Kind::Number, "1969", &cases, &years.iter().map(String::as_str).collect::<Vec<_>>());
    }

    #[test]
    fn stranger_chances_are_exact_for_few_values() {
        let (_, similarity) = similarity(Kind::String, &["anna", "anne", "hanna", "zoltan"]);
        assert_eq!(similarity.stranger_chance(0, 1), 0.5);
        assert_eq!(similarity.stranger_chance(3, 1), 0.0);
    }
}
