//! What the sums of [`super::latent`] come to in a field on which a set's records all agree.

use std::ops::Range;

use super::{FieldTerm, Likeness};
use crate::compare::{HIT, MISS};
use crate::data::records::MISSING;
use crate::model::cells::{Cells, Member};
use crate::model::product::Product;
use crate::model::rates::{CaseRates, Given, Outcome};
use crate::model::relatives::{RelativeRates, as_relative};
use crate::support::random::{Random, chance};

/// The running sums are scaled back once they leave this range.
const SAFE: Range<f64> = 1e-100..1e100;
/// A sum under this no longer counts, and would soon be subnormal and slow.
const NEGLIGIBLE: f64 = 1e-150;

/// One field of a set whose records all have one value and one parent value, or lack the field.
pub struct Unanimous<'a> {
    cells: &'a Cells,
    rates: CaseRates<'a>,
    field: usize,
    /// The records from the first that has the field.
    order: &'a [Member],
    given: Given,
    rarity: f64,
}

impl<'a> Unanimous<'a> {
    /// None unless the records in `order` are unanimous. A noisy field has no closed form.
    #[inline(always)]
    pub fn new(term: &'a FieldTerm, rates: &'a [f64], order: &'a [Member]) -> Option<Self> {
        let (cells, field) = (&*term.cells, term.column);
        let code = |member: &Member| cells.cell(member.record, field).code;
        let order =
            &order[order.iter().position(|member| code(member) != MISSING).unwrap_or(order.len() - 1)..];
        let first = cells.cell(order[0].record, field);
        let column = term.parent;
        let parent =
            |member: &Member| column.map_or(MISSING, |column| cells.cell(member.record, column).code);
        let first_parent = parent(&order[0]);
        for member in &order[1..] {
            let code = code(member);
            if code != MISSING && (code != first.code || parent(member) != first_parent) {
                return None;
            }
        }
        let given = if first_parent == MISSING { Given::Nothing } else { Given::ParentAgrees };
        let rates = term.index.case(rates, term.field, given);
        let unanimous = Self { cells, rates, field, order, given, rarity: first.rarity_repeated.into() };
        (!term.is_noisy(given) || unanimous.later().next().is_none()).then_some(unanimous)
    }

    /// Every record after the first that has the field.
    #[inline(always)]
    fn later(&self) -> impl Iterator<Item = &Member> {
        self.order[1..].iter().filter(|member| self.cells.cell(member.record, self.field).code != MISSING)
    }

    /// The ratio, and the chance that the first record is a hit. None if no two records have the field.
    #[inline(always)]
    pub fn ratio(&self) -> Option<(Product, f64)> {
        self.in_steps(|_, _| {})
    }

    /// The same, and tells `step(place, factor)` what each later record multiplies the ratio by.
    #[inline(always)]
    pub fn in_steps(&self, mut step: impl FnMut(usize, f64)) -> Option<(Product, f64)> {
        let start = self.rates.of_source(self.order[0].source);
        let (mut first, mut hit, mut stand_in, mut no_hit) =
            (start.hit, 0.0, 1.0 - start.hit, start.error(MISS));
        let (mut ratio, mut observed) = (Product::ONE, 1.0);
        for member in self.later() {
            let rates = self.rates.of_source(member.source);
            let (miss, any) = (rates.error(MISS), rates.hit * self.rarity + rates.error(MISS));
            let before = first + hit + stand_in / observed;
            (first, hit) = (first * any, hit * any + no_hit * rates.hit);
            (stand_in, no_hit) = (stand_in * miss + no_hit * (1.0 - rates.hit), no_hit * miss);
            observed += 1.0;
            step(member.place as usize, (first + hit + stand_in / observed) / before);
            let all = first + hit + stand_in;
            if !SAFE.contains(&all) {
                ratio.multiply(all);
                (first, hit, stand_in, no_hit) = (first / all, hit / all, stand_in / all, no_hit / all);
            }
            if stand_in < NEGLIGIBLE {
                (stand_in, no_hit) = (0.0, 0.0);
            }
        }
        let all = first + hit + stand_in / observed;
        ratio.multiply(all);
        (observed > 1.0).then(|| (ratio, first / all))
    }

    /// As [`super::latent::Latent::as_relatives`].
    #[inline(always)]
    pub fn as_relatives(&self, relatives: &RelativeRates, ratios: &mut [Product]) {
        let factor = as_relative(relatives, self.given, Likeness { level: HIT, rarity: self.rarity });
        for member in self.later() {
            ratios[member.place as usize].multiply(factor);
        }
    }

    /// Draws each cell's outcome given that the first is a hit, and tells `found(place, mark)`.
    #[inline(always)]
    pub fn mark_after_a_hit(&self, random: &mut Random, mut found: impl FnMut(usize, u8)) {
        found(self.order[0].place as usize, Outcome::First(HIT).mark(self.given));
        for member in self.later() {
            let rates = self.rates.of_source(member.source);
            let hit = rates.hit * self.rarity;
            let level = if chance(random, hit / (hit + rates.error(MISS))) { HIT } else { MISS };
            found(member.place as usize, Outcome::First(level).mark(self.given));
        }
    }
}
