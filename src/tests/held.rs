//! Runs whose parameters are held, against the enumerated posterior under those very parameters.

use super::enumerator::{Distribution, Partition, normalised, pattern, possible, sets, total_variation};
use super::exact::{DRAWS, TOLERANCE, constrained, with_rules};
use super::harness::{SEED, Session, frequencies};
use crate::chain::shards::ShardSizes;
use crate::estimate::Doubt;
use crate::model::Fitted;
use crate::model::tests::problem::Problem;
use crate::model::tests::{reference, rising};
use crate::moves::Estimate;
use crate::prior::patterns::Classifier;
use crate::run::{Instruction, Start};
use crate::small::LARGEST;

/// A chain takes a sweep or two to follow a new shift, and is exact only under one that stays. These are tried.
const SHIFTS: [f64; 10] = [0.5, -0.5, 1.0, -1.0, 1.5, -1.5, 2.5, -2.5, 4.0, -4.0];

struct Outcome {
    model: Fitted,
    doubt: Doubt,
    draws: Vec<Partition>,
    /// The records that the first worker's chains sampled, and their groups.
    chained: usize,
    groups: usize,
    /// Under a correction, the individuals whose sizes thin out.
    individuals: Option<f64>,
}

/// Every pair is a candidate, and a component is small up to such a size.
fn with_small(small: usize) -> impl Fn(&mut Start) {
    move |start| {
        if start.held.is_some() {
            (start.log_prior_odds, start.settings.orders) = (3.0, 64);
            (start.settings.floor, start.settings.rough_floor) = (-60.0, -60.0);
            start.sizes = Some(ShardSizes::for_records(LARGEST, start.chains, false, small));
        }
    }
}

/// Any `shift` takes the place of the draws' own. Every group is visited in nearly every sweep.
fn run(problem: &Problem, session: Session, small: usize, shift: Option<f64>) -> Outcome {
    run_with(problem, session, small, shift, &[])
}

/// Any `pieces` take the place of the first shard's groups, as those that warm-up finds disputed might.
fn run_with(
    problem: &Problem,
    mut session: Session,
    small: usize,
    shift: Option<f64>,
    pieces: &[&[u32]],
) -> Outcome {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap();
    let mut last = None;
    pool.install(|| {
        while let Some(instruction) = session.leader.instruction_mut() {
            match instruction {
                Instruction::Sweep(sweeps, _) if sweeps[0].shift.is_some() => {
                    let shifts = sweeps.iter_mut().filter_map(|sweep| sweep.shift.as_mut());
                    shifts.for_each(|own| own.times = shift.unwrap_or(own.times));
                    let (context, chains) = session.workers[0].chains_mut().unwrap();
                    if !pieces.is_empty() {
                        context.search.groups[0] = Default::default();
                        pieces.iter().for_each(|piece| context.search.groups[0].push(piece.iter().copied()));
                        chains.iter_mut().for_each(|chain| chain.group_chances[0].clear());
                    }
                    for (chances, groups) in chains[0].group_chances.iter_mut().zip(&context.search.groups) {
                        *chances = (0..groups.len() as u32).map(|group| (group, 0.9)).collect();
                    }
                }
                Instruction::DrawSmall(doubt, _) => {
                    doubt.shifts.iter_mut().for_each(|own| *own = shift.unwrap_or(*own));
                    last = Some(doubt.clone());
                }
                _ => {}
            }
            session.step(&with_small(small));
        }
    });
    let search = &session.workers[0].chains().unwrap().0.search;
    let (chained, groups) = (search.layout.chained(), search.groups.iter().map(|groups| groups.len()).sum());
    let model = problem.overruled(&session.leader.settings().model);
    let individuals = session.leader.draws().classes.as_ref().map(|all| all.values().sum::<i64>() as f64);
    Outcome { individuals, model, doubt: last.unwrap(), chained, groups, draws: session.draws() }
}

