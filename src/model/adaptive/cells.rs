//! The records as scoring reads them, each cell with how common its value is.

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};

use rayon::prelude::*;

use super::bounds::Bounds;
use super::joint::Conditional;
use super::rates::Given;
use super::{Comparers, Structure};
use crate::compare::{HIT, Level, MISS};
use crate::data::catalog::Catalog;
use crate::data::excerpt::Excerpt;
use crate::data::records::{MISSING, Records, hash};
use crate::support::random::unit;

/// All that scoring reads of one cell, side by side in memory.
#[derive(Default)]
pub struct Cell {
    pub code: u32,
    /// 1/θ_x, given the parent's value if there is one. In the source's cell, the record's [`rank`].
    pub rarity: f32,
    /// The same once another record of the set has shown both values, as a relative's would.
    pub rarity_repeated: f32,
    /// The first other value that this one was set against, and their level, as `code << 3 | level`. It
    /// spares most comparisons a far look-up. Zero while empty; a race can only change which pair is noted.
    memo: AtomicU32,
}

/// A set's records are taken in the order of this: the fullest first, and then by a hash of the row.
pub fn rank(row: &[u32]) -> f32 {
    let gaps = row.iter().filter(|&&code| code == MISSING).count();
    (gaps as f64 + unit(hash(row, 0..row.len()))) as f32
}

/// A record of a set that is being scored.
#[derive(Clone, Copy)]
pub struct Member {
    /// Its place in the set.
    pub place: u32,
    pub record: u32,
    pub source: u32,
    /// Its [`rank`], as bits, which sort as the number does.
    rank: u32,
}

/// The cells of some records.
pub struct Cells {
    pub catalog: Arc<Catalog>,
    pub comparers: Arc<Comparers>,
    /// Each field's parent column.
    pub parents: Vec<Option<usize>>,
    /// θ of each field's values, whatever the parent.
    pub frequencies: Vec<Vec<f32>>,
    pub bounds: Vec<Bounds>,
    /// A row for each record, with the source last.
    cells: Vec<Cell>,
}

/// How common the values of a whole catalog are.
pub struct Frequencies {
    /// θ of each field's values, whatever the parent.
    marginal: Vec<Vec<f32>>,
    conditional: Vec<Option<Conditional>>,
    /// θ of a value that the catalog lacks: that of its rarest.
    unseen: Vec<f32>,
    parents: Vec<Option<usize>>,
    bounds: Vec<Bounds>,
}

impl Frequencies {
    /// See [`Structure::frequencies`].
    pub fn new(catalog: &Catalog, structure: &Structure, is_counted: bool) -> Self {
        let (conditional, marginal) =
            rayon::join(|| structure.conditionals(catalog), || structure.frequencies(catalog, is_counted));
        let unseen = marginal.iter().map(|values| values.iter().copied().fold(1.0, f32::min)).collect();
        let parents =
            structure.parents.iter().map(|parent| parent.as_ref().map(|parent| parent.column)).collect();
        Self { marginal, conditional, unseen, parents, bounds: structure.bounds(catalog) }
    }

    #[inline]
    pub fn of(&self, field: usize, code: u32) -> f32 {
        self.marginal[field].get(code as usize).copied().unwrap_or(self.unseen[field])
    }

    #[inline]
    fn cell(&self, comparers: &Comparers, row: &[u32], column: usize) -> Cell {
        let code = row[column];
        let [rarity, rarity_repeated] = match self.conditional.get(column) {
            None => [rank(row), 0.0],
            Some(_) if code == MISSING => [0.0; 2],
            Some(table) => {
                let wordings = comparers.near(column).map_or(0.0, |near| near.wordings(code));
                let frequency = f64::from(self.of(column, code)) + wordings;
                let given = table.as_ref().and_then(|table| table.frequencies(row, code, frequency));
                given.unwrap_or([frequency; 2]).map(|frequency| (frequency as f32).recip())
            }
        };
        Cell { code, rarity, rarity_repeated, memo: AtomicU32::new(0) }
    }
}

impl Cells {
    pub fn new(
        catalog: Arc<Catalog>,
        comparers: Arc<Comparers>,
        records: &Records,
        structure: &Structure,
    ) -> Self {
        const STRETCH: usize = 512;
        let (width, whole) = (records.fields() + 1, Frequencies::new(&catalog, structure, true));
        let mut cells: Vec<Cell> =
            (0..width * records.len()).into_par_iter().map(|_| Cell::default()).collect();
        // A column at a time, so that the look-ups of neighbouring records overlap.
        cells.par_chunks_mut(width * STRETCH).enumerate().for_each(|(stretch, cells)| {
            for column in 0..width {
                for (cell, record) in
                    cells[column..].iter_mut().step_by(width).zip((stretch * STRETCH) as u32..)
                {
                    *cell = whole.cell(&comparers, records.row(record), column);
                }
            }
        });
        Self {
            catalog,
            comparers,
            parents: whole.parents,
            frequencies: whole.marginal,
            bounds: whole.bounds,
            cells,
        }
    }

