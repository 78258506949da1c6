//! Sorted neighbourhoods: each record against the next few, under several orders.

use multiversion::multiversion;
use rand::RngExt;
use rayon::prelude::*;

use super::orders::{Order, OrderPlan};
use super::sketch::{Sketch, Tokens};
use super::{Edge, Index, SearchSettings, Stages, by_identity, by_index, by_text, weigh};
use crate::data::catalog::Catalog;
use crate::data::comparers::Comparers;
use crate::data::records::Records;
use crate::documents::Corpus;
use crate::model::{Likelihood, Outline};
use crate::support::error::{Interrupt, Result};
use crate::support::lists::{Lists, cut};
use crate::support::packing::{pack, unpack};
use crate::support::random::stream;

/// The sorts that run at once. Each takes eight bytes a record.
const AT_ONCE: usize = 4;
/// The records whose sketches are gathered at a time, to be compared within the cache.
const STRETCH: usize = 2048;
/// No more orders are tried once there are this many pairs for each record.
const ENOUGH: usize = 24;

/// What to search.
pub struct Search<'a> {
    /// The values.
    pub catalog: &'a Catalog,
    /// Their orders and hashes.
    pub index: &'a Index,
    /// Their near misses.
    pub comparers: &'a Comparers,
    /// Their documents, if they are of things.
    pub corpus: Option<&'a Corpus>,
    /// The records.
    pub records: &'a Records,
    /// The model over those records.
    pub model: &'a Likelihood,
    /// Its parameters.
    pub parameters: &'a [f64],
    /// The log odds that two given records are one individual, before their values are seen.
    pub log_prior_odds: f64,
    /// How hard to look.
    pub settings: SearchSettings,
    /// If given, only pairs with one of these records are wanted.
    pub focus: Option<&'a [bool]>,
}

