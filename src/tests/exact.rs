//! The sampler's frequencies of partitions against the enumerated posterior.

use super::enumerator::{posterior, posterior_under, total_variation};
use super::harness::{Session, shards_of};
use crate::chain::context::{MoveWeights, SearchResult};
use crate::data::conditions::Conditions;
use crate::data::constraints::Pairs;
use crate::model::tests::problem::{Problem, Setup};
use crate::moves::visit_rate::VisitRate;
use crate::moves::{Allocation, NAMES};
use crate::prior::Spec;
use crate::run::Proposals::{self, Informed, Uniform};
use crate::run::Start;
use crate::support::lists::Lists;

pub const TOLERANCE: f64 = 0.02;
pub const DRAWS: u32 = 100_000;
const NO_MOVES: MoveWeights = MoveWeights {
    reassign: false,
    swap: false,
    split_merge: 0.0,
    uniform_pairs: 0.0,
    ..MoveWeights::INFORMED
};

fn run(problem: &Problem, proposals: Proposals, overrule: impl Fn(&mut Start) + Sync) -> Session {
    // The paper's sampler mixes more slowly, so the same precision takes more draws.
    let draws = if matches!(proposals, Uniform) { 4 * DRAWS } else { DRAWS };
    let mut session = Session::new(problem, proposals, draws, false);
    session.run(&overrule);
    session
}

fn distance(problem: &Problem, session: Session) -> f64 {
    assert!(problem.has_its_parts(&session.model()), "the pilot dropped a field of the context");
    let exact = posterior_under(problem, &session.model(), session.rates().next().unwrap());
    let likeliest = exact.values().copied().fold(0.0, f64::max);
    assert!(likeliest < 0.9, "the posterior should be in doubt, but one partition has {likeliest:.3}");
    total_variation(&session.frequencies(), &exact)
}

#[track_caller]
fn assert_exact(problem: &Problem, session: Session) {
    let distance = distance(problem, session);
    println!("total variation {distance:.4}");
    assert!(distance < TOLERANCE, "total variation {distance:.4}");
}

