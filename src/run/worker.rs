//! Holds some whole blocks of records, and carries out the leader's orders on them.

use std::sync::Arc;

use rayon::prelude::*;

use super::{Order, Report, Start, decode, encode, out_of_step};
use crate::candidates::{self, Edge, Search};
use crate::chain::Chain;
use crate::constraints::Pairs;
use crate::error::{Interrupt, Result, require};
use crate::lists::Lists;
use crate::model::adaptive::dependence::Sample;
use crate::model::adaptive::households::{self, Misses};
use crate::model::adaptive::joint::{Joint, crowds};
use crate::model::{Model, Spec};
use crate::moves::Tallies;
use crate::random::derive;
use crate::records::Records;
use crate::shards::Sizes;
use crate::stage::{Map, Stage};
use crate::start;
use crate::trace::Trace;
use crate::vocabulary::Vocabulary;

/// A worker's records and chains.
pub struct Worker {
    /// Its place among the workers.
    index: usize,
    vocabulary: Arc<Vocabulary>,
    records: Arc<Records>,
    pairs: Pairs,
    /// For some chains, a label for each record from an earlier run.
    earlier: Vec<Vec<u32>>,
    spec: Spec,
    stage: Option<Stage>,
    chains: Vec<Chain>,
}

impl Worker {
    /// In `earlier`, which may be empty, records with one label start as one individual.
    pub fn new(
        index: usize,
        vocabulary: Arc<Vocabulary>,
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
        let spec = Spec::default();
        Ok(Self { index, vocabulary, records, pairs, earlier, spec, stage: None, chains: Vec::new() })
    }

    /// The state, for [`Self::restore`].
    pub fn store(&self) -> Result<Vec<u8>> {
        encode(&(&self.spec, self.stage.as_ref().map(|stage| &stage.map), &self.chains))
    }

    /// Goes on from a stored state of the same records.
    pub fn restore(&mut self, bytes: &[u8], interrupt: &Interrupt) -> Result<()> {
        let map: Option<Map>;
        (self.spec, map, self.chains) = decode(bytes)?;
        self.stage = map.map(|map| self.stage(map, interrupt));
        interrupt.check()
    }

    /// The stage and the chains, once there are any.
    pub fn chains(&self) -> Option<(&Stage, &[Chain])> {
        Some((self.stage.as_ref()?, &self.chains))
    }

    /// The same, to be changed.
    #[cfg(test)]
    pub fn chains_mut(&mut self) -> Option<(&mut Stage, &mut [Chain])> {
        Some((self.stage.as_mut()?, &mut self.chains))
    }

    /// Carries out an order. After an error the worker is of no more use.
    pub fn obey(&mut self, order: &Order, interrupt: &Interrupt) -> Result<Report> {
        let report = match order {
            Order::Adopt(spec, parameters) => {
                self.spec = spec.clone();
                if let Some(mut stage) = self.stage.take() {
                    stage.model = self.build(&stage.records, interrupt);
                    self.stage = Some(stage);
                    self.mark_all(parameters, 0);
                }
                self.report()
            }
            Order::Start(start) => {
                self.start(start, interrupt)?;
                self.report()
            }
            Order::Sweep(sweeps) => {
                let stage = self.stage.as_ref().ok_or_else(out_of_step)?;
                let (index, rates) = (self.index, self.spec.rate_counts(&self.vocabulary.catalog));
                self.chains
                    .par_iter_mut()
                    .zip(sweeps)
                    .try_for_each(|(chain, sweep)| chain.sweep(stage, sweep, index, rates, interrupt))?;
                self.report()
            }
            Order::Survey(personal) => {
                let (records, people) = self.people(personal, interrupt)?;
                let comparers = self.vocabulary.comparers(interrupt);
                let (sample, misses) = rayon::join(
                    || Sample::draw(&self.vocabulary.catalog, records, &people, derive(0, self.index)),
                    || Misses::observe(&self.vocabulary.catalog, comparers, records, &people),
                );
                Report::Survey(sample, misses)
            }
            Order::Count(personal, parents) => {
                let (records, people) = self.people(personal, interrupt)?;
                // One huge individual should not make every pair seem a likely link.
                let links = people.iter().map(|set| (set.len() * (set.len() - 1).min(32) / 2) as u64).sum();
                let (joint, crowds) =
                    rayon::join(|| Joint::count(records, &people, parents), || crowds(records, &people));
                Report::Count(joint, crowds, links)
            }
        };
        interrupt.check()?;
        Ok(report)
    }

