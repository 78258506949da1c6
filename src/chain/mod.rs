//! One Markov chain over one worker's records, and its sweep.

mod turn;
mod visits;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::arena::Arena;
use crate::error::{Interrupt, Result};
use crate::lists::{Lists, cut};
use crate::moves::{Mover, Tallies, Workspace};
use crate::prior::patterns::{Classes, Guess};
use crate::prior::{self, Prior};
use crate::random::{derive, stream};
use crate::schedule::{Chance, Habit, Visits};
use crate::stage::Stage;
use crate::trace::Log;
use turn::{Books, Turn};

/// All that the parameters' conditionals need of a chain. Counts of different records add up.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Counts {
    /// The model's marks.
    pub marks: Vec<i64>,
    /// The individuals in each class of patterns.
    pub classes: Classes,
}

impl Counts {
    /// Adds the counts of other records.
    pub fn absorb(&mut self, other: &Self) {
        self.marks.iter_mut().zip(&other.marks).for_each(|(sum, more)| *sum += more);
        other.classes.iter().for_each(|(&class, more)| *self.classes.entry(class).or_default() += more);
    }
}

/// What one chain is to do in one sweep.
#[derive(Clone, Serialize, Deserialize)]
pub struct Sweep {
    /// The sweeps before this one, since the chain began.
    pub index: u32,
    /// The seed of its streams.
    pub seed: u64,
    /// The model's parameters.
    pub parameters: Vec<f64>,
    /// The prior's.
    pub prior: prior::State,
    /// Whom it visits.
    pub visits: Visits,
    /// Whether the partition that it ends with is a draw to keep.
    pub keep: bool,
}

/// A partition, the marks that go with it, and the draws so far.
#[derive(Serialize, Deserialize)]
pub struct Chain {
    /// The partition.
    pub arena: Arena,
    /// The model's marks, a row for each record.
    pub marks: Vec<u8>,
    /// The counts of both, kept up to date.
    pub counts: Counts,
    /// Where each record usually is.
    pub habits: Vec<Habit>,
    /// Each record's chance of a visit, by whether it is there now.
    pub chances: Vec<Chance>,
    /// The draws, shard by shard.
    pub logs: Vec<Log>,
    /// The moves since warm-up or, until it ends, of the last sweep.
    pub tallies: Tallies,
    warm: bool,
    /// For each shard, and last for the seam.
    #[serde(skip)]
    books: Vec<(Workspace, Books)>,
}

impl Chain {
    /// Starts with the `linked` sets, and every other record alone. [`Self::mark_all`] must follow.
    pub fn new(stage: &Stage, linked: &Lists) -> Self {
        let shards = &stage.map.layout.shards;
        let mut arena = Arena::new(shards);
        let mut linkage = arena.whole();
        for set in linked.iter() {
            for &record in set {
                linkage.individual(record).into_iter().for_each(|alone| linkage.release(alone));
            }
            linkage.create(set);
        }
        let records = stage.records.len();
        let first_habit = |record| {
            if stage.map.graph.candidates.get(record).is_empty() {
                Habit::idle(record)
            } else {
                Habit::unknown(record)
            }
        };
        let mut habits: Vec<Habit> = (0..records as u32).map(first_habit).collect();
        for plain in &stage.map.layout.plain {
            if arena.led_by(plain.start).is_some_and(|members| members.eq(plain.clone())) {
                for record in plain.clone() {
                    let partner = plain.start + u32::from(record == plain.start);
                    habits[record as usize] = Habit::new(partner, 0.0, stage.map.tempo);
                }
            }
        }
        let individuals = (0..records as u32).filter_map(|record| arena.led_by(record));
        let classes =
            stage.classifier.count(individuals.map(|set| set.map(|record| stage.records.source(record))));
        Self {
            arena,
            marks: vec![0; records * stage.records.fields()],
            counts: Counts { marks: Vec::new(), classes },
            chances: habits.iter().map(|habit| habit.usual).collect(),
            habits,
            logs: shards.windows(2).map(|ends| Log::new(ends[0]..ends[1])).collect(),
            tallies: Tallies::default(),
            warm: false,
            books: Vec::new(),
        }
    }

    /// Draws every mark afresh, for a model with `counts` counts, of which `rates` bear on its rates.
    pub fn mark_all(&mut self, stage: &Stage, parameters: &[f64], [rates, counts]: [usize; 2], seed: u64) {
        self.marks.fill(0);
        self.counts.marks = vec![0; counts];
        self.books.clear();
        self.open_books(stage, rates);
        let guess = Guess(0.0);
        let sweep = Sweep {
            index: 0,
            seed,
            parameters: parameters.to_vec(),
            prior: prior::State::Guess(guess),
            visits: Visits::Frozen,
            keep: false,
        };
        let priors = vec![&guess as &dyn Prior; self.books.len()];
        self.take_turns(
            stage,
            &sweep,
            seed,
            &priors,
            |turn| turn.mark_unmarked(),
            |turn| turn.mark_unmarked(),
        );
    }

