//! Rules that go by the records' values, and so need no list of pairs.

use serde::{Deserialize, Serialize};

use crate::support::error::{Result, require};

/// What the rules read of each record. Whatever they allow of a set, they allow of its subsets.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Conditions {
    /// How many values must agree within an individual, unless identifiers join all who have one.
    pub agreeing: usize,
    /// How many pairs of values must be in order: within an individual, no first is above any second.
    pub ordered: usize,
    /// For each record, a label that it shares with those that identifiers join it to, and then those values.
    /// A missing one is NaN.
    pub cells: Vec<f64>,
}

impl Conditions {
    /// Whether there are no rules.
    pub fn is_empty(&self) -> bool {
        self.agreeing + self.ordered == 0
    }

    /// Fails unless the cells are those of so many records.
    pub fn check(&self, records: usize) -> Result<()> {
        require(
            self.is_empty() || self.cells.len() == records * self.width(),
            "the rules do not fit the records",
        )
    }

    fn width(&self) -> usize {
        1 + self.agreeing + 2 * self.ordered
    }

    /// One record's cells.
    pub fn row(&self, record: u32) -> &[f64] {
        &self.cells[record as usize * self.width()..][..self.width()]
    }

    /// The same after record `r` has moved to `position[r]`.
    pub fn renumbered(&self, position: &[u32]) -> Self {
        let mut cells = vec![0.0; self.cells.len()];
        for (row, &at) in self.cells.chunks(self.width()).zip(position) {
            cells[at as usize * row.len()..][..row.len()].copy_from_slice(row);
        }
        Self { cells, ..*self }
    }

    /// Whether some records may be one individual. A record may always stay alone.
    pub fn allow(&self, set: &[u32]) -> bool {
        self.is_empty() || set.len() < 2 || self.allow_rows(set.iter().map(|&record| self.row(record)))
    }

    /// The same for several rows of cells.
    pub fn allow_rows<'a>(&self, rows: impl Iterator<Item = &'a [f64]> + Clone) -> bool {
        let agree = |at: usize| {
            let mut filled = rows.clone().filter(|row| !row[at].is_nan());
            let Some(first) = filled.next() else { return true };
            filled.clone().all(|row| row[at] == first[at]) || filled.all(|row| row[0] == first[0])
        };
        // The greatest and the least of two floats pass over NaN.
        let are_in_order = |at: usize| {
            let latest = rows.clone().map(|row| row[at]).fold(f64::NEG_INFINITY, f64::max);
            latest <= rows.clone().map(|row| row[at + 1]).fold(f64::INFINITY, f64::min)
        };
        (1..=self.agreeing).all(agree) && (1 + self.agreeing..self.width()).step_by(2).all(are_in_order)
    }
}
