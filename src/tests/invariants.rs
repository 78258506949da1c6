//! The arena, the cached weights and the running counts against a recomputation, after random moves.

use rand::RngExt;

use super::harness::{Session, shards_of};
use crate::chain::Chain;
use crate::chain::context::SweepContext;
use crate::data::constraints::Pairs;
use crate::data::scope::Scope;
use crate::model::Changes;
use crate::model::tests::problem::{Problem, Setup};
use crate::moves::{Acceptance, Allocation, Mover, Target, WeightBuffers, Workspace, pairs_among};
use crate::prior::patterns::Rates;
use crate::run::{Instruction, Proposals};
use crate::support::random::{Random, stream};

/// Sixty records with few values, so that sets grow large and many moves are accepted.
fn random_problem(random: &mut Random) -> Problem {
    let words = ["anna", "anne", "hanna", "otto", "-"];
    let column =
        |kind| (kind, (0..60).map(|_| words[random.random_range(0..words.len())].to_owned()).collect());
    let columns = ["string", "category", "text"].map(column).to_vec();
    let count = [1, 3, 7][random.random_range(0..3)];
    let mut sources: Vec<u32> = (0..60).map(|_| random.random_range(0..count)).collect();
    sources[..2].fill(0);
    let (setup, parent) =
        [(Problem::paper().setup, None), (Setup::Fixed, Some((1, 0))), (Setup::Learned, None)]
            [random.random_range(0..3)];
    let problem = Problem {
        sources,
        columns,
        duplicates: (0..count).map(|source| source == 0 || random.random()).collect(),
        setup,
        parent,
        scopes: if random.random() { vec![Scope::Identity, Scope::Home] } else { Vec::new() },
        pairs: Pairs { must_link: vec![[0, 1]], cannot_link: vec![[1, 2], [3, 4]], ..Pairs::default() },
        ..if random.random() {
            Problem { prior: crate::prior::Spec::Uniform(50), ..Problem::paper() }
        } else {
            Problem::adaptive()
        }
    };
    if problem.scopes.is_empty() { problem } else { problem.with_context() }
}

/// Gives the number of cached weights that it compared.
fn check_arena(chain: &mut Chain, target: Target) -> usize {
    let (individuals, mut ids) = (chain.individuals(), chain.arena.free_ids());
    let (linkage, mut compared) = (chain.arena.whole(), 0);
    let mut records = individuals.items.clone();
    records.sort_unstable();
    assert!(records.into_iter().eq(linkage.records()), "each record is in exactly one individual");
    for set in individuals.iter() {
        let individual = linkage.individual(set[0]).unwrap();
        assert!(set.is_sorted() && set.iter().all(|&record| linkage.individual(record) == Some(individual)));
        assert_eq!(linkage.size(individual), set.len());
        assert!(!ids.contains(&individual), "an id is free, or in use twice");
        ids.push(individual);
        let weight = target.weigh(set, &mut WeightBuffers::default());
        assert!(weight.is_finite(), "a forbidden set: {set:?}");
        if let Some(cached) = linkage.cached(individual, target.stamp) {
            assert_eq!(cached, weight);
            compared += 1;
        }
    }
    assert_eq!(ids.len(), linkage.records().len(), "every id is in use or free");
    for shard in chain.arena.shards() {
        for set in individuals.iter() {
            let inside = set.iter().all(|record| shard.records().contains(record));
            assert!(set.iter().all(|&record| shard.individual(record).is_some() == inside));
        }
    }
    compared
}

