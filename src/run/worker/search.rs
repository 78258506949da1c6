//! The instructions that search: the start of new chains, and the count of the links that its search missed.

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::Worker;
use crate::candidates::faint::{self, Bid};
use crate::candidates::reach::{Planted, Unreached};
use crate::candidates::{self, Edge, Search};
use crate::chain::context::{SearchResult, SweepContext};
use crate::chain::shards::ShardSizes;
use crate::chain::{Chain, start};
use crate::data::records::Records;
use crate::model::Likelihood;
use crate::prior::patterns::{Classes, Classifier};
use crate::run::{Start, out_of_step};
use crate::small;
use crate::support::error::{Interrupt, Result};
use crate::support::lists::Lists;
use crate::support::random::stream;

/// The individuals that a run plants, to count the links that its search misses: for each record, at least and at most.
const PLANTED_EACH: f64 = 0.1;
const PLANTED: (f64, f64) = (10_000.0, 30_000.0);

impl Worker {
    pub(super) fn start(&mut self, start: &Start, interrupt: &Interrupt) -> Result<()> {
        let pilot = self.labels().filter(|_| start.from_pilot);
        self.chains.clear();
        let records = self.records.len();
        let sizes = start.sizes.unwrap_or_else(|| {
            let small = if start.held.is_some() || start.sampled.is_some() { small::LARGEST } else { 0 };
            let chained = (start.sampled.unwrap_or(1.0) * records as f64) as usize;
            let sizes =
                ShardSizes::for_records(chained, start.chains, !start.moves.needs_candidates(), small);
            ShardSizes { sampled: start.sampled.unwrap_or(0.0), ..sizes }
        });
        let mut edges =
            if start.moves.needs_candidates() { self.candidates(start, interrupt)? } else { Vec::new() };
        edges.retain(|edge| self.pairs.conditions.allow(&edge.pair));
        let must_link_groups = self.pairs.must_link.iter().filter(|pair| pair[0] != pair[1]);
        edges.splice(..0, must_link_groups.map(|&pair| Edge { pair, log_odds: f32::INFINITY }));
        self.context = None;
        let search = SearchResult::new(
            (&self.cache.catalog, &self.records),
            &mut edges,
            sizes,
            start.moves,
            start.limits,
            interrupt,
        )?;
        let context = self.context(search, interrupt);
        interrupt.check()?;
        let most = *start.most_individuals.get(self.index).ok_or_else(out_of_step)?;
        let earlier = if start.from_earlier { &self.earlier[..] } else { &[] };
        let order = &context.search.layout.order[..context.search.layout.chained()];
        let labelled =
            |labels: &[u32]| order.iter().map(|&record| labels[record as usize]).collect::<Vec<_>>();
        let sure = match &pilot {
            _ if !earlier.is_empty() => Lists::default(),
            Some(labels) => start::connected(&labelled(labels), &edges),
            None => {
                let chained = (order.len() < records).then(|| self.records.reordered(order));
                let groups = self
                    .model
                    .of_one_identity(&self.cache.catalog, chained.as_ref().unwrap_or(&context.records));
                start::obvious(&context, &edges, &groups, &start.parameters, start.log_prior_odds)
            }
        };
        let chain = |index: usize| {
            let linked = |sets: &Lists| start::linked(&context, sets, &edges, most as usize);
            let linked = match earlier.get(index % earlier.len().max(1)).map(|labels| labelled(labels)) {
                Some(labels) if start.moves.needs_candidates() => linked(&start::connected(&labels, &edges)),
                Some(labels) => linked(&Lists::grouped(records, labels.iter().copied().zip(0..))),
                None if index.is_multiple_of(2) => linked(&sure),
                None => linked(&start::eager(&context, &sure, &edges)),
            };
            Ok(Chain::new(&context, &linked?, &edges, pilot.is_some()))
        };
        self.chains = (0..start.chains).into_par_iter().map(chain).collect::<Result<_>>()?;
        self.context = Some(context);
        if start.held.is_none() {
            self.mark_all(&start.parameters, start.seed);
        }
        Ok(())
    }

