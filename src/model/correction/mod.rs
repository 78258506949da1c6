//! What a user's answers have taught: one more term, whose logarithm is a weighted sum of a set's *features*.
//!
//! The first feature is the rest of the model's log odds for the set, so that its weight makes the model surer
//! or less sure. The others come from the [`signs`] of pairs. Each record after the first adds its signs beside the
//! nearest of the records before it, and by how much their mean over all of those differs from that. A pair has
//! only the former. The latter tell whether a set may hang together by its nearest pairs alone.

mod pairs;
mod signs;

use serde::{Deserialize, Serialize};

use super::cells::Member;
use super::term::document::DocumentTerm;
use pairs::PairWorth;
pub(super) use pairs::PairWorths;
pub(super) use signs::Signs;
use signs::{FIRST_FIELD, MOST_SIGNS};

/// A record is set against at most so many of the records before it.
pub(super) const LOOK_BACK: usize = if cfg!(test) { 3 } else { 8 };
/// No weight is larger than this.
const LARGEST: f64 = 1e3;

/// The weights. They hold no value of any cell.
#[derive(Clone, Serialize, Deserialize)]
pub struct Correction {
    /// The log odds that two given records are one individual, before their values are seen.
    pub log_prior_odds: f64,
    /// The fields that have a sign.
    pub fields: Vec<usize>,
    /// One for each feature: the model's own, each sign beside the nearest record, and each sign's mean less that.
    pub weights: Vec<f64>,
}

impl Correction {
    pub(super) fn is_sound(&self, fields: usize) -> bool {
        let signs = FIRST_FIELD + self.fields.len();
        signs <= MOST_SIGNS
            && self.fields.iter().all(|&field| field < fields)
            && self.weights.len() == 1 + 2 * signs
            && self.weights.iter().chain([&self.log_prior_odds]).all(|weight| weight.abs() <= LARGEST)
            && self.weights[0] > -1.0
    }
}

/// A correction over some records.
pub(super) struct CorrectionTerm {
    pub correction: Correction,
    pub signs: Signs,
    pub worths: PairWorths,
}

impl CorrectionTerm {
    /// Fills `features` for the records in `order`, to which the other terms give this `log_ratio`.
    pub fn features(
        &self,
        (order, log_ratio): (&[Member], f64),
        documents: Option<&DocumentTerm>,
        features: &mut Vec<f64>,
    ) {
        let count = self.correction.weights.len() / 2;
        features.clear();
        features.resize(1 + 2 * count, 0.0);
        features[0] = log_ratio;
        let ([mut signs, mut nearest], mut sums) = ([[0.0; MOST_SIGNS]; 2], [0f32; MOST_SIGNS]);
        for (at, member) in order.iter().enumerate().skip(1) {
            let (earlier, mut closest) = (&order[at.saturating_sub(LOOK_BACK)..at], f32::MIN);
            sums[..count].fill(0.0);
            for other in earlier {
                let closeness = self.signs.fill([other, member], documents, &mut signs[..count]);
                sums.iter_mut().zip(&signs[..count]).for_each(|(sum, sign)| *sum += sign);
                if closeness > closest {
                    closest = closeness;
                    nearest[..count].copy_from_slice(&signs[..count]);
                }
            }
            features[0] += self.log_odds_of_joining(at);
            for sign in 0..count {
                features[1 + sign] += f64::from(nearest[sign]);
                features[1 + count + sign] += f64::from(sums[sign] / earlier.len() as f32 - nearest[sign]);
            }
        }
    }

    /// What the same records gain: the weighted sum of their features, taken pair by pair.
    pub fn log_ratio(&self, (order, log_ratio): (&[Member], f64), documents: Option<&DocumentTerm>) -> f64 {
        let (mut log_odds, mut gain) = (log_ratio, 0.0);
        for (at, member) in order.iter().enumerate().skip(1) {
            let earlier = &order[at.saturating_sub(LOOK_BACK)..at];
            let (mut closest, mut nearest, mut all) = (f32::MIN, 0.0, 0.0);
            for other in earlier {
                let worth =
                    self.worths.get([other.record, member.record], || self.worth([other, member], documents));
                all += worth.in_the_mean;
                if worth.closeness > closest {
                    (closest, nearest) = (worth.closeness, worth.as_nearest);
                }
            }
            log_odds += self.log_odds_of_joining(at);
            gain += f64::from(nearest) + f64::from(all) / earlier.len() as f64;
        }
        self.correction.weights[0] * log_odds + gain
    }

    fn worth(&self, pair: [&Member; 2], documents: Option<&DocumentTerm>) -> PairWorth {
        let (weights, mut signs) = (&self.correction.weights[1..], [0.0; MOST_SIGNS]);
        let (of_nearest, of_mean) = weights.split_at(weights.len() / 2);
        let closeness = self.signs.fill(pair, documents, &mut signs[..of_mean.len()]);
        let [nearest, mean] = [of_nearest, of_mean].map(|weights| {
            weights.iter().zip(signs).map(|(weight, sign)| weight * f64::from(sign)).sum::<f64>()
        });
        PairWorth { closeness, as_nearest: (nearest - mean) as f32, in_the_mean: mean as f32 }
    }

    /// Those that a prior in which sizes are geometric gives a record beside so many `others`.
    fn log_odds_of_joining(&self, others: usize) -> f64 {
        self.correction.log_prior_odds + ((others + 1) as f64 / 2.0).ln()
    }
}
