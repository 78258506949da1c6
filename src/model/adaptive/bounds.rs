//! What keeps a near miss from counting for more than an exact match.
//!
//! A near miss counts for π_k / u_k and a hit for π_hit / θ, and nothing in the separate estimates of u_k and
//! θ puts the two in order. But strangers with the same true value err as one individual's records do, so
//! u_k is at least θ times the odds of such a near miss. Where hits are too few for that to be a fair bound,
//! the errors are rather noise around the true value, and an exact match is the nearest of them.

use serde::{Deserialize, Serialize};

use super::rates::{self, CASES, Given, Layout};
use crate::data::catalog::Catalog;
use crate::similarity::{HIT, LEVELS, Level, MISS};
use crate::support::random::normalise;

/// Errors are noise if, among one individual's pairs, those at some level are so many times the exact matches.
const NOISE: f64 = 3.0;
/// The odds are raised by this factor, since the rates still move, and differ by source, once they are fixed.
const MARGIN: f64 = 1.5;

/// How one field's near misses stand to its hits, under one case.
#[derive(Clone, Copy, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Bound {
    /// A near miss changes the value. At each level, u_k is at least this multiple of θ.
    Slips([f32; MISS - 1]),
    /// A near miss is drawn from all the values at its level and the true value itself.
    Noise,
}

/// One for each case.
pub type Bounds = [Bound; CASES.len()];

impl Bound {
    fn of_rates(rates: &[f64]) -> Self {
        // The pairs at a level, in which either record may be the one that errs, over the pairs of two hits.
        let odds = |level: Level| (1.0 + rates[HIT]) * rates[level] / rates[HIT].powi(2);
        if (HIT + 1..MISS).any(|level| odds(level) > NOISE) {
            return Self::Noise;
        }
        Self::Slips(std::array::from_fn(|at| (MARGIN * odds(at + 1)) as f32))
    }

    pub(super) fn is_sound(&self) -> bool {
        match self {
            Self::Slips(odds) => odds.iter().all(|odds| odds.is_finite() && *odds >= 0.0),
            Self::Noise => true,
        }
    }
}

/// Each field's bounds, at these `rates`.
pub fn fit(catalog: &Catalog, rates: &[f64]) -> Vec<Bounds> {
    let layout = Layout::new(catalog);
    let bound = |field, given| Bound::of_rates(&rates[layout.first_rate(field, given)..][..LEVELS]);
    (0..catalog.fields.len()).map(|field| CASES.map(|given| bound(field, given))).collect()
}

/// The same at the prior's rates, until they are fitted.
pub fn initial(catalog: &Catalog) -> Vec<Bounds> {
    let bound = |field, given| {
        let mut rates = rates::prior(field, given == Given::ParentDiffers);
        normalise(&mut rates);
        Bound::of_rates(&rates)
    };
    catalog.fields.iter().map(|field| CASES.map(|given| bound(field, given))).collect()
}
