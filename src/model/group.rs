//! The group above the individual: a household, a building, an event.
//!
//! Two different individuals are strangers or, with chance ε, *relatives*: members of one group. Relatives
//! agree at rates of their own. If G is how much likelier a record is as a relative's than as a stranger's,
//! its ratio for a link is divided by 1 − ε + ε G. All that a group shares then proves no more than the
//! group, and a person's own fields decide the rest.

use serde::{Deserialize, Serialize};

use super::product::Product;
use super::rates::{self, CASES, Given};
use super::term::field::Likeness;
use crate::compare::{HIT, LEVELS, MISS};
use crate::data::catalog::{Catalog, Field};
use crate::data::scope::Scope;
use crate::support::random::normalise;

/// Where the parent differs, relatives share a value this much less often.
const SHARED_APART: f64 = 0.5;
/// ε for two things of one source.
const OF_ONE_LINE: f64 = 0.5;
/// Relatives are worth a word from so many pairs for each record, and so many more.
const COMMON: (f64, f64) = (0.02, 10.0);

/// For each case, the chance of each level between relatives in one field.
pub type RelativeRates = [[f64; LEVELS]; CASES.len()];

/// One field's part of G.
#[inline(always)]
pub fn as_relative(rates: &RelativeRates, given: Given, likeness: Likeness) -> f64 {
    let rates = &rates[given as usize];
    rates[MISS] + rates[likeness.level] * likeness.rarity
}

/// How common relatives are, and how they agree.
#[derive(Clone, Serialize, Deserialize)]
pub struct Group {
    /// ε.
    pub share: f64,
    /// For each field and case, the chance of each level between relatives.
    pub rates: Vec<RelativeRates>,
}

/// The fields by which relatives can be told apart: those that identify a person. A table that has none, but
/// has something of a household's, makes do with a person's other fields, such as the sex.
pub fn identifying(catalog: &Catalog) -> Vec<usize> {
    let with = |scope: Scope| {
        let fields = (0..catalog.fields.len()).filter(|&at| !catalog.fields[at].blocking);
        fields.filter(|&at| catalog.fields[at].scope == scope).collect::<Vec<_>>()
    };
    let has_households =
        catalog.name().is_none() && catalog.fields.iter().any(|field| field.scope.is_household());
    let identities = with(Scope::Identity);
    if identities.is_empty() && has_households { with(Scope::Individual) } else { identities }
}

/// Relatives share a true value as the field's scope says, and then differ as one individual's records do.
fn prior(field: &Field) -> RelativeRates {
    CASES.map(|given| {
        if field.blocking {
            return std::array::from_fn(|level| f64::from(level == HIT));
        }
        let mut rates = rates::prior(field, given == Given::ParentDiffers);
        rates[MISS] = 0.0;
        // Either record of the two can be the near miss.
        rates[HIT] /= 2.0;
        normalise(&mut rates);
        let shared = field.scope.shared() * if given == Given::ParentDiffers { SHARED_APART } else { 1.0 };
        rates = rates.map(|rate| rate * shared);
        rates[MISS] = 1.0 - shared;
        rates
    })
}

impl Group {
    /// Before any pair is seen, everyone has about one relative. None unless some field tells relatives
    /// apart and some other may be shared: a group could then not be told from an individual.
    pub fn initial(catalog: &Catalog) -> Option<Self> {
        let fields = &catalog.fields;
        let is_possible =
            !identifying(catalog).is_empty() && fields.iter().any(|field| !field.scope.is_own());
        is_possible.then(|| Self {
            share: (catalog.records() + 1.0).recip(),
            rates: fields.iter().map(prior).collect(),
        })
    }

    /// The group of two things that one of several sources lists. They come into question only if their text
    /// is alike, and are then as likely as not to be of one line, with one price and one size.
    pub fn of_one_line(catalog: &Catalog) -> Option<Self> {
        let is_possible = catalog.name().is_some() && catalog.source_sizes.len() > 1;
        is_possible.then(|| Self { share: OF_ONE_LINE, rates: catalog.fields.iter().map(prior).collect() })
    }

    /// 1 − ε + ε G.
    #[inline(always)]
    pub fn mixed(&self, ratio: Product) -> Product {
        ratio.mixed_with_one(self.share)
    }

    /// The fields that tell relatives apart, if relatives are common enough to be worth a word.
    pub fn personal(&self, catalog: &Catalog) -> Vec<usize> {
        let pairs = self.share * catalog.records().powi(2) / 2.0;
        let are_common = pairs > COMMON.0 * catalog.records() + COMMON.1;
        if are_common { identifying(catalog) } else { Vec::new() }
    }

    pub fn is_sound(&self, fields: usize) -> bool {
        let rates = self.rates.iter().flatten().flatten();
        self.rates.len() == fields && rates.chain([&self.share]).all(|rate| (0.0..=1.0).contains(rate))
    }
}