impl Outcome {
    /// The mean of the posteriors at these shifts.
    fn exact(&self, problem: &Problem, shifts: &[f64]) -> Distribution {
        let (catalog, partitions) = (problem.catalog(), possible(problem));
        let classifier = Classifier::new(&catalog.source_sizes, catalog.duplicates.clone());
        let log_weights = |estimate: &Estimate| {
            let ratios = reference::ratios_at(problem, &self.model, &estimate.parameters);
            let log_count = |set: &[usize]| {
                let sources = set.iter().map(|&record| problem.sources[record]);
                estimate.prior.log_count(classifier.classify(sources, &mut Vec::new()).unwrap().class)
            };
            let counted = partitions.iter().flat_map(sets);
            let counts: std::collections::BTreeMap<_, _> =
                counted.map(|set| (pattern(problem, &set), log_count(&set).exp_m1())).collect();
            let all = 1.0 + counts.values().sum::<f64>();
            let with_duplicates = |source: usize| {
                (1.0 + counts.iter().filter(|(h, _)| h[source] > 1).map(|(_, count)| count).sum::<f64>())
                    / all
            };
            let of_set = |set: &Vec<usize>| {
                let own = pattern(problem, set);
                let shares = Vec::from_iter((0..own.len()).filter(|&at| own[at] > 1).map(with_duplicates));
                let mean = all * shares.iter().product::<f64>();
                let kept = if shares.len() > 1 { (mean / (1.0 + mean)).max(0.01) } else { 1.0 };
                let ways: f64 = pattern(problem, set).into_iter().map(|count| rising(1.0, count)).product();
                let tail = |all: f64| all * ((7.0 - all) / all.max(5.0)).min(1.0).powi(set.len() as i32 - 1);
                let tail = self.individuals.map_or(1.0, |all| tail(all.clamp(1.0, 6.0)).min(1.0));
                (ratios[set] * ways * tail * kept).ln() + log_count(set)
            };
            partitions.iter().map(|partition| sets(partition).iter().map(of_set).sum()).collect::<Vec<f64>>()
        };
        let [centre, shifted] = [&self.doubt.estimate, &self.doubt.shifted].map(log_weights);
        let mut sums = vec![0.0; partitions.len()];
        for shift in shifts {
            let weights: Vec<f64> =
                centre.iter().zip(&shifted).map(|(a, b)| (a + shift * (b - a)).exp()).collect();
            let total: f64 = weights.iter().sum();
            sums.iter_mut().zip(weights).for_each(|(sum, weight)| *sum += weight / total);
        }
        normalised(partitions.into_iter().zip(sums).collect())
    }

    /// The draws fit the posterior at their shift, and would be told from that at none.
    #[track_caller]
    fn assert_exact(self, problem: &Problem) {
        let [exact, unshifted] = [self.doubt.shifts[0], 0.0].map(|shift| self.exact(problem, &[shift]));
        let found = frequencies(self.draws);
        let distances = [&exact, &unshifted].map(|posterior| total_variation(&found, posterior));
        println!("total variation {distances:.4?}");
        assert!(exact.values().all(|&probability| probability < 0.9), "the posterior should be in doubt");
        assert!(
            distances[0] < TOLERANCE && distances[1] > 2.0 * TOLERANCE,
            "total variation {distances:.4?}"
        );
    }
}

/// At the first shift that changes the posterior and leaves it in doubt. A run of one draw makes the same fit.
fn shifted(problem: &Problem, small: usize, draws: u32, by_block: bool) -> Outcome {
    shifted_with(problem, small, draws, by_block, &[])
}

fn shifted_with(problem: &Problem, small: usize, draws: u32, by_block: bool, pieces: &[&[u32]]) -> Outcome {
    let by_seed = |seed, draws, shift| {
        run_with(problem, Session::held_by_seed(problem, draws, by_block, seed), small, shift, pieces)
    };
    // In the few sweeps of a round, so few records may never change their count. The fit then has no doubt to follow.
    let has_doubt = |fit: &Outcome| {
        total_variation(&fit.exact(problem, &[1.0]), &fit.exact(problem, &[0.0])) > TOLERANCE / 10.0
    };
    let mut fits = (SEED..SEED + 8).map(|seed| (seed, by_seed(seed, 1, None)));
    let (seed, fit) = fits.find(|(_, fit)| has_doubt(fit)).expect("a fit with some doubt");
    let is_telling = |&shift: &f64| {
        let [exact, unshifted] = [shift, 0.0].map(|shift| fit.exact(problem, &[shift]));
        exact.values().all(|&probability| probability < 0.9)
            && total_variation(&exact, &unshifted) > 2.25 * TOLERANCE
    };
    let shift = SHIFTS.into_iter().find(is_telling).expect("a shift that leaves the posterior in doubt");
    by_seed(seed, draws, Some(shift))
}

#[test]
fn a_small_component_beside_a_large_one() {
    let blocked = Problem::adaptive().blocked().learned();
    for problem in [blocked.clone(), blocked.without_duplicates()] {
        let outcome = shifted(&problem, 2, DRAWS, false);
        assert_eq!(outcome.chained, 4);
        outcome.assert_exact(&problem);
    }
}

