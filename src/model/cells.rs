//! The records as scoring reads them, each cell with how common its value is.

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};

use rayon::prelude::*;

use super::frequencies::Frequencies;
use crate::compare::{HIT, LEVELS, Level, MISS};
use crate::data::catalog::Catalog;
use crate::data::comparers::Comparers;
use crate::data::excerpt::Excerpt;
use crate::data::records::{MISSING, Records, hash};
use crate::support::lists::blank;
use crate::support::packing::pack;
use crate::support::random::unit;

/// The low bits of a cell's memo, which hold a level.
const LEVEL_BITS: u32 = LEVELS.next_power_of_two().ilog2();

/// All that scoring reads of one cell, side by side in memory.
#[derive(Default)]
pub struct Cell {
    pub code: u32,
    /// 1/θ_x, given the parent's value if there is one. In the source's cell, the record's [`rank`].
    pub rarity: f32,
    /// The same once another record of the set has shown both values, as a relative's would.
    pub rarity_repeated: f32,
    /// The first other value that this one was set against, and their level, the level in the low bits. It
    /// spares most comparisons a far look-up. Zero while empty; a race can only change which pair is noted.
    memo: AtomicU32,
}

/// A set's records are taken in the order of this: the fullest first, and then by a hash of the row.
pub fn rank(row: &[u32], columns: &[usize]) -> f32 {
    let gaps = columns.iter().filter(|&&field| row[field] == MISSING).count();
    (gaps as f64 + unit(hash(row, columns.iter().copied()))) as f32
}

/// A record of a set that is being scored.
#[derive(Clone, Copy)]
pub struct Member {
    /// Its place in the set.
    pub place: u32,
    pub record: u32,
    pub source: u32,
    /// The repeats of its spelling that were taken out of the order, if it is the first row with that.
    pub repeats: u32,
    /// Its [`rank`], as bits, which sort as the number does.
    rank: u32,
}

impl Member {
    /// For a model to which the order does not matter, nor the source.
    pub fn unranked(place: u32, record: u32) -> Self {
        Self { place, record, source: 0, repeats: 0, rank: 0 }
    }
}

/// The cells of some records.
pub struct Cells {
    pub catalog: Arc<Catalog>,
    pub comparers: Arc<Comparers>,
    /// θ of each field's values, whatever the parent.
    pub frequencies: Arc<Vec<Vec<f32>>>,
    /// The fields that have a column, in order, and then the source. One that is never read has none.
    columns: Vec<usize>,
    /// A row for each record.
    cells: Vec<Cell>,
}

/// What is known of how common the values of some rows are.
struct Known<'a> {
    whole: &'a Frequencies,
    marginal: &'a [Vec<f32>],
    comparers: &'a Comparers,
    columns: &'a [usize],
}

impl Known<'_> {
    /// The cell of a `row` in the codes of the whole catalog. It has this `code` among the rows at hand.
    #[inline]
    fn cell(&self, row: &[u32], column: usize, code: u32) -> Cell {
        let [rarity, rarity_repeated] = if column + 1 == row.len() {
            [rank(row, self.columns), 0.0]
        } else if code == MISSING {
            [0.0; 2]
        } else {
            let wordings = self.comparers.near(column).map_or(0.0, |near| near.wordings(code));
            let frequency = f64::from(self.marginal[column][code as usize]) + wordings;
            self.whole.given_parent(column, row, frequency).map(|frequency| (frequency as f32).recip())
        };
        Cell { code, rarity, rarity_repeated, memo: AtomicU32::new(0) }
    }
}

impl Cells {
    pub fn new(
        catalog: &Arc<Catalog>,
        comparers: &Arc<Comparers>,
        whole: &Frequencies,
        records: &Records,
        columns: Vec<usize>,
    ) -> Self {
        const STRETCH: usize = 512;
        let width = columns.len();
        let known = Known { whole, marginal: &whole.marginal, comparers, columns: &columns };
        let mut cells: Vec<Cell> = blank(width * records.len());
        // A column at a time, so that the look-ups of neighbouring records overlap.
        cells.par_chunks_mut(width * STRETCH).enumerate().for_each(|(stretch, cells)| {
            for (column, &field) in columns.iter().enumerate() {
                for (cell, record) in
                    cells[column..].iter_mut().step_by(width).zip((stretch * STRETCH) as u32..)
                {
                    let row = records.row(record);
                    *cell = known.cell(row, field, row[field]);
                }
            }
        });
        let (catalog, comparers, frequencies) = (catalog.clone(), comparers.clone(), whole.marginal.clone());
        Self { catalog, comparers, frequencies, columns, cells }
    }

