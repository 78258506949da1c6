//! The model of things. Its ratios are the model's own here, so the sampler and the rates' draws are on trial.

use std::collections::BTreeMap;

use super::enumerator::{posterior_given, subsets, total_variation};
use super::harness::Session;
use super::problem::{Likelihood, Problem, column};
use crate::data::scope::Scope;
use crate::model::Scratch;
use crate::run::Proposals::Informed;
use crate::support::random::stream;

fn text(values: &str) -> (&'static str, Vec<String>) {
    ("text", values.split(',').map(str::to_owned).collect())
}

fn things() -> Problem {
    let columns = vec![
        text("kestrel pump k20,alder finch,kestrel k 20,alder foods,kestrel pump k25,finch alder"),
        text("steel pump,-,-,tinned fruit,steel,-"),
        column("category", "dear dear cheap cheap dear -"),
    ];
    Problem {
        columns,
        scopes: vec![Scope::ThingName, Scope::Detail],
        likelihood: Likelihood::Adaptive,
        ..Problem::adaptive()
    }
}

#[test]
fn the_posterior_with_learned_rates_is_exact() {
    let problem = things();
    let mut session = Session::new(&problem, Informed, 100_000, false);
    session.run(&|_| ());
    let (spec, catalog, mut random) =
        (session.leader.settings().model.clone(), problem.catalog(), stream(3, 0));
    let (model, nothing) = (problem.model(&spec), vec![0; spec.counts(&catalog)]);
    let draws: Vec<_> = (0..20_000).map(|_| spec.parameters(&catalog, &nothing, Some(&mut random))).collect();
    let ratios = |set: Vec<usize>| {
        let (members, mut scratch) = (Vec::from_iter(set.iter().map(|&r| r as u32)), Scratch::default());
        (set, draws.iter().map(|rates| model.log_ratio(rates, &members, &mut scratch).exp()).collect())
    };
    let ratios: BTreeMap<Vec<usize>, Vec<f64>> = subsets(problem.len()).map(ratios).collect();
    let exact = posterior_given(&problem, |_, sets| {
        let sets: Vec<_> = sets.iter().map(|set| &ratios[set]).collect();
        (0..draws.len()).map(|draw| sets.iter().map(|set| set[draw]).product::<f64>()).sum()
    });
    assert!(exact.values().all(|&chance| chance < 0.8), "the posterior should be in doubt");
    let distance = total_variation(&session.frequencies(), &exact);
    assert!(distance < 0.02, "total variation {distance:.4}");
}

#[test]
fn remembered_windows_change_no_ratio() {
    let names = (0..60)
        .map(|at| format!("{} works {}", ["kestrel", "kestral", "alder"][at % 3], "x".repeat(2 + at % 7)));
    let columns = vec![("text", names.collect())];
    let problem = Problem { columns, sources: vec![0; 60], duplicates: vec![true], ..things() };
    let spec = problem.spec(&problem.catalog());
    let (model, rates, mut used) =
        (problem.model(&spec), spec.initial(&problem.catalog()), Scratch::default());
    for left_out in 0..60 {
        let set: Vec<u32> = (0..60).filter(|&record| record != left_out).collect();
        assert_eq!(
            model.log_ratio(&rates, &set, &mut used),
            model.log_ratio(&rates, &set, &mut Scratch::default())
        );
    }
}
