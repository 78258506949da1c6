//! What the leader makes of a pilot run's survey: each field's parent, and the fields that part relatives.

use crate::data::catalog::Catalog;
use crate::model::adaptive::Parent;
use crate::model::adaptive::dependence::{Gain, Stated, choose};
use crate::model::adaptive::households::Misses;

/// A parent that gains this share of a field's entropy goes far to fix the field.
const STRONG: f64 = 0.25;

/// The fields that tell relatives apart, if the pilot has linked relatives.
pub fn personal(catalog: &Catalog, stated: &[Stated], gains: &[Gain], misses: &Misses) -> Vec<usize> {
    // Fields that all but fix each other, as a postcode and a city do, are missed together for that reason.
    misses.personal(catalog, &choose(gains, stated, |gain| gain.exceeds(STRONG)))
}

/// Each field's parent, where it gains a large enough share of the field's entropy.
pub fn parents(
    stated: &[Stated],
    gains: &[Gain],
    misses: &Misses,
    personal: &[usize],
) -> Vec<Option<Parent>> {
    let household =
        |column: usize| !personal.is_empty() && column < stated.len() && !personal.contains(&column);
    // A field that duplicates seldom agree on cannot show how many of them the pilot missed.
    let witnesses: Vec<bool> =
        (0..stated.len()).map(|field| personal.contains(&field) || !misses.mostly_missed(field)).collect();
    choose(gains, stated, |gain| {
        let least = if household(gain.field) && household(gain.parent.column) { 0.02 } else { 0.08 };
        // Duplicates that the pilot missed make every field seem to depend on a parent with rare values.
        gain.exceeds(least + 5.0 * baseline(gains, gain, &witnesses))
    })
}

/// The share that `gain`'s parent gains for the `witnesses` that depend on it least: the lower quartile.
fn baseline(gains: &[Gain], gain: &Gain, witnesses: &[bool]) -> f64 {
    let siblings =
        || gains.iter().filter(|other| other.parent.column == gain.parent.column && witnesses[other.field]);
    let fullest = siblings().map(|other| other.rows).max().unwrap_or(0);
    let others = siblings().filter(|other| other.field != gain.field && 2 * other.rows >= fullest);
    let mut shares: Vec<f64> = others.map(|other| other.share.max(0.0)).collect();
    shares.sort_by(f64::total_cmp);
    shares.get(shares.len() / 4).copied().unwrap_or(0.0)
}
