//! The default model's rates: their places, their prior, and their draw given the counts of marks.

use super::context::{Context, Part};
use super::term::level_name;
use super::{Changes, Rate};
use crate::compare::{HIT, LEVELS, Level, MISS, VARIANT};
use crate::data::catalog::{Catalog, Field};
use crate::data::scope::Scope;
use crate::support::random::{Random, draw_or_mean};

/// How a record's parent value stands to those of the other records. Each case has rates of its own.
#[derive(Clone, Copy, PartialEq, serde::Serialize, serde::Deserialize)]
pub enum Given {
    /// There is no parent, or the record or all the others lack it.
    Nothing,
    /// It is theirs.
    ParentAgrees,
    /// It is not.
    ParentDiffers,
}

/// Every case, in the order of their rates.
pub const CASES: [Given; 3] = [Given::Nothing, Given::ParentAgrees, Given::ParentDiffers];

/// The prior's near misses at each level, beside 20 hits.
const NEAR_MISSES: [f64; LEVELS] = [0.0, 0.4, 0.1, 0.05, 0.05, 0.1, 0.0];
/// The same for a thing's document, or any values that are seldom equal, beside 2 hits.
const NEAR_DOCUMENTS: [f64; LEVELS] = [0.0, 2.0, 2.0, 1.0, 0.5, 0.0, 0.0];
/// The prior's hits and misses where a field's parent differs, and the field may well differ with it.
const UNDECIDED: [f64; 2] = [1.0, 1.0];
/// The prior's errors that are fresh, and that repeat an earlier one of their individual.
const FRESH_AND_REPEATED: [f64; 2] = [4.0, 1.0];
/// The records that a source's prior borrows from the rate of all sources together.
const BORROWED: f64 = 50.0;
/// Any sources after so many share the last one's rates.
const MOST_SOURCES: usize = 64;
/// A floor keeps the product of a pair's likelihoods within an `f64`.
const LEAST: f64 = 1e-12;
/// What is left of the prior's near misses where it expects hardly any hit.
const FEWER_NEAR_MISSES: f64 = 0.25;
/// The first guess at the misses in so many fields that could be the row's own. It grows as this power of their
/// number, up to the most.
const FIRST_MISSES: (f64, f64) = (0.01, 5.0);
const FIRST_MISSES_POWER: i32 = 3;
const MOST_FIRST_MISSES: f64 = 0.4;

/// The Dirichlet prior of a field's rates. It is zero at the levels that the field does not have.
pub fn prior(field: &Field, parent_differs: bool) -> [f64; LEVELS] {
    let is_loose = field.scope == Scope::ThingName || field.comparison.is_seldom_equal;
    let mut prior = if is_loose { NEAR_DOCUMENTS } else { NEAR_MISSES };
    let scope = if is_loose { Scope::ThingName } else { field.scope };
    [prior[HIT], prior[MISS]] = if parent_differs { UNDECIDED } else { scope.hits_and_misses() };
    let scale = if prior[HIT] <= UNDECIDED[0] { FEWER_NEAR_MISSES } else { 1.0 };
    for (level, count) in prior.iter_mut().enumerate().take(MISS).skip(HIT + 1) {
        *count *= if level_name(field, level).is_some() { scale } else { 0.0 };
    }
    prior
}

/// How one cell came about.
#[derive(Clone, Copy)]
pub enum Outcome {
    /// As a hit, or as its individual's first error in the field.
    First(Level),
    /// As a fresh error, where an earlier one could have been repeated.
    Later(Level),
    /// As the repeat of an earlier error.
    Repeat,
    /// As the error that stands in for a true value which no record holds.
    StandIn,
}

const OUTCOMES: usize = 2 * LEVELS + 2;

impl Outcome {
    /// The mark that keeps it.
    pub fn mark(self, given: Given) -> u8 {
        let index = match self {
            Self::First(level) => level,
            Self::Later(level) => LEVELS + level,
            Self::Repeat => 2 * LEVELS,
            Self::StandIn => 2 * LEVELS + 1,
        };
        (1 + given as usize * OUTCOMES + index) as u8
    }

