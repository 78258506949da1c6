//! A weighted sample of the pairs of individuals that could be relatives, from which the group is fitted.
//!
//! Such a pair agrees in at least two fields that a group may share. It is sampled under the two most
//! telling fields that it agrees in, so the weights add up to an unbiased count.

use std::sync::Arc;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::compare::MISS;
use crate::data::catalog::{Catalog, Field};
use crate::data::records::{MISSING, Records, hash};
use crate::model::Inputs;
use crate::model::cells::Cells;
use crate::model::frequencies::Frequencies;
use crate::model::group::{Group, RelativeRates, as_relative, identifying};
use crate::model::product::Product;
use crate::model::rates::Given;
use crate::model::structure::Structure;
use crate::model::term::field::{FieldTerm, Likeness};
use crate::support::random::{mix, normalise, unit};

/// The fields, the most telling first, of which each two are tried.
const MOST_FIELDS: usize = 6;
/// About this many records of a run are looked at for each two fields.
const RECORDS: f64 = 20_000.0;
/// The most relatives that an individual has on average. What larger crowds share is left to parents.
const MOST_RELATIVES: f64 = 20.0;
/// The most that ε can be, among a handful of individuals.
const MOST_SHARE: f64 = 0.25;
/// A pair is left out if its odds against being relatives must be longer than these.
const LONGEST_ODDS: f64 = 10.0;
/// A second identifying field is needed to differ if over this share of the records have it.
const FULL: f64 = 0.25;
/// At least this share of relatives is taken to differ plainly, so that a few pairs cannot stand for a crowd.
const LEAST_PLAIN: f64 = 0.01;
/// The pairs of relatives that the prior of their rates is worth.
const PRIOR_PAIRS: f64 = 20.0;
/// The steps of the EM algorithm.
const STEPS: usize = 20;

/// Two individuals that plainly differ in the fields that tell relatives apart.
#[derive(Serialize, Deserialize)]
pub struct SampledPair {
    /// The pairs that it stands for.
    weight: f64,
    /// The second record against the first, in each field that both have.
    fields: Vec<Option<(Given, Likeness)>>,
}

/// The fields in all of which two individuals must plainly differ to be counted as relatives: the two
/// fullest of those that identify, or only one if the second is mostly empty.
fn deciding(catalog: &Catalog) -> Vec<usize> {
    let (observed, mut fields) = (|at: usize| catalog.fields[at].observed, identifying(catalog));
    fields.sort_by(|&a, &b| observed(b).total_cmp(&observed(a)));
    let is_full = fields.get(1).is_some_and(|&second| observed(second) > FULL * catalog.records());
    fields.truncate(1 + usize::from(is_full));
    fields
}

/// Samples pairs of the `chosen` records, of which each stands for an individual.
pub fn sample(
    Inputs { catalog, comparers, .. }: &Inputs,
    structure: &Structure,
    records: &Records,
    chosen: &[u32],
) -> Vec<SampledPair> {
    let shared = (0..records.fields()).filter(|&field| !catalog.fields[field].scope.is_own());
    let mut shared: Vec<(f64, usize)> =
        shared.map(|field| (catalog.fields[field].entropy(), field)).collect();
    shared.sort_by(|a, b| b.0.total_cmp(&a.0));
    let shared: Vec<usize> = shared.into_iter().map(|(_, field)| field).collect();
    let tried = &shared[..shared.len().min(MOST_FIELDS)];
    let strata: Vec<[usize; 2]> = (0..tried.len())
        .flat_map(|second| (0..second).map(move |first| [tried[first], tried[second]]))
        .collect();
    let found: Vec<([u32; 2], f64)> =
        strata.par_iter().flat_map_iter(|&two| agreeing(catalog, records, chosen, &shared, two)).collect();
    if found.is_empty() {
        return Vec::new();
    }
    let order: Vec<u32> = found.iter().flat_map(|(pair, _)| *pair).collect();
    let frequencies = Frequencies::new(catalog, structure);
    let cells = Arc::new(Cells::new(catalog, comparers, &frequencies, &records.reordered(&order)));
    let (terms, deciding) = (FieldTerm::all(&cells, structure, None), deciding(catalog));
    let observe = |(at, &(_, weight)): (usize, &([u32; 2], f64))| {
        let pair = cells.in_order([2 * at as u32, 2 * at as u32 + 1]);
        let fields: Vec<_> = terms.iter().map(|term| term.second_beside_first(pair)).collect();
        let differs = |&at: &usize| fields[at].is_some_and(|(_, likeness)| likeness.level == MISS);
        deciding.iter().all(differs).then_some(SampledPair { weight, fields })
    };
    found.par_iter().enumerate().filter_map(observe).collect()
}

