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

mod cells;
pub mod dependence;
pub mod households;
pub mod joint;
mod structure;

use std::sync::Arc;

use super::product::Product;
use super::tally::Scratch;
use super::{Changes, Found, Model, Outline, ParentOutline};
use crate::data::catalog::Catalog;
use crate::data::records::{MISSING, Records};
use crate::similarity::{HIT, LEVELS, Level, MISS};
use crate::support::random::{Random, weighted};
pub use cells::Comparers;
use cells::{Cell, Cells, Comparison, share_out};
use structure::{COPY, Given, OUTCOMES, first_rate};
pub(super) use structure::{COUNTS, RATES, allow_for_noise};
pub use structure::{Parent, Structure};

/// In a set with more distinct values than this, only the commonest this many can be the true one.
const MOST_ANCHORS: usize = 8;

/// The adaptive model over some records.
pub struct Adaptive {
    cells: Cells,
    personal: Vec<usize>,
}

impl Adaptive {
    pub(super) fn new(
        catalog: Arc<Catalog>,
        comparers: Arc<Comparers>,
        records: &Records,
        structure: &Structure,
    ) -> Self {
        Self {
            cells: Cells::new(catalog, comparers, records, structure),
            personal: structure.personal.clone(),
        }
    }

    fn fields(&self) -> usize {
        self.cells.parents.len()
    }

    #[inline(always)]
    fn against(&self, rates: &[f64], field: usize, record: u32, anchor: u32) -> Comparison {
        self.cells.compare(rates, field, [self.cells.row(record), self.cells.row(anchor)])[0]
    }

    #[inline(always)]
    fn pair(&self, rates: &[f64], field: usize, rows: [&[Cell]; 2]) -> Option<(Level, f64)> {
        if rows[0][field].code == MISSING || rows[1][field].code == MISSING {
            return None;
        }
        if rows[0][field].code == rows[1][field].code && self.cells.parents[field].is_none() {
            return Some((HIT, self.cells.plain_hit(rates, field, &rows[0][field])));
        }
        let [there, back] = self.cells.compare(rates, field, rows);
        Some((there.level, 0.5 * (there.likelihood(false) + back.likelihood(false))))
    }

    #[inline]
    fn tally(&self, set: &[u32], field: usize, scratch: &mut Scratch) -> u32 {
        scratch.tally(set, |record| self.cells.key(record, field))
    }

    /// The weight of the anchor being among each entry's records. Gives their log scale.
    fn weigh_anchors(&self, rates: &[f64], field: usize, scratch: &mut Scratch) -> f64 {
        let Scratch { entries, products, weights } = scratch;
        if entries.len() > MOST_ANCHORS {
            entries.sort_unstable_by_key(|entry| (std::cmp::Reverse(entry.count), entry.code, entry.parent));
        }
        products.clear();
        products.resize(entries.len().min(MOST_ANCHORS), Product::ONE);
        let mut errors = [[0; 2]; MOST_ANCHORS];
        for (i, a) in entries.iter().enumerate().take(MOST_ANCHORS) {
            let mut weight = products[i];
            if a.count > 1 {
                weight.multiply(a.count.into());
                weight.raise(self.cells.repeat(rates, field, a.record, a.parent), a.count - 1);
            }
            for (j, b) in entries.iter().enumerate().skip(i + 1) {
                let [of_a, of_b] =
                    self.cells.compare(rates, field, [self.cells.row(a.record), self.cells.row(b.record)]);
                let wrong = u32::from(of_a.level != HIT);
                of_b.apply(&mut weight, b.count);
                errors[i] = [errors[i][0] + wrong * b.count, errors[i][1] + wrong];
                if let Some(other) = products.get_mut(j) {
                    of_a.apply(other, a.count);
                    errors[j] = [errors[j][0] + wrong * a.count, errors[j][1] + wrong];
                }
            }
            if errors[i][0] > 1 {
                share_out(&mut weight, errors[i]);
            }
            products[i] = weight;
        }
        Product::align(products, weights)
    }

    /// Whether a personal field other than `field` leaves open that two records are relatives.
    fn may_be_relatives(&self, field: usize, a: u32, b: u32) -> bool {
        let rows = [self.cells.row(a), self.cells.row(b)];
        let open = |other: usize| {
            rows.iter().any(|row| row[other].code == MISSING) || self.cells.level(other, rows) == MISS
        };
        self.personal.iter().any(|&other| other != field && open(other))
    }
}

impl Model for Adaptive {
    fn log_ratio(&self, rates: &[f64], set: &[u32], scratch: &mut Scratch) -> f64 {
        let mut ratio = Product::ONE;
        if let &[a, b] = set {
            let rows = [self.cells.row(a), self.cells.row(b)];
            for field in 0..self.fields() {
                if let Some((_, factor)) = self.pair(rates, field, rows) {
                    ratio.multiply(factor);
                }
            }
            return ratio.ln();
        }
        for field in 0..self.fields() {
            let (code, parent) = self.cells.key(set[0], field);
            if set[1..].iter().all(|&record| self.cells.key(record, field) == (code, parent)) {
                if code != MISSING {
                    ratio.raise(self.cells.repeat(rates, field, set[0], parent), set.len() as u32 - 1);
                }
            } else if let observed @ 2.. = self.tally(set, field, scratch) {
                ratio.log_scale += self.weigh_anchors(rates, field, scratch);
                ratio.multiply(scratch.weights.iter().sum::<f64>() / f64::from(observed));
            }
        }
        ratio.ln()
    }

