//! Learned patterns. A set's pattern h counts its records in each source.
//!
//! The number of individuals with pattern h is Poisson(λ_h), so a set weighs λ_h Π_f h_f!, and under a
//! flat prior λ_h is drawn from Gamma(1 + K_h, 1). With many sources there are too many patterns for each
//! to have a rate. Those of one size, with or without two records of one source, then share a rate, and
//! divide it as draws in proportion to the sources' sizes would.

use std::collections::BTreeMap;
use std::sync::LazyLock;

use rand::RngExt;
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use super::Prior;
use crate::support::random::{Random, gamma, mix, unit};

/// With more sources than this, rates are shared.
const MOST_UNTIED: usize = 4;
/// With no more, a class is its pattern: a digit of so many bits for each source. Larger counts share the last.
const DIGIT_BITS: usize = u64::BITS as usize / MOST_UNTIED;
const LAST_DIGIT: u64 = (1 << DIGIT_BITS) - 1;
/// Duplicates in several sources keep at least this much of their weight, since they may well go together.
const LEAST_KEPT: f64 = 0.01;

/// The number of individuals in each class of patterns that share a rate.
pub type Classes = BTreeMap<u64, i64>;

/// What a prior may know of a set.
#[derive(Clone, Copy)]
pub struct Pattern {
    /// The key of its rate.
    pub class: u64,
    /// Its number of records.
    pub size: usize,
    /// Its log weight when the rate is 1.
    pub log_ways: f64,
}

fn log_factorial(n: usize) -> f64 {
    static SMALL: LazyLock<[f64; 64]> =
        LazyLock::new(|| std::array::from_fn(|n| libm::lgamma(n as f64 + 1.0)));
    SMALL.get(n).copied().unwrap_or_else(|| libm::lgamma(n as f64 + 1.0))
}

/// For each number of draws from sources with these `shares`, the chance that no source comes up twice,
/// other than those that make up the share `repeatable`.
fn chances_of_no_repeat(shares: impl Iterator<Item = f64>, repeatable: f64, most: usize) -> Vec<f64> {
    let mut chances: Vec<f64> = (0..=most).map(|draws| repeatable.powi(draws as i32)).collect();
    for share in shares {
        (1..=most).rev().for_each(|draws| chances[draws] += draws as f64 * share * chances[draws - 1]);
    }
    chances
}

fn untied(counts: [usize; MOST_UNTIED], duplicates: &[bool]) -> Option<Pattern> {
    let mut pattern = Pattern { class: 0, size: 0, log_ways: 0.0 };
    for (&count, &duplicates) in counts.iter().zip(duplicates) {
        if count > 1 && !duplicates {
            return None;
        }
        pattern.class = pattern.class << DIGIT_BITS | LAST_DIGIT.min(count as u64);
        pattern.size += count;
        pattern.log_ways += log_factorial(count);
    }
    Some(pattern)
}

/// The sources in which a class has duplicates, with a bit for each. A shared class has no more than one.
fn duplicated(class: u64) -> usize {
    (0..MOST_UNTIED).map(|at| usize::from(class >> (at * DIGIT_BITS) & LAST_DIGIT > 1) << at).sum()
}

/// For each choice of sources, the log of the share of its weight that a pattern with duplicates in them keeps.
///
/// Two look-alikes who are each in several sources would pass for one individual with duplicates in all of them.
/// Nothing else has that pattern, so its rate would follow them. Its prior therefore has a mean of μ, the
/// individuals that would have duplicates in those sources if the sources made them independently.
fn kept_by_duplicates(classes: &BTreeMap<u64, f64>, share: f64) -> [f64; 1 << MOST_UNTIED] {
    let individuals = |sources: usize| {
        let own = classes.iter().filter(|(class, _)| duplicated(**class) & sources == sources);
        1.0 + own.map(|(_, count)| count).sum::<f64>()
    };
    std::array::from_fn(|sources| {
        let each = (0..MOST_UNTIED).map(|at| 1 << at).filter(|source| sources & source != 0);
        let mean =
            each.fold(individuals(0) / share, |mean, source| mean * individuals(source) / individuals(0));
        if sources.count_ones() > 1 { (mean / (1.0 + mean)).max(LEAST_KEPT).ln() } else { 0.0 }
    })
}

/// Sorts sets into classes, and turns away those with two records of a source that has no duplicates.
pub struct Classifier {
    duplicates: Vec<bool>,
    /// The patterns of sets of up to three records, by their counts as digits in base four.
    small: Vec<Option<Pattern>>,
    /// By size, the log chance that draws in proportion to the sources' sizes give an allowed pattern
    /// without, and with, a repeated source. Empty unless rates are shared.
    log_totals: Vec<[f64; 2]>,
    /// The log share of the records that are in sources with duplicates.
    log_repeatable: f64,
}