    fn of(mark: u8) -> (Self, Given) {
        let outcome = match (usize::from(mark) - 1) % OUTCOMES {
            level @ ..LEVELS => Self::First(level),
            index if index < 2 * LEVELS => Self::Later(index - LEVELS),
            index if index == 2 * LEVELS => Self::Repeat,
            _ => Self::StandIn,
        };
        (outcome, CASES[(usize::from(mark) - 1) / OUTCOMES])
    }
}

/// The rates that apply to one record's cell.
#[derive(Clone, Copy)]
pub struct CellRates<'a> {
    pooled: &'a [f64; LEVELS],
    /// The source's rate of error as a multiple of the pooled one.
    ratio: f64,
    /// The chance of a hit.
    pub hit: f64,
}

/// The rates of one field under one case.
#[derive(Clone, Copy)]
pub struct CaseRates<'a> {
    pooled: &'a [f64; LEVELS],
    ratios: &'a [f64],
}

impl<'a> CaseRates<'a> {
    /// Those of all sources together.
    pub fn of_all(self) -> CellRates<'a> {
        CellRates { pooled: self.pooled, ratio: 1.0, hit: self.pooled[HIT] }
    }

    /// Those for a record from `source`. One whose source is not known has those of all.
    #[inline(always)]
    pub fn of_source(self, source: u32) -> CellRates<'a> {
        let ratio = self.ratios.get((source as usize).min(MOST_SOURCES - 1)).copied().unwrap_or(1.0);
        CellRates { pooled: self.pooled, ratio, hit: (1.0 - ratio * (1.0 - self.pooled[HIT])).max(LEAST) }
    }
}

impl CellRates<'_> {
    /// The chance of an error at a level.
    #[inline(always)]
    pub fn error(&self, level: Level) -> f64 {
        self.ratio * self.pooled[level]
    }
}

/// Where each rate and each count is.
///
/// A field's rates are, for each case, the rate of each level over all sources and then each source's
/// ratio; and last the chance that an error repeats. Its counts are, for each case, the fresh errors at each
/// level and then each source's hits and errors; and last the later errors that were fresh and repeated.
#[derive(Clone, Copy)]
pub struct RateIndex {
    sources: usize,
}

impl RateIndex {
    /// For the catalog's sources.
    pub fn new(catalog: &Catalog) -> Self {
        Self { sources: catalog.source_sizes.len().min(MOST_SOURCES) }
    }

    /// The number of sources that have rates of their own.
    pub fn sources(self) -> usize {
        self.sources
    }

    /// The number of rates for each field.
    #[inline(always)]
    pub fn rates(self) -> usize {
        CASES.len() * (LEVELS + self.sources) + 1
    }

    /// The number of counts for each field.
    pub fn counts(self) -> usize {
        CASES.len() * (LEVELS + 2 * self.sources) + 2
    }

    /// The index of a case's pooled rate of hits. The other levels follow it.
    #[inline(always)]
    pub fn first_rate(self, field: usize, given: Given) -> usize {
        field * self.rates() + given as usize * (LEVELS + self.sources)
    }

    fn first_count(self, field: usize, given: Given) -> usize {
        field * self.counts() + given as usize * (LEVELS + 2 * self.sources)
    }