    /// One sweep, given the parameters. `worker` picks this worker's hand of unused labels.
    ///
    /// The seam goes first and alone, because it may touch any individual. The shards then run side by
    /// side, each leaving alone the individuals that straddle a cut. Every turn ends by drawing y and z for
    /// what it changed: moves sum them out, so they must be fresh before the parameters read them.
    pub fn sweep(
        &mut self,
        stage: &Stage,
        sweep: &Sweep,
        worker: usize,
        rates: usize,
        interrupt: &Interrupt,
    ) -> Result<()> {
        self.open_books(stage, rates);
        if !std::mem::replace(&mut self.warm, sweep.visits == Visits::Frozen) {
            self.tallies = Tallies::default();
        }
        let seed = derive(sweep.seed, worker);
        let hands;
        let priors: Vec<&dyn Prior> = match &sweep.prior {
            prior::State::Guess(guess) => vec![guess; self.books.len()],
            prior::State::Patterns(rates) => vec![rates; self.books.len()],
            prior::State::Uniform(unused) => {
                let shards = stage.map.layout.shards.windows(2).map(|ends| u64::from(ends[1] - ends[0]));
                let seam = if stage.map.layout.cuts_a_block() {
                    stage.records.len() / 32 + stage.map.graph.seam.len() + 1
                } else {
                    0
                };
                let sizes: Vec<u64> = shards.chain([seam as u64]).collect();
                hands = unused[worker].deal(&sizes, &mut stream(seed, sizes.len()));
                hands.iter().map(|hand| hand as &dyn Prior).collect()
            }
        };
        self.take_turns(
            stage,
            sweep,
            seed,
            &priors,
            |turn| turn.mend_seam(interrupt),
            |turn| turn.sweep_shard(interrupt),
        );
        interrupt.check()?;
        if sweep.keep {
            self.logs.par_iter_mut().for_each(|log| log.keep(&self.arena));
        }
        Ok(())
    }

    fn open_books(&mut self, stage: &Stage, rates: usize) {
        self.books.resize_with(stage.map.layout.shards.len(), || (Workspace::default(), Books::new(rates)));
    }

    fn take_turns(
        &mut self,
        stage: &Stage,
        sweep: &Sweep,
        seed: u64,
        priors: &[&dyn Prior],
        seam: impl Fn(&mut Turn),
        shard: impl Fn(&mut Turn) + Sync,
    ) {
        let starts = &stage.map.layout.shards;
        let last = self.books.len() - 1;
        let (shard_books, seam_books) = self.books.split_at_mut(last);
        let mover = |linkage, part: usize, space| {
            let target = stage.target(&sweep.parameters, priors[part], sweep.index + 1);
            Mover::new(linkage, target, stream(seed, part), space)
        };
        if stage.map.layout.cuts_a_block() {
            let (space, books) = &mut seam_books[0];
            let target = stage.target(&sweep.parameters, priors[last], sweep.index + 1);
            let mover = Mover::new(self.arena.whole(), target, stream(seed, last), space);
            seam(&mut Turn {
                mover,
                map: &stage.map,
                sweep,
                marks: &mut self.marks,
                habits: &mut self.habits,
                chances: &mut self.chances,
                books,
            });
            for record in space.journal.changed.drain(..) {
                self.logs[starts.partition_point(|&start| start <= record) - 1].note(&[record]);
            }
        }
        let views = (
            self.arena.shards(),
            cut(&mut self.marks, starts, stage.records.fields()),
            cut(&mut self.habits, starts, 1),
            cut(&mut self.chances, starts, 1),
        );
        let parts = (views, shard_books, &mut self.logs).into_par_iter().enumerate().with_max_len(1);
        parts.for_each(|(part, ((linkage, marks, habits, chances), (space, books), log))| {
            let mut turn = Turn {
                mover: mover(linkage, part, space),
                map: &stage.map,
                sweep,
                marks,
                habits,
                chances,
                books,
            };
            shard(&mut turn);
            log.note(&turn.mover.space.journal.changed);
            turn.mover.space.journal.changed.clear();
        });
        for (space, books) in &mut self.books {
            books.post(&mut self.counts);
            self.tallies.absorb(&std::mem::take(&mut space.journal.tallies));
        }
    }

    /// Every individual's records.
    pub fn individuals(&self) -> Lists {
        let mut individuals = Lists::default();
        (0..self.habits.len() as u32)
            .filter_map(|record| self.arena.led_by(record))
            .for_each(|set| individuals.push(set));
        individuals
    }
}
