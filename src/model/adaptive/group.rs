//! The group above the individual: a household, a building, an event.
//!
//! Two different individuals are strangers or, with chance ε, *relatives*: members of one group. Relatives
//! agree at rates of their own. If G is how much likelier a record is as a relative's than as a stranger's,
//! its ratio for a link is divided by 1 − ε + ε G. All that a group shares then proves no more than the
//! group, and a person's own fields decide the rest.

use serde::{Deserialize, Serialize};

use super::likeness::Likeness;
use super::rates::{self, CASES, Given};
use super::relatives::Pair;
use crate::compare::{HIT, LEVELS, MISS};
use crate::data::catalog::{Catalog, Field};
use crate::data::scope::Scope;
use crate::model::product::Product;
use crate::support::random::normalise;

/// The most relatives that an individual has on average. What larger crowds share is left to parents.
pub const MOST_RELATIVES: f64 = 20.0;
/// The pairs of relatives that the prior of their rates is worth.
const PRIOR_PAIRS: f64 = 20.0;
/// The steps of the EM algorithm.
const STEPS: usize = 20;

type Rates = [[f64; LEVELS]; CASES.len()];

/// How common relatives are, and how they agree.
#[derive(Clone, Serialize, Deserialize)]
pub struct Group {
    /// ε.
    pub share: f64,
    /// For each field and case, the chance of each level between relatives.
    pub rates: Vec<Rates>,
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

/// The fields in all of which two individuals must plainly differ to be counted as relatives: the two
/// fullest of those that identify, or only one if the second is mostly empty.
pub fn deciding(catalog: &Catalog) -> Vec<usize> {
    let (observed, mut fields) = (|at: usize| catalog.fields[at].observed, identifying(catalog));
    fields.sort_by(|&a, &b| observed(b).total_cmp(&observed(a)));
    let is_full = fields.get(1).is_some_and(|&second| 4.0 * observed(second) > catalog.records());
    fields.truncate(1 + usize::from(is_full));
    fields
}

/// Relatives share a true value as the field's scope says, and then differ as one individual's records do.
fn prior(field: &Field) -> Rates {
    CASES.map(|given| {
        if field.blocking {
            return std::array::from_fn(|level| f64::from(level == HIT));
        }
        let mut rates = rates::prior(field, given == Given::ParentDiffers);
        rates[MISS] = 0.0;
        // Either record of the two can be the near miss.
        rates[HIT] /= 2.0;
        normalise(&mut rates);
        let shared = field.scope.shared() * if given == Given::ParentDiffers { 0.5 } else { 1.0 };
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
        is_possible.then(|| Self { share: 0.5, rates: catalog.fields.iter().map(prior).collect() })
    }

    /// One field's part of G.
    #[inline(always)]
    pub fn ratio(&self, field: usize, given: Given, likeness: Likeness) -> f64 {
        let rates = &self.rates[field][given as usize];
        rates[MISS] + rates[likeness.level] * likeness.rarity
    }

    /// 1 − ε + ε G.
    #[inline(always)]
    pub fn mixed(&self, ratio: Product) -> Product {
        ratio.mixed_with_one(self.share)
    }

    /// Fits ε and the shared fields' rates by EM, to a sample of the `pairs` of so many `individuals`.
    ///
    /// The pairs plainly differ in the [`deciding`] fields, so duplicates are not taken for relatives.
    /// The own fields keep their prior, for the same reason.
    pub fn fit(catalog: &Catalog, pairs: &[Pair], individuals: f64) -> Option<Self> {
        let mut group = Self::initial(catalog)?;
        let priors = group.rates.clone();
        let differ = |field: &Field| {
            let agree: f64 = (0..field.levels() as u32).map(|code| field.frequency(code).powi(2)).sum();
            (field.observed / catalog.records()).powi(2) * (1.0 - agree)
        };
        let plain: f64 = deciding(catalog).into_iter().map(|at| differ(&catalog.fields[at])).product();
        let all_pairs = individuals * (individuals - 1.0) / 2.0;
        for _ in 0..STEPS {
            let mut counts: Vec<Rates> =
                priors.iter().map(|cases| cases.map(|rates| rates.map(|rate| PRIOR_PAIRS * rate))).collect();
            let relatives: f64 = pairs.iter().map(|pair| group.expect(pair, &mut counts)).sum();
            let share = (1.0 + relatives / plain.max(0.01)) / (1.0 + all_pairs);
            group.share = share.min(MOST_RELATIVES / individuals).min(0.25);
            for ((rates, mut counts), field) in group.rates.iter_mut().zip(counts).zip(&catalog.fields) {
                if !field.scope.is_own() {
                    counts.iter_mut().for_each(|counts| normalise(counts));
                    *rates = counts;
                }
            }
        }
        Some(group)
    }

    /// Adds the relatives that a sampled pair stands for to the `counts` of each level, and gives them.
    fn expect(&self, pair: &Pair, counts: &mut [Rates]) -> f64 {
        let cells = || pair.fields.iter().enumerate().filter_map(|(field, &cell)| Some((field, cell?)));
        let mut ratio = Product::ONE;
        cells().for_each(|(field, (given, likeness))| ratio.multiply(self.ratio(field, given, likeness)));
        let relatives = pair.weight * (self.share.ln() + ratio.ln() - self.mixed(ratio).ln()).exp();
        for (field, (given, likeness)) in cells() {
            let by_chance = self.rates[field][given as usize][MISS] / self.ratio(field, given, likeness);
            counts[field][given as usize][MISS] += relatives * by_chance;
            counts[field][given as usize][likeness.level] += relatives * (1.0 - by_chance);
        }
        relatives
    }

    /// The fields that tell relatives apart, if relatives are common enough to be worth a word.
    pub fn personal(&self, catalog: &Catalog) -> Vec<usize> {
        let pairs = self.share * catalog.records().powi(2) / 2.0;
        let are_common = pairs > 0.02 * catalog.records() + 10.0;
        if are_common { identifying(catalog) } else { Vec::new() }
    }

    pub(super) fn is_sound(&self, fields: usize) -> bool {
        let rates = self.rates.iter().flatten().flatten();
        self.rates.len() == fields && rates.chain([&self.share]).all(|rate| (0.0..=1.0).contains(rate))
    }
}
