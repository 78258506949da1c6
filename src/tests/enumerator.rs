//! The exact posterior of a small problem, by brute force. It shares no formula with the sampler.

use std::collections::BTreeMap;
use std::path::PathBuf;

use super::problem::{GROWTH, Likelihood, Problem, SMOOTHING};
use crate::data::catalog::Kind;
use crate::data::records::MISSING;
use crate::model::adaptive::Comparers;
use crate::prior;
use crate::similarity::{HIT, LEVELS, MISS};
use crate::support::error::Interrupt;
use crate::support::random::{dirichlet, stream};

/// Each record's individual, numbered by first appearance.
pub type Partition = Vec<usize>;
pub type Distribution = BTreeMap<Partition, f64>;

pub fn total_variation(a: &Distribution, b: &Distribution) -> f64 {
    let excess = |(partition, p): (&Partition, &f64)| (p - b.get(partition).unwrap_or(&0.0)).max(0.0);
    a.iter().map(excess).sum()
}

pub fn posterior(problem: &Problem) -> Distribution {
    let mut partitions = vec![vec![0]];
    for _ in 1..problem.len() {
        let grow = |p: &Partition| {
            (0..=p.iter().max().unwrap() + 1).map(|last| [&p[..], &[last]].concat()).collect::<Vec<_>>()
        };
        partitions = partitions.iter().flat_map(grow).collect();
    }
    let comparers = Comparers::new(&problem.catalog(), &Interrupt::default());
    let fields: Vec<_> =
        (0..problem.columns.len()).map(|field| Anchored::new(problem, &comparers, field)).collect();
    let weight = |partition: &Partition| {
        let likelihood = |field: usize| match problem.likelihood {
            Likelihood::Paper { a, b, mu } => paper(problem, field, partition, [a, b, mu]),
            Likelihood::Fixed(_) => fields[field].ratio(partition, &problem.fixed_rates(field)),
            Likelihood::Adaptive => fields[field].integrated(partition),
        };
        prior(problem, partition) * (0..fields.len()).map(likelihood).product::<f64>()
    };
    let weights: Distribution =
        partitions.into_iter().map(|p| (p.clone(), weight(&p))).filter(|p| p.1 > 0.0).collect();
    let total: f64 = weights.values().sum();
    weights.into_iter().map(|(partition, weight)| (partition, weight / total)).collect()
}

fn sets(partition: &Partition) -> Vec<Vec<usize>> {
    let set = |individual| (0..partition.len()).filter(|&record| partition[record] == individual).collect();
    (0..=*partition.iter().max().unwrap()).map(set).collect()
}

/// x (x + 1) … (x + n − 1).
fn rising(x: f64, n: usize) -> f64 {
    (0..n).map(|i| x + i as f64).product()
}

/// Every way to write `length` digits in `base`.
fn words(base: usize, length: usize) -> impl Iterator<Item = Vec<usize>> {
    (0..base.pow(length as u32))
        .map(move |word| (0..length).map(|at| word / base.pow(at as u32) % base).collect())
}

fn prior(problem: &Problem, partition: &Partition) -> f64 {
    let (sets, blocks, sources) = (sets(partition), problem.blocks(), problem.duplicates.len());
    let pattern = |set: &Vec<usize>| -> Vec<usize> {
        (0..sources)
            .map(|source| set.iter().filter(|&&record| problem.sources[record] as usize == source).count())
            .collect()
    };
    let allowed = |h: &Vec<usize>| {
        h.iter().zip(&problem.duplicates).all(|(&count, &duplicates)| count < 2 || duplicates)
    };
    let together = |&[a, b]: &[u32; 2]| partition[a as usize] == partition[b as usize];
    let possible =
        sets.iter().all(|set| allowed(&pattern(set)) && set.iter().all(|&r| blocks[r] == blocks[set[0]]));
    if !possible
        || !problem.pairs.must_link.iter().all(together)
        || problem.pairs.cannot_link.iter().any(together)
    {
        return 0.0;
    }
    if let prior::Spec::Uniform(labels) = problem.prior {
        return (0..sets.len()).map(|taken| (labels as f64 - taken as f64).max(0.0)).product();
    }
    // A rate with a flat prior integrates to K! over the K individuals that share it.
    let ways = |h: &Vec<usize>| h.iter().map(|&count| rising(1.0, count)).product::<f64>();
    let class = |h: &Vec<usize>| {
        if sources <= 4 { h.clone() } else { vec![h.iter().sum(), usize::from(ways(h) > 1.0)] }
    };
    let shares = pattern(&(0..problem.len()).collect());
    let chance = |h: &Vec<usize>| {
        h.iter().zip(&shares).map(|(&n, &share)| (share as f64).powi(n as i32)).product::<f64>() / ways(h)
    };
    let mut seen: BTreeMap<Vec<usize>, f64> = BTreeMap::new();
    let weight = |h: Vec<usize>| {
        let alike = words(shares.iter().max().unwrap() + 5, if sources <= 4 { 0 } else { sources });
        let total = if sources <= 4 {
            chance(&h)
        } else {
            alike.filter(|g| class(g) == class(&h) && allowed(g)).map(|g| chance(&g)).sum()
        };
        let rank = seen.entry(class(&h)).or_default();
        *rank += 1.0;
        *rank * ways(&h) * chance(&h) / total
    };
    sets.iter().map(pattern).map(weight).product()
}

