//! What the sums of [`super::latent`] come to for a set of two records, which most sets are.

use super::{FieldTerm, Likeness};
use crate::compare::{HIT, LEVELS, MISS};
use crate::data::records::MISSING;
use crate::model::rates::{CellRates, Given, Outcome};
use crate::support::random::{Random, chance, weighted};

/// One field of a pair, with its records in the order in which they are taken.
pub(super) struct Compared<'a> {
    pub given: Given,
    rates: [CellRates<'a>; 2],
    /// Each record's value against the other's.
    pub likenesses: [Likeness; 2],
    /// Where a noisy field agrees: the field, and the two codes.
    noise: Option<(&'a FieldTerm, [u32; 2])>,
}

impl Compared<'_> {
    /// The ratio of two hits.
    #[inline(always)]
    fn hits(&self) -> f64 {
        let [_, likeness] = self.likenesses;
        if likeness.level == HIT { self.rates[0].hit * self.rates[1].hit * likeness.rarity } else { 0.0 }
    }

    /// Where a noisy field agrees, the ratio of one record as an error at each level.
    #[inline(always)]
    fn unchanged(&self, side: usize) -> Option<[f64; LEVELS]> {
        let (term, codes) = self.noise?;
        Some(term.unchanged(codes[side], self.likenesses[side].rarity, self.rates[side]))
    }

    /// The ratio of one record as an error, if the other's value is true.
    #[inline(always)]
    fn error(&self, side: usize) -> f64 {
        if let Some(ratios) = self.unchanged(side) {
            return ratios.iter().sum();
        }
        let (rates, Likeness { level, rarity }) = (self.rates[side], self.likenesses[side]);
        rates.error(MISS) + if level == HIT { 0.0 } else { rates.error(level) * rarity }
    }

    /// The ratio of that error, with the other record as a hit or standing in for one.
    #[inline(always)]
    fn errs(&self, side: usize) -> f64 {
        (1.0 + self.rates[1 - side].hit) / 2.0 * self.error(side)
    }

    #[inline(always)]
    pub fn ratio(&self) -> f64 {
        self.hits() + self.errs(0) + self.errs(1)
    }

    /// Draws how each cell came about.
    #[inline(always)]
    pub fn outcomes(&self, random: &mut Random) -> [Outcome; 2] {
        let (hits, errs) = (self.hits(), [self.errs(0), self.errs(1)]);
        let mut outcomes = [Outcome::First(HIT); 2];
        if hits > 0.0 && chance(random, hits / (hits + errs[0] + errs[1])) {
            return outcomes;
        }
        let side = usize::from(chance(random, errs[1] / (errs[0] + errs[1])));
        outcomes[side] = Outcome::First(match self.unchanged(side) {
            Some(ratios) => weighted(random, &ratios),
            None if chance(random, self.rates[side].error(MISS) / self.error(side)) => MISS,
            None => self.likenesses[side].level,
        });
        let hit = self.rates[1 - side].hit;
        if chance(random, (1.0 - hit) / (1.0 + hit)) {
            outcomes[1 - side] = Outcome::StandIn;
        }
        outcomes
    }
}

impl FieldTerm {
    /// None if either value is missing.
    #[inline(always)]
    pub(super) fn compare<'a>(&'a self, rates: &'a [f64], pair: [u32; 2]) -> Option<Compared<'a>> {
        let (cells, field) = (&*self.cells, self.column);
        let rows @ [first, second] = [cells.row(pair[0]), cells.row(pair[1])];
        if first[field].code == MISSING || second[field].code == MISSING {
            return None;
        }
        let given = self.given(rows);
        let case = self.index.case(rates, self.field, given);
        let rates = [case.of_source(cells.source(first)), case.of_source(cells.source(second))];
        let noise = || self.is_noisy(given).then(|| (self, [first[field].code, second[field].code]));
        let is_plain = given == Given::ParentAgrees || self.parent.is_none();
        if is_plain && first[field].code == second[field].code {
            let likeness = Likeness { level: HIT, rarity: second[field].rarity_repeated.into() };
            return Some(Compared { given, rates, likenesses: [likeness; 2], noise: noise() });
        }
        let level = cells.level(field, rows);
        let back = self.likeness(level, second, first);
        let (there, noise) =
            if level == HIT { (back, noise()) } else { (self.likeness(level, first, second), None) };
        Some(Compared { given, rates, likenesses: [there, back], noise })
    }
}