/// Weighted pairs for which `two` are the first of the `shared` fields that they agree in.
fn agreeing(
    catalog: &Catalog,
    records: &Records,
    chosen: &[u32],
    shared: &[usize],
    two: [usize; 2],
) -> Vec<([u32; 2], f64)> {
    let taken = (RECORDS / catalog.records()).min(1.0);
    let key = |&record: &u32| {
        let row = records.row(record);
        let hash = hash(row, two) ^ u64::from(records.block(record));
        (two.iter().all(|&field| row[field] != MISSING) && unit(hash) < taken)
            .then(|| (hash, mix(record.into()), record))
    };
    let mut keys: Vec<(u64, u64, u32)> = chosen.iter().filter_map(key).collect();
    keys.sort_unstable();
    let is_wanted = |pair: &[u32; 2]| {
        let [a, b] = pair.map(|record| records.row(record));
        let agreed = shared.iter().copied().filter(|&field| a[field] == b[field] && a[field] != MISSING);
        let chance: f64 = agreed.clone().map(|field| catalog.fields[field].frequency(a[field])).product();
        agreed.take(2).eq(two) && chance < LONGEST_ODDS * MOST_RELATIVES / catalog.records()
    };
    // Of the b (b − 1) / 2 pairs in a shuffled run, b − 1 are side by side.
    let pairs = keys.chunk_by(|a, b| a.0 == b.0).flat_map(|run| {
        run.windows(2).map(move |pair| ([pair[0].2, pair[1].2], run.len() as f64 / 2.0 / taken))
    });
    pairs.filter(|(pair, _)| is_wanted(pair)).collect()
}

impl Group {
    /// Fits ε and the shared fields' rates by EM, to a sample of the `pairs` of so many `individuals`.
    ///
    /// The pairs plainly differ in the [`deciding`] fields, so duplicates are not taken for relatives.
    /// The own fields keep their prior, for the same reason.
    pub fn fit(catalog: &Catalog, pairs: &[SampledPair], individuals: f64) -> Option<Self> {
        let mut group = Self::initial(catalog)?;
        let priors = group.rates.clone();
        let differ = |field: &Field| {
            let agree: f64 = (0..field.levels() as u32).map(|code| field.frequency(code).powi(2)).sum();
            (field.observed / catalog.records()).powi(2) * (1.0 - agree)
        };
        let plain: f64 = deciding(catalog).into_iter().map(|at| differ(&catalog.fields[at])).product();
        let all_pairs = individuals * (individuals - 1.0) / 2.0;
        for _ in 0..STEPS {
            let mut counts: Vec<RelativeRates> =
                priors.iter().map(|cases| cases.map(|rates| rates.map(|rate| PRIOR_PAIRS * rate))).collect();
            let relatives: f64 = pairs.iter().map(|pair| group.expect(pair, &mut counts)).sum();
            let share = (1.0 + relatives / plain.max(LEAST_PLAIN)) / (1.0 + all_pairs);
            group.share = share.min(MOST_RELATIVES / individuals).min(MOST_SHARE);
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
    fn expect(&self, pair: &SampledPair, counts: &mut [RelativeRates]) -> f64 {
        let cells = || pair.fields.iter().enumerate().filter_map(|(field, &cell)| Some((field, cell?)));
        let mut ratio = Product::ONE;
        cells().for_each(|(field, (given, likeness))| {
            ratio.multiply(as_relative(&self.rates[field], given, likeness))
        });
        let relatives = pair.weight * (self.share.ln() + ratio.ln() - self.mixed(ratio).ln()).exp();
        for (field, (given, likeness)) in cells() {
            let by_chance =
                self.rates[field][given as usize][MISS] / as_relative(&self.rates[field], given, likeness);
            counts[field][given as usize][MISS] += relatives * by_chance;
            counts[field][given as usize][likeness.level] += relatives * (1.0 - by_chance);
        }
        relatives
    }
}
