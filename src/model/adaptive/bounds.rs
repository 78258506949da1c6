//! What keeps a near miss from counting for more than an exact match.
//!
//! A near miss counts for π_k / u_k and a hit for π_hit / θ, and nothing in the separate estimates of u_k and
//! θ puts the two in order. But strangers with the same true value err as one individual's records do, so
//! u_k is at least θ times the odds of such a near miss. Where near misses outnumber exact matches, the
//! errors are rather noise around the true value, and an exact match is the nearest of them.

use serde::{Deserialize, Serialize};

use super::rates::{self, CASES, Given, LEAST, Layout};
use crate::data::catalog::Catalog;
use crate::similarity::{HIT, LEVELS, Level, MISS};
use crate::support::random::normalise;

/// The odds are raised by this factor, since the rates go on moving after the bounds are fixed.
const MARGIN: f64 = 1.25;

/// How one field's near misses stand to its hits, in one source and under one case.
#[derive(Clone, Copy, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Bound {
    /// A near miss changes the value. These are its odds at each level, with the margin.
    Slips([f32; MISS - 1]),
    /// A near miss is drawn from all the values at its level and the true value itself.
    Noise,
}

/// A field's bounds, by source and case. Any further sources have the last one's.
pub type Bounds = Vec<[Bound; CASES.len()]>;

impl Bound {
    /// For a source whose rate of error is a `ratio` of that in the `rates` of all sources.
    fn slips(rates: &[f64], ratio: f64) -> Self {
        let hit = (1.0 - ratio * (1.0 - rates[HIT])).max(LEAST);
        Self::Slips(std::array::from_fn(|at| {
            (MARGIN * odds(rates, at + 1) * ratio * rates[HIT] / hit) as f32
        }))
    }

    pub(super) fn is_sound(&self) -> bool {
        match self {
            Self::Slips(odds) => odds.iter().all(|odds| odds.is_finite() && *odds >= 0.0),
            Self::Noise => true,
        }
    }
}

/// One individual's pairs at a level, in which either record may be the one that errs, over its pairs of hits.
fn odds(rates: &[f64], level: Level) -> f64 {
    (1.0 + rates[HIT]) * rates[level] / rates[HIT].powi(2)
}

/// Each field's bounds, at these `rates`. A field is noisy in every source or in none.
pub fn fit(catalog: &Catalog, rates: &[f64]) -> Vec<Bounds> {
    let layout = Layout::new(catalog);
    let bound = |field, source: usize, given| {
        let rates = &rates[layout.first_rate(field, given)..];
        let is_noisy = (HIT + 1..MISS).any(|level| odds(rates, level) > 1.0);
        if is_noisy { Bound::Noise } else { Bound::slips(rates, rates[LEVELS + source]) }
    };
    let of_field =
        |field| (0..layout.sources()).map(|source| CASES.map(|given| bound(field, source, given))).collect();
    (0..catalog.fields.len()).map(of_field).collect()
}

/// The bounds until they are fitted: those of slips at the prior's rates.
pub fn initial(catalog: &Catalog) -> Vec<Bounds> {
    let bound = |field, given| {
        let mut rates = rates::prior(field, given == Given::ParentDiffers);
        normalise(&mut rates);
        Bound::slips(&rates, 1.0)
    };
    catalog.fields.iter().map(|field| vec![CASES.map(|given| bound(field, given))]).collect()
}