fn check_counts(chain: &Chain, context: &SweepContext, rates: usize) {
    let individuals = chain.individuals();
    let classes = context
        .classifier
        .count(individuals.iter().map(|set| set.iter().map(|&r| context.records.source(r))));
    assert!(chain.counts.classes.iter().filter(|class| *class.1 != 0).eq(classes.iter()));
    assert_eq!(chain.counts.links, individuals.iter().map(|set| pairs_among(set.len())).sum::<i64>());
    let (fields, mut changes) =
        (context.records.fields(), Changes { rates: vec![0; rates], values: Vec::new() });
    for (cell, &mark) in chain.marks.iter().enumerate().filter(|&(_, &mark)| mark != 0) {
        context.model.count((cell / fields) as u32, cell % fields, mark, 1, &mut changes);
    }
    changes.rates.resize(chain.counts.marks.len(), 0);
    changes.values.iter().for_each(|&(index, change)| changes.rates[index] += i64::from(change));
    assert_eq!(chain.counts.marks, changes.rates);
    for alone in individuals.iter().filter(|set| set.len() == 1) {
        assert!(chain.marks[alone[0] as usize * fields..][..fields].iter().all(|&mark| mark == 0));
    }
}

#[test]
fn random_moves_keep_the_arena_and_the_cached_weights_true() {
    let (mut compared, mut moves) = (0, Acceptance::default());
    for seed in 0..30 {
        let mut random = stream(seed, 0);
        let problem = random_problem(&mut random);
        let mut session = Session::new(&problem, Proposals::Informed, 5, false);
        session.run(&shards_of(random.random_range(7..40)));
        let parameters = session.leader.settings().model.initial(&problem.catalog());
        let (context, chains) = session.workers[0].chains_mut().unwrap();
        let prior = Rates::draw(&chains[0].counts.classes, &mut random);
        let (target, mut space) = (context.target(&parameters, &prior, 1000), Workspace::default());
        for round in 1..200 {
            let arena = &mut chains[0].arena;
            let view = if round % 2 == 0 {
                arena.whole()
            } else {
                arena.shards().swap_remove(round / 2 % (context.search.layout.shards.len() - 1))
            };
            let mut mover = Mover::new(view, target, stream(seed, round), &mut space);
            for _ in 0..10 {
                let [a, b, c] = [(); 3].map(|()| random.random_range(0..60));
                match random.random_range(0..5) {
                    0 => mover.split_merge(a, b, Allocation::Coins),
                    1 => mover.split_merge(a, b, Allocation::Sequential),
                    2 if a != b && a != c => mover.reassign(&[a], &[b, c]),
                    3 if a < b && a != c && b != c => mover.reassign(&[a, b], &[c]),
                    _ => mover.swap(a, b),
                };
            }
            compared += check_arena(&mut chains[0], target);
        }
        moves.absorb(&space.log.acceptance);
    }
    assert!(compared > 50_000 && moves.0.iter().all(|&[_, accepted]| accepted > 100));
}

#[test]
fn running_counts_equal_a_recount_after_every_sweep() {
    for seed in 0..30 {
        let mut random = stream(seed, 1);
        let problem = random_problem(&mut random);
        let (mut session, overrule) =
            (Session::new(&problem, Proposals::Informed, 30, false), shards_of(random.random_range(7..40)));
        let rates = session.leader.settings().model.rate_counts(&problem.catalog());
        while session.step(&overrule) {
            if let Some((context, chains)) = session.workers[0].chains() {
                chains.iter().for_each(|chain| check_counts(chain, context, rates));
            }
        }
    }
}

#[test]
fn a_run_restored_before_every_order_ends_as_an_unbroken_one() {
    for seed in 0..6 {
        let problem = random_problem(&mut stream(seed, 2));
        let fresh = || Session::new(&problem, Proposals::Informed, 10, false);
        let (mut unbroken, mut broken, mut sweeps) = (fresh(), fresh(), 0);
        unbroken.run(&shards_of(20));
        while broken.step(&shards_of(20)) {
            let (leader, worker) = (broken.leader.store().unwrap(), broken.workers[0].store().unwrap());
            broken = fresh();
            broken.leader.restore(&leader).unwrap();
            broken.workers[0].restore(&worker, &Default::default()).unwrap();
            sweeps += usize::from(matches!(
                broken.leader.instruction(),
                Some(Instruction::Sweep(..) | Instruction::Reconcile(_))
            ));
        }
        assert!(sweeps >= 30);
        assert_eq!(broken.leader.draws().rates, unbroken.leader.draws().rates);
        assert_eq!(broken.draws(), unbroken.draws());
    }
}