impl Classifier {
    /// For sources of these sizes, which may or may not hold duplicates.
    pub fn new(sizes: &[u64], duplicates: Vec<bool>) -> Self {
        let records = sizes.iter().sum::<u64>() as f64;
        let shares = |wanted: &'static [bool]| {
            let sources = sizes.iter().zip(&duplicates).filter(|(_, duplicates)| wanted.contains(duplicates));
            sources.map(|(&size, _)| size.max(1) as f64 / records)
        };
        let (repeatable, mut log_totals) = (shares(&[true]).sum::<f64>(), Vec::new());
        if sizes.len() > MOST_UNTIED {
            let most = sizes.len().min(2000) + 32;
            let distinct = chances_of_no_repeat(shares(&[false, true]), 0.0, most);
            let allowed = chances_of_no_repeat(shares(&[false]), repeatable, most);
            let totals =
                |(distinct, allowed): (f64, f64)| [distinct, (allowed - distinct).max(1e-14 * allowed)];
            log_totals.extend(
                distinct
                    .into_iter()
                    .zip(allowed)
                    .map(|both| totals(both).map(|total| total.max(1e-300).ln())),
            );
        }
        let log_repeatable = repeatable.ln();
        let small = (0..256)
            .map(|digits| untied([0, 2, 4, 6].map(|shift| digits >> shift & 3), &duplicates))
            .collect();
        Self { duplicates, small, log_totals, log_repeatable }
    }

    /// The pattern of a set whose records are in `sources`. None if the set is forbidden.
    #[inline(always)]
    pub fn classify(&self, sources: impl Iterator<Item = u32>, scratch: &mut Vec<u32>) -> Option<Pattern> {
        if !self.log_totals.is_empty() {
            scratch.clear();
            scratch.extend(sources);
            return self.tied(scratch);
        }
        let mut counts = [0; MOST_UNTIED];
        let (mut size, mut digits) = (0, 0);
        for source in sources {
            counts[source as usize % MOST_UNTIED] += 1;
            (size, digits) = (size + 1, digits + (1 << (2 * source)));
        }
        if size <= 3 { self.small[digits] } else { untied(counts, &self.duplicates) }
    }

    /// Whether every source may hold duplicates.
    pub fn allows_all(&self) -> bool {
        !self.duplicates.contains(&false)
    }

    /// Whether a source may hold duplicates.
    pub fn allows_duplicates(&self, source: u32) -> bool {
        self.duplicates[source as usize]
    }

    /// Counts sets, each given by its records' sources. A forbidden one is left out.
    pub fn count(&self, sets: impl Iterator<Item = impl IntoIterator<Item = u32>>) -> Classes {
        self.count_times(sets.map(|sources| (sources, 1)))
    }

    /// The same, with each set counted so many times.
    pub fn count_times(&self, sets: impl Iterator<Item = (impl IntoIterator<Item = u32>, u32)>) -> Classes {
        let (mut classes, mut scratch) = (Classes::new(), Vec::new());
        for (sources, times) in sets {
            if let Some(pattern) = self.classify(sources.into_iter(), &mut scratch) {
                *classes.entry(pattern.class).or_default() += i64::from(times);
            }
        }
        classes
    }

    /// The log odds of a link between two lone records of these sources, with each λ at its mean.
    /// `classes` counts the other records' individuals in so many `draws`.
    pub fn log_odds(&self, classes: &Classes, draws: u32, sources: [u32; 2]) -> f64 {
        let log_weight = |sources: &[u32]| {
            self.classify(sources.iter().copied(), &mut Vec::new()).map_or(f64::NEG_INFINITY, |pattern| {
                let count = classes.get(&pattern.class).map_or(0.0, |&count| count as f64);
                pattern.log_ways + (count / f64::from(draws)).ln_1p()
            })
        };
        log_weight(&sources) - log_weight(&sources[..1]) - log_weight(&sources[1..])
    }

    /// The sources' shares Π_f p_f^h_f are left out: their product over all sets is constant.
    fn tied(&self, sources: &mut [u32]) -> Option<Pattern> {
        sources.sort_unstable();
        let mut repeats = sources.windows(2).filter(|pair| pair[0] == pair[1]).peekable();
        let (size, repeated) = (sources.len(), usize::from(repeats.peek().is_some()));
        if repeats.any(|pair| !self.duplicates[pair[0] as usize]) {
            return None;
        }
        let tabulated = size.min(self.log_totals.len() - 1);
        let beyond = if repeated == 1 { (size - tabulated) as f64 * self.log_repeatable } else { 0.0 };
        let log_ways = log_factorial(size) - self.log_totals[tabulated][repeated] - beyond;
        Some(Pattern { class: (2 * size + repeated) as u64, size, log_ways })
    }
}

/// A draw of every λ.
#[derive(Clone, Serialize, Deserialize)]
pub struct Rates {
    log_rates: FxHashMap<u64, f64>,
    /// A class with no individual has λ ~ Exp(1). There is no end of them, so each is a hash of this.
    salt: u64,
}