    /// The cells of an excerpt, given what is known of the whole.
    pub fn of_excerpt(excerpt: &Excerpt, whole: &Frequencies, comparers: &Comparers) -> Self {
        // All unseen values get one code, so that no row's rank depends on the rows that came with it.
        let (width, mut rows) = (whole.parents.len() + 1, excerpt.rows.clone());
        for row in rows.chunks_mut(width) {
            let cells = row.iter_mut().zip(&whole.marginal).filter(|(code, _)| **code != MISSING);
            cells.for_each(|(code, values)| *code = (*code).min(values.len() as u32));
        }
        let rows = rows.chunks(width).zip(0..);
        let cells = rows.flat_map(|(row, record)| {
            let codes = excerpt.records.row(record).iter().enumerate();
            codes.map(|(column, &code)| Cell { code, ..whole.cell(comparers, row, column) })
        });
        let frequencies =
            |(field, codes): (usize, &Vec<u32>)| codes.iter().map(|&code| whole.of(field, code)).collect();
        Self {
            catalog: excerpt.catalog.clone(),
            comparers: Arc::new(comparers.excerpt(excerpt)),
            parents: whole.parents.clone(),
            frequencies: excerpt.codes.iter().enumerate().map(frequencies).collect(),
            bounds: whole.bounds.clone(),
            cells: cells.collect(),
        }
    }

    #[inline(always)]
    pub fn has_near_misses(&self, field: usize) -> bool {
        self.comparers.near(field).is_some()
    }

    #[inline(always)]
    pub fn fields(&self) -> usize {
        self.parents.len()
    }

    pub fn records(&self) -> usize {
        self.cells.len() / (self.fields() + 1)
    }

    #[inline(always)]
    pub fn row(&self, record: u32) -> &[Cell] {
        let width = self.fields() + 1;
        &self.cells[record as usize * width..][..width]
    }

    #[inline(always)]
    pub fn source(&self, row: &[Cell]) -> u32 {
        row[self.fields()].code
    }

    #[inline(always)]
    pub fn cell(&self, record: u32, column: usize) -> &Cell {
        &self.cells[record as usize * (self.fields() + 1) + column]
    }

    /// Fills `order` with a set's records, in the order in which they are taken.
    #[inline]
    pub fn put_in_order(&self, set: &[u32], order: &mut Vec<Member>) {
        let member = |(place, &record): (u32, &u32)| {
            let last = self.cell(record, self.fields());
            Member { place, record, source: last.code, rank: last.rarity.to_bits() }
        };
        order.clear();
        order.extend((0..).zip(set).map(member));
        order.sort_unstable_by_key(|member| u64::from(member.rank) << 32 | u64::from(member.place));
    }

    /// Whether two records are of one source, and the same in every field.
    #[inline(always)]
    pub fn are_equal(&self, a: &Member, b: &Member) -> bool {
        a.rank == b.rank && self.row(a.record).iter().zip(self.row(b.record)).all(|(a, b)| a.code == b.code)
    }

    /// Whether a pair's first record is also taken first.
    #[inline(always)]
    pub fn is_in_order(&self, pair: [u32; 2]) -> bool {
        self.cell(pair[0], self.fields()).rarity <= self.cell(pair[1], self.fields()).rarity
    }

    /// The rows of a pair, in the order in which they are taken.
    #[inline(always)]
    pub fn in_order(&self, [a, b]: [u32; 2]) -> [&[Cell]; 2] {
        if self.is_in_order([a, b]) { [self.row(a), self.row(b)] } else { [self.row(b), self.row(a)] }
    }

    /// A row's parent value. Missing if the field has no parent.
    #[inline(always)]
    pub fn parent(&self, field: usize, row: &[Cell]) -> u32 {
        self.parents[field].map_or(MISSING, |column| row[column].code)
    }

    /// The case of both records of a pair.
    #[inline(always)]
    pub fn given(&self, field: usize, rows: [&[Cell]; 2]) -> Given {
        match rows.map(|row| self.parent(field, row)) {
            [MISSING, _] | [_, MISSING] => Given::Nothing,
            [x, y] if x == y => Given::ParentAgrees,
            _ => Given::ParentDiffers,
        }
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
}