    /// For each record by its given number, a label of its individual in the first chain.
    fn labels(&self) -> Option<Vec<u32>> {
        let (context, mut labels) = (self.context.as_ref()?, Vec::from_iter(0..self.records.len() as u32));
        let given = |position: u32| context.search.layout.order[position as usize];
        for set in self.individuals().ok()?.1.iter() {
            set.iter().for_each(|&position| labels[given(position) as usize] = given(set[0]));
        }
        Some(labels)
    }

    /// The candidates, the likeliest first.
    fn candidates(&mut self, start: &Start, interrupt: &Interrupt) -> Result<Vec<Edge>> {
        let mut stages = std::mem::take(&mut self.stages);
        // A pilot's context has likely pairs side by side in memory, and may have the model built already.
        let (records, model, order) = match self.context.take() {
            Some(SweepContext { records, model, search, .. }) => {
                let model = Some(model).filter(|_| search.settled.is_empty());
                stages.renumber(&search.layout.positions());
                let order = search.layout.order;
                drop((search.graph, search.settled));
                (records.clone(), model.unwrap_or_else(|| self.build(&records, interrupt)), Some(order))
            }
            None => (self.records.clone(), self.build(&self.records, interrupt), None),
        };
        let mut edges = self.search(start, &records, &model, interrupt).run(&mut stages, interrupt)?;
        let identities: Vec<u32> =
            (0..records.len() as u32).into_par_iter().map(|record| model.identity(record) as u32).collect();
        candidates::prune(&mut edges, &identities, start.settings.degree);
        start.held.iter().for_each(|classes| self.drop_faintest(&mut edges, &records, start, classes));
        if let Some(order) = order {
            edges
                .par_iter_mut()
                .for_each(|edge| edge.pair = edge.pair.map(|position| order[position as usize]));
            stages.renumber(&order);
        }
        self.stages = stages;
        Ok(edges)
    }

    /// The search takes one prior for all pairs. Here each has that of its sources, given the pilot's `classes`.
    fn drop_faintest(&self, edges: &mut Vec<Edge>, records: &Records, start: &Start, classes: &Classes) {
        let (catalog, mut priors) = (&self.cache.catalog, FxHashMap::default());
        let classifier = Classifier::new(&catalog.source_sizes, catalog.duplicates.clone());
        let bid = |edge: &Edge| {
            let sources = edge.pair.map(|record| records.source(record));
            let prior = *priors.entry(sources).or_insert_with(|| classifier.log_odds(classes, 1, sources));
            Bid { sources, log_odds: f64::from(edge.log_odds) + (prior - start.log_prior_odds).max(0.0) }
        };
        let bids: Vec<Bid> = edges.iter().map(bid).collect();
        // The workers' losses add up, and their deviations do not. A pair may stand for a link to every partner.
        let partners = (start.log_prior_odds.exp() * catalog.records()).max(1.0);
        let scale = (records.len() as f64 / catalog.records()).sqrt() / partners;
        faint::drop_faintest(edges, &bids, &catalog.duplicates, scale);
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
            comparers: self.cache.comparers(),
            corpus: self.cache.corpus(interrupt).map(|corpus| &**corpus),
            records,
            model,
            parameters: &start.parameters,
            log_prior_odds: start.log_prior_odds,
            settings: start.settings,
            focus: None,
        }
    }

    pub(super) fn plant(&self, start: &Start, interrupt: &Interrupt) -> Result<Unreached> {
        let ((records, individuals), catalog) = (self.individuals()?, &self.cache.catalog);
        let in_all = (PLANTED_EACH * catalog.records()).clamp(PLANTED.0, PLANTED.1);
        let most = (in_all * records.len() as f64 / catalog.records()).ceil() as usize;
        let (ties, mut random) = (self.model.ties(catalog), stream(start.seed, self.index));
        let Some(planted) = Planted::new(records, &individuals, &ties, most, &mut random) else {
            return Ok(Unreached::default());
        };
        let (model, context) =
            (self.build(&planted.records, interrupt), self.context.as_ref().ok_or_else(out_of_step)?);
        let search = self.search(start, &planted.records, &model, interrupt);
        Ok(planted.unreached(
            &search,
            &self.stages,
            &context.model.outline(&start.parameters),
            &records.by_block(),
        ))
    }
}
