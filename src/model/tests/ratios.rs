//! The ratio of every set, against the reference.

use super::problem::{Problem, column};
use super::{members, reference, subsets};
use crate::model::context::{Curve, Part};
use crate::model::structure::Structure;
use crate::model::{Fitted, Scratch};

/// The most by which a set's log ratio under one problem and model differs from the reference's under another.
fn gap_under([scored, referred]: [(&Problem, &Fitted); 2]) -> f64 {
    let (likelihood, expected) =
        (scored.0.likelihood(scored.1), reference::likelihood(referred.0, referred.1, &[]));
    let gap = |set: Vec<usize>| {
        let found =
            likelihood.log_ratio(&scored.0.fixed_parameters(), &members(&set), &mut Scratch::default());
        (found - expected(&[set]).ln()).abs()
    };
    subsets(scored.0.len())
        .map(gap)
        .map(|gap| if gap.is_nan() { f64::INFINITY } else { gap })
        .fold(0.0, f64::max)
}

fn gap(scored: &Problem, referred: &Problem) -> f64 {
    gap_under([(scored, &scored.model()), (referred, &referred.model())])
}

fn changed(problem: &Problem, change: impl Fn(&mut Structure)) -> Fitted {
    let mut structure = problem.model().structure().unwrap().clone();
    change(&mut structure);
    Fitted::of(structure)
}

#[track_caller]
fn assert_agrees(problem: Problem, tolerance: f64) {
    for problem in [problem.clone(), problem.noisy()] {
        let gap = gap(&problem, &problem);
        assert!(gap < tolerance, "{:?} with {:?}: {gap}", problem.columns[0], problem.parent);
    }
}

#[test]
fn fields_with_or_without_a_parent_a_context_and_copies() {
    let plain = [Problem::adaptive(), Problem::names_and_points()];
    for base in [
        &plain[..],
        &plain.clone().map(Problem::with_context),
        &[Problem::household(), Problem::household().with_namesakes()],
    ]
    .concat()
    {
        let source = base.columns.len();
        for parent in [
            None,
            Some((2, 0)),
            Some((0, 2)),
            Some((1, 0)),
            Some((1, 2)),
            Some((0, source)),
            Some((1, source)),
        ] {
            assert_agrees(Problem { parent, ..base.clone() }, 1e-4);
        }
    }
}

#[test]
fn names_that_are_often_misspelt() {
    for problem in [Problem::adaptive(), Problem::household().with_parent(1, 2)] {
        let model =
            changed(&problem, |structure| structure.urns[..2].iter_mut().for_each(|urn| urn.misspelt = 0.3));
        assert!(gap_under([(&problem, &model); 2]) < 1e-4);
        assert!(gap_under([(&problem, &model), (&problem, &problem.model())]) > 0.3);
    }
}

#[test]
fn numbers_that_were_issued_in_turn() {
    let mut problem = Problem::household();
    problem.columns[0] = column("serial", "4821996 4821996 4821997 4821998 - 4821999");
    assert_agrees(problem, 1e-4);
}

#[test]
fn what_answers_have_taught() {
    let everything = Problem::everything();
    for problem in [Problem::adaptive(), Problem::household().in_one_source(), Problem::things(), everything]
    {
        assert!(gap(&problem.clone().taught(), &problem) > 0.5);
        assert_agrees(problem.taught(), 1e-3);
    }
}

#[test]
fn a_correction_is_the_weighted_sum_of_the_features_that_it_is_fitted_to() {
    let problem = Problem::everything().taught();
    let (model, parameters) = (problem.model(), problem.fixed_parameters());
    let weights = &model.structure().unwrap().correction.as_ref().unwrap().weights;
    let (likelihood, scratch) = (problem.likelihood(&model), &mut Scratch::default());
    for set in subsets(problem.len()).filter(|set| set.len() > 1).map(|set| members(&set)) {
        let (plain, features) = likelihood.uncorrected(&parameters, &set, scratch);
        let summed =
            plain + weights.iter().zip(features).map(|(weight, feature)| weight * feature).sum::<f64>();
        assert!((likelihood.log_ratio(&parameters, &set, scratch) - summed).abs() < 1e-4, "{set:?}");
    }
}

