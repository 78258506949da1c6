//! The exact posterior of a small problem, by brute force. It shares no formula with the sampler.

use std::collections::BTreeMap;
use std::path::PathBuf;

use crate::model::Fitted;
use crate::model::tests::problem::{Problem, Setup};
use crate::model::tests::{reference, rising, words};
use crate::prior;

/// Each record's individual, numbered by first appearance.
pub type Partition = Vec<usize>;
pub type Distribution = BTreeMap<Partition, f64>;

pub fn total_variation(a: &Distribution, b: &Distribution) -> f64 {
    let excess = |(partition, p): (&Partition, &f64)| (p - b.get(partition).unwrap_or(&0.0)).max(0.0);
    a.iter().map(excess).sum()
}

pub fn posterior(problem: &Problem) -> Distribution {
    posterior_under(problem, &problem.model(), &[])
}

/// The same for a model that a pilot has fitted, whose context keeps the rates of the `held` parameters.
pub fn posterior_under(problem: &Problem, model: &Fitted, held: &[f64]) -> Distribution {
    let likelihood = reference::likelihood(problem, model, held);
    let weight = |partition: &Partition| prior(problem, partition) * likelihood(&sets(partition));
    normalised(possible(problem).into_iter().map(|p| (p.clone(), weight(&p))).filter(|p| p.1 > 0.0).collect())
}

pub fn normalised(weights: Distribution) -> Distribution {
    let total: f64 = weights.values().sum();
    weights.into_iter().map(|(partition, weight)| (partition, weight / total)).collect()
}

/// The partitions that the sources, the blocks and the constraints allow.
pub fn possible(problem: &Problem) -> Vec<Partition> {
    let (mut partitions, blocks) = (vec![vec![0]], problem.blocks());
    for _ in 1..problem.len() {
        let grow = |p: &Partition| {
            (0..=p.iter().max().unwrap() + 1).map(|last| [&p[..], &[last]].concat()).collect::<Vec<_>>()
        };
        partitions = partitions.iter().flat_map(grow).collect();
    }
    partitions.retain(|partition| {
        let together = |&[a, b]: &[u32; 2]| partition[a as usize] == partition[b as usize];
        let is_allowed = |set: &Vec<usize>| allowed(problem, &pattern(problem, set));
        sets(partition).iter().all(|set| is_allowed(set) && set.iter().all(|&r| blocks[r] == blocks[set[0]]))
            && sets(partition).iter().all(|set| obeys_the_rules(problem, set))
            && problem.pairs.must_link.iter().all(together)
            && !problem.pairs.cannot_link.iter().any(together)
    });
    partitions
}

/// Pair by pair, as the rules are stated.
fn obeys_the_rules(problem: &Problem, set: &[usize]) -> bool {
    let rules = &problem.pairs.conditions;
    let breaks = |a: usize, b: usize| {
        let [a, b] = [a, b].map(|record| rules.row(record as u32));
        let differs = (1..=rules.agreeing).any(|at| a[at] < b[at]);
        let is_late =
            (0..rules.ordered).map(|rule| 1 + rules.agreeing + 2 * rule).any(|at| a[at] > b[at + 1]);
        (differs && a[0] != b[0]) || is_late
    };
    rules.is_empty() || set.len() == 1 || !set.iter().any(|&a| set.iter().any(|&b| breaks(a, b)))
}

pub fn sets(partition: &Partition) -> Vec<Vec<usize>> {
    let set = |individual| (0..partition.len()).filter(|&record| partition[record] == individual).collect();
    (0..=*partition.iter().max().unwrap()).map(set).collect()
}

/// A set's records in each source.
pub fn pattern(problem: &Problem, set: &[usize]) -> Vec<usize> {
    let count = |source| set.iter().filter(|&&record| problem.sources[record] as usize == source).count();
    (0..problem.duplicates.len()).map(count).collect()
}

fn allowed(problem: &Problem, pattern: &[usize]) -> bool {
    pattern.iter().zip(&problem.duplicates).all(|(&count, &duplicates)| count < 2 || duplicates)
}

fn prior(problem: &Problem, partition: &Partition) -> f64 {
    let (sets, sources) = (sets(partition), problem.duplicates.len());
    if let prior::Spec::Uniform(labels) = problem.prior {
        return (0..sets.len()).map(|taken| (labels as f64 - taken as f64).max(0.0)).product();
    }
    // A rate with a flat prior integrates to K! over the K individuals that share it.
    let ways = |h: &Vec<usize>| h.iter().map(|&count| rising(1.0, count)).product::<f64>();
    let class = |h: &Vec<usize>| {
        if sources <= 4 { h.clone() } else { vec![h.iter().sum(), usize::from(ways(h) > 1.0)] }
    };
    let shares = pattern(problem, &Vec::from_iter(0..problem.len()));
    let chance = |h: &Vec<usize>| {
        h.iter().zip(&shares).map(|(&n, &share)| (share as f64).powi(n as i32)).product::<f64>() / ways(h)
    };
    let mut seen: BTreeMap<Vec<usize>, f64> = BTreeMap::new();
    let weight = |h: Vec<usize>| {
        let alike = words(shares.iter().max().unwrap() + 5, if sources <= 4 { 0 } else { sources });
        let total = if sources <= 4 {
            chance(&h)
        } else {
            alike.filter(|g| class(g) == class(&h) && allowed(problem, g)).map(|g| chance(&g)).sum()
        };
        let rank = seen.entry(class(&h)).or_default();
        *rank += 1.0;
        *rank * ways(&h) * chance(&h) / total
    };
    sets.iter().map(|set| pattern(problem, set)).map(weight).product()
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
            setup: Setup::Paper { a: number("a"), b: number("b"), mu: number("mu") },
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