impl Rates {
    /// Draws from the conditional given the individuals in each class.
    pub fn draw(classes: &Classes, random: &mut Random) -> Self {
        let occupied = classes.iter().filter(|&(_, &count)| count > 0);
        let log_rates =
            occupied.map(|(&class, &count)| (class, gamma(random, 1.0 + count as f64).ln())).collect();
        Self { log_rates, salt: random.random() }
    }
}

impl Prior for Rates {
    fn log_weight(&self, pattern: &Pattern) -> f64 {
        let empty = || (-unit(self.salt ^ mix(pattern.class)).ln()).ln();
        pattern.log_ways + self.log_rates.get(&pattern.class).copied().unwrap_or_else(empty)
    }
}

/// Every λ at its mean, given the individuals in a sample of the records.
#[derive(Clone, Serialize, Deserialize)]
pub struct MeanRates {
    /// ln(1 + K) of each class that has any.
    log_counts: FxHashMap<u64, f64>,
    log_share: f64,
    /// See [`kept_by_duplicates`].
    log_kept: [f64; 1 << MOST_UNTIED],
    /// The log of the individuals, and that of the factor by which one more record makes a size rarer.
    tail: [f64; 2],
}

impl MeanRates {
    /// For a sample that has such a `share` of the records.
    pub fn new(classes: &BTreeMap<u64, f64>, share: f64) -> Self {
        Self {
            log_counts: classes.iter().map(|(&class, count)| (class, count.ln_1p())).collect(),
            log_share: share.ln(),
            log_kept: kept_by_duplicates(classes, share),
            tail: [0.0; 2],
        }
    }

    /// For a corrected model, given all the individuals of so many `records`.
    ///
    /// A flat prior expects one individual of every size, however large. Under a correction that was learned from
    /// pairs, any crowd of look-alikes would then become one. So here sizes go on thinning out, geometrically.
    pub fn with_a_tail(classes: &Classes, records: f64) -> Self {
        let individuals = (classes.values().sum::<i64>() as f64).clamp(1.0, records);
        Self {
            tail: [
                individuals.ln(),
                ((records - individuals + 1.0) / individuals.max(records - 1.0)).min(1.0).ln(),
            ],
            ..Self::new(&classes.iter().map(|(&class, &count)| (class, count as f64)).collect(), 1.0)
        }
    }

    /// The individuals in each class that all the records would have.
    pub fn classes(&self) -> Classes {
        let count = |log_count: f64| (log_count.exp_m1() / self.log_share.exp()).round() as i64;
        self.log_counts.iter().map(|(&class, &log_count)| (class, count(log_count))).collect()
    }

    /// The log of a class's λ within the sample.
    pub fn log_count(&self, class: u64) -> f64 {
        self.log_counts.get(&class).copied().unwrap_or(0.0)
    }
}

impl Prior for MeanRates {
    fn log_weight(&self, pattern: &Pattern) -> f64 {
        let tail = (self.tail[0] + (pattern.size - 1) as f64 * self.tail[1]).min(0.0);
        let log_rate =
            self.log_count(pattern.class) - self.log_share + self.log_kept[duplicated(pattern.class)];
        pattern.log_ways + log_rate + tail
    }
}

/// Geometric sizes, with these log odds that two given records are one individual.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Geometric(pub f64);

impl Prior for Geometric {
    fn log_weight(&self, pattern: &Pattern) -> f64 {
        log_factorial(pattern.size) + (pattern.size - 1) as f64 * (self.0 - std::f64::consts::LN_2)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn duplicates_in_several_sources_lose_weight_only_where_each_has_few() {
        let classifier = Classifier::new(&[1000; 3], vec![true; 3]);
        let pattern =
            |sources: &[u32]| classifier.classify(sources.iter().copied(), &mut Vec::new()).unwrap();
        let kept = |duplicates: f64, sources: &[u32]| {
            let mut classes = BTreeMap::from([0, 1, 2].map(|own| (pattern(&[own; 2]).class, duplicates)));
            classes.insert(pattern(&[0, 1, 2]).class, 9999.0 - 3.0 * duplicates);
            let (rates, own) = (MeanRates::new(&classes, 1.0), pattern(sources));
            (rates.log_weight(&own) - own.log_ways - rates.log_count(own.class)).exp()
        };
        for (duplicates, sources, expected) in [
            (49.0, &[0, 0, 1, 2][..], 1.0),
            (49.0, &[0, 0, 1, 1], 0.2),
            (49.0, &[0, 0, 1, 1, 2, 2], 0.01),
            (999.0, &[0, 0, 1, 1], 100.0 / 101.0),
        ] {
            assert!((kept(duplicates, sources) - expected).abs() < 1e-9, "{duplicates} {sources:?}");
        }
    }

    #[test]
    fn a_large_set_weighs_the_same_in_one_source_or_in_many() {
        let many = Classifier::new(&[9600, 100, 100, 100, 100], vec![true; 5]);
        for size in [6, 37, 38, 100, 257, 5000] {
            let pattern = many.classify(std::iter::repeat_n(0, size), &mut Vec::new()).unwrap();
            assert!((pattern.log_ways - log_factorial(size)).abs() < 1e-6, "{size}");
        }
    }
}