/// It then counts in the order of the records, and in which of them are copies.
#[test]
fn an_unused_field_as_a_parent() {
    assert_agrees(Problem::household().with_parent(1, 3), 1e-4);
}

#[test]
fn a_blocking_field_is_no_sign_of_relatives() {
    let mut problem = Problem::household().blocked();
    (problem.parts[2], problem.columns[2]) = (Part::Identity, column("category", "x x x x x y"));
    // No set may cross the blocks, so the last record is left out.
    let model = problem.model();
    let (likelihood, expected) = (problem.likelihood(&model), reference::likelihood(&problem, &model, &[]));
    for set in subsets(5) {
        let found =
            likelihood.log_ratio(&problem.fixed_parameters(), &members(&set), &mut Scratch::default());
        assert!((found - expected(&[set]).ln()).abs() < 1e-4);
    }
}

/// The rare values take every place in turn, so that some set begins with one.
#[test]
fn a_context_whose_values_are_outvoted_or_many() {
    for values in [
        "lunde lund lund lund lund lund",
        "berg berg lund lund lunde olaf",
        "berg lund lunde olaf olav marta",
    ] {
        for turn in 0..6 {
            let mut problem = Problem::adaptive().with_context();
            problem.columns[1] = column("string", values);
            problem.columns[1].1.rotate_right(turn);
            assert_agrees(problem, 1e-4);
        }
    }
}

#[test]
fn a_family_name_alone_among_relatives() {
    let mut problem = Problem::names_and_points();
    problem.columns[0].1 =
        ["marta lund", "lund", "olaf lund", "lund", "olaf berg", "marta lund"].map(String::from).into();
    assert_agrees(problem.clone().with_context(), 1e-4);
    assert_agrees(problem, 1e-4);
}

/// τ is remembered in few bits.
const DOCUMENTS: f64 = 0.005;

#[test]
fn documents_in_one_source_or_in_several() {
    assert_agrees(Problem::things(), DOCUMENTS);
    assert_agrees(Problem { duplicates: vec![false, true, false], ..Problem::things() }, DOCUMENTS);
    assert_agrees(Problem::things().in_one_source(), DOCUMENTS);
}

#[test]
fn every_part_together() {
    assert_agrees(Problem::everything(), DOCUMENTS);
    assert_agrees(Problem::everything().with_parent(4, 3).in_one_source(), DOCUMENTS);
}

#[test]
fn documents_that_recur_in_rows_that_differ() {
    for turn in 0..6 {
        let mut problem = Problem::everything().in_one_source();
        problem.columns[..2].iter_mut().for_each(|(_, texts)| texts[4] = texts[2].clone());
        problem.columns[..2].iter_mut().for_each(|(_, texts)| texts.rotate_right(turn));
        assert_agrees(problem, DOCUMENTS);
    }
}

#[test]
fn rows_that_repeat_a_spelling() {
    assert_agrees(Problem::everything().with_repeats(), DOCUMENTS);
    assert_agrees(Problem::everything().with_repeats().with_parent(4, 3).in_one_source(), DOCUMENTS);
}

#[test]
fn control_each_part_of_the_context_counts() {
    let changes: [fn(&mut Structure); 4] = [
        |structure| structure.context.curve = Curve::default(),
        |structure| structure.context.relatives = 0.0,
        |structure| {
            *structure.context.parts.iter_mut().rfind(|part| part.weight() > 0.0).unwrap() =
                Part::Context(1.0)
        },
        |structure| *structure.context.parts.last_mut().unwrap() = Part::Context(0.5),
    ];
    for problem in [Problem::household().with_namesakes(), Problem::everything()] {
        for (at, change) in changes.iter().enumerate() {
            let gap = gap_under([(&problem, &problem.model()), (&problem, &changed(&problem, change))]);
            assert!(gap > 20.0 * DOCUMENTS, "change {at}: {gap}");
        }
    }
}

#[test]
fn control_a_reference_that_lacks_a_part_disagrees() {
    let whole = Problem::everything();
    let mut without_details = whole.clone();
    without_details.columns[1].1.fill("-".into());
    let lacking = [Problem { parent: None, ..whole.clone() }, whole.clone().in_one_source(), without_details];
    assert!(lacking.iter().all(|problem| gap(&whole, problem) > 20.0 * DOCUMENTS));
}
