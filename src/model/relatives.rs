//! What relatives share of an identity: twins a birth date, a father and son a name, two products a maker's town.
//!
//! G is how much likelier a record's identity is as a relative's than as a stranger's. Where the context makes
//! relatives likely, a ratio is divided by a mixture of G and 1.

use super::rates::{self, CASES, Given};
use super::term::field::Likeness;
use crate::compare::{HIT, Kin, LEVELS, MISS};
use crate::data::catalog::Field;
use crate::support::random::normalise;

/// Where the parent differs, relatives share a value this much less often.
const SHARED_APART: f64 = 0.5;

/// So often two relatives' whole names are at the last level of near miss, since one has the family name alone.
const FAMILY_NAME_ALONE: f64 = 0.05;

/// So often two relatives' numbers were issued in turn. That is multiplied until it outweighs what G takes away
/// for a shared birth date and a like name, since twins have those too.
const NEXT_IN_TURN: f64 = 0.1;
const TWINS: f64 = 1e5;

/// For each case, the chance of each level between relatives in one field.
pub type RelativeRates = [[f64; LEVELS]; CASES.len()];

/// One field's part of G.
#[inline(always)]
pub fn as_relative(rates: &RelativeRates, given: Given, likeness: Likeness) -> f64 {
    let rates = &rates[given as usize];
    rates[MISS] + rates[likeness.level] * likeness.rarity
}

/// Relatives share a true value as the field's scope says, and then differ as one individual's records do.
pub fn rates(field: &Field) -> RelativeRates {
    CASES.map(|given| {
        let mut rates = rates::prior(field, given == Given::ParentDiffers);
        rates[MISS] = 0.0;
        // Either record of the two can be the near miss.
        rates[HIT] /= 2.0;
        normalise(&mut rates);
        let shared = field.scope.shared() * if given == Given::ParentDiffers { SHARED_APART } else { 1.0 };
        rates = rates.map(|rate| rate * shared);
        rates[MISS] = 1.0 - shared;
        let (chance, factor) = match field.comparison.kin {
            Kin::Nothing => (0.0, 1.0),
            Kin::FamilyName => (FAMILY_NAME_ALONE, 1.0),
            Kin::NextInTurn => (NEXT_IN_TURN, TWINS),
        };
        rates[field.comparison.levels.len()] += chance * factor;
        rates[MISS] -= chance;
        rates
    })
}
