//! What warm-up does beside sweeping: it starts the chains apart, reconciles them, and may go on for longer.

use super::harness::Session;
use crate::chain::Chain;
use crate::chain::context::MoveWeights;
use crate::model::tests::problem::{Problem, column};
use crate::run::Proposals::Informed;
use crate::run::{Instruction, Start, encode};

/// Three records of one individual that lack a field each, and twenty strangers.
fn one_among_strangers() -> Problem {
    let field = |at: usize| {
        let own = (0..3).map(|record| if record == at { "-".into() } else { "x".into() });
        let values: Vec<String> = own.chain((0..20).map(|stranger| format!("v{stranger}"))).collect();
        column("category", &values.join(" "))
    };
    let columns = (0..5).map(field).collect();
    Problem { sources: vec![0; 23], duplicates: vec![true], columns, ..Problem::adaptive() }
}

fn links(session: &Session) -> Vec<i64> {
    session.workers[0].chains().unwrap().1.iter().map(|chain: &Chain| chain.counts.links).collect()
}

/// Chains that start, and then make no move of their own.
fn frozen() -> Session {
    let mut session = Session::new(&one_among_strangers(), Informed, 5, false);
    while session.leader.progress().0 != "warm-up" {
        // At these odds the three records' pairs are likely, but not beyond doubt.
        session.step(&|start: &mut Start| start.log_prior_odds = -3.0);
    }
    session.workers[0].chains_mut().unwrap().0.search.moves = MoveWeights {
        reassign: false,
        swap: false,
        split_merge: 0.0,
        uniform_pairs: 0.0,
        ..MoveWeights::INFORMED
    };
    session
}

#[test]
fn chains_start_apart_and_the_worse_takes_the_better_sets() {
    let mut session = frozen();
    while !matches!(session.leader.instruction(), Some(Instruction::Reconcile(_))) {
        assert_eq!(links(&session), [0, 3]);
        assert!(session.step(&|_| ()));
    }
    session.step(&|_| ());
    assert_eq!(links(&session), [3, 3]);
}

#[test]
fn warm_up_is_doubled_up_to_its_bound_while_the_chains_differ() {
    let mut session = frozen();
    while let Some(instruction) = session.leader.instruction_mut() {
        if let Instruction::Reconcile(sweeps) = instruction {
            *instruction = Instruction::Sweep(sweeps.clone(), None);
        }
        session.step(&|_| ());
    }
    assert_eq!(session.leader.settings().warmup, 40);
}

#[test]
fn nothing_adapts_after_warm_up() {
    let adapted = |session: &Session| {
        let chains = session.workers[0].chains().unwrap().1.iter();
        let chains: Vec<_> = chains.map(|chain| (&chain.visit_rates, &chain.screening.reference)).collect();
        encode(&(&session.leader.settings().model, chains)).unwrap()
    };
    let (mut session, mut seen) =
        (Session::new(&Problem::everything().learned(), Informed, 50, false), Vec::new());
    loop {
        let phase = session.leader.progress().0;
        if !session.step(&|_| ()) {
            break;
        }
        seen.extend(["warm-up", "sampling"].contains(&phase).then(|| (phase, adapted(&session))));
    }
    seen.dedup();
    let states = |phase| seen.iter().filter(|state| state.0 == phase).count();
    assert!(states("warm-up") > 5 && states("sampling") == 1);
}

#[test]
fn after_warm_up_only_the_rates_of_the_identity_are_drawn() {
    let problem = Problem::household().learned();
    let mut session = Session::new(&problem, Informed, 50, false);
    session.run(&|_| ());
    assert!(session.model().weights(&problem.catalog())[..3].iter().all(|&weight| weight > 0.0));
    let distinct = |field: usize| {
        let of_field =
            |draw: &[f64]| draw.chunks(draw.len() / problem.columns.len()).nth(field).unwrap().to_vec();
        let mut draws: Vec<Vec<f64>> = session.rates().map(of_field).collect();
        draws.dedup();
        draws.len()
    };
    assert_eq!([0, 1, 2].map(distinct), [100, 1, 1]);
}
