//! The default model: near misses, dependent fields and households.
//!
//! For each field, one record of a set, the *anchor*, holds the true value y. Each other value x is a
//! hit, a near miss or a miss, at `rates` π that are learned:
//!
//! ```text
//! R = (1/n) Σ_a Π_{r≠a} L(x_r | x_a)
//! L(x | y) = π_miss + π_hit [x = y] / θ_x + π_k [x is at level k from y] / max(u_k(y), θ_x)
//! ```
//!
//! θ_x is the `frequency` of x, given the value of the field's parent if it has one. `docs/model.md`
//! gives the reasons.

pub mod dependence;
pub mod households;
pub mod joint;
mod structure;

use std::sync::Arc;

use rayon::prelude::*;

use super::tally::{Entry, FEW, Scratch};
use super::{Changes, Found, Model, Outline, ParentOutline, Product};
use crate::error::Interrupt;
use crate::random::{Random, chance, weighted};
use crate::records::{Catalog, MISSING, Records};
use crate::similarity::{HIT, LEVELS, Level, MISS, Similarity};
use structure::{Given, first_rate};
pub use structure::{Parent, Structure};
pub(super) use structure::{RATES, rates};

/// In a set with more distinct values than this, only the commonest this many can be the true one.
const MOST_ANCHORS: usize = 32;

/// Each field's near misses. They depend on the catalog alone, and are built once for a run.
pub struct Comparers(Vec<Option<Similarity>>);

impl Comparers {
    /// `records` is the number of records that will be compared.
    pub fn new(catalog: &Catalog, records: usize, interrupt: &Interrupt) -> Self {
        Self(catalog.fields.par_iter().map(|field| Similarity::new(field, records, interrupt)).collect())
    }

    /// The level of two observed values.
    #[inline]
    pub fn level(&self, field: usize, x: u32, y: u32) -> Level {
        if x == y { HIT } else { self.0[field].as_ref().map_or(MISS, |similarity| similarity.level(x, y)) }
    }
}

/// All that scoring reads of one cell, side by side in memory.
#[derive(Clone, Copy, Default)]
struct Cell {
    code: u32,
    /// 1/θ_x beside a record whose parent value differs, or where there is no parent.
    rarity: f32,
    /// 1/θ_x beside a record with the same parent value.
    rarity_within: f32,
}

/// One value set against a true value.
#[derive(Clone, Copy)]
struct Comparison {
    /// The index of π_hit among the rates that apply.
    rates: usize,
    level: Level,
    /// The part of L(x | y) that is not a miss.
    explained: f64,
    likelihood: f64,
}

/// The adaptive model over some records.
pub struct Adaptive {
    catalog: Arc<Catalog>,
    comparers: Arc<Comparers>,
    /// A row for each record, with the source last.
    cells: Vec<Cell>,
    parents: Vec<Option<usize>>,
    personal: Vec<usize>,
}

impl Adaptive {
    pub(super) fn new(
        catalog: Arc<Catalog>,
        comparers: Arc<Comparers>,
        records: &Records,
        structure: &Structure,
    ) -> Self {
        let width = records.fields() + 1;
        let tables = structure.conditionals(&catalog);
        let mut cells = vec![Cell::default(); width * records.len()];
        cells.par_chunks_mut(width).enumerate().for_each(|(record, cells)| {
            let row = records.row(record as u32);
            cells.iter_mut().zip(row).for_each(|(cell, &code)| cell.code = code);
            for ((cell, field), table) in cells.iter_mut().zip(&catalog.fields).zip(&tables) {
                if cell.code != MISSING {
                    let frequency = field.frequency(cell.code);
                    let given = table.as_ref().and_then(|table| table.frequencies(row, cell.code, frequency));
                    [cell.rarity, cell.rarity_within] =
                        given.unwrap_or([frequency; 2]).map(|f| f.recip() as f32);
                }
            }
        });
        let parents =
            structure.parents.iter().map(|parent| parent.as_ref().map(|parent| parent.column)).collect();
        Self { catalog, comparers, cells, parents, personal: structure.personal.clone() }
    }

    #[inline]
    fn row(&self, record: u32) -> &[Cell] {
        let width = self.parents.len() + 1;
        &self.cells[record as usize * width..][..width]
    }

