//! The context's weights and curve, fitted to made-up people whose links are known.

use rand::RngExt;

use super::problem::{Problem, inputs};
use crate::data::records::MISSING;
use crate::data::scope::Scope;
use crate::model::context::{Context, HIGHEST, Part};
use crate::model::fit::pairs;
use crate::model::{FitStep, Shard};
use crate::support::lists::Lists;
use crate::support::random::stream;

const PEOPLE: usize = 600;
const SAMPLES: u32 = 40;
type Column = (&'static str, Vec<String>);

/// Each two records in a row are one person, and so many people in a row share a true value. One cell in twenty
/// is redrawn.
fn drawn(seed: u64, values: u32, sharing: usize) -> Column {
    let (mut random, mut truth) = (stream(seed, 0), 0);
    let cell = |record: usize| {
        if record.is_multiple_of(2 * sharing) {
            truth = random.random_range(0..values);
        }
        format!("v{}", if random.random_bool(0.05) { random.random_range(0..values) } else { truth })
    };
    ("category", (0..2 * PEOPLE).map(cell).collect())
}

/// An identity, and these columns of context.
fn people(context: Vec<Column>) -> Problem {
    Problem {
        sources: vec![0; 2 * PEOPLE],
        duplicates: vec![true],
        scopes: [vec![Scope::Identity], vec![Scope::Home; context.len()]].concat(),
        parts: [vec![Part::Identity], vec![Part::Context(1.0); context.len()]].concat(),
        columns: [vec![drawn(0, 100_000, 1)], context].concat(),
        ..Problem::adaptive().learned()
    }
}

/// Takes the plan's first stage, which fits the frequencies, and its last, with the true people as the pilot's.
fn fitted(problem: &Problem) -> Context {
    let catalog = problem.catalog();
    let records = problem.records(&catalog, &Vec::from_iter(0..problem.len()));
    let (mut model, plan) = problem.model().plan(&catalog);
    let mut stages =
        plan.iter().filter_map(|step| if let FitStep::Summarise(stage) = step { Some(stage) } else { None });
    let (parameters, individuals) = (
        model.initial(&catalog),
        Lists::grouped(PEOPLE, (0..2 * PEOPLE as u32).map(|record| (record / 2, record))),
    );
    let shard = Shard {
        settled: 0,
        index: 0,
        inputs: inputs(&catalog, &records),
        interrupt: &Default::default(),
        records: &records,
        parameters: &parameters,
        individuals,
    };
    for stage in [stages.next().unwrap(), stages.next_back().unwrap()] {
        model = stage.summarise(&model, &shard).unwrap().apply(&model, &catalog, &[]).unwrap().model;
    }
    model.structure().unwrap().context.clone()
}

fn weights(context: Vec<Column>) -> Vec<f64> {
    fitted(&people(context)).parts[1..].iter().map(|part| part.weight()).collect()
}

#[test]
fn independent_columns_count_in_full_and_noise_not_at_all() {
    let mut noise = drawn(3, 40, 1);
    noise.1.rotate_right(1);
    assert_eq!(weights(vec![drawn(1, 40, 1), drawn(2, 10, 1), noise]), [1.0, 1.0, 0.0]);
}

#[test]
fn copies_of_a_column_share_one_weight() {
    for copies in [2, 3, 6] {
        let weights = weights([vec![drawn(1, 40, 1)], vec![drawn(2, 40, 1); copies]].concat());
        let (own, shared) = (weights[0], &weights[1..]);
        assert!(own == 1.0 && (shared.iter().sum::<f64>() - 1.0).abs() < 0.05, "{weights:?}");
        assert!(shared.iter().all(|&weight| weight > 0.0), "{weights:?}");
    }
}

#[test]
fn the_curve_rises_under_the_score_and_flattens_where_households_share_the_context() {
    let [alone, in_households] =
        [1, 10].map(|sharing| fitted(&people((1..=3).map(|seed| drawn(seed, 30, sharing)).collect())));
    for Context { curve, .. } in [&alone, &in_households] {
        assert!(curve.0.len() == HIGHEST as usize + 1 && curve.0[0] == 0.0 && curve.0.is_sorted());
        assert!((-40..200).map(|at| f64::from(at) / 4.0).all(|score| curve.at(score) <= score));
    }
    // Nine of a person's strangers are of the household, and no score can tell those from the person.
    let most = (PEOPLE as f64 / 9.0).ln();
    assert!(alone.curve.at(8.0) > 7.0 && (most - 2.0..most).contains(&in_households.curve.at(40.0)));
    assert!(in_households.relatives > 10.0 * alone.relatives);
}

/// The pairs are told apart by the fields in which they agree, of which the rarest kind is under one in a hundred.
#[test]
fn the_weighted_sample_counts_each_kind_of_pair() {
    let mut problem = people(vec![drawn(1, 300, 2), drawn(2, 3, 1), drawn(3, 2, 4)]);
    problem.columns[1].1.iter_mut().step_by(7).for_each(|cell| *cell = "-".into());
    (problem.sources, problem.duplicates) = ([0, 1, 1].repeat(2 * PEOPLE / 3), vec![false, true]);
    problem.block_on = Some(3);
    let (catalog, mut order) = (problem.catalog(), Vec::from_iter(0..problem.len()));
    let (columns, mut random) = ([1, 2, 3].map(|field| problem.codes(field)), stream(5, 0));
    let kind = |a: usize, b: usize| {
        let agrees = |at: usize| columns[at][a] == columns[at][b] && columns[at][a] != MISSING;
        let may_link = a != b && agrees(2) && problem.sources[a] + problem.sources[b] > 0;
        may_link.then(|| 2 * usize::from(agrees(0)) + usize::from(agrees(1)))
    };
    let (mut all, mut found) = ([0.0; 4], [0.0; 4]);
    (0..order.len()).flat_map(|a| (0..a).filter_map(move |b| kind(a, b))).for_each(|kind| all[kind] += 1.0);
    // The sample has a fixed seed, so only another order of the records makes another.
    for _ in 0..SAMPLES {
        (1..order.len()).for_each(|at| order.swap(at, random.random_range(0..=at)));
        for (pair, weight) in pairs::any(&catalog, &problem.records(&catalog, &order), &[1, 2]) {
            let [a, b] = pair.map(|record| order[record as usize]);
            found[kind(a, b).expect("a pair that may be a link")] += weight / f64::from(SAMPLES);
        }
    }
    assert!(
        found.iter().zip(all).all(|(found, all)| (found / all - 1.0).abs() < 0.02),
        "{found:?} of {all:?}"
    );
}