    /// Gives up the chains' draws, with the records in their given order.
    pub fn finish(&mut self) -> Result<Trace> {
        let Stage { map: Map { layout, .. }, .. } = self.stage.take().ok_or_else(out_of_step)?;
        let mut shards: Vec<Vec<_>> = layout.shards[1..].iter().map(|_| Vec::new()).collect();
        for chain in self.chains.drain(..) {
            shards.iter_mut().zip(chain.logs).for_each(|(logs, log)| logs.push(log));
        }
        Ok(Trace::new(shards, &layout.order))
    }

    fn build(&self, records: &Arc<Records>, interrupt: &Interrupt) -> Box<dyn Model> {
        self.vocabulary.model(&self.spec, records, interrupt)
    }

    fn stage(&self, map: Map, interrupt: &Interrupt) -> Stage {
        Stage::new(map, &self.vocabulary.catalog, &self.records, &self.pairs, &|records| {
            self.build(records, interrupt)
        })
    }

    fn report(&self) -> Report {
        let mut tallies = Tallies::default();
        self.chains.iter().for_each(|chain| tallies.absorb(&chain.tallies));
        Report::Chains(self.chains.iter().map(|chain| chain.counts.clone()).collect(), tallies)
    }

    fn people(&self, personal: &[usize], interrupt: &Interrupt) -> Result<(&Records, Lists)> {
        let (stage, chains) = self.chains().ok_or_else(out_of_step)?;
        let individuals = chains.first().ok_or_else(out_of_step)?.individuals();
        Ok((
            &stage.records,
            households::separate(self.vocabulary.comparers(interrupt), &stage.records, individuals, personal),
        ))
    }

    fn mark_all(&mut self, parameters: &[f64], seed: u64) {
        let Some(stage) = &self.stage else { return };
        let (sizes, seed) = (
            [self.spec.rate_counts(&self.vocabulary.catalog), self.spec.counts(&self.vocabulary.catalog)],
            derive(seed, self.index),
        );
        let chains = self.chains.par_iter_mut().enumerate();
        chains.for_each(|(index, chain)| chain.mark_all(stage, parameters, sizes, derive(seed, index)));
    }

    fn start(&mut self, start: &Start, interrupt: &Interrupt) -> Result<()> {
        self.chains.clear();
        let records = self.records.len();
        let sizes = start.sizes.unwrap_or(Sizes::for_records(records, !start.mix.needs_candidates()));
        let mut edges =
            if start.mix.needs_candidates() { self.candidates(start, interrupt)? } else { Vec::new() };
        let bonds = self.pairs.must_link.iter().filter(|pair| pair[0] != pair[1]);
        edges.splice(..0, bonds.map(|&pair| Edge { pair, log_odds: f32::INFINITY }));
        self.stage = None;
        let map = Map::new(&self.records, &mut edges, sizes, start.mix, start.tempo, interrupt)?;
        let stage = self.stage(map, interrupt);
        interrupt.check()?;
        let most = *start.most_individuals.get(self.index).ok_or_else(out_of_step)?;
        let chain = |index: usize| {
            let sets =
                match self.earlier.get(index % self.earlier.len().max(1)).filter(|_| start.from_earlier) {
                    Some(labels) => Lists::grouped(
                        records,
                        stage.map.layout.order.iter().map(|&r| labels[r as usize]).zip(0..),
                    ),
                    None => start::obvious(&stage, &start.parameters, start.log_prior_odds),
                };
            Ok(Chain::new(&stage, &start::linked(&stage, &sets, &edges, most as usize)?))
        };
        self.chains = (0..start.chains).into_par_iter().map(chain).collect::<Result<_>>()?;
        self.stage = Some(stage);
        self.mark_all(&start.parameters, start.seed);
        Ok(())
    }

    /// The candidates, the likeliest first.
    fn candidates(&mut self, start: &Start, interrupt: &Interrupt) -> Result<Vec<Edge>> {
        // A pilot's stage has the model built already, and likely pairs side by side in memory.
        let (records, model, order) = match self.stage.take() {
            Some(Stage { records, model, map, .. }) => (records, model, Some(map.layout.order)),
            None => (self.records.clone(), self.build(&self.records, interrupt), None),
        };
        let &Start { ref parameters, log_prior_odds, effort, .. } = start;
        let search = Search {
            vocabulary: &self.vocabulary,
            records: &records,
            model: &*model,
            parameters,
            log_prior_odds,
            effort,
            focus: None,
        };
        let mut edges = search.run(interrupt)?;
        candidates::prune(&mut edges, records.len(), effort.degree);
        if let Some(order) = order {
            edges
                .par_iter_mut()
                .for_each(|edge| edge.pair = edge.pair.map(|position| order[position as usize]));
        }
        Ok(edges)
    }
}
