//! The distinct values of one field, and how many records hold each.

use std::sync::OnceLock;

use super::base_measure::BaseMeasure;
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
    /// The records that hold each value, of those that the model is fitted to. All that it learns of the values
    /// comes from these, so later records do not change it. A value with none is *unseen*.
    pub counts: Vec<u32>,
    /// The same of the later records. Empty if there are none.
    later: Vec<u32>,
    /// The source of each value's first record. Empty unless the comparison needs them.
    pub sources: Vec<u32>,
    /// The sum of the counts.
    pub observed: f64,
    /// The level up to which two values are the same but for their wording, and count as a hit.
    ///
    /// Long text is worded by house style, which runs through all of a record's fields. If the very
    /// wording counted, each style among an individual's many records would pass for an individual
    /// of its own. Where values seldom repeat there are no such crowds, and the wording is worth having.
    pub wording: Level,
    base_measure: OnceLock<(Option<BaseMeasure>, Vec<f32>)>,
    text: String,
    starts: Vec<usize>,
}

impl Values {
    /// `text` holds one value a line, in the order of `counts`.
    pub fn new(comparison: &'static Comparison, text: String, counts: Vec<u32>) -> Result<Self> {
        Self::with_later(comparison, text, counts, Vec::new())
    }

    /// The same, for a model that was fitted before some `later` records came.
    pub fn with_later(
        comparison: &'static Comparison,
        text: String,
        counts: Vec<u32>,
        later: Vec<u32>,
    ) -> Result<Self> {
        let breaks = text.match_indices('\n').map(|(at, _)| at + 1);
        let starts: Vec<usize> = [0].into_iter().chain(breaks).chain([text.len() + 1]).collect();
        require(counts.len() <= MAX_VALUES, "a field has too many distinct values")?;
        require(starts.len() == counts.len().max(1) + 1, "a field's values and counts differ in number")?;
        let observed = counts.iter().map(|&count| f64::from(count)).sum::<f64>().max(1.0);
        let (variants, base_measure, sources) = Default::default();
        let mut values = Self {
            comparison,
            variants,
            counts,
            later,
            sources,
            observed,
            wording: HIT,
            base_measure,
            text,
            starts,
        };
        if comparison.house_style != HIT && values.are_long_and_repeat() {
            values.wording = comparison.house_style;
        }
        Ok(values)
    }

    fn are_long_and_repeat(&self) -> bool {
        let (distinct, words) =
            (self.seen().count(), self.seen().map(|code| self.value(code).split(' ').count()));
        self.observed > 2.0 * distinct as f64 && words.sum::<usize>() >= LONG_TEXT * distinct
    }

    /// Only the values with these `codes`. Those that follow the field's own are the `unseen` ones.
    pub fn excerpt(&self, codes: &[u32], sources: Vec<u32>, unseen: &[String], variants: Variants) -> Self {
        let (mut text, mut starts) = (String::new(), vec![0]);
        for &code in codes {
            text.extend([self.value_or(unseen, code), "\n"]);
            starts.push(text.len());
        }
        let some =
            |all: &[u32]| codes.iter().map(|&code| all.get(code as usize).copied().unwrap_or(0)).collect();
        let (measure, known) = self.base_measures();
        let base = |&code: &u32| match known.get(code as usize) {
            Some(&chance) => Some(chance),
            None => measure.as_ref().map(|measure| measure.of(self.value_or(unseen, code), false)),
        };
        let base_measure = OnceLock::from((None, codes.iter().filter_map(base).collect()));
        Self {
            counts: some(&self.counts),
            later: some(&self.later),
            sources,
            variants,
            base_measure,
            text,
            starts,
            ..*self
        }
    }

    /// The text of a code that may follow the field's own, and stand for an `unseen` value.
    pub fn value_or<'a>(&'a self, unseen: &'a [String], code: u32) -> &'a str {
        (code as usize).checked_sub(self.levels()).map_or_else(|| self.value(code), |at| &unseen[at])
    }

    /// The codes of the values that the model was fitted to.
    pub fn seen(&self) -> impl Iterator<Item = u32> + Clone {
        (0..self.levels() as u32).filter(|&code| self.counts[code as usize] > 0)
    }

    /// All the records that hold a value now.
    pub fn holders(&self, code: u32) -> u32 {
        self.counts[code as usize] + self.later.get(code as usize).unwrap_or(&0)
    }

    /// The later records with a value, beside one that is in question.
    #[inline]
    pub fn later_others(&self, code: u32) -> u32 {
        self.later.get(code as usize).map_or(0, |later| later.saturating_sub(1))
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
        &self.base_measures().1
    }

    fn base_measures(&self) -> &(Option<BaseMeasure>, Vec<f32>) {
        self.base_measure.get_or_init(|| {
            let has_words = self.comparison.words != Words::Irrelevant && self.text.contains(' ');
            let measure =
                has_words.then(|| BaseMeasure::new(self.seen().map(|code| self.value(code)))).flatten();
            let of_each = |measure: &BaseMeasure| {
                self.iter().zip(&self.counts).map(|(value, &count)| measure.of(value, count > 0)).collect()
            };
            let of_each = measure.as_ref().map_or(Vec::new(), of_each);
            (measure, of_each)
        })
    }

    /// The [`super::variety`] of a middling value.
    pub fn variety(&self) -> f64 {
        let sample = self.seen().step_by(self.seen().count() / 200 + 1);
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
