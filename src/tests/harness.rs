//! Runs the real leader and workers on a [`Problem`], with some of the leader's choices overruled.

use super::enumerator::{Distribution, Partition};
use crate::chain::shards::ShardSizes;
use crate::model::Fitted;
use crate::model::tests::problem::{Problem, Setup};
use crate::run::cache::{Cache, CatalogCache};
use crate::run::{FixedParameters, Instruction, Leader, Proposals, Report, Settings, Start, Worker};
use crate::support::error::Interrupt;

pub const SEED: u64 = 11;

pub struct Session {
    pub leader: Leader,
    pub workers: Vec<Worker>,
    /// The records of each worker.
    parts: Vec<Vec<usize>>,
    problem: Problem,
}

/// Cuts a shard after every `size` records, whatever links them.
pub fn shards_of(size: usize) -> impl Fn(&mut Start) {
    move |start| {
        start.sizes = Some(ShardSizes {
            least: size,
            component: size,
            plain_component: size,
            whole_blocks: false,
            small: 0,
            sampled: 0.0,
        })
    }
}

impl Session {
    /// Two chains. With `by_block`, each block has a worker of its own.
    pub fn new(problem: &Problem, proposals: Proposals, draws: u32, by_block: bool) -> Self {
        Self::of(problem, proposals, draws, by_block, false, SEED)
    }

    /// The same, with the parameters fitted once and held if they can be.
    pub fn held(problem: &Problem, draws: u32, by_block: bool) -> Self {
        Self::held_by_seed(problem, draws, by_block, SEED)
    }

    /// The same, by another seed.
    pub fn held_by_seed(problem: &Problem, draws: u32, by_block: bool, seed: u64) -> Self {
        Self::of(problem, Proposals::Informed, draws, by_block, true, seed)
    }

    fn of(
        problem: &Problem,
        proposals: Proposals,
        draws: u32,
        by_block: bool,
        holds: bool,
        seed: u64,
    ) -> Self {
        let (catalog, blocks) = (problem.catalog(), problem.blocks());
        let part =
            |block: u32| (0..problem.len()).filter(|&record| !by_block || blocks[record] == block).collect();
        let parts: Vec<Vec<usize>> =
            (0..=if by_block { *blocks.iter().max().unwrap() } else { 0 }).map(part).collect();
        let fixed = matches!(problem.setup, Setup::Fixed).then(|| FixedParameters {
            rates: vec![problem.fixed_parameters()],
            frequencies: Vec::new(),
            log_prior_odds: -1.0,
            others: Default::default(),
            classes: None,
        });
        let settings = Settings {
            model: problem.model(),
            prior: problem.prior,
            proposals,
            draws,
            warmup: 20,
            most_warmup: 40,
            thin: 1,
            spread: 1,
            chains: 2,
            seed,
            workers: parts.iter().map(|part| part.len() as u64).collect(),
            holds,
            fixed,
            correction: problem.correction().filter(|_| holds),
        };
        let worker = |(index, part): (usize, &Vec<usize>)| {
            let records = problem.records(&catalog, part);
            Worker::new(
                index,
                Cache::new(CatalogCache::new(catalog.clone()), records.clone()),
                records,
                problem.pairs.clone(),
                Vec::new(),
            )
            .unwrap()
        };
        let workers = parts.iter().enumerate().map(worker).collect();
        Self { leader: Leader::new(catalog, settings).unwrap(), workers, parts, problem: problem.clone() }
    }

    /// The model that the workers use.
    pub fn model(&self) -> Fitted {
        self.problem.overruled(&self.leader.settings().model)
    }

    /// The rates of every kept draw of every chain.
    pub fn rates(&self) -> impl Iterator<Item = &[f64]> {
        let width = self.model().rate_parameters(&self.problem.catalog());
        self.leader.draws().rates.iter().flat_map(move |chain| chain.chunks(width))
    }

    /// Carries out one instruction. Gives whether there was one.
    pub fn step(&mut self, overrule: &dyn Fn(&mut Start)) -> bool {
        let Some(instruction) = self.leader.instruction_mut() else { return false };
        match instruction {
            Instruction::Start(start) => overrule(start),
            Instruction::SetModel(model, _) => *model = self.problem.overruled(model),
            _ => {}
        }
        let reports =
            self.workers.iter_mut().map(|worker| worker.execute(instruction, &Interrupt::default()));
        let report = Report::sum(reports).unwrap();
        self.leader.receive(report).unwrap();
        true
    }

    /// Runs to the end, on a thread of its own.
    pub fn run(&mut self, overrule: &(dyn Fn(&mut Start) + Sync)) {
        rayon::ThreadPoolBuilder::new()
            .num_threads(1)
            .build()
            .unwrap()
            .install(|| while self.step(overrule) {});
    }

    /// Every draw, as read back from the trace.
    pub fn draws(mut self) -> Vec<Partition> {
        let (settings, records) = (self.leader.settings(), self.parts.iter().map(Vec::len).sum());
        let mut firsts = vec![vec![usize::MAX; records]; settings.draws as usize * settings.chains];
        for (worker, part) in self.workers.iter_mut().zip(&self.parts) {
            let trace = worker.finish().unwrap();
            for (span, &set) in trace.span_set.iter().enumerate() {
                let set = trace.sets.get(set);
                for draw in &mut firsts[trace.span_start[span] as usize..trace.span_stop[span] as usize] {
                    for &member in set {
                        let earlier =
                            std::mem::replace(&mut draw[part[member as usize]], part[set[0] as usize]);
                        assert_eq!(earlier, usize::MAX, "a record is in two sets of one draw");
                    }
                }
            }
        }
        let number = |firsts: &Vec<usize>| {
            firsts.iter().map(|&first| (0..first).filter(|&r| firsts[r] == r).count()).collect()
        };
        firsts.iter().map(number).collect()
    }

    /// The frequencies of the partitions.
    pub fn frequencies(self) -> Distribution {
        frequencies(self.draws())
    }
}

pub fn frequencies(draws: Vec<Partition>) -> Distribution {
    let (share, mut frequencies) = ((draws.len() as f64).recip(), Distribution::new());
    draws.into_iter().for_each(|partition| *frequencies.entry(partition).or_default() += share);
    frequencies
}
