//! The coded table: each record's values, source and block.

use std::sync::Arc;

use rayon::prelude::*;

use super::catalog::Catalog;
use crate::support::error::{Result, require};
use crate::support::lists::{Lists, blank};
use crate::support::random::mix;

/// The code of a missing value.
pub const MISSING: u32 = u32::MAX;

/// The rows of so many records stay in the cache.
const STRETCH: usize = 256;
/// A row of more codes than this fills cache lines of its own, and gains nothing by lying beside its likely links.
const NARROW: usize = 32;

/// A hash of a row's codes in some columns.
pub fn hash(row: &[u32], columns: impl IntoIterator<Item = usize>) -> u64 {
    columns.into_iter().fold(0, |hash, column| mix(hash ^ u64::from(row[column])))
}

/// Some whole blocks of records, row by row.
pub struct Records {
    width: usize,
    codes: Arc<Vec<u32>>,
    /// Each record's row among the codes, if those are shared with records in another order.
    rows: Option<Vec<u32>>,
    /// The last column again, since most moves read it and nothing else of a row.
    sources: Vec<u16>,
    blocks: Vec<u32>,
}

impl Records {
    /// Takes one column of codes for each field, then each record's source and block.
    pub fn new(catalog: &Catalog, fields: &[&[u32]], sources: &[u32], blocks: &[u32]) -> Result<Self> {
        require(fields.len() == catalog.fields.len(), "the records and the catalog differ in their fields")?;
        require((1..i32::MAX as usize).contains(&sources.len()), "one process takes 1 to 2^31 records")?;
        require(blocks.len() == sources.len(), "the columns differ in length")?;
        require(blocks.iter().all(|&block| (block as usize) < blocks.len()), "a block is out of range")?;
        let columns: Vec<&[u32]> = fields.iter().copied().chain([sources]).collect();
        columns.par_iter().enumerate().try_for_each(|(index, column)| {
            let levels = catalog.levels(index) as u32;
            let valid = |&code: &u32| code < levels || (code == MISSING && index < fields.len());
            require(column.len() == sources.len(), "the columns differ in length")?;
            require(column.iter().all(valid), "a code is out of range")
        })?;
        let width = columns.len();
        let mut codes = blank(width * sources.len());
        codes.par_chunks_mut(width * STRETCH).enumerate().for_each(|(stretch, rows)| {
            for (index, column) in columns.iter().enumerate() {
                let cells = rows[index..].iter_mut().step_by(width);
                cells.zip(&column[stretch * STRETCH..]).for_each(|(cell, &code)| *cell = code);
            }
        });
        Ok(Self {
            width,
            codes: Arc::new(codes),
            rows: None,
            sources: sources.iter().map(|&source| source as u16).collect(),
            blocks: blocks.to_vec(),
        })
    }

    /// Records whose rows, each so wide, lie end to end in `codes`.
    pub(super) fn in_one_block(width: usize, codes: Vec<u32>) -> Self {
        let sources: Vec<u16> = codes.chunks(width).map(|row| row[width - 1] as u16).collect();
        Self { width, codes: Arc::new(codes), rows: None, blocks: vec![0; sources.len()], sources }
    }

    /// The same records, with `order[i]` at position `i`. Wide rows are shared, and not copied.
    pub fn reordered(&self, order: &[u32]) -> Self {
        if self.width <= NARROW {
            return self.made(order, |_, old, row| row.copy_from_slice(self.row(old)));
        }
        let rows = order.iter().map(|&old| self.place(old) as u32).collect();
        let sources = order.iter().map(|&old| self.sources[old as usize]).collect();
        let blocks = order.iter().map(|&old| self.block(old)).collect();
        Self { width: self.width, codes: self.codes.clone(), rows: Some(rows), sources, blocks }
    }

    /// Made-up records. Each has the source and the block of one of `order`, and in each field the value of the
    /// record that `donor(position, field)` names.
    pub fn recombined(&self, order: &[u32], donor: impl Fn(usize, usize) -> u32 + Sync) -> Self {
        self.made(order, |position, old, row| {
            (0..self.fields()).for_each(|field| row[field] = self.row(donor(position, field))[field]);
            row[self.fields()] = self.source(old);
        })
    }

    /// Records in the blocks of those in `order`, whose rows `fill(position, old record, row)` writes.
    fn made(&self, order: &[u32], fill: impl Fn(usize, u32, &mut [u32]) + Sync) -> Self {
        let mut codes = blank(self.width * order.len());
        let rows = codes.par_chunks_mut(self.width).zip(order).enumerate();
        rows.for_each(|(position, (row, &old))| fill(position, old, row));
        let blocks = order.par_iter().map(|&old| self.block(old)).collect();
        let sources = codes.par_chunks(self.width).map(|row| row[self.width - 1] as u16).collect();
        Self { width: self.width, codes: Arc::new(codes), rows: None, sources, blocks }
    }

    /// The same records, with no number of a block left unused.
    pub fn with_dense_blocks(mut self) -> Self {
        let mut used = self.blocks.clone();
        used.sort_unstable();
        used.dedup();
        self.blocks.iter_mut().for_each(|block| *block = used.partition_point(|other| other < block) as u32);
        self
    }

    /// The number of records.
    pub fn len(&self) -> usize {
        self.blocks.len()
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.blocks.is_empty()
    }

    /// The number of fields.
    pub fn fields(&self) -> usize {
        self.width - 1
    }

    /// A record's code for each field, and last its source, which can thus be a field's parent.
    pub fn row(&self, record: u32) -> &[u32] {
        &self.codes[self.place(record) * self.width..][..self.width]
    }

    #[inline(always)]
    fn place(&self, record: u32) -> usize {
        self.rows.as_ref().map_or(record, |rows| rows[record as usize]) as usize
    }

    /// A record's source.
    pub fn source(&self, record: u32) -> u32 {
        self.sources[record as usize].into()
    }

    /// A record's block. Records of different blocks are never linked.
    pub fn block(&self, record: u32) -> u32 {
        self.blocks[record as usize]
    }

    /// The codes of some `records`, column by column. To take one column at a time would read every row anew.
    pub fn columns(&self, records: &[u32], columns: &[usize]) -> Vec<Vec<u32>> {
        let mut codes = vec![Vec::with_capacity(records.len()); columns.len()];
        for records in records.chunks(STRETCH) {
            for (codes, &column) in codes.iter_mut().zip(columns) {
                codes.extend(records.iter().map(|&record| self.row(record)[column]));
            }
        }
        codes
    }

    /// The records with each of a field's so many values.
    pub fn by_value(&self, field: usize, levels: usize) -> Lists {
        let codes = (0..self.len() as u32).map(|record| (self.row(record)[field], record));
        Lists::grouped(levels, codes.filter(|entry| entry.0 != MISSING))
    }

    /// The records of each block.
    pub fn by_block(&self) -> Lists {
        let blocks = self.blocks.iter().max().map_or(0, |&last| last as usize + 1);
        Lists::grouped(blocks, self.blocks.iter().copied().zip(0..))
    }
}
