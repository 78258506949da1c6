//! L(x | y): one value set against a true value.

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};

use rayon::prelude::*;

use super::structure::{Given, Structure, first_rate};
use crate::data::catalog::Catalog;
use crate::data::records::{MISSING, Records};
use crate::model::product::{FEW, Product};
use crate::similarity::{HIT, LEVELS, Level, MISS, Similarity};
use crate::support::error::Interrupt;

/// Up to this level, a parent value is taken for a slip of the other record's.
const SLIP: Level = 2;

/// An individual's errors follow a Pitman-Yor process with this concentration and discount. The large
/// discount keeps most errors fresh, however many there are.
const CONCENTRATION: f64 = 2.0;
const DISCOUNT: f64 = 0.8;

/// Multiplies `weight` by `first` (`first` + `step`) (`first` + 2 `step`) …, over so many factors.
#[inline(always)]
fn rise(weight: &mut Product, first: f64, step: f64, factors: u32) {
    if factors <= FEW {
        weight.multiply((0..factors).map(|rank| first + f64::from(rank) * step).product());
    } else if step > 0.0 {
        let (start, factors) = (first / step, f64::from(factors));
        weight.log_scale += factors * step.ln() + libm::lgamma(start + factors) - libm::lgamma(start);
    } else {
        weight.raise(first, factors);
    }
}

/// Multiplies `weight` by the process's chance that so many errors fall into so many distinct values,
/// but for the factors that [`Comparison::apply`] has supplied.
#[inline]
pub fn share_out(weight: &mut Product, [errors, distinct]: [u32; 2]) {
    let mut orders = Product::ONE;
    rise(&mut orders, CONCENTRATION + 1.0, 1.0, errors - 1);
    rise(weight, CONCENTRATION + DISCOUNT, DISCOUNT, distinct - 1);
    weight.divide(orders);
}

/// Each field's near misses. They depend on the catalog alone, and are built once for a run.
pub struct Comparers(Vec<Option<Similarity>>);

impl Comparers {
    /// For the catalog's fields.
    pub fn new(catalog: &Catalog, interrupt: &Interrupt) -> Self {
        Self(catalog.fields.par_iter().map(|field| Similarity::new(field, interrupt)).collect())
    }

    #[inline]
    pub(super) fn near(&self, column: usize) -> Option<&Similarity> {
        self.0.get(column)?.as_ref()
    }

    /// The level of two observed values in a column.
    #[inline]
    pub fn level(&self, column: usize, x: u32, y: u32) -> Level {
        if x == y { HIT } else { self.near(column).map_or(MISS, |similarity| similarity.level(x, y)) }
    }
}

/// All that scoring reads of one cell, side by side in memory.
#[derive(Default)]
pub struct Cell {
    pub code: u32,
    /// 1/θ_x, given the parent's value if there is one.
    rarity: f32,
    /// The same once another record of the set has shown both values, as a relative's would.
    pub rarity_repeated: f32,
    /// The first other value that this one was set against, and their level, as `code << 3 | level`. It
    /// spares most comparisons a far look-up. Zero while empty; a race can only change which pair is noted.
    memo: AtomicU32,
}

/// The likelihood of a value, for the first record of a set that has it and its parent value, and for others.
#[derive(Clone, Copy)]
pub struct Comparison {
    pub given: Given,
    pub level: Level,
    /// π_miss.
    pub miss: f64,
    /// The rest of L(x | y).
    pub explained: [f64; 2],
    /// (1 − π_hit)/θ_x: the likelihood of an error that copies an earlier one. Zero for a hit.
    copied: f64,
}

impl Comparison {
    #[inline]
    pub fn likelihood(&self, repeated: bool) -> f64 {
        self.miss + self.explained[usize::from(repeated)]
    }

    /// The weights of a value being explained by its level, by a miss, and as a copy of one of so many
    /// `earlier` records with the same value and parent value.
    #[inline(always)]
    pub fn ways(&self, earlier: u32) -> [f64; 3] {
        if earlier == 0 || self.level == HIT {
            return [self.explained[usize::from(earlier > 0)], self.miss, 0.0];
        }
        let fresh = CONCENTRATION + DISCOUNT;
        [fresh * self.explained[1], fresh * self.miss, (f64::from(earlier) - DISCOUNT) * self.copied]
    }

    /// Multiplies `weight` by the likelihood of so many records with this value and parent value.
    #[inline(always)]
    pub fn apply(&self, weight: &mut Product, records: u32) {
        weight.multiply(self.likelihood(false));
        if records > 1 {
            rise(weight, self.ways(1).iter().sum(), self.copied, records - 1);
        }
    }
}

/// The cells of some records.
pub struct Cells {
    pub catalog: Arc<Catalog>,
    pub comparers: Arc<Comparers>,
    /// Each field's parent column.
    pub parents: Vec<Option<usize>>,
    /// A row for each record, with the source last.
    cells: Vec<Cell>,
}

