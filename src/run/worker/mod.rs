//! Holds some whole blocks of records, and carries out the leader's instructions on them.

mod search;

use std::sync::Arc;

use rayon::prelude::*;

use super::{Instruction, Report, decode, encode, out_of_step};
use crate::candidates::Stages;
use crate::chain::Chain;
use crate::chain::adapt::{Phase, reconcile, visit_disputed};
use crate::chain::context::{SearchResult, SweepContext};
use crate::data::constraints::Pairs;
use crate::data::records::Records;
use crate::estimate::{self, Moments};
use crate::model::{Fitted, Likelihood, Shard, Tuning};
use crate::moves::Acceptance;
use crate::partition::trace::{DrawLog, Trace};
use crate::run::cache::Cache;
use crate::support::error::{Interrupt, Result, require};
use crate::support::lists::Lists;
use crate::support::random::derive;

/// A worker's records and chains.
pub struct Worker {
    /// Its place among the workers.
    index: usize,
    cache: Arc<Cache>,
    records: Arc<Records>,
    pairs: Pairs,
    /// For some chains, a label for each record from an earlier run.
    earlier: Vec<Vec<u32>>,
    model: Fitted,
    /// The search so far, with the records by their given numbers.
    stages: Stages,
    context: Option<SweepContext>,
    chains: Vec<Chain>,
    /// The draws of the small components, once they are made.
    small: Vec<Trace>,
}

impl Worker {
    /// In `earlier`, which may be empty, records with one label start as one individual.
    pub fn new(
        index: usize,
        cache: Arc<Cache>,
        records: Arc<Records>,
        pairs: Pairs,
        earlier: Vec<Vec<u32>>,
    ) -> Result<Self> {
        pairs.check(records.len())?;
        let fits = |labels: &Vec<u32>| {
            labels.len() == records.len() && labels.iter().all(|&l| (l as usize) < labels.len())
        };
        require(earlier.iter().all(fits), "an earlier linkage does not fit the records")?;
        let within = |&[a, b]: &[u32; 2]| records.block(a) == records.block(b);
        require(
            pairs.must_link.iter().all(within),
            "two records that must be linked are in different blocks",
        )?;
        let model = Fitted::default();
        Ok(Self {
            index,
            cache,
            records,
            pairs,
            earlier,
            model,
            stages: Stages::default(),
            context: None,
            chains: Vec::new(),
            small: Vec::new(),
        })
    }

    /// The state, for [`Self::restore`].
    pub fn store(&self) -> Result<Vec<u8>> {
        encode(&(
            &self.model,
            &self.stages,
            self.context.as_ref().map(|context| &context.search),
            &self.chains,
            &self.small,
        ))
    }

    /// Goes on from a stored state of the same records.
    pub fn restore(&mut self, bytes: &[u8], interrupt: &Interrupt) -> Result<()> {
        let search: Option<SearchResult>;
        (self.model, self.stages, search, self.chains, self.small) = decode(bytes)?;
        self.context = search.map(|search| self.context(search, interrupt));
        interrupt.check()
    }

    /// The context and the chains, once there are any.
    pub fn chains(&self) -> Option<(&SweepContext, &[Chain])> {
        Some((self.context.as_ref()?, &self.chains))
    }

    /// The same, to be changed.
    #[cfg(test)]
    pub fn chains_mut(&mut self) -> Option<(&mut SweepContext, &mut [Chain])> {
        Some((self.context.as_mut()?, &mut self.chains))
    }