    /// L(x | y) for the observed values of one field in two rows.
    #[inline(always)]
    fn compare(
        &self,
        rates: &[f64],
        field: usize,
        row: &[Cell],
        anchor: &[Cell],
        level: Level,
    ) -> Comparison {
        let cell = row[field];
        let (given, rarity) = match self.parents[field].map(|column| (row[column].code, anchor[column].code))
        {
            None | Some((MISSING, _)) => (Given::Nothing, cell.rarity),
            Some((_, MISSING)) => {
                (Given::Nothing, self.catalog.fields[field].frequency(cell.code).recip() as f32)
            }
            Some((a, b)) if a == b => (Given::ParentAgrees, cell.rarity_within),
            Some(_) => (Given::ParentDiffers, cell.rarity),
        };
        let first = first_rate(field, given);
        let surprise = match (level, &self.comparers.0[field]) {
            (HIT, _) => rarity,
            (MISS, _) | (_, None) => 0.0,
            (_, Some(near)) => rarity.min(near.stranger_chance(anchor[field].code, level).recip()),
        };
        let explained = rates[first + level] * f64::from(surprise);
        Comparison { rates: first, level, explained, likelihood: rates[first + MISS] + explained }
    }

    #[inline(always)]
    fn against(&self, rates: &[f64], field: usize, record: u32, anchor: u32) -> Comparison {
        let (row, anchor) = (self.row(record), self.row(anchor));
        self.compare(
            rates,
            field,
            row,
            anchor,
            self.comparers.level(field, row[field].code, anchor[field].code),
        )
    }

    #[inline(always)]
    fn pair(&self, rates: &[f64], field: usize, a: &[Cell], b: &[Cell]) -> Option<(Level, f64)> {
        let (x, y) = (a[field].code, b[field].code);
        if x == MISSING || y == MISSING {
            return None;
        }
        let level = self.comparers.level(field, x, y);
        let one_way = |row, anchor| self.compare(rates, field, row, anchor, level).likelihood;
        Some((level, 0.5 * (one_way(a, b) + one_way(b, a))))
    }

    #[inline]
    fn tally(&self, set: &[u32], field: usize, scratch: &mut Scratch) -> u32 {
        scratch.tally(set, |record| {
            let row = self.row(record);
            (row[field].code, self.parents[field].map_or(0, |column| row[column].code))
        })
    }

    /// The weight of the anchor being among each entry's records. Gives their log scale.
    #[inline]
    fn weigh_anchors(&self, rates: &[f64], field: usize, observed: u32, scratch: &mut Scratch) -> f64 {
        let Scratch { entries, weights, .. } = scratch;
        if entries.len() > MOST_ANCHORS {
            entries.sort_unstable_by_key(|entry| (std::cmp::Reverse(entry.count), entry.code, entry.parent));
        }
        weights.clear();
        for anchor in entries.iter().take(MOST_ANCHORS) {
            let others = |entry: &Entry| entry.count - u32::from(entry.record == anchor.record);
            let terms = entries.iter().filter(|entry| others(entry) > 0);
            let terms = terms.map(|entry| {
                (self.against(rates, field, entry.record, anchor.record).likelihood, others(entry))
            });
            let prior = f64::from(anchor.count);
            weights.push(if observed <= FEW {
                terms.fold(prior, |product, (term, times)| {
                    (0..times).fold(product, |product, _| product * term)
                })
            } else {
                terms.fold(prior.ln(), |sum, (term, times)| sum + f64::from(times) * term.ln())
            });
        }
        if observed <= FEW { 0.0 } else { scratch.exponentiate() }
    }

    /// Whether a personal field other than `field` leaves open that two records are relatives.
    fn may_be_relatives(&self, field: usize, a: u32, b: u32) -> bool {
        self.personal.iter().filter(|&&other| other != field).any(|&other| {
            let (x, y) = (self.row(a)[other].code, self.row(b)[other].code);
            x == MISSING || y == MISSING || self.comparers.level(other, x, y) == MISS
        })
    }
}