/// One field under the paper's model: a sum over every y and z, with θ and β integrated out.
fn paper(problem: &Problem, field: usize, partition: &Partition, [a, b, mu]: [f64; 3]) -> f64 {
    let (codes, levels) = (problem.codes(field), problem.values(field).len());
    let observed: Vec<usize> = (0..codes.len()).filter(|&record| codes[record] != MISSING).collect();
    let blocking = problem.block_on == Some(field);
    let all_distortions: Vec<_> = words(if blocking { 1 } else { 2 }, observed.len()).collect();
    let mut total = 0.0;
    for truths in words(levels, sets(partition).len()) {
        for distorted in &all_distortions {
            let cells = || {
                observed
                    .iter()
                    .zip(distorted)
                    .map(|(&r, &z)| (codes[r] as usize, truths[partition[r]], z == 1))
            };
            if cells().any(|(x, y, z)| !z && x != y) {
                continue;
            }
            let drawn: Vec<usize> =
                cells().filter(|cell| cell.2).map(|cell| cell.0).chain(truths.clone()).collect();
            let by_value = (0..levels).map(|value| rising(mu, drawn.iter().filter(|&&x| x == value).count()));
            let (ones, all) = (drawn.len() - truths.len(), observed.len());
            let beta =
                if blocking { 1.0 } else { rising(a, ones) * rising(b, all - ones) / rising(a + b, all) };
            total += beta * by_value.product::<f64>() / rising(mu * levels as f64, drawn.len());
        }
    }
    total
}

/// One value against a true value: the case of the parent, the level, and the factor on that level's rate
/// for the first record with the value and for later ones.
#[derive(Clone, Copy, Default)]
struct Comparison {
    case: usize,
    level: usize,
    factors: [f64; 2],
    /// 1/θ for later records.
    rarity: f64,
}

/// One field under the adaptive model, record by record as `docs/model.md` tells it.
struct Anchored {
    /// Each record's value and parent value.
    keys: Vec<(u32, u32)>,
    comparisons: Vec<Vec<Comparison>>,
    /// Draws from the prior of the rates.
    prior_draws: Vec<[[f64; LEVELS]; 3]>,
}

impl Anchored {
    fn new(problem: &Problem, comparers: &Comparers, field: usize) -> Self {
        let codes = problem.codes(field);
        let held: Vec<usize> = (0..codes.len()).filter(|&record| codes[record] != MISSING).collect();
        let count = |test: &dyn Fn(usize) -> bool| held.iter().filter(|&&record| test(record)).count() as f64;
        let (column, parents) = match problem.likelihood {
            Likelihood::Fixed(Some((child, parent))) if child == field => (parent, problem.codes(parent)),
            _ => (0, vec![MISSING; codes.len()]),
        };
        let marginal = |r: usize| count(&|s| codes[s] == codes[r]) / held.len() as f64;
        let conditional = |r: usize, with_itself: bool| {
            let smoothing = SMOOTHING * count(&|s| parents[s] == parents[r]).powf(GROWTH);
            let peer = |s: usize| parents[s] == parents[r] && (with_itself || s != r);
            let given = (count(&|s| peer(s) && codes[s] == codes[r]) + smoothing * marginal(r))
                / (count(&peer) + smoothing);
            if parents[r] == MISSING { marginal(r) } else { given }
        };
        let compare = |r: usize, a: usize| {
            if codes[r] == MISSING || codes[a] == MISSING {
                return Comparison::default();
            }
            let (case, first) = match (parents[r], parents[a]) {
                (MISSING, _) | (_, MISSING) => (0, marginal(r)),
                (x, y) => (1 + usize::from(x != y), conditional(r, comparers.level(column, x, y) <= 2)),
            };
            let level = comparers.level(field, codes[r], codes[a]);
            let strangers =
                count(&|s| comparers.level(field, codes[s], codes[a]) == level) / held.len() as f64;
            let factors = [first, conditional(r, true)].map(|frequency| match level {
                HIT => 1.0 / frequency,
                MISS => 0.0,
                _ => 1.0 / strangers.max(frequency),
            });
            Comparison { case, level, factors, rarity: 1.0 / conditional(r, true) }
        };
        let mut random = stream(7, field);
        let draw = |_| {
            let near = f64::from(problem.columns[field].0 != Kind::Category);
            let mut rates = [10.0, 0.4 * near, 0.1 * near, 0.05 * near, 0.05 * near, 0.0, 0.2];
            dirichlet(&mut random, &mut rates);
            [rates; 3]
        };
        Self {
            keys: codes.iter().copied().zip(parents.iter().copied()).collect(),
            comparisons: (0..codes.len())
                .map(|r| (0..codes.len()).map(|a| compare(r, a)).collect())
                .collect(),
            prior_draws: (0..if matches!(problem.likelihood, Likelihood::Adaptive) { 40_000 } else { 0 })
                .map(draw)
                .collect(),
        }
    }