impl Cells {
    pub fn new(
        catalog: Arc<Catalog>,
        comparers: Arc<Comparers>,
        records: &Records,
        structure: &Structure,
    ) -> Self {
        const STRETCH: usize = 512;
        let width = records.fields() + 1;
        let (tables, crowded) = (structure.conditionals(&catalog), structure.crowded(&catalog));
        let mut cells: Vec<Cell> =
            (0..width * records.len()).into_par_iter().map(|_| Cell::default()).collect();
        // A column at a time, so that the look-ups of neighbouring records overlap.
        cells.par_chunks_mut(width * STRETCH).enumerate().for_each(|(stretch, cells)| {
            for column in 0..width {
                for (cell, record) in
                    cells[column..].iter_mut().step_by(width).zip((stretch * STRETCH) as u32..)
                {
                    let (row, field) = (records.row(record), catalog.fields.get(column));
                    cell.code = row[column];
                    let Some(field) = field.filter(|_| cell.code != MISSING) else { continue };
                    let frequency =
                        crowded.get(&(column, cell.code)).copied().unwrap_or(field.frequency(cell.code))
                            + comparers.near(column).map_or(0.0, |near| near.wordings(cell.code));
                    let given = tables[column]
                        .as_ref()
                        .and_then(|table| table.frequencies(row, cell.code, frequency));
                    [cell.rarity, cell.rarity_repeated] =
                        given.unwrap_or([frequency; 2]).map(|f| (f as f32).recip());
                }
            }
        });
        let parents =
            structure.parents.iter().map(|parent| parent.as_ref().map(|parent| parent.column)).collect();
        Self { catalog, comparers, parents, cells }
    }

    pub fn records(&self) -> usize {
        self.cells.len() / (self.parents.len() + 1)
    }

    #[inline(always)]
    pub fn row(&self, record: u32) -> &[Cell] {
        let width = self.parents.len() + 1;
        &self.cells[record as usize * width..][..width]
    }

    /// A record's value and parent value.
    #[inline(always)]
    pub fn key(&self, record: u32, field: usize) -> (u32, u32) {
        let row = self.row(record);
        (row[field].code, self.parents[field].map_or(MISSING, |column| row[column].code))
    }

    /// The level of two rows' observed values in a column.
    #[inline(always)]
    pub fn level(&self, column: usize, rows: [&[Cell]; 2]) -> Level {
        let (a, b) = (&rows[0][column], &rows[1][column]);
        if a.code == b.code {
            return HIT;
        }
        let Some(near) = self.comparers.near(column) else { return MISS };
        let sides =
            [(a, a.memo.load(Ordering::Relaxed), b.code), (b, b.memo.load(Ordering::Relaxed), a.code)];
        if let Some((_, memo, _)) = sides.iter().find(|&&(_, memo, other)| memo != 0 && memo >> 3 == other) {
            return (memo & 7) as Level;
        }
        let level = near.level(a.code, b.code);
        if let Some((cell, _, other)) = sides.iter().find(|&&(_, memo, other)| memo == 0 && other < 1 << 29) {
            cell.memo.store(other << 3 | level as u32, Ordering::Relaxed);
        }
        level
    }

    /// L(x | x) for a record beside another with the same value and parent value.
    #[inline]
    pub fn repeat(&self, rates: &[f64], field: usize, record: u32, parent: u32) -> f64 {
        let first = first_rate(field, if parent == MISSING { Given::Nothing } else { Given::ParentAgrees });
        rates[first + MISS] + rates[first + HIT] * f64::from(self.row(record)[field].rarity_repeated)
    }

    /// L(x | x) for two records with one value in a field that has no parent: by far the commonest case.
    #[inline(always)]
    pub fn plain_hit(&self, rates: &[f64], field: usize, cell: &Cell) -> f64 {
        let first = first_rate(field, Given::Nothing);
        rates[first + MISS] + rates[first + HIT] * f64::from(cell.rarity)
    }

    /// The observed values of two rows, each with the other as the true value.
    #[inline(always)]
    pub fn compare(&self, rates: &[f64], field: usize, rows: [&[Cell]; 2]) -> [Comparison; 2] {
        let (a, b) = (&rows[0][field], &rows[1][field]);
        let level = self.level(field, rows);
        let (mut given, mut rarities) = (Given::Nothing, [a.rarity, b.rarity]);
        if let Some(column) = self.parents[field] {
            let (x, y) = (rows[0][column].code, rows[1][column].code);
            if x != MISSING && y != MISSING {
                given = if x == y { Given::ParentAgrees } else { Given::ParentDiffers };
                if level != MISS && self.level(column, rows) <= SLIP {
                    rarities = [a.rarity_repeated, b.rarity_repeated];
                }
            } else if level != MISS {
                // A value cannot be credited to a parent that the other record does not show.
                let marginal = |cell: &Cell, parent: u32| {
                    if parent == MISSING {
                        cell.rarity
                    } else {
                        self.catalog.fields[field].frequency(cell.code).recip() as f32
                    }
                };
                rarities = [marginal(a, x), marginal(b, y)];
            }
        }
        let rates = &rates[first_rate(field, given)..][..LEVELS];
        let near = self.comparers.near(field).filter(|_| level != HIT && level != MISS);
        let one_way = |x: &Cell, rarity: f32, y: &Cell| {
            let limit = near.map_or(f32::INFINITY, |near| near.stranger_chance(y.code, level).recip());
            let rate = if level == MISS { 0.0 } else { rates[level] };
            let explained = |rarity: f32| rate * f64::from(if rarity < limit { rarity } else { limit });
            Comparison {
                given,
                level,
                miss: rates[MISS],
                explained: [explained(rarity), explained(x.rarity_repeated)],
                copied: if level == HIT { 0.0 } else { (1.0 - rates[HIT]) * f64::from(x.rarity_repeated) },
            }
        };
        [one_way(a, rarities[0], b), one_way(b, rarities[1], a)]
    }
}
