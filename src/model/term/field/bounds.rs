//! What keeps a near miss from counting for more than an exact match.
//!
//! A near miss counts for π_k / u_k and a hit for π_hit / θ, and nothing in the separate estimates of u_k and
//! θ puts the two in order. But strangers with the same true value err as one individual's records do, so
//! u_k is at least θ times the odds of such a near miss. Where near misses outnumber exact matches, the
//! errors are rather noise around the true value, and an exact match is the nearest of them.
//!
//! A floor that moved with the rates would leave them no exact draw, and a prior cut off at the floor would
//! hold them where warm-up left them. So it is fixed with a margin, and the order holds while they stay within it.

use serde::{Deserialize, Serialize};

use crate::compare::{HIT, Level, MISS};
use crate::data::catalog::Catalog;
use crate::model::rates::{CASES, CellRates, Given, RateIndex};
use crate::model::structure::Structure;

/// The odds are raised by so many standard errors, since the rates go on moving.
const STANDARD_ERRORS: f64 = 2.5;

/// How one field's near misses stand to its hits, in one source and under one case.
#[derive(Clone, Copy, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Bound {
    /// A near miss changes the value.
    Slips {
        /// Its odds against a hit at each level, with the margin.
        odds: [f32; MISS - 1],
        /// What a record of this source multiplies the other record's odds by.
        partner: f32,
    },
    /// A near miss is drawn from all the values at its level and the true value itself.
    Noise,
}

/// A field's bounds, by source and case. Any further sources have the last one's.
pub type Bounds = Vec<[Bound; CASES.len()]>;

impl Bound {
    fn slips(rates: CellRates, margin: impl Fn(Level) -> f64) -> Self {
        let odds = std::array::from_fn(|at| (margin(at + 1) * odds(rates, at + 1)) as f32);
        Self::Slips { odds, partner: partner(rates) as f32 }
    }

    pub fn is_sound(&self) -> bool {
        match self {
            Self::Slips { odds, partner } => odds.iter().chain([partner]).all(|x| x.is_finite() && *x >= 0.0),
            Self::Noise => true,
        }
    }
}

/// A record's errors at a level, over its hits.
fn odds(rates: CellRates, level: Level) -> f64 {
    rates.error(level) / rates.hit
}

/// What the other record multiplies those odds by. Beside an error it is a hit or stands in for one.
fn partner(rates: CellRates) -> f64 {
    (1.0 + rates.hit) / rates.hit
}

/// Each field's bounds, at these `rates`, with a `margin(field, case, source, level)` on the odds of slips. A
/// field is noisy in every source or in none.
fn at(catalog: &Catalog, rates: &[f64], margin: impl Fn(usize, Given, usize, Level) -> f64) -> Vec<Bounds> {
    let index = RateIndex::new(catalog);
    let bound = |field, source: usize, given| {
        let case = index.case(rates, field, given);
        let pooled = case.of_all();
        if (HIT + 1..MISS).any(|level| odds(pooled, level) * partner(pooled) > 1.0) {
            return Bound::Noise;
        }
        Bound::slips(case.of_source(source as u32), |level| margin(field, given, source, level))
    };
    let of_field =
        |field| (0..index.sources()).map(|source| CASES.map(|given| bound(field, source, given))).collect();
    (0..catalog.fields.len()).map(of_field).collect()
}

/// The bounds at the mean `rates` under these `counts` of marks. The fewer the marks, the wider the margin.
pub fn fit(catalog: &Catalog, structure: &Structure, rates: &[f64], counts: &[f64]) -> Vec<Bounds> {
    let index = RateIndex::new(catalog);
    at(catalog, rates, |field, given, source, level| {
        let prior = structure.prior(catalog, field, given)[level];
        let [at_level, in_source] = index.errors(counts, (field, given), level, source);
        let variance = (at_level + prior).recip() + (in_source + 1.0).recip();
        if prior > 0.0 { 1.0 + STANDARD_ERRORS * variance.sqrt() } else { 1.0 }
    })
}

/// The bounds until they are fitted: those at the prior's rates.
pub fn initial(catalog: &Catalog, structure: &Structure) -> Vec<Bounds> {
    let nothing = vec![0.0; catalog.fields.len() * RateIndex::new(catalog).counts()];
    at(catalog, &structure.parameters(catalog, &nothing, None), |_, _, _, _| 1.0)
}