/// Makes a test for each problem, under both kinds of proposal.
macro_rules! problems {
    ($($(#[$long:meta])? $name:ident: $problem:expr,)*) => {$(
        mod $name {
            use super::*;

            #[test]
            $(#[$long])?
            fn informed() {
                assert_exact(&$problem, run(&$problem, Informed, |_| ()));
            }

            #[test]
            #[ignore = "a long run: make test-all"]
            fn uniform() {
                assert_exact(&$problem, run(&$problem, Uniform, |_| ()));
            }
        }
    )*};
}

pub fn constrained(problem: Problem) -> Problem {
    Problem {
        pairs: Pairs { must_link: vec![[1, 4]], cannot_link: vec![[0, 2], [3, 4]], ..Pairs::default() },
        ..problem
    }
}

/// An identifier joins records 1 and 3, which differ in a value that must agree. Record 4 came after 2 had ended.
pub fn with_rules(problem: Problem) -> Problem {
    const NONE: f64 = f64::NAN;
    let rows = [
        [0.0, NONE, 1.0, 3.0, NONE],
        [1.0, 7.0, 2.0, NONE, NONE],
        [2.0, NONE, NONE, NONE, 3.0],
        [1.0, 7.0, 3.0, NONE, NONE],
        [4.0, 8.0, 1.0, 4.0, NONE],
        [5.0, NONE, NONE, 1.0, NONE],
    ];
    let conditions = Conditions { agreeing: 2, ordered: 1, cells: rows.concat() };
    Problem { pairs: Pairs { must_link: vec![[1, 3]], cannot_link: Vec::new(), conditions }, ..problem }
}

problems! {
    smered: Problem::paper(),
    taught_by_answers: Problem::everything().taught(),
    #[ignore = "a long run: make test-all"]
    smere: Problem::paper().without_duplicates(),
    #[ignore = "a long run: make test-all"]
    duplicates_in_one_source: Problem { duplicates: vec![false, true, false], ..Problem::paper() },
    #[ignore = "a long run: make test-all"]
    blocked: Problem::paper().blocked(),
    #[ignore = "a long run: make test-all"]
    missing_values: Problem::paper().with_gaps(),
    smere_blocked_with_missing_values: Problem::paper().without_duplicates().blocked().with_gaps(),
    #[ignore = "a long run: make test-all"]
    small_population: Problem { prior: Spec::Uniform(3), ..Problem::paper() },
    #[ignore = "a long run: make test-all"]
    large_population: Problem { prior: Spec::Uniform(40), setup: Setup::Paper { a: 2.0, b: 3.0, mu: 0.5 }, ..Problem::paper() },
    #[ignore = "a long run: make test-all"]
    paper_model_with_patterns: Problem { prior: Spec::Patterns, ..Problem::paper() },
    #[ignore = "a long run: make test-all"]
    paper_model_with_constraints: constrained(Problem::paper()),
    #[ignore = "a long run: make test-all"]
    adaptive: Problem::adaptive(),
    #[ignore = "a long run: make test-all"]
    adaptive_without_duplicates: Problem::adaptive().without_duplicates(),
    #[ignore = "a long run: make test-all"]
    adaptive_blocked: Problem::adaptive().blocked(),
    #[ignore = "a long run: make test-all"]
    adaptive_with_uniform_labels: Problem { prior: Spec::Uniform(8), ..Problem::adaptive() },
    #[ignore = "a long run: make test-all"]
    adaptive_with_a_parent: Problem::adaptive().with_parent(2, 0),
    #[ignore = "a long run: make test-all"]
    adaptive_with_the_source_as_parent: Problem::adaptive().with_parent(0, 3),
    #[ignore = "a long run: make test-all"]
    adaptive_with_learned_rates: Problem::adaptive().learned(),
    adaptive_with_noise: Problem::adaptive().noisy(),
    adaptive_with_rules: with_rules(Problem::adaptive()),
    #[ignore = "a long run: make test-all"]
    paper_model_with_rules: with_rules(Problem::paper()),
    adaptive_with_constraints: constrained(Problem::adaptive()),
    #[ignore = "a long run: make test-all"]
    adaptive_with_whole_names_and_points: Problem::names_and_points(),
    #[ignore = "a long run: make test-all"]
    relatives_and_a_copy: Problem::household().with_namesakes(),
    #[ignore = "a long run: make test-all"]
    context_with_noise_and_a_parent: Problem::adaptive().with_context().with_parent(1, 2).noisy(),
    context_with_learned_rates: Problem::household().with_namesakes().with_parent(1, 2).with_learned_rates(),
    everything: Problem::everything(),
    #[ignore = "a long run: make test-all"]
    repeats: Problem::everything().with_repeats(),
    repeats_as_users_run_them: Problem::everything().with_repeats().learned(),
    #[ignore = "a long run: make test-all"]
    everything_with_learned_rates: Problem::everything().with_learned_rates(),
    relatives_a_copy_and_a_parent_as_users_run_them: Problem::household().with_parent(1, 2).learned(),
    #[ignore = "a long run: make test-all"]
    things: Problem::things().learned(),
    everything_as_users_run_it: Problem::everything().learned(),
    #[ignore = "a long run: make test-all"]
    one_source: Problem::adaptive().in_one_source(),
    #[ignore = "a long run: make test-all"]
    tied_rates: Problem { sources: vec![0, 1, 2, 3, 4, 1], duplicates: vec![false, true, true, false, true], ..Problem::adaptive() },
}

#[test]
#[ignore = "a long run: make test-all"]
fn records_forced_into_shards() {
    let problems =
        [Problem::paper(), Problem::paper().without_duplicates(), constrained(Problem::adaptive())];
    for (problem, (proposals, size)) in
        problems.iter().flat_map(|p| [(Informed, 2), (Uniform, 3)].map(|way| (p, way)))
    {
        // Few proposals cross the shard boundary, so the same precision takes more draws.
        let mut session = Session::new(problem, proposals, 3 * DRAWS, false);
        session.run(&shards_of(size));
        let layout = &session.workers[0].chains().unwrap().0.search.layout;
        assert!(layout.shards.len() > 2 && layout.cuts_a_block());
        assert_exact(problem, session);
    }
}

#[test]
fn blocks_on_different_workers() {
    for problem in [Problem::paper().blocked(), Problem::adaptive().blocked()] {
        let mut session = Session::new(&problem, Informed, DRAWS, true);
        session.run(&|_| ());
        assert_eq!(session.workers.len(), 2);
        assert_exact(&problem, session);
    }
}

#[test]
fn candidates_that_leave_out_likely_pairs() {
    for problem in [Problem::paper(), Problem::adaptive().without_duplicates()] {
        let exact = posterior(&problem);
        let likely = |[a, b]: [usize; 2]| {
            exact.iter().filter(|(p, _)| p[a] == p[b]).map(|(_, p)| p).sum::<f64>() > 0.3
        };
        let mut session = Session::new(&problem, Informed, DRAWS, false);
        while session.leader.progress().0 != "warm-up" {
            session.step(&|_| ());
        }
        let SearchResult { layout, graph, .. } = &mut session.workers[0].chains_mut().unwrap().0.search;
        let edges = (0..6).flat_map(|a| graph.candidates.get(a).iter().map(move |&b| (a, b)));
        let unlikely =
            edges.filter(|&(a, b)| !likely([a, b].map(|position| layout.order[position as usize] as usize)));
        let kept = Lists::grouped(6, unlikely);
        assert!((1..graph.candidates.items.len()).contains(&kept.items.len()));
        graph.candidates = kept;
        session.run(&|_| ());
        assert_exact(&problem, session);
    }
}

/// Visit rates that suit the posterior or not, with rare visits and rarely refreshed marks.
#[test]
#[ignore = "a long run: make test-all"]
fn visits_at_any_rates() {
    for problem in [Problem::paper(), Problem::adaptive().without_duplicates()] {
        let mut session = Session::new(&problem, Informed, 3 * DRAWS, false);
        while session.leader.progress().0 != "sampling" {
            session.step(&|start| {
                (start.limits.floor, start.log_prior_odds, start.moves.uniform_pairs) = (0.1, 2.0, 0.0);
                (start.limits.marking, start.moves.split_merge) = (0.2, 0.6);
            });
        }
        for chain in session.workers[0].chains_mut().unwrap().1 {
            let sets = chain.individuals();
            for (record, (partner, usual)) in
                (0..).zip([(0, 6000), (3, 9000), (0, 20_000), (3, 12_000), (5, 4000), (2, 60_000)])
            {
                let visit_rate = VisitRate { partner, usual, elsewhere: 50_000 };
                let kept = sets.iter().any(|set| set.contains(&record) && visit_rate.is_usual(record, set));
                chain.visit_rates[record as usize] = visit_rate;
                chain.chances[record as usize] = if kept { visit_rate.usual } else { visit_rate.elsewhere };
            }
        }
        session.run(&|_| ());
        assert_exact(&problem, session);
    }
}

/// Runs one mix of moves over every pair, and checks that `needed` was among those that did the work.
fn assert_moves_exact(moves: MoveWeights, needed: &str) {
    let adaptive = Problem::adaptive().without_duplicates().with_look_alikes();
    for problem in [Problem::paper(), adaptive, constrained(Problem::paper())] {
        if !problem.pairs.must_link.is_empty() && moves.split_merge + moves.uniform_pairs == 0.0 {
            continue;
        }
        // At such prior odds, every pair is a candidate, and every two of one source are competitors.
        let session = run(&problem, Informed, |start| {
            (start.moves, start.settings.orders, start.log_prior_odds) = (moves, 64, 4.0)
        });
        let [_, accepted] =
            session.leader.draws().acceptance.0[NAMES.iter().position(|&name| name == needed).unwrap()];
        assert!(accepted > 1000, "{accepted} of {needed}");
        assert_exact(&problem, session);
    }
}

#[test]
fn reassign_alone() {
    assert_moves_exact(MoveWeights { reassign: true, ..NO_MOVES }, "reassign");
}

#[test]
fn sequential_split_merge_alone() {
    assert_moves_exact(MoveWeights { split_merge: 0.9, ..NO_MOVES }, "split");
}

#[test]
fn the_papers_move_alone() {
    assert_exact(&Problem::paper(), run(&Problem::paper(), Uniform, |_| ()));
}

/// A swap never changes the sets' sizes, so it cannot be tested quite alone.
#[test]
fn swap_with_the_papers_move() {
    assert_moves_exact(MoveWeights { swap: true, ..MoveWeights::UNIFORM }, "swap");
}

#[test]
fn control_under_the_fitted_context_in_place_of_the_given_is_not_exact() {
    let problem = Problem::household().with_namesakes().with_parent(1, 2).with_learned_rates();
    let session = run(&problem, Informed, |_| ());
    let fitted = posterior_under(&problem, &session.leader.settings().model, session.rates().next().unwrap());
    let distance = total_variation(&session.frequencies(), &fitted);
    println!("total variation {distance:.4}");
    assert!(distance > 3.0 * TOLERANCE, "total variation {distance:.4}");
}

#[test]
fn control_without_the_hastings_term_is_not_exact() {
    let problem = Problem::paper();
    let session = run(&problem, Uniform, |start| start.moves.allocation = Allocation::Uncorrected);
    let distance = distance(&problem, session);
    println!("total variation {distance:.4}");
    assert!(distance > 3.0 * TOLERANCE, "total variation {distance:.4}");
}