    /// Carries out an instruction. After an error the worker is of no more use.
    pub fn execute(&mut self, instruction: &Instruction, interrupt: &Interrupt) -> Result<Report> {
        let report = match instruction {
            Instruction::SetModel(model, parameters) => {
                self.model = model.clone();
                if let Some(context) = self.context.take() {
                    self.context = Some(context.with_model(&|records| self.build(records, interrupt)));
                    parameters.iter().for_each(|parameters| self.mark_all(parameters, 0));
                }
                self.report()
            }
            Instruction::Start(start) => {
                self.start(start, interrupt)?;
                self.report()
            }
            Instruction::Sweep(sweeps, tuning) => {
                tuning.iter().for_each(|tuning| self.tune(tuning));
                let context = self.context.as_mut().ok_or_else(out_of_step)?;
                if sweeps.iter().all(|sweep| sweep.phase == Some(Phase::Tuning)) {
                    visit_disputed(&mut context.search, &mut self.chains);
                }
                let (index, rates) = (self.index, self.model.rate_counts(&self.cache.catalog));
                self.chains
                    .par_iter_mut()
                    .zip(sweeps)
                    .try_for_each(|(chain, sweep)| chain.sweep(context, sweep, index, rates, interrupt))?;
                self.report()
            }
            Instruction::Reconcile(sweeps) => {
                let context = self.context.as_ref().ok_or_else(out_of_step)?;
                let rates = self.model.rate_counts(&self.cache.catalog);
                reconcile(context, &mut self.chains, sweeps, self.index, rates);
                self.report()
            }
            Instruction::Expect(estimate, seed, tuning) => {
                tuning.iter().for_each(|tuning| self.tune(tuning));
                self.chains.par_iter_mut().for_each(Chain::keep);
                self.context.iter_mut().for_each(|context| context.remembered.clear());
                let (recent, catalog) =
                    (Trace::new(self.take_logs(), |position| position), &self.cache.catalog);
                Report::Moments(Moments::new(
                    self.context.as_ref().ok_or_else(out_of_step)?,
                    estimate,
                    (&recent, self.chains.len()),
                    (estimate::share(catalog.records()), self.model.counts(catalog)),
                    derive(*seed, self.index),
                    interrupt,
                )?)
            }
            Instruction::DrawSmall(doubt, seed) => {
                let context = self.context.as_ref().ok_or_else(out_of_step)?;
                let SearchResult { small, layout, .. } = &context.search;
                let targets = [&doubt.estimate, &doubt.shifted].map(|estimate| context.target_at(estimate));
                let (draws, seed) = ((&doubt.shifts[..], self.chains.len()), derive(*seed, self.index));
                self.small = small.draw(targets, draws, &layout.order, seed, interrupt)?;
                self.report()
            }
            Instruction::Plant(start) => Report::Unreached(self.plant(start, interrupt)?),
            Instruction::Summarise(stage, model, parameters) => {
                let (records, individuals) = self.individuals().unwrap_or((&self.records, Lists::default()));
                let shard = Shard {
                    index: self.index,
                    inputs: self.cache.inputs(interrupt),
                    records,
                    parameters,
                    individuals,
                    settled: self.context.as_ref().map_or(0, |context| context.search.settled.len()),
                    interrupt,
                };
                Report::Summary(stage.summarise(model, &shard)?)
            }
        };
        interrupt.check()?;
        Ok(report)
    }

    /// Gives up the chains' draws, with the records in their given order.
    pub fn finish(&mut self) -> Result<Trace> {
        let SweepContext { search: SearchResult { layout, .. }, .. } =
            self.context.take().ok_or_else(out_of_step)?;
        let logs = self.take_logs();
        self.chains.clear();
        self.small.push(Trace::new(logs, |position| layout.order[position as usize]));
        Ok(Trace::joined(std::mem::take(&mut self.small)))
    }

    /// For each shard, the draws that each chain has kept since they were last taken.
    fn take_logs(&mut self) -> Vec<Vec<DrawLog>> {
        let shards = self.chains.first().map_or(0, |chain| chain.logs.len());
        (0..shards)
            .map(|shard| self.chains.iter_mut().map(|chain| chain.logs[shard].take()).collect())
            .collect()
    }

    fn build(&self, records: &Arc<Records>, interrupt: &Interrupt) -> Likelihood {
        self.cache.likelihood(&self.model, records, interrupt)
    }

    fn context(&self, search: SearchResult, interrupt: &Interrupt) -> SweepContext {
        SweepContext::new(search, &self.cache.catalog, &self.records, &self.pairs, &|records| {
            self.build(records, interrupt)
        })
    }

    fn report(&self) -> Report {
        let mut acceptance = Acceptance::default();
        self.chains.iter().for_each(|chain| acceptance.absorb(&chain.acceptance));
        Report::Chains(self.chains.iter().map(|chain| chain.counts.clone()).collect(), acceptance)
    }

    /// The first chain's individuals, and the records that they number.
    fn individuals(&self) -> Result<(&Records, Lists)> {
        let (context, chains) = self.chains().ok_or_else(out_of_step)?;
        let mut individuals = chains.first().ok_or_else(out_of_step)?.individuals();
        individuals.append(context.search.settled.clone());
        if !self.small.is_empty() {
            let positions = context.search.layout.positions();
            for set in self.small.iter().flat_map(|part| part.sets_in(0).map(|set| part.sets.get(set))) {
                individuals.push(set.iter().map(|&record| positions[record as usize]));
            }
        }
        Ok((&context.records, individuals))
    }

    fn tune(&mut self, tuning: &Tuning) {
        self.model = self.model.tuned(tuning);
        if let Some(context) = &mut self.context {
            context.model.follow(&self.model);
            context.remembered.clear();
        }
    }

    fn mark_all(&mut self, parameters: &[f64], seed: u64) {
        let Some(context) = &self.context else { return };
        let (sizes, seed) = (
            [self.model.rate_counts(&self.cache.catalog), self.model.counts(&self.cache.catalog)],
            derive(seed, self.index),
        );
        let chains = self.chains.par_iter_mut().enumerate();
        chains.for_each(|(index, chain)| chain.mark_all(context, parameters, sizes, derive(seed, index)));
    }
}
