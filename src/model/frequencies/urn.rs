//! θ: the chance that one more individual has a value, from an urn over the individuals of a pilot run.
//!
//! Of K individuals with T distinct values, n hold x. Then
//!
//! ```text
//! θ_x = (n + κ + M P₀(x)) / (K + κ T + M)
//! ```
//!
//! This is Pitman's urn. M is the weight of the values that nobody has shown, and P₀ their base measure.
//! A negative κ is the discount of a long tail, as of surnames. A large κ makes all values equally common,
//! as birth dates nearly are.
//!
//! Those counts are of values as they were written. If a share c of the records misspell a name, 1/(1 − c) times as
//! many individuals have it as show it, and a link is that much likelier to bear it. So θ is multiplied by 1 − c.

use std::ops::Range;

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use super::LEAST_FREQUENCY;
use crate::data::catalog::Field;
use crate::support::search::maximise;

/// The prior standard deviations of ln M, about the guess from the values' length, and of ln(1 + κ), about 0.
const SPREADS: [f64; 2] = [3.0, 1.5];
/// Where those two are sought: from no unseen value to more than any file has, and from a long tail to none.
const LOG_UNSEEN: Range<f64> = -8.0..32.0;
const LOG_OFFSET: Range<f64> = -5.0..5.0;
/// A value whose ln P₀ is under this has none to speak of.
const LEAST_LOG_BASE: f32 = -100.0;

/// One field's urn. By default a value's frequency is its plain share.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct Urn {
    /// κ, which is above −1.
    pub offset: f64,
    /// M.
    pub unseen: f64,
    /// How far rounding up has raised K, as a share of the individuals. Frequencies are raised to match.
    pub excess: f64,
    /// c.
    #[serde(default)]
    pub misspelt: f64,
}

/// K and T.
fn totals(individuals: &[u32]) -> (f64, f64) {
    let held = individuals.iter().filter(|&&count| count > 0);
    held.fold((0.0, 0.0), |(all, distinct), &count| (all + f64::from(count), distinct + 1.0))
}

impl Urn {
    /// The urn that best predicts each of the `individuals`' values from those of the others. So many
    /// `holders` have any value.
    pub fn fit(field: &Field, individuals: &[u32], holders: f64) -> Self {
        let ((all, distinct), base) = (totals(individuals), field.base_measure());
        let once = individuals.iter().filter(|&&count| count == 1).count() as f64;
        // Values with the same count and much the same P₀ make one term.
        let mut alike = FxHashMap::<(u32, i32), u32>::default();
        for (code, &count) in individuals.iter().enumerate().filter(|&(_, &count)| count > 1) {
            let log_base = base.get(code).map_or(f32::MIN, |chance| chance.ln());
            *alike.entry((count, log_base.max(LEAST_LOG_BASE).round() as i32)).or_default() += count;
        }
        let mut alike: Vec<_> = alike.into_iter().collect();
        alike.sort_unstable();
        let term =
            |((count, log_base), holders)| (f64::from(count), f64::from(log_base).exp(), f64::from(holders));
        let terms: Vec<(f64, f64, f64)> = alike.into_iter().map(term).collect();
        let guess = field.variety().ln();
        let score = |log_unseen: f64, log_offset: f64| {
            let (unseen, offset) = (log_unseen.exp(), log_offset.exp() - 1.0);
            let others = (all - 1.0).max(0.0) + unseen;
            let seen = |(count, base, holders): &(f64, f64, f64)| {
                holders * ((count - 1.0 + offset + unseen * base) / (others + offset * distinct)).ln()
            };
            let new = once * (unseen / (others + offset * (distinct - 1.0).max(0.0))).ln();
            let prior = ((log_unseen - guess) / SPREADS[0]).powi(2) + (log_offset / SPREADS[1]).powi(2);
            terms.iter().map(seen).sum::<f64>() + new - prior / 2.0
        };
        let best_unseen = |log_offset: f64| maximise(LOG_UNSEEN, |log_unseen| score(log_unseen, log_offset));
        let (log_offset, _) = maximise(LOG_OFFSET, |log_offset| best_unseen(log_offset).1);
        let excess = (all / holders - 1.0).max(0.0);
        Self {
            offset: log_offset.exp() - 1.0,
            unseen: best_unseen(log_offset).0.exp(),
            excess,
            misspelt: 0.0,
        }
    }

    /// The denominator of θ.
    pub fn total(&self, individuals: &[u32]) -> f64 {
        let (all, distinct) = totals(individuals);
        (all + self.offset * distinct + self.unseen).max(f64::MIN_POSITIVE)
    }

    /// θ of a value that so many `individuals` hold. The share of the record in question is left out.
    ///
    /// Later records count only where they outnumber those, so that a batch from a new town does not pass for
    /// one rare value.
    pub fn frequency(&self, total: f64, field: &Field, code: u32, individuals: u32) -> f32 {
        let others = f64::from(individuals) * (1.0 - f64::from(field.counts[code as usize].max(1)).recip());
        let count = others.max(field.later_others(code).into()).max(1.0);
        let made_up =
            self.unseen * f64::from(field.base_measure().get(code as usize).copied().unwrap_or(0.0));
        let written = ((count + self.offset) * (1.0 + self.excess) + made_up) / total;
        ((1.0 - self.misspelt) * written).clamp(LEAST_FREQUENCY, 1.0) as f32
    }

    pub fn is_sound(&self) -> bool {
        self.offset > -1.0 && self.unseen >= 0.0 && self.excess >= 0.0 && (0.0..1.0).contains(&self.misspelt)
    }
}