    /// The rates of one field under one case.
    #[inline(always)]
    pub fn case(self, rates: &[f64], field: usize, given: Given) -> CaseRates<'_> {
        let (pooled, ratios) = rates[self.first_rate(field, given)..].split_first_chunk().expect("a case");
        CaseRates { pooled, ratios: &ratios[..self.sources] }
    }

    /// χ: the chance that an error repeats an earlier one of its individual.
    #[inline(always)]
    pub fn repeat(self, rates: &[f64], field: usize) -> f64 {
        rates[(field + 1) * self.rates() - 1]
    }

    /// Adds a mark to the counts `times` times.
    pub fn count(self, field: usize, source: u32, mark: u8, times: i32, changes: &mut Changes) {
        let ((outcome, given), end) = (Outcome::of(mark), (field + 1) * self.counts());
        let first = self.first_count(field, given);
        let wrong = usize::from(!matches!(outcome, Outcome::First(HIT)));
        changes.add(first + LEVELS + 2 * (source as usize).min(self.sources - 1) + wrong, times);
        match outcome {
            Outcome::First(level) => changes.add(first + level, times),
            Outcome::Later(level) => {
                changes.add(first + level, times);
                changes.add(end - 2, times);
            }
            Outcome::Repeat => changes.add(end - 1, times),
            Outcome::StandIn => {}
        }
    }

    /// For each of a field's counts, the log of the chance that it multiplies in the likelihood.
    pub fn log_chances(self, rates: &[f64], field: usize) -> impl Iterator<Item = f64> {
        let of_case = move |given| {
            let case = self.case(rates, field, given);
            let wrong = (1.0 - case.pooled[HIT]).max(LEAST);
            let by_level =
                (0..LEVELS).map(move |level| if level == HIT { 1.0 } else { case.pooled[level] / wrong });
            let hits = (0..self.sources as u32).map(move |source| case.of_source(source).hit);
            by_level.chain(hits.flat_map(|hit| [hit, 1.0 - hit]))
        };
        let repeat = self.repeat(rates, field);
        CASES.into_iter().flat_map(of_case).chain([1.0 - repeat, repeat]).map(|chance| chance.max(LEAST).ln())
    }

    /// A case's counted errors: those at a level, and those of a source.
    pub fn errors(
        self,
        counts: &[f64],
        (field, given): (usize, Given),
        level: Level,
        source: usize,
    ) -> [f64; 2] {
        [level, LEVELS + 2 * source + 1].map(|at| counts[self.first_count(field, given) + at])
    }

    /// A field's hits, and all its counted cells.
    fn hits_and_cells(self, field: usize, counts: &[f64]) -> (f64, f64) {
        let by_source = |given| &counts[self.first_count(field, given) + LEVELS..][..2 * self.sources];
        let pairs = CASES.iter().flat_map(|&given| by_source(given).chunks(2));
        pairs.fold((0.0, 0.0), |(hits, all), pair| (hits + pair[0], all + pair[0] + pair[1]))
    }

    /// The share of a field's counted cells that are hits. One if there are none.
    pub fn share_of_hits(self, field: usize, counts: &[f64]) -> f64 {
        let (hits, all) = self.hits_and_cells(field, counts);
        (hits + 1.0) / (all + 1.0)
    }

    /// The share that are near misses, beside so many `more` cells that are not. A variant is a value in its own
    /// right, and is left out.
    pub fn share_of_near_misses(self, field: usize, counts: &[f64], more: f64) -> f64 {
        let near =
            CASES.iter().flat_map(|&given| &counts[self.first_count(field, given)..][HIT + 1..VARIANT]);
        near.sum::<f64>() / (self.hits_and_cells(field, counts).1 + more)
    }

    /// For each field and case, the rate of hits of all sources together. Empty if there is only one.
    pub fn centres(self, catalog: &Catalog, rates: &[f64]) -> Vec<f64> {
        let fields = if self.sources > 1 { catalog.fields.len() } else { 0 };
        (0..fields).flat_map(|field| CASES.map(|given| rates[self.first_rate(field, given)])).collect()
    }

    /// Appends one case's rates given the counts: a draw or, without `random`, their mean. With a `centre`,
    /// each source has a rate of hits of its own, whose prior leans towards it.
    pub fn draw_case(
        self,
        (field, given): (usize, Given),
        prior: [f64; LEVELS],
        centre: Option<f64>,
        counts: &[f64],
        random: &mut Option<&mut Random>,
        rates: &mut Vec<f64>,
    ) {
        let (by_level, by_source) = counts[self.first_count(field, given)..].split_at(LEVELS);
        let by_source = by_source.chunks(2).take(self.sources).map(|pair| [pair[0], pair[1]]);
        let prior_errors: f64 = prior[HIT + 1..].iter().sum();
        let mut errors = |[hits, errors]: [f64; 2]| {
            let mut split = [prior[HIT] + hits, prior_errors + errors];
            draw_or_mean(&mut split, random);
            split[1].clamp(LEAST, 1.0 - LEAST)
        };
        let first = rates.len();
        rates.resize(first + LEVELS + self.sources, 1.0);
        let (pooled, ratios) = rates[first..].split_at_mut(LEVELS);
        let wrong = if let Some(centre) = centre {
            let (mut sum, mut cells) = (0.0, 0.0);
            for (ratio, [hits, wrong]) in ratios.iter_mut().zip(by_source) {
                *ratio = errors([hits + BORROWED * centre, wrong + BORROWED * (1.0 - centre)]);
                (sum, cells) = (sum + *ratio * (hits + wrong + 1.0), cells + hits + wrong + 1.0);
            }
            ratios.iter_mut().for_each(|ratio| *ratio *= cells / sum);
            sum / cells
        } else {
            errors(by_source.fold([0.0; 2], |sum, counts| [sum[0] + counts[0], sum[1] + counts[1]]))
        };
        for level in 0..LEVELS {
            let exists = level != HIT && prior[level] > 0.0;
            pooled[level] = if exists { prior[level] + by_level[level] } else { 0.0 };
        }
        draw_or_mean(pooled, random);
        for level in (HIT + 1..LEVELS).filter(|&level| prior[level] > 0.0) {
            pooled[level] = (pooled[level] * wrong).max(LEAST);
        }
        pooled[HIT] = 1.0 - wrong;
    }

    /// Appends the rates of a case that always hits.
    pub fn certain_case(self, rates: &mut Vec<f64>) {
        rates.extend((0..LEVELS + self.sources).map(|at| f64::from(at == HIT || at >= LEVELS)));
    }

    /// A field's χ given the counts: a draw or, without `random`, its mean.
    pub fn draw_repeat(self, field: usize, counts: &[f64], random: &mut Option<&mut Random>) -> f64 {
        let counts = &counts[(field + 1) * self.counts() - 2..];
        let mut split = [0, 1].map(|way| FRESH_AND_REPEATED[way] + counts[way]);
        draw_or_mean(&mut split, random);
        split[1].clamp(LEAST, 1.0 - LEAST)
    }

    /// The rates of one field that are in use, under those of its `cases` that can arise.
    pub fn describe(self, index: usize, field: &Field, cases: &[Given]) -> Vec<Rate> {
        let rate = |at, parameter| Rate { index: at, parameter, field: index, ..Rate::default() };
        let mut rates = Vec::new();
        if field.scope.is_text() && field.scope != Scope::ThingName {
            return rates;
        }
        for &case in cases {
            let given = [None, Some("parent agrees"), Some("parent differs")][case as usize];
            let first = self.first_rate(index, case);
            let named = (0..LEVELS).filter_map(|level| Some((level, level_name(field, level)?)));
            rates.extend(named.map(|(level, name)| Rate {
                level: Some(name),
                given,
                ..rate(first + level, "pi")
            }));
            rates.extend((0..self.sources).filter(|_| self.sources > 1 && !field.scope.is_text()).map(
                |source| Rate {
                    given,
                    source: Some(source),
                    ..rate(first + LEVELS + source, "source_ratio")
                },
            ));
        }
        rates.extend((!field.scope.is_text()).then(|| rate((index + 1) * self.rates() - 1, "repeat")));
        rates
    }

    /// Raises each rate of a miss to the `least` one, in the fields that change when someone moves or marries.
    pub fn raise_misses(self, fields: &[Field], least: &[f64], rates: &mut [f64]) {
        let may_change = |&at: &usize| !fields[at].scope.is_own() && !fields[at].scope.is_text();
        for field in (0..fields.len()).filter(may_change) {
            for at in CASES.map(|given| self.first_rate(field, given) + MISS) {
                rates[at] = rates[at].max(least[at]);
            }
        }
    }

    /// Raises the first guess at the rates of a miss, by the number of fields that could be the row's own.
    /// At the prior's rates, the misses of many such fields would keep the pilot from finding its first links.
    pub fn allow_for_noise(self, fields: &[Field], context: &Context, rates: &mut [f64]) {
        let is_doubtful = |&at: &usize| {
            context.part(at) != Part::Unused
                && matches!(fields[at].scope, Scope::Home | Scope::Contact | Scope::Row | Scope::Unknown)
        };
        let doubtful = (0..fields.len()).filter(is_doubtful);
        let (misses, among) = FIRST_MISSES;
        let least = (misses * (doubtful.clone().count() as f64 / among).powi(FIRST_MISSES_POWER))
            .min(MOST_FIRST_MISSES);
        for first in doubtful.flat_map(|field| CASES.map(|given| self.first_rate(field, given))) {
            let rates = &mut rates[first..][..LEVELS];
            if rates[MISS] > 0.0 && rates[MISS] < least {
                let scale = (1.0 - least) / (1.0 - rates[MISS]);
                rates.iter_mut().for_each(|rate| *rate *= scale);
                rates[MISS] = least;
            }
        }
    }
}
