//! The distinct values of one field, and how many records hold each.

use std::sync::OnceLock;

use super::{Comparison, HIT, Level, MISS, VARIANT, Variants, Words, base_measure};
use crate::support::error::{Result, require};

/// The most distinct values in a field: two codes and a level share a `u64`.
const MAX_VALUES: usize = 1 << 30;
/// Text with this many words, on average, is long.
const LONG_TEXT: usize = 4;

/// A value's code is its place here.
pub struct Values {
    /// How they are compared.
    pub comparison: &'static Comparison,
    /// What else makes two of them alike.
    pub variants: Variants,
    /// The records that hold each value.
    pub counts: Vec<u32>,
    /// The records that hold any value.
    pub observed: f64,
    /// The level up to which two values are the same but for their wording, and count as a hit.
    ///
    /// Long text is worded by house style, which runs through all of a record's fields. If the very
    /// wording counted, each style among an individual's many records would pass for an individual
    /// of its own. Where values seldom repeat there are no such crowds, and the wording is worth having.
    pub wording: Level,
    base_measure: OnceLock<Vec<f32>>,
    text: String,
    starts: Vec<usize>,
}

impl Values {
    /// `text` holds one value a line, in the order of `counts`.
    pub fn new(comparison: &'static Comparison, text: String, counts: Vec<u32>) -> Result<Self> {
        let breaks = text.bytes().enumerate().filter(|&(_, byte)| byte == b'\n').map(|(at, _)| at + 1);
        let starts: Vec<usize> = [0].into_iter().chain(breaks).chain([text.len() + 1]).collect();
        require(counts.len() <= MAX_VALUES, "a field has too many distinct values")?;
        require(starts.len() == counts.len().max(1) + 1, "a field's values and counts differ in number")?;
        let observed = counts.iter().map(|&count| f64::from(count)).sum::<f64>().max(1.0);
        let words = || counts.len() + text.bytes().filter(|&byte| byte == b' ').count();
        let repeats = observed > 2.0 * counts.len() as f64;
        let is_styled = comparison.house_style != HIT && repeats && words() >= LONG_TEXT * counts.len();
        let wording = if is_styled { comparison.house_style } else { HIT };
        let (variants, base_measure) = Default::default();
        Ok(Self { comparison, variants, counts, observed, wording, base_measure, text, starts })
    }

    /// Only some values of the same field, each with its count.
    pub fn excerpt<'a>(&self, values: impl Iterator<Item = (&'a str, u32)>, variants: Variants) -> Self {
        let (mut text, mut starts, mut counts) = (String::new(), vec![0], Vec::new());
        for (value, count) in values {
            text.extend([value, "\n"]);
            starts.push(text.len());
            counts.push(count);
        }
        Self { counts, variants, base_measure: OnceLock::new(), text, starts, ..*self }
    }

    /// The number of distinct values.
    pub fn levels(&self) -> usize {
        self.counts.len()
    }

    /// The text of a code.
    pub fn value(&self, code: u32) -> &str {
        &self.text[self.starts[code as usize]..self.starts[code as usize + 1] - 1]
    }

    /// Every value, in the order of the codes.
    pub fn iter(&self) -> impl Iterator<Item = &str> + Clone {
        (0..self.levels() as u32).map(|code| self.value(code))
    }

    /// The name of a level, if the field has that level.
    pub fn level_name(&self, level: Level) -> Option<&'static str> {
        let own = || self.comparison.levels.get(level - 1).copied().filter(|_| level > self.wording);
        match level {
            HIT => Some("hit"),
            MISS => Some("miss"),
            VARIANT => self.variants.level_name().or_else(own),
            _ => own(),
        }
    }

    /// The share of observed cells that hold a value. Never zero.
    pub fn frequency(&self, code: u32) -> f64 {
        f64::from(self.counts[code as usize].max(1)) / self.observed
    }

    /// P₀ of each value, from its words. Empty where values have none.
    pub fn base_measure(&self) -> &[f32] {
        self.base_measure.get_or_init(|| {
            let has_words = self.comparison.words != Words::Irrelevant && self.text.contains(' ');
            if has_words { base_measure::from_words(self.iter()) } else { Vec::new() }
        })
    }

    /// The [`super::variety`] of a middling value.
    pub fn variety(&self) -> f64 {
        let sample = (0..self.levels() as u32).step_by(self.levels() / 200 + 1);
        let mut varieties: Vec<f64> = sample.map(|code| base_measure::variety(self.value(code))).collect();
        varieties.sort_by(f64::total_cmp);
        varieties.get(varieties.len() / 2).copied().unwrap_or(1.0)
    }

    /// Half the bytes of a typical value, from 1 to 5: as much of either end as one typo tends to spare.
    pub fn half_length(&self) -> usize {
        if matches!(self.variants, Variants::Years) {
            return "YYYY".len();
        }
        (self.text.len() / self.levels().max(1)).saturating_sub(1).div_euclid(2).clamp(1, 5)
    }

    /// The entropy of an observed value, in nats.
    pub fn entropy(&self) -> f64 {
        let common = self.counts.iter().filter(|&&count| count > 1).map(|&count| f64::from(count));
        self.observed.ln() - common.map(|count| count * count.ln()).sum::<f64>() / self.observed
    }
}
