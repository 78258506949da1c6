//! What the sums of [`super::latent`] come to in the two commonest cases: a pair, and records that all agree.

use super::cells::{Cell, Cells, Likeness};
use super::group::Group;
use super::rates::{CellRates, Given, Layout, Outcome};
use crate::data::records::MISSING;
use crate::model::product::Product;
use crate::similarity::{HIT, MISS};
use crate::support::random::{Random, chance};

/// The ratio of a pair whose values are alike in these two ways: the first's to the second's, and back.
#[inline(always)]
pub fn pair_ratio([first, second]: [CellRates; 2], [there, back]: [Likeness; 2]) -> f64 {
    let error = |rates: CellRates, likeness: Likeness| {
        let near = if likeness.level == HIT { 0.0 } else { rates.error(likeness.level) * likeness.rarity };
        rates.error(MISS) + near
    };
    let hits = if back.level == HIT { first.hit * second.hit * back.rarity } else { 0.0 };
    hits + 0.5 * ((1.0 + first.hit) * error(second, back) + (1.0 + second.hit) * error(first, there))
}

/// One field of a set whose records all have one value and one parent value, or lack the field.
pub struct Unanimous<'a> {
    cells: &'a Cells,
    layout: Layout,
    field: usize,
    /// The records from the first that has the field.
    order: &'a [[u32; 2]],
    given: Given,
    rarity: f64,
}

impl<'a> Unanimous<'a> {
    /// None unless the records in `order` are unanimous.
    #[inline(always)]
    pub fn new((cells, layout): (&'a Cells, Layout), field: usize, order: &'a [[u32; 2]]) -> Option<Self> {
        let has_field = |&[_, record]: &[u32; 2]| cells.row(record)[field].code != MISSING;
        let order = &order[order.iter().position(has_field).unwrap_or(order.len() - 1)..];
        let first = cells.row(order[0][1]);
        let (code, parent) = (first[field].code, cells.parent(field, first));
        for &[_, record] in &order[1..] {
            let row = cells.row(record);
            if row[field].code != MISSING && (row[field].code != code || cells.parent(field, row) != parent) {
                return None;
            }
        }
        let given = if parent == MISSING { Given::Nothing } else { Given::ParentAgrees };
        Some(Self { cells, layout, field, order, given, rarity: first[field].rarity_repeated.into() })
    }

    /// Calls `each` with the place and the row of every record after the first that has the field.
    #[inline(always)]
    fn later(&self, mut each: impl FnMut(usize, &[Cell])) {
        for &[member, record] in &self.order[1..] {
            let row = self.cells.row(record);
            if row[self.field].code != MISSING {
                each(member as usize, row);
            }
        }
    }

    #[inline(always)]
    fn cell_rates<'b>(&self, rates: &'b [f64], row: &[Cell]) -> CellRates<'b> {
        self.layout.cell(rates, self.field, self.given, self.cells.source(row))
    }

    /// The ratio, and the chance that the first record is a hit. None if no two records have the field.
    #[inline(always)]
    pub fn ratio(&self, rates: &[f64]) -> Option<(Product, f64)> {
        let start = self.cell_rates(rates, self.cells.row(self.order[0][1]));
        let (mut first, mut hit, mut stand_in, mut no_hit) =
            (start.hit, 0.0, 1.0 - start.hit, start.error(MISS));
        let (mut ratio, mut observed) = (Product::ONE, 1.0);
        self.later(|_, row| {
            let rates = self.cell_rates(rates, row);
            let (miss, any) = (rates.error(MISS), rates.hit * self.rarity + rates.error(MISS));
            (first, hit) = (first * any, hit * any + no_hit * rates.hit);
            (stand_in, no_hit) = (stand_in * miss + no_hit * (1.0 - rates.hit), no_hit * miss);
            observed += 1.0;
            let all = first + hit + stand_in;
            if !(1e-100..1e100).contains(&all) {
                ratio.multiply(all);
                (first, hit, stand_in, no_hit) = (first / all, hit / all, stand_in / all, no_hit / all);
            }
            // Such a sum no longer counts, and would soon be subnormal and slow.
            if stand_in < 1e-150 {
                (stand_in, no_hit) = (0.0, 0.0);
            }
        });
        let all = first + hit + stand_in / observed;
        ratio.multiply(all);
        (observed > 1.0).then(|| (ratio, first / all))
    }

    /// As [`super::latent::Latent::as_relatives`].
    #[inline(always)]
    pub fn as_relatives(&self, group: &Group, ratios: &mut [Product]) {
        let factor = group.ratio(self.field, self.given, Likeness { level: HIT, rarity: self.rarity });
        self.later(|member, _| ratios[member].multiply(factor));
    }

    /// Draws each cell's outcome given that the first is a hit, and tells `found(member, mark)`.
    #[inline(always)]
    pub fn mark_after_a_hit(&self, rates: &[f64], random: &mut Random, mut found: impl FnMut(usize, u8)) {
        found(self.order[0][0] as usize, Outcome::First(HIT).mark(self.given));
        self.later(|member, row| {
            let rates = self.cell_rates(rates, row);
            let hit = rates.hit * self.rarity;
            let level = if chance(random, hit / (hit + rates.error(MISS))) { HIT } else { MISS };
            found(member, Outcome::First(level).mark(self.given));
        });
    }
}