impl Search<'_> {
    /// Takes the next stage. Gives the pairs within blocks that may be links, the likeliest first.
    pub fn run(&self, stages: &mut Stages, interrupt: &Interrupt) -> Result<Vec<Edge>> {
        weigh(&self.pairs(stages, interrupt)?, self, interrupt)
    }

    /// The pairs that pass the sketch or are found by an index, each ascending, in ascending order.
    /// Only the model's outline is read, so it may be a model of just a few of the records.
    pub fn pairs(&self, stages: &mut Stages, interrupt: &Interrupt) -> Result<Vec<[u32; 2]>> {
        let mut pairs = self.neighbours(stages, interrupt)?;
        pairs = union(pairs, by_identity::pairs(self));
        if let Some(corpus) = self.corpus {
            pairs = union(pairs, by_text::pairs(self, corpus, interrupt));
            interrupt.check()?;
        }
        for (field, near) in self.comparers.indexed() {
            pairs = union(pairs, by_index::pairs(self, field, near, interrupt));
            interrupt.check()?;
        }
        Ok(pairs.into_iter().map(unpack).collect())
    }

    pub(super) fn sketch(&self, outline: &[Outline]) -> Sketch {
        Sketch::new(self.index, self.records, outline, self.settings.rough_floor - self.log_prior_odds)
    }

    /// The orders that the `stages` have chosen.
    pub(super) fn orders(&self, stages: &Stages) -> Vec<Order<'_>> {
        let order = |(index, choice)| self.index.axes.order(self.catalog, index, choice);
        stages.orders.iter().enumerate().map(order).collect()
    }

    /// The pairs that pass the sketch, under the orders of the `stages` so far and those that this one adds.
    fn neighbours(&self, stages: &mut Stages, interrupt: &Interrupt) -> Result<Vec<u64>> {
        let (outline, SearchSettings { orders, window, is_last, .. }) =
            (self.model.outline(self.parameters), self.settings);
        let (sketch, blocks) = rayon::join(|| self.sketch(&outline), || self.records.by_block());
        let crowd =
            blocks.iter().map(|block| (block.len() as f64).powi(2)).sum::<f64>() / blocks.items.len() as f64;
        let information = (crowd / window as f64).max(2.0).ln();
        // The stream is fixed: like the shards, the candidates follow from the data alone.
        let mut random = stream(0, orders);
        stages.begin(&outline);
        OrderPlan::extend(&mut stages.orders, orders, (self.catalog, &outline), information, &mut random);
        let mut earlier = std::mem::take(&mut stages.sorted).into_iter();
        let salted = self.orders(stages).into_iter().map(|order| (order, random.random(), earlier.next()));
        let mut pairs: Vec<u64> = Vec::new();
        for batch in Vec::from_iter(salted).chunks_mut(AT_ONCE) {
            let found = batch.par_iter_mut().map(|(order, salt, kept)| {
                let sorted = kept.take().unwrap_or_else(|| self.sort(&blocks, order, *salt, interrupt));
                let mut found = self.scan(&sorted, blocks.len() > 1, &sketch, interrupt);
                found.sort_unstable();
                *kept = (!is_last).then_some(sorted);
                found
            });
            pairs = union(pairs, found.reduce(Vec::new, union));
            stages.sorted.extend(batch.iter_mut().filter_map(|order| order.2.take()));
            interrupt.check()?;
            if pairs.len() > ENOUGH * self.records.len() {
                break;
            }
        }
        if is_last {
            stages.end();
        }
        Ok(pairs)
    }

    /// Each block's records in one order. `salt` shuffles those that tie.
    fn sort(&self, blocks: &Lists, order: &Order, salt: u32, interrupt: &Interrupt) -> Vec<u32> {
        // A key's low bits hold the record, through a bijection that the salt picks.
        let bits = (self.records.len() as u64).ilog2() + 1;
        let (mask, range) = ((1u64 << bits) - 1, (1u64 << (64 - bits).min(50)) as f64);
        let factor = u64::from(salt | 1);
        let inverse = (0..5).fold(factor, |x, _| x.wrapping_mul(2u64.wrapping_sub(factor.wrapping_mul(x))));
        let record = |key: u64| (key.wrapping_mul(inverse) & mask) as u32;
        let key = |&record: &u32| {
            order.key(self.records.row(record), range) << bits | (u64::from(record) * factor) & mask
        };
        let nearby = self.focus.map(|focus| self.around(blocks, focus, order));
        let blocks = nearby.as_ref().unwrap_or(blocks);
        let mut keys: Vec<u64> = blocks.items.par_iter().with_min_len(1 << 14).map(key).collect();
        let starts: Vec<u32> = blocks.offsets.iter().map(|&start| start as u32).collect();
        let blocks = cut(&mut keys, &starts, 1).into_par_iter();
        blocks.filter(|_| !interrupt.is_raised()).for_each(|block| block.sort_unstable());
        keys.iter().map(|&key| record(key)).collect()
    }

    /// The records of each block that would sort within about a window of one in focus.
    fn around(&self, blocks: &Lists, focus: &[bool], order: &Order) -> Lists {
        let (mut kept, mut wanted, mut ranks, reach) =
            (Lists::default(), Vec::new(), Vec::new(), self.settings.window);
        for block in blocks.iter() {
            let rank = |&record: &u32| order.rough_rank(self.records.row(record), block.len());
            wanted.clear();
            wanted.resize(block.len() + reach + 1, false);
            for at in block.iter().filter(|&&record| focus[record as usize]).map(rank) {
                wanted[at.saturating_sub(reach)..=at + reach].fill(true);
            }
            for stretch in block.chunks(STRETCH) {
                ranks.clear();
                ranks.extend(stretch.iter().map(rank));
                kept.items.extend(
                    stretch.iter().zip(&ranks).filter(|&(_, &at)| wanted[at]).map(|(record, _)| record),
                );
            }
            kept.push([]);
        }
        kept
    }

    /// Each record's best two among the next few that pass the sketch.
    fn scan(&self, sorted: &[u32], blocked: bool, sketch: &Sketch, interrupt: &Interrupt) -> Vec<u64> {
        let (window, width) = (self.settings.window, sketch.width());
        let stretch = |rows: &mut Vec<Tokens>, start: usize| {
            if interrupt.is_raised() {
                return Vec::new();
            }
            let records = &sorted[start..sorted.len().min(start + STRETCH + window)];
            rows.resize(records.len() * width, Tokens::default());
            // A loop this plain lets the processor wait for many rows at once.
            for group in 0..width {
                let slots = rows[group..].iter_mut().step_by(width);
                slots.zip(records).for_each(|(slot, &record)| *slot = sketch.row(record)[group]);
            }
            best_two(sketch, records, rows, window, |a, b| self.wanted(a, b, blocked))
        };
        (0..sorted.len())
            .into_par_iter()
            .step_by(STRETCH)
            .map_init(Default::default, stretch)
            .flatten_iter()
            .collect()
    }

    #[inline]
    pub(super) fn wanted(&self, a: u32, b: u32, blocked: bool) -> bool {
        let one_source = self.catalog.duplicates.len() == 1;
        let source = |record| if one_source { 0 } else { self.records.source(record) };
        self.focus.is_none_or(|focus| focus[a as usize] || focus[b as usize])
            && (source(a) != source(b) || self.catalog.duplicates[source(a) as usize])
            && (!blocked || self.records.block(a) == self.records.block(b))
    }
}

/// For each of a stretch of sorted `records`, whose sketches are the `rows`: its best two of the next `window`.
#[multiversion(targets("x86_64+avx2"))]
fn best_two<Wanted: Fn(u32, u32) -> bool>(
    sketch: &Sketch,
    records: &[u32],
    rows: &[Tokens],
    window: usize,
    wanted: Wanted,
) -> Vec<u64> {
    let (mut found, width) = (Vec::new(), sketch.width());
    for (at, (row, &a)) in rows.chunks_exact(width).zip(records).enumerate().take(STRETCH) {
        let mut best = [(i16::MIN, 0); 2];
        for (other, &b) in rows[(at + 1) * width..].chunks_exact(width).zip(&records[at + 1..]).take(window) {
            let Some(score) = sketch.score(row, other) else { continue };
            if score > best[1].0 && wanted(a, b) {
                best[1] = (score, pack(a.min(b), a.max(b)));
                if score > best[0].0 {
                    best.swap(0, 1);
                }
            }
        }
        found.extend(best.iter().filter(|best| best.0 > i16::MIN).map(|best| best.1));
    }
    found
}

/// The union of two ascending lists without repeats.
fn union(a: Vec<u64>, b: Vec<u64>) -> Vec<u64> {
    if a.is_empty() || b.is_empty() {
        return if a.is_empty() { b } else { a };
    }
    let (mut all, mut i, mut j) = (Vec::with_capacity(a.len() + b.len()), 0, 0);
    while let (Some(&x), Some(&y)) = (a.get(i), b.get(j)) {
        all.push(x.min(y));
        i += usize::from(x <= y);
        j += usize::from(y <= x);
    }
    all.extend(a[i..].iter().chain(&b[j..]));
    all
}
