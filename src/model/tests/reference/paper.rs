//! The paper's model.

use crate::data::records::MISSING;
use crate::model::tests::problem::Problem;
use crate::model::tests::{rising, words};

/// One field: a sum over every y and z, with θ and β integrated out.
pub fn field(problem: &Problem, field: usize, sets: &[Vec<usize>], [a, b, mu]: [f64; 3]) -> f64 {
    let (codes, levels) = (problem.codes(field), problem.values(field).len());
    let observed: Vec<usize> = (0..codes.len()).filter(|&record| codes[record] != MISSING).collect();
    let blocking = problem.block_on == Some(field);
    let all_distortions: Vec<_> = words(if blocking { 1 } else { 2 }, observed.len()).collect();
    let partition: Vec<usize> =
        (0..codes.len()).map(|record| sets.iter().position(|set| set.contains(&record)).unwrap()).collect();
    let mut total = 0.0;
    for truths in words(levels, sets.len()) {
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