impl Model for Adaptive {
    fn log_ratio(&self, rates: &[f64], set: &[u32], scratch: &mut Scratch) -> f64 {
        let mut ratio = Product::ONE;
        if let &[a, b] = set {
            let (a, b) = (self.row(a), self.row(b));
            for field in 0..self.parents.len() {
                if let Some((_, factor)) = self.pair(rates, field, a, b) {
                    ratio.multiply(factor);
                }
            }
            return ratio.ln();
        }
        for field in 0..self.parents.len() {
            let observed @ 2.. = self.tally(set, field, scratch) else { continue };
            ratio.log_scale += self.weigh_anchors(rates, field, observed, scratch);
            ratio.multiply(scratch.weights.iter().sum::<f64>() / f64::from(observed));
        }
        ratio.ln()
    }

    /// A mark is one more than the index, among its field's rates, of the rate that explains the cell.
    fn mark(&self, rates: &[f64], set: &[u32], random: &mut Random, scratch: &mut Scratch, marks: &mut [u8]) {
        let fields = self.parents.len();
        for field in 0..fields {
            let observed @ 2.. = self.tally(set, field, scratch) else { continue };
            let mut anchor = scratch.entries[0].record;
            if scratch.entries.len() > 1 {
                self.weigh_anchors(rates, field, observed, scratch);
                anchor = scratch.entries[weighted(random, &scratch.weights)].record;
            }
            let personal = self.personal.contains(&field);
            for (member, &record) in set.iter().enumerate() {
                let silent = record == anchor || self.row(record)[field].code == MISSING;
                if silent || (personal && self.may_be_relatives(field, record, anchor)) {
                    continue;
                }
                let found = self.against(rates, field, record, anchor);
                let level =
                    if chance(random, found.explained / found.likelihood) { found.level } else { MISS };
                marks[member * fields + field] = (1 + found.rates - field * RATES + level) as u8;
            }
        }
    }

    fn count(&self, _record: u32, field: usize, mark: u8, times: i32, changes: &mut Changes) {
        changes.rates[field * RATES + usize::from(mark) - 1] += i64::from(times);
    }

    fn cells(&self, rates: &[f64], set: &[u32], field: usize, scratch: &mut Scratch, found: Found) {
        let observed = self.tally(set, field, scratch);
        self.weigh_anchors(rates, field, observed, scratch);
        let total: f64 = scratch.weights.iter().sum();
        for (member, &record) in set.iter().enumerate() {
            let row = self.row(record);
            let parent = self.parents[field].map_or(0, |column| row[column].code);
            let (mut holds, mut undistorted) = (0.0, 0.0);
            for (entry, weight) in scratch.entries.iter().zip(&scratch.weights) {
                if entry.code == row[field].code {
                    let is_anchor = if entry.parent == parent { f64::from(entry.count).recip() } else { 0.0 };
                    let copy = self.against(rates, field, record, entry.record);
                    holds += weight / total;
                    undistorted +=
                        weight / total * (is_anchor + (1.0 - is_anchor) * copy.explained / copy.likelihood);
                }
            }
            if row[field].code != MISSING {
                found(member, holds, 1.0 - undistorted);
            }
        }
    }

    fn evidence(&self, rates: &[f64], [a, b]: [u32; 2], field: usize) -> Option<(Level, f64)> {
        self.pair(rates, field, self.row(a), self.row(b)).map(|(level, ratio)| (level, ratio.ln()))
    }

    fn outline(&self, rates: &[f64]) -> Vec<Outline> {
        let records = (self.cells.len() / (self.parents.len() + 1)) as u32;
        let outline = |field: usize| {
            // A few near misses share neither their start nor their end, and pass for misses.
            let miss = |given| {
                let rates = &rates[first_rate(field, given)..][..LEVELS];
                (rates[MISS] + 0.05 * rates[HIT + 1..MISS].iter().sum::<f64>()).max(1e-4).ln()
            };
            let parent = self.parents[field].map(|column| {
                let sample = (0..records).step_by(records as usize / 1000 + 1).map(|record| self.row(record));
                let sample = sample.filter(|row| row[field].code != MISSING && row[column].code != MISSING);
                let (sum, n) =
                    sample.fold((0.0, 1e-9), |(sum, n), row| (sum + row[field].rarity_within.ln(), n + 1.0));
                ParentOutline { column, both_hit: f64::from(sum / n), both_miss: miss(Given::ParentDiffers) }
            });
            let given = if parent.is_some() { Given::ParentAgrees } else { Given::Nothing };
            Outline { near_misses: self.comparers.0[field].is_some(), miss: miss(given), parent }
        };
        (0..self.parents.len()).map(outline).collect()
    }
}
