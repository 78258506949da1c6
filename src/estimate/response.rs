//! How the expected counts follow the parameters, to first order.
//!
//! Each count has a *log chance*, which it multiplies in the log posterior. Changing those by d changes the
//! expected counts by C d, for their covariance C. So a step of expectation-maximisation (EM) can be taken
//! without looking at a record, and many such steps are Newton's step under Louis's (1982) information.

use std::collections::BTreeSet;
use std::iter::successors;

use rand::RngExt;
use rand_distr::StandardNormal;

use super::moments::CountName;
use super::{Expected, Moments};
use crate::data::catalog::Catalog;
use crate::model::Fitted;
use crate::moves::Estimate;
use crate::support::lists::Lists;
use crate::support::random::Random;

/// The steps of EM that one round stands for. Many more would outrun the first order.
const STEPS: usize = 12;
/// Nor does the first order hold for more than so many standard deviations of the parameters, given the links.
const FURTHEST: f64 = 10.0;
/// The steps by which the doubt is found.
const STEPS_OF_DOUBT: usize = 24;
/// A step keeps at most this share of a change. The true share is under one, but noise in C can take it past that.
const MOST_KEPT: f64 = 0.9;
/// A share of a change that is small enough for its effect to be linear.
const NUDGE: f64 = 1e-4;

/// Counts are vectors here: those of the marks, and then those of the classes.
pub struct Response<'a> {
    model: &'a Fitted,
    catalog: &'a Catalog,
    classes: Vec<u64>,
    /// The mean counts, and the log chances under which they were found.
    mean: Vec<f64>,
    found_at: Vec<f64>,
    differences: Lists<(u32, f32)>,
}

impl<'a> Response<'a> {
    /// The mean of some rounds, each with the estimate under which it was made.
    pub fn new(model: &'a Fitted, catalog: &'a Catalog, rounds: &[(Estimate, Moments)]) -> Self {
        let (marks, weight) = (model.counts(catalog), (rounds.len() as f64).recip());
        let classes: BTreeSet<u64> =
            rounds.iter().flat_map(|round| round.1.mean.classes.keys()).copied().collect();
        let classes = Vec::from_iter(classes);
        let [mut mean, mut found_at] = [(); 2].map(|()| vec![0.0; marks + classes.len()]);
        let mut differences = Lists::default();
        for (Estimate { parameters, prior }, moments) in rounds {
            let of_classes = classes.iter().map(|class| moments.mean.classes.get(class).unwrap_or(&0.0));
            let counts = moments.mean.marks.iter().chain(of_classes);
            mean.iter_mut().zip(counts).for_each(|(mean, count)| *mean += weight * count);
            let of_classes = classes.iter().map(|&class| prior.log_count(class));
            let log_chances = model.log_chances(catalog, parameters).into_iter().chain(of_classes);
            found_at.iter_mut().zip(log_chances).for_each(|(mean, log_chance)| *mean += weight * log_chance);
            let place = |&(count, change): &(CountName, f32)| {
                let at = match count {
                    CountName::Mark(at) => Some(at),
                    CountName::Class(class) => {
                        classes.binary_search(&class).ok().map(|at| (marks + at) as u32)
                    }
                };
                Some((at?, change * weight.sqrt() as f32))
            };
            moments.differences.iter().for_each(|entries| differences.push(entries.iter().filter_map(place)));
        }
        Self { model, catalog, classes, mean, found_at, differences }
    }

    fn marks(&self) -> usize {
        self.mean.len() - self.classes.len()
    }

    /// Those of the parameters' mean given some counts.
    fn log_chances(&self, counts: &[f64]) -> Vec<f64> {
        let (marks, classes) = counts.split_at(self.marks());
        let parameters = self.model.parameters(self.catalog, marks, None);
        let of_classes = classes.iter().map(|count| count.ln_1p());
        self.model.log_chances(self.catalog, &parameters).into_iter().chain(of_classes).collect()
    }

    /// Each so many `times`.
    fn sum_of_differences(&self, mut times: impl FnMut(&[(u32, f32)]) -> f64) -> Vec<f64> {
        let mut sum = vec![0.0; self.mean.len()];
        for entries in self.differences.iter() {
            let times = times(entries);
            entries.iter().for_each(|&(at, change)| sum[at as usize] += times * f64::from(change));
        }
        sum
    }

    /// C times a vector.
    fn covariance_with(&self, vector: &[f64]) -> Vec<f64> {
        self.sum_of_differences(|entries| {
            entries.iter().map(|&(at, change)| f64::from(change) * vector[at as usize]).sum()
        })
    }

    /// The counts at which EM comes to rest, or as far as a round may go towards them.
    ///
    /// The true steps of EM shrink. If these grow, C is too large, as it is where a few large individuals make it.
    /// The counts then stay as they were found, so that the round is one plain step of EM.
    pub fn solve(&self) -> Vec<f64> {
        let follow = |counts: &[f64]| self.covariance_with(&less(&self.log_chances(counts), &self.found_at));
        let mut change = follow(&self.mean);
        let first = self.length(&change);
        for _ in 1..STEPS {
            let next = follow(&moved(&self.mean, &change, 1.0));
            if self.length(&less(&next, &change)) > first {
                return self.mean.clone();
            }
            change = next;
        }
        moved(&self.mean, &change, (FURTHEST / self.length(&change)).min(1.0))
    }