    /// A mark is one more than the index of the cell's count among its field's.
    fn mark(&self, rates: &[f64], set: &[u32], random: &mut Random, scratch: &mut Scratch, marks: &mut [u8]) {
        for field in 0..self.fields() {
            if self.tally(set, field, scratch) < 2 {
                continue;
            }
            let mut anchor = scratch.entries[0].record;
            if scratch.entries.len() > 1 {
                self.weigh_anchors(rates, field, scratch);
                anchor = scratch.entries[weighted(random, &scratch.weights)].record;
            }
            let personal = self.personal.contains(&field);
            // The counts now go up again, as the records seen of each entry.
            scratch.entries.iter_mut().for_each(|entry| entry.count = 0);
            for (member, &record) in set.iter().enumerate() {
                let key = self.cells.key(record, field);
                let Some(entry) = scratch.entries.iter_mut().find(|entry| (entry.code, entry.parent) == key)
                else {
                    continue;
                };
                let earlier = entry.count;
                entry.count += 1;
                if record == anchor || (personal && self.may_be_relatives(field, record, anchor)) {
                    continue;
                }
                let found = self.against(rates, field, record, anchor);
                let ways = found.ways(earlier);
                let outcome = [found.level, MISS, COPY][weighted(random, &ways)];
                marks[member * self.fields() + field] = (1 + found.given as usize * OUTCOMES + outcome) as u8;
            }
        }
    }

    fn count(&self, _record: u32, field: usize, mark: u8, times: i32, changes: &mut Changes) {
        changes.rates[field * COUNTS + usize::from(mark) - 1] += i64::from(times);
    }

    fn cells(&self, rates: &[f64], set: &[u32], field: usize, scratch: &mut Scratch, found: Found) {
        self.tally(set, field, scratch);
        self.weigh_anchors(rates, field, scratch);
        let total: f64 = scratch.weights.iter().sum();
        for (member, &record) in set.iter().enumerate() {
            let key = self.cells.key(record, field);
            // Records with one value and one parent value are exchangeable, so each is first equally often.
            let Some(own) = scratch.entries.iter().find(|entry| (entry.code, entry.parent) == key) else {
                continue;
            };
            let is_first = f64::from(own.count).recip();
            let (mut holds, mut missed) = (0.0, 0.0);
            for (entry, weight) in
                scratch.entries.iter().zip(&scratch.weights).filter(|(entry, _)| entry.code == key.0)
            {
                let copy = self.against(rates, field, record, entry.record);
                let as_first = if entry.parent == key.1 { 0.0 } else { copy.miss / copy.likelihood(false) };
                holds += weight / total;
                missed += weight / total
                    * (is_first * as_first + (1.0 - is_first) * copy.miss / copy.likelihood(true));
            }
            found(member, holds, 1.0 - holds + missed);
        }
    }

    fn evidence(&self, rates: &[f64], pair: [u32; 2], field: usize) -> Option<(Level, f64)> {
        self.pair(rates, field, pair.map(|record| self.cells.row(record)))
            .map(|(level, ratio)| (level, ratio.ln()))
    }

    fn fetch(&self, records: &[u32]) {
        let rows = records.iter().map(|&record| self.cells.row(record));
        std::hint::black_box(
            rows.fold(0, |sum, row| sum ^ row[0].code ^ row[row.len() / 2].code ^ row[row.len() - 2].code),
        );
    }

    fn outline(&self, rates: &[f64]) -> Vec<Outline> {
        let records = self.cells.records();
        let outline = |field: usize| {
            // Some near misses share no part of their sketches, and pass for misses.
            let unseen = if self.cells.catalog.fields[field].kind.has_words() { 0.3 } else { 0.05 };
            let miss = |given| {
                let rates = &rates[first_rate(field, given)..][..LEVELS];
                (rates[MISS] + unseen * rates[HIT + 1..MISS].iter().sum::<f64>()).max(1e-4).ln()
            };
            let parent = self.cells.parents[field].map(|column| {
                let sample =
                    (0..records as u32).step_by(records / 1000 + 1).map(|record| self.cells.row(record));
                let sample = sample.filter(|row| row[field].code != MISSING && row[column].code != MISSING);
                let (sum, n) = sample
                    .fold((0.0, 1e-9), |(sum, n), row| (sum + row[field].rarity_repeated.ln(), n + 1.0));
                ParentOutline { column, both_hit: f64::from(sum / n), both_miss: miss(Given::ParentDiffers) }
            });
            let miss = match parent {
                None => miss(Given::Nothing),
                Some(parent) if parent.column == self.fields() => {
                    miss(Given::ParentAgrees).max(parent.both_miss)
                }
                Some(_) => miss(Given::ParentAgrees),
            };
            Outline { miss, parent }
        };
        (0..self.fields()).map(outline).collect()
    }
}
