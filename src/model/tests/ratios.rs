//! The ratio of every set, against the reference.

use super::problem::Problem;
use super::{members, reference, subsets};
use crate::model::Scratch;

/// The most by which a set's log ratio under one problem differs from the reference's under another.
fn gap(scored: &Problem, referred: &Problem) -> f64 {
    let (likelihood, expected) =
        (scored.likelihood(&scored.model()), reference::likelihood(referred, &referred.model()));
    let gap = |set: Vec<usize>| {
        let found = likelihood.log_ratio(&scored.fixed_parameters(), &members(&set), &mut Scratch::default());
        (found - expected(&[set]).ln()).abs()
    };
    subsets(scored.len()).map(gap).max_by(f64::total_cmp).unwrap()
}

#[track_caller]
fn assert_agrees(problem: Problem, tolerance: f64) {
    for problem in [problem.clone(), problem.noisy()] {
        let gap = gap(&problem, &problem);
        assert!(gap < tolerance, "{:?} with {:?}: {gap}", problem.columns[0], problem.parent);
    }
}

#[test]
fn fields_with_or_without_a_parent_a_group_and_copies() {
    for base in [Problem::adaptive(), Problem::names_and_points(), Problem::household()] {
        for parent in [None, Some((2, 0)), Some((0, 2)), Some((1, 0)), Some((0, 3))] {
            assert_agrees(Problem { parent, ..base.clone() }, 1e-4);
        }
    }
}

/// τ is remembered in few bits.
const DOCUMENTS: f64 = 0.005;

#[test]
fn documents_in_one_source_or_in_several() {
    assert_agrees(Problem::things(), DOCUMENTS);
    assert_agrees(Problem { sources: vec![0; 6], duplicates: vec![true], ..Problem::things() }, DOCUMENTS);
}

#[test]
fn every_part_together() {
    assert_agrees(Problem::everything(), DOCUMENTS);
}

#[test]
fn control_a_reference_that_lacks_a_part_disagrees() {
    let whole = Problem::everything();
    let mut without_details = whole.clone();
    without_details.columns[1].1.fill("-".into());
    let lacking = [
        Problem { parent: None, ..whole.clone() },
        Problem { sources: vec![0; 6], duplicates: vec![true], ..whole.clone() },
        without_details,
    ];
    assert!(lacking.iter().all(|problem| gap(&whole, problem) > 20.0 * DOCUMENTS));
}