    fn observed_sets(&self, partition: &Partition) -> Vec<Vec<usize>> {
        let observed =
            |set: Vec<usize>| set.into_iter().filter(|&r| self.keys[r].0 != MISSING).collect::<Vec<_>>();
        sets(partition).into_iter().map(observed).filter(|set| !set.is_empty()).collect()
    }

    /// The other records of a set, one after another, given its anchor.
    fn given_anchor(&self, set: &[usize], anchor: usize, rates: &[[f64; LEVELS]; 3]) -> f64 {
        let (mut likelihood, mut errors, mut distinct) = (1.0, 0.0, 0.0);
        for &record in set.iter().filter(|&&record| record != anchor) {
            let alike = set
                .iter()
                .filter(|&&s| (s < record || s == anchor) && self.keys[s] == self.keys[record])
                .count();
            let Comparison { case, level, factors, rarity } = self.comparisons[record][anchor];
            let fresh = rates[case][MISS] + rates[case][level] * factors[alike.min(1)];
            if level == HIT {
                likelihood *= fresh;
            } else {
                let copy = (alike as f64 - 0.8) * (1.0 - rates[case][HIT]) * rarity;
                likelihood *= if alike == 0 { (2.0 + 0.8 * distinct) * fresh } else { 2.8 * fresh + copy }
                    / (2.0 + errors);
                (errors, distinct) = (errors + 1.0, distinct + f64::from(alike == 0));
            }
        }
        likelihood
    }

    fn ratio_of(&self, sets: &[Vec<usize>], rates: &[[f64; LEVELS]; 3]) -> f64 {
        let ratio = |set: &Vec<usize>| {
            set.iter().map(|&a| self.given_anchor(set, a, rates)).sum::<f64>() / set.len() as f64
        };
        sets.iter().map(ratio).product()
    }

    fn ratio(&self, partition: &Partition, rates: &[[f64; LEVELS]; 3]) -> f64 {
        self.ratio_of(&self.observed_sets(partition), rates)
    }

    fn integrated(&self, partition: &Partition) -> f64 {
        let sets = self.observed_sets(partition);
        self.prior_draws.iter().map(|rates| self.ratio_of(&sets, rates)).sum()
    }
}

#[test]
fn the_enumerator_reproduces_the_reference_cases() {
    let data = std::env::var_os("SMERED_DATA").map_or(PathBuf::from("../shared/data"), PathBuf::from);
    let path = data.join("../exact/cases.json");
    let Ok(text) = std::fs::read_to_string(&path) else {
        return eprintln!("skipped: {} is absent; set SMERED_DATA", path.display());
    };
    let cases: BTreeMap<String, serde_json::Value> = serde_json::from_str(&text).unwrap();
    assert!(!cases.is_empty());
    for (name, case) in cases {
        let words = |list: &serde_json::Value| -> Vec<String> {
            list.as_array().unwrap().iter().map(|cell| cell.as_str().unwrap_or("-").to_owned()).collect()
        };
        let (fields, number) = (case["fields"].as_object().unwrap(), |key: &str| case[key].as_f64().unwrap());
        let problem = Problem {
            sources: words(&case["file"]).iter().map(|file| u32::from(file.as_bytes()[0] - b'A')).collect(),
            duplicates: vec![case["duplicates"].as_bool().unwrap(); 3],
            columns: fields.values().map(|cells| (Kind::Category, words(cells))).collect(),
            block_on: fields.keys().position(|field| words(&case["block_on"]).contains(field)),
            likelihood: Likelihood::Paper { a: number("a"), b: number("b"), mu: number("mu") },
            prior: prior::Spec::Uniform(number("population") as u64),
            ..Problem::paper()
        };
        let entry = |(key, p): (&String, &serde_json::Value)| {
            (key.bytes().map(|b| usize::from(b - b'0')).collect(), p.as_f64().unwrap())
        };
        let reference: Distribution = case["posterior"].as_object().unwrap().iter().map(entry).collect();
        let found = posterior(&problem);
        assert_eq!(found.len(), reference.len(), "{name}");
        assert!(total_variation(&found, &reference) < 1e-7, "{name}");
    }
}
