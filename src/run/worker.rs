//! Holds some whole blocks of records, and carries out the leader's instructions on them.

use std::sync::Arc;

use rayon::prelude::*;

use super::{Instruction, Report, Start, decode, encode, out_of_step};
use crate::candidates::reach::{Planted, Unreached};
use crate::candidates::{self, Edge, Search};
use crate::chain::Chain;
use crate::chain::adapt::reconcile;
use crate::chain::context::{SearchResult, SweepContext};
use crate::chain::shards::ShardSizes;
use crate::chain::start;
use crate::data::constraints::Pairs;
use crate::data::records::Records;
use crate::model::{Fitted, Likelihood, Shard, Tuning};
use crate::moves::Acceptance;
use crate::partition::trace::Trace;
use crate::run::cache::Cache;
use crate::support::error::{Interrupt, Result, require};
use crate::support::lists::Lists;
use crate::support::random::{derive, stream};

/// The individuals that a run plants, to count the links that its search misses.
const PLANTED: f64 = 30_000.0;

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
    context: Option<SweepContext>,
    chains: Vec<Chain>,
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
        Ok(Self { index, cache, records, pairs, earlier, model, context: None, chains: Vec::new() })
    }

    /// The state, for [`Self::restore`].
    pub fn store(&self) -> Result<Vec<u8>> {
        encode(&(&self.model, self.context.as_ref().map(|context| &context.search), &self.chains))
    }

    /// Goes on from a stored state of the same records.
    pub fn restore(&mut self, bytes: &[u8], interrupt: &Interrupt) -> Result<()> {
        let search: Option<SearchResult>;
        (self.model, search, self.chains) = decode(bytes)?;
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
                    self.mark_all(parameters, 0);
                }
                self.report()
            }
            Instruction::Start(start) => {
                self.start(start, interrupt)?;
                self.report()
            }
            Instruction::Sweep(sweeps, tuning) => {
                tuning.iter().for_each(|tuning| self.tune(tuning));
                let context = self.context.as_ref().ok_or_else(out_of_step)?;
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
            Instruction::Plant(start) => Report::Unreached(self.plant(start, interrupt)?),
            Instruction::Summarise(stage, model, parameters) => {
                let (records, individuals) = self.individuals().unwrap_or((&self.records, Lists::default()));
                let shard = Shard {
                    index: self.index,
                    inputs: self.cache.inputs(interrupt),
                    records,
                    parameters,
                    individuals,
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
        let mut shards: Vec<Vec<_>> = layout.shards[1..].iter().map(|_| Vec::new()).collect();
        for chain in self.chains.drain(..) {
            shards.iter_mut().zip(chain.logs).for_each(|(logs, log)| logs.push(log));
        }
        Ok(Trace::new(shards, &layout.order))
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
        Ok((&context.records, chains.first().ok_or_else(out_of_step)?.individuals()))
    }

    fn tune(&mut self, tuning: &Tuning) {
        self.model = self.model.tuned(tuning);
        self.context.iter_mut().for_each(|context| context.model.follow(&self.model));
        self.chains.iter_mut().for_each(Chain::forget_weights);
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

    fn start(&mut self, start: &Start, interrupt: &Interrupt) -> Result<()> {
        self.chains.clear();
        let records = self.records.len();
        let sizes = start.sizes.unwrap_or(ShardSizes::for_records(
            records,
            start.chains,
            !start.moves.needs_candidates(),
        ));
        let mut edges =
            if start.moves.needs_candidates() { self.candidates(start, interrupt)? } else { Vec::new() };
        let must_link_groups = self.pairs.must_link.iter().filter(|pair| pair[0] != pair[1]);
        edges.splice(..0, must_link_groups.map(|&pair| Edge { pair, log_odds: f32::INFINITY }));
        self.context = None;
        let search =
            SearchResult::new(&self.records, &mut edges, sizes, start.moves, start.limits, interrupt)?;
        let context = self.context(search, interrupt);
        interrupt.check()?;
        let most = *start.most_individuals.get(self.index).ok_or_else(out_of_step)?;
        let earlier = if start.from_earlier { &self.earlier[..] } else { &[] };
        let obvious = match earlier {
            [] => {
                let groups = self.model.of_one_identity(&self.cache.catalog, &context.records);
                start::obvious(&context, &edges, &groups, &start.parameters, start.log_prior_odds)
            }
            _ => Lists::default(),
        };
        let chain = |index: usize| {
            let earlier = earlier.get(index % earlier.len().max(1));
            let order = &context.search.layout.order;
            let labels = earlier.map(|labels| order.iter().map(|&r| labels[r as usize]).collect::<Vec<_>>());
            let linked = |sets: &Lists| start::linked(&context, sets, &edges, most as usize);
            let linked = match labels {
                Some(labels) if start.moves.needs_candidates() => linked(&start::connected(&labels, &edges)),
                Some(labels) => linked(&Lists::grouped(records, labels.iter().copied().zip(0..))),
                None if index.is_multiple_of(2) => linked(&obvious),
                None => linked(&start::eager(&context, &obvious, &edges)),
            };
            Ok(Chain::new(&context, &linked?, &edges))
        };
        self.chains = (0..start.chains).into_par_iter().map(chain).collect::<Result<_>>()?;
        self.context = Some(context);
        self.mark_all(&start.parameters, start.seed);
        Ok(())
    }

    /// The candidates, the likeliest first.
    fn candidates(&mut self, start: &Start, interrupt: &Interrupt) -> Result<Vec<Edge>> {
        // A pilot's context has the model built already, and likely pairs side by side in memory.
        let (records, model, order) = match self.context.take() {
            Some(SweepContext { records, model, search, .. }) => (records, model, Some(search.layout.order)),
            None => (self.records.clone(), self.build(&self.records, interrupt), None),
        };
        let mut edges = self.search(start, &records, &model, interrupt).run(interrupt)?;
        candidates::prune(&mut edges, records.len(), start.settings.degree);
        if let Some(order) = order {
            edges
                .par_iter_mut()
                .for_each(|edge| edge.pair = edge.pair.map(|position| order[position as usize]));
        }
        Ok(edges)
    }

    fn search<'a>(
        &'a self,
        start: &'a Start,
        records: &'a Records,
        model: &'a Likelihood,
        interrupt: &Interrupt,
    ) -> Search<'a> {
        Search {
            catalog: &self.cache.catalog,
            index: self.cache.index(),
            comparers: self.cache.comparers(interrupt),
            corpus: self.cache.corpus(interrupt).map(|corpus| &**corpus),
            records,
            model,
            parameters: &start.parameters,
            log_prior_odds: start.log_prior_odds,
            settings: start.settings,
            focus: None,
        }
    }

    fn plant(&self, start: &Start, interrupt: &Interrupt) -> Result<Unreached> {
        let ((records, individuals), catalog) = (self.individuals()?, &self.cache.catalog);
        let most = (PLANTED * records.len() as f64 / catalog.records()).ceil() as usize;
        let (ties, mut random) = (self.model.ties(catalog), stream(start.seed, self.index));
        let Some(planted) = Planted::new(records, &individuals, &ties, most, &mut random) else {
            return Ok(Unreached::default());
        };
        let (model, context) =
            (self.build(&planted.records, interrupt), self.context.as_ref().ok_or_else(out_of_step)?);
        let search = self.search(start, &planted.records, &model, interrupt);
        Ok(planted.unreached(&search, &context.model.outline(&start.parameters), &records.by_block()))
    }
}