#[test]
fn small_components_alone() {
    let plain = Problem::adaptive().learned();
    for problem in [
        Problem::everything().learned(),
        constrained(plain.clone()),
        with_rules(plain.clone()),
        plain.without_duplicates(),
    ] {
        let outcome = shifted(&problem, LARGEST, DRAWS, false);
        assert_eq!(outcome.chained, 0);
        outcome.assert_exact(&problem);
    }
}

#[test]
fn a_large_component_whose_groups_move_as_one() {
    for problem in [Problem::adaptive().learned(), Problem::everything().learned()] {
        let outcome = shifted(&problem, 1, DRAWS, false);
        assert!(outcome.chained == 6 && outcome.groups > 0);
        outcome.assert_exact(&problem);
    }
}

#[test]
fn any_pieces_may_move_as_one_and_overlap() {
    let problem = Problem::adaptive().learned();
    let outcome =
        shifted_with(&problem, 1, DRAWS, false, &[&[0, 3], &[0, 1, 5], &[2, 3], &[1, 2, 4], &[4, 5]]);
    assert_eq!((outcome.chained, outcome.groups), (6, 5));
    outcome.assert_exact(&problem);
}

#[test]
fn a_correction_that_is_taken_after_the_fit() {
    let problem = Problem::everything().learned().taught();
    for small in [1, LARGEST] {
        let outcome = run(&problem, Session::held(&problem, DRAWS, false), small, Some(SHIFTS[0]));
        let untaught = run(&problem, Session::held(&Problem::everything().learned(), 1, false), small, None);
        let [exact, plain] = [&outcome, &untaught].map(|each| each.exact(&problem, &SHIFTS[..1]));
        let found = frequencies(outcome.draws);
        let distances = [&exact, &plain].map(|posterior| total_variation(&found, posterior));
        assert!(distances[0] < TOLERANCE && distances[1] > 2.0 * TOLERANCE, "{distances:.4?}");
    }
}

#[test]
fn a_small_and_a_large_component_on_different_workers() {
    let problem = Problem::adaptive().blocked().learned();
    shifted(&problem, 2, DRAWS, true).assert_exact(&problem);
}

#[test]
fn each_draw_of_a_small_component_has_its_own_shift() {
    let problem = Problem::adaptive().learned();
    let outcome = run(&problem, Session::held(&problem, DRAWS, false), LARGEST, None);
    let [below, above] = [-1.0, 1.0].map(|sign| {
        let both = outcome.doubt.shifts.iter().copied().zip(outcome.draws.iter().cloned());
        let (shifts, draws): (Vec<f64>, Vec<_>) = both.filter(|(shift, _)| shift * sign > 0.0).unzip();
        let exact = outcome.exact(&problem, &shifts);
        assert!(total_variation(&frequencies(draws), &exact) < TOLERANCE);
        exact
    });
    assert!(total_variation(&below, &above) > 3.0 * TOLERANCE);
}

#[test]
fn a_small_component_has_each_partition_in_its_share_of_the_draws() {
    let problem = Problem::adaptive().learned();
    let partitions = SHIFTS.map(|shift| {
        let outcome = run(&problem, Session::held(&problem, 100, false), LARGEST, Some(shift));
        let (exact, found) = (outcome.exact(&problem, &[shift]), frequencies(outcome.draws));
        let error = |(partition, p): (_, &f64)| (p - found.get(partition).unwrap_or(&0.0)).abs();
        assert!(exact.iter().map(error).all(|error| error <= 1.001 / 200.0), "at {shift}");
        found.len()
    });
    assert!(partitions.into_iter().max() > Some(5), "some draws should have many partitions");
}

#[test]
fn a_held_run_restored_before_every_instruction_ends_as_an_unbroken_one() {
    let problem = Problem::adaptive().blocked().learned();
    let fresh = || Session::held(&problem, 30, false);
    let (mut unbroken, mut broken, mut rounds) = (fresh(), fresh(), 0);
    unbroken.run(&with_small(2));
    while broken.step(&with_small(2)) {
        let (leader, worker) = (broken.leader.store().unwrap(), broken.workers[0].store().unwrap());
        broken = fresh();
        broken.leader.restore(&leader).unwrap();
        broken.workers[0].restore(&worker, &Default::default()).unwrap();
        rounds += usize::from(matches!(broken.leader.instruction(), Some(Instruction::Expect(..))));
    }
    assert!(rounds >= 6);
    assert_eq!(broken.leader.draws().rates, unbroken.leader.draws().rates);
    assert_eq!(broken.draws(), unbroken.draws());
}