    /// What a change to the mean counts does to the log chances, to first order.
    fn effect(&self, change: &[f64]) -> Vec<f64> {
        let effect =
            less(&self.log_chances(&moved(&self.mean, change, NUDGE)), &self.log_chances(&self.mean));
        effect.into_iter().map(|effect| effect / NUDGE).collect()
    }

    /// How many standard deviations it moves the parameters, given the links.
    fn length(&self, change: &[f64]) -> f64 {
        dot(change, &self.effect(change)).abs().sqrt()
    }

    /// A change to the counts, and then F, F², … times it, where F is what a step of EM does to a change.
    fn powers(&self, change: Vec<f64>) -> impl Iterator<Item = Vec<f64>> {
        successors(Some(change), move |change| {
            let next = self.covariance_with(&self.effect(change));
            let kept = self.length(&next) / self.length(change);
            kept.is_finite().then(|| next.iter().map(|each| each * (MOST_KEPT / kept).min(1.0)).collect())
        })
    }

    /// The counts one standard deviation from the `solved` ones, towards more links.
    ///
    /// If the log odds of every link were nudged, the parameters would move by their covariance with the number
    /// of links. That is the direction, and how many links it brings is the variance.
    pub fn shifted(&self, solved: &[f64]) -> Vec<f64> {
        let fewer: Vec<f64> = (0..solved.len()).map(|at| -f64::from(at >= self.marks())).collect();
        let (nudged, mut direction) = (self.covariance_with(&fewer), vec![0.0; solved.len()]);
        self.powers(nudged.clone()).take(STEPS_OF_DOUBT).for_each(|more| add(&mut direction, &more, 1.0));
        let scale = dot(&nudged, &self.effect(&direction)).sqrt().recip();
        if scale.is_finite() { moved(solved, &direction, scale) } else { solved.to_vec() }
    }

    /// A random change to the counts, as large as their doubt when the parameters are in doubt too.
    ///
    /// Given the parameters, it would have the covariance C. Their doubt multiplies that by 1 / (1 − F), whose
    /// square root is summed here as a series.
    pub fn spread(&self, random: &mut Random) -> Vec<f64> {
        let given = self.sum_of_differences(|_| random.sample(StandardNormal));
        let (mut sum, mut coefficient) = (vec![0.0; self.mean.len()], 1.0);
        for (step, term) in (1..=STEPS).zip(self.powers(given)) {
            add(&mut sum, &term, coefficient);
            coefficient *= 1.0 - ((2 * step) as f64).recip();
        }
        sum
    }

    /// Counts under their own names.
    pub fn named(&self, counts: &[f64]) -> Expected {
        let (marks, classes) = counts.split_at(self.marks());
        Expected {
            marks: marks.to_vec(),
            classes: self.classes.iter().copied().zip(classes.to_vec()).collect(),
        }
    }
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// Adds a vector to a `sum`, so many `times`.
pub fn add(sum: &mut [f64], more: &[f64], times: f64) {
    sum.iter_mut().zip(more).for_each(|(sum, more)| *sum += times * more);
}

fn less(a: &[f64], b: &[f64]) -> Vec<f64> {
    a.iter().zip(b).map(|(a, b)| a - b).collect()
}

/// Counts after so many `times` some `changes`. One that falls does so ever more slowly, and stays above zero.
pub fn moved(counts: &[f64], changes: &[f64], times: f64) -> Vec<f64> {
    let moved = |(&count, change): (&f64, &f64)| match change * times {
        change if change < 0.0 => count * (change / count).exp(),
        change => count + change,
    };
    counts.iter().zip(changes).map(moved).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::tests::problem::Problem;
    use crate::prior::patterns::MeanRates;

    /// The shifted and the solved size of one class, in which 9,999 individuals were found under a prior that
    /// expected some number. Its standard deviation is then 100, and a step of EM keeps a `share` of a change.
    fn sizes(expected: f64, share: f32) -> [f64; 2] {
        let problem = Problem::adaptive().learned();
        let (model, catalog) = (problem.model(), problem.catalog());
        let marks = vec![0.0; model.counts(&catalog)];
        let prior = MeanRates::new(&[(1, expected)].into(), 1.0);
        let estimate = Estimate { parameters: model.parameters(&catalog, &marks, None), prior };
        let mut moments =
            Moments { mean: Expected { marks, classes: [(1, 9_999.0)].into() }, ..Moments::default() };
        moments.differences.push([(CountName::Class(1), 100.0 * share.sqrt())]);
        let response = Response::new(&model, &catalog, &[(estimate, moments)]);
        let solved = response.solve();
        [response.shifted(&solved), solved].map(|counts| response.named(&counts).classes[&1])
    }

    #[test]
    fn a_round_goes_where_em_would_come_to_rest() {
        let [shifted, solved] = sizes(9_899.0, 0.5);
        assert!((solved - 10_099.0).abs() < 2.0, "{solved}");
        // Half of the information is missing, which doubles the variance.
        assert!((solved - shifted - 100.0 * 2f64.sqrt()).abs() < 2.0, "{shifted}");
    }

    #[test]
    fn a_round_goes_no_further_than_the_first_order_holds() {
        assert!((sizes(8_999.0, 0.8)[1] - 10_999.0).abs() < 1.0);
    }

    #[test]
    fn a_covariance_that_is_too_large_leaves_a_plain_step_and_a_bounded_doubt() {
        for expected in [9_899.0, 10_099.0] {
            let [shifted, solved] = sizes(expected, 3.0);
            assert_eq!(solved, 9_999.0);
            assert!((100.0..400.0).contains(&(solved - shifted)), "{shifted}");
        }
    }
}
