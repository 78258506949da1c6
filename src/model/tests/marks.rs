//! The marks that the adaptive model draws, against the chances that its sums give.

use super::problem::Problem;
use super::{members, subsets};
use crate::compare::{HIT, MISS};
use crate::model::Scratch;
use crate::model::rates::{CASES, Given, Outcome, RateIndex};
use crate::support::random::stream;

const DRAWS: usize = 10_000;

/// A pair has a closed form of its own, and so has a field on which all agree.
#[test]
fn cells_are_marked_as_errors_as_often_as_they_are_distorted() {
    let hits = CASES.map(|given| Outcome::First(HIT).mark(given));
    for parent in [None, Some((2, 0)), Some((0, 3))] {
        let problem = Problem { parent, ..Problem::adaptive() };
        let (model, rates, fields) =
            (problem.likelihood(&problem.model()), problem.fixed_parameters(), problem.columns.len());
        let (mut random, mut scratch, mut compared) = (stream(1, 0), Scratch::default(), 0);
        for set in subsets(problem.len()).filter(|set| (2..=3).contains(&set.len())) {
            let set = members(&set);
            let (mut errors, mut marks) = (vec![0; set.len() * fields], vec![0; set.len() * fields]);
            for _ in 0..DRAWS {
                marks.fill(0);
                model.mark(&rates, &set, &mut random, &mut scratch, &mut marks);
                errors
                    .iter_mut()
                    .zip(&marks)
                    .for_each(|(sum, mark)| *sum += usize::from(!hits.contains(mark)));
            }
            let mut cells = vec![[f32::NAN; 2]; marks.len()];
            model.cells(&rates, &set, &mut scratch, &mut cells);
            for (cell, &[holds, distorted]) in cells.iter().enumerate() {
                if marks[cell] != 0 && holds > 0.0 {
                    let share = errors[cell] as f32 / DRAWS as f32;
                    assert!(
                        (share - distorted).abs() < 0.025,
                        "{set:?}, {cell}: {share} against {distorted}"
                    );
                    compared += 1;
                }
            }
        }
        assert!(compared > 100);
    }
}

/// The ratio is a polynomial in a level's rate, so the marks at that level have its elasticity as their mean.
#[test]
fn noise_is_marked_at_each_level_as_often_as_that_level_counts() {
    const STEP: f64 = 1e-4;
    let problem = Problem::adaptive().noisy();
    let (model, rates, fields) =
        (problem.likelihood(&problem.model()), problem.fixed_parameters(), problem.columns.len());
    let (mut random, mut scratch) = (stream(1, 0), Scratch::default());
    // The first two sets agree in the first field, and the last two in the second.
    for (set, field) in [(&[0, 4][..], 0), (&[0, 2, 4], 0), (&[1, 3], 1), (&[1, 3, 5], 1)] {
        for level in [1, 2, MISS] {
            let mut raised = rates.clone();
            raised[RateIndex::new(&problem.catalog()).first_rate(field, Given::Nothing) + level] *=
                1.0 + STEP;
            let [low, high] = [&rates, &raised].map(|rates| model.log_ratio(rates, set, &mut scratch));
            let wanted = [Outcome::First(level), Outcome::Later(level)].map(|way| way.mark(Given::Nothing));
            let mut marked = 0;
            for _ in 0..DRAWS {
                let mut marks = vec![0; set.len() * fields];
                model.mark(&rates, set, &mut random, &mut scratch, &mut marks);
                marked +=
                    marks.iter().skip(field).step_by(fields).filter(|mark| wanted.contains(mark)).count();
            }
            let (mean, expected) = (marked as f64 / DRAWS as f64, (high - low) / STEP);
            assert!(
                expected > 0.01 && (mean - expected).abs() < 0.02,
                "{set:?}, {level}: {mean}, {expected}"
            );
        }
    }
}