    /// The cells of an excerpt, given what is known of the whole.
    pub fn of_excerpt(
        excerpt: &Excerpt,
        comparers: &Comparers,
        whole: &Frequencies,
        columns: Vec<usize>,
    ) -> Self {
        let (mut cells, mut row) = (Vec::new(), Vec::new());
        let (frequencies, comparers) = (whole.of_excerpt(excerpt), comparers.excerpt(excerpt));
        let known = Known { whole, marginal: &frequencies, comparers: &comparers, columns: &columns };
        for record in 0..excerpt.records.len() as u32 {
            // All unseen values get one code, so that no row's rank depends on the rows that came with it.
            excerpt.rows.row(record).clone_into(&mut row);
            let held = row.iter_mut().zip(whole.marginal.iter()).filter(|(code, _)| **code != MISSING);
            held.for_each(|(code, values)| *code = (*code).min(values.len() as u32));
            let codes = excerpt.records.row(record);
            cells.extend(columns.iter().map(|&field| known.cell(&row, field, codes[field])));
        }
        let (comparers, frequencies) = (Arc::new(comparers), Arc::new(frequencies));
        Self { catalog: excerpt.catalog.clone(), comparers, frequencies, columns, cells }
    }

    /// The columns before the source's.
    #[inline(always)]
    pub fn fields(&self) -> usize {
        self.columns.len() - 1
    }

    /// The column of a field that has one, or of the source.
    pub fn column(&self, field: usize) -> usize {
        self.columns.binary_search(&field).expect("a field that is read")
    }

    /// The inverse of [`Self::column`].
    #[inline(always)]
    pub fn field(&self, column: usize) -> usize {
        self.columns[column]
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
            Member { place, record, source: last.code, repeats: 0, rank: last.rarity.to_bits() }
        };
        order.clear();
        order.extend((0..).zip(set).map(member));
        order.sort_unstable_by_key(|member| pack(member.rank, member.place));
    }

    /// Whether two records are of one source, and the same in every field.
    #[inline(always)]
    pub fn are_equal(&self, a: &Member, b: &Member) -> bool {
        a.rank == b.rank && self.row(a.record).iter().zip(self.row(b.record)).all(|(a, b)| a.code == b.code)
    }

    /// A pair in the order in which it is taken.
    #[inline(always)]
    pub fn in_order(&self, [a, b]: [u32; 2]) -> [u32; 2] {
        if self.cell(a, self.fields()).rarity <= self.cell(b, self.fields()).rarity { [a, b] } else { [b, a] }
    }

    /// Reads what scoring will read of these records. Memory then fetches them side by side, not in turn.
    pub fn fetch(&self, records: &[u32]) {
        let rows = records.iter().map(|&record| self.row(record));
        std::hint::black_box(
            rows.fold(0, |sum, row| sum ^ row[0].code ^ row[row.len() / 2].code ^ row[row.len() - 1].code),
        );
    }

    /// The level of two rows' observed values in a column.
    #[inline(always)]
    pub fn level(&self, column: usize, rows: [&[Cell]; 2]) -> Level {
        let (a, b) = (&rows[0][column], &rows[1][column]);
        if a.code == b.code {
            return HIT;
        }
        let Some(near) = self.comparers.near(self.field(column)) else { return MISS };
        let sides =
            [(a, a.memo.load(Ordering::Relaxed), b.code), (b, b.memo.load(Ordering::Relaxed), a.code)];
        if let Some((_, memo, _)) =
            sides.iter().find(|&&(_, memo, other)| memo != 0 && memo >> LEVEL_BITS == other)
        {
            return (memo % (1 << LEVEL_BITS)) as Level;
        }
        let level = near.level(a.code, b.code);
        if let Some((cell, _, other)) =
            sides.iter().find(|&&(_, memo, other)| memo == 0 && other.leading_zeros() >= LEVEL_BITS)
        {
            cell.memo.store(other << LEVEL_BITS | level as u32, Ordering::Relaxed);
        }
        level
    }
}
