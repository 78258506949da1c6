//! The exact posterior of a small problem, by brute force. It shares no formula with the sampler.

use std::collections::BTreeMap;
use std::path::PathBuf;

use super::adaptive_reference::Reference;
use super::problem::{Likelihood, Problem};
use crate::data::records::MISSING;
use crate::model::Spec;
use crate::model::adaptive::Structure;
use crate::prior;
use crate::support::random::stream;

/// Each record's individual, numbered by first appearance.
pub type Partition = Vec<usize>;
pub type Distribution = BTreeMap<Partition, f64>;

pub fn total_variation(a: &Distribution, b: &Distribution) -> f64 {
    let excess = |(partition, p): (&Partition, &f64)| (p - b.get(partition).unwrap_or(&0.0)).max(0.0);
    a.iter().map(excess).sum()
}

pub fn posterior(problem: &Problem) -> Distribution {
    posterior_under(problem, &problem.spec(&problem.catalog()))
}

/// The same for a model that a pilot has fitted.
pub fn posterior_under(problem: &Problem, spec: &Spec) -> Distribution {
    let independent = Structure::independent(problem.columns.len());
    let reference =
        Reference::new(problem, if let Spec::Adaptive(structure) = spec { structure } else { &independent });
    let is_learned = matches!(problem.likelihood, Likelihood::Adaptive);
    let drawn = if is_learned { drawn_ratios(problem, &reference) } else { Vec::new() };
    posterior_given(problem, |partition, sets| {
        let integrated = |ratios: &BTreeMap<Vec<usize>, Vec<f64>>| {
            let ratios: Vec<&Vec<f64>> = sets.iter().map(|set| &ratios[set]).collect();
            (0..ratios[0].len()).map(|draw| ratios.iter().map(|set| set[draw]).product::<f64>()).sum::<f64>()
        };
        match problem.likelihood {
            Likelihood::Paper { a, b, mu } => {
                (0..problem.columns.len()).map(|field| paper(problem, field, partition, [a, b, mu])).product()
            }
            Likelihood::Fixed(_) => sets.iter().map(|set| fixed_ratio(problem, &reference, set)).product(),
            Likelihood::Adaptive => drawn.iter().map(integrated).product(),
        }
    })
}

/// The same for any likelihood of a partition and its sets.
pub fn posterior_given(
    problem: &Problem,
    likelihood: impl Fn(&Partition, &[Vec<usize>]) -> f64,
) -> Distribution {
    let mut partitions = vec![vec![0]];
    for _ in 1..problem.len() {
        let grow = |p: &Partition| {
            (0..=p.iter().max().unwrap() + 1).map(|last| [&p[..], &[last]].concat()).collect::<Vec<_>>()
        };
        partitions = partitions.iter().flat_map(grow).collect();
    }
    let weight = |partition: &Partition| prior(problem, partition) * likelihood(partition, &sets(partition));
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
pub fn words(base: usize, length: usize) -> impl Iterator<Item = Vec<usize>> {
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

/// The ratio of a set under the adaptive model, at the problem's fixed rates.
pub fn fixed_ratio(problem: &Problem, reference: &Reference, set: &[usize]) -> f64 {
    let apart = |set: &[usize]| {
        let field = |field: usize| reference.cells(field, set).ratio(&problem.fixed_rates(field));
        (0..problem.columns.len()).map(field).product::<f64>() / reference.divisor(set)
    };
    let copied = reference.copied(set).map_or(0.0, |(originals, weight)| weight * apart(&originals));
    apart(set) + copied
}

/// For each field and set, the ratio under each of many draws from the prior of the rates.
fn drawn_ratios(problem: &Problem, reference: &Reference) -> Vec<BTreeMap<Vec<usize>, Vec<f64>>> {
    let field = |field: usize| {
        let mut random = stream(7, field);
        let draws: Vec<_> = (0..40_000).map(|_| reference.draw_rates(field, &mut random)).collect();
        let ratios = |set: Vec<usize>| {
            assert!(reference.copied(&set).is_none(), "copies would tie the fields together");
            let cells = reference.cells(field, &set);
            (set, draws.iter().map(|rates| cells.ratio(rates)).collect())
        };
        subsets(problem.len()).map(ratios).collect()
    };
    (0..problem.columns.len()).map(field).collect()
}

/// Every set of some of so many records.
pub fn subsets(records: usize) -> impl Iterator<Item = Vec<usize>> {
    (1..1usize << records).map(move |bits| (0..records).filter(|record| bits >> record & 1 == 1).collect())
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
            columns: fields.values().map(|cells| ("category", words(cells))).collect(),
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
