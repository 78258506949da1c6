//! One cell against another: how much less likely a stranger is to come so near.

use super::FieldTerm;
use super::bounds::Bound;
use crate::compare::{HIT, LEVELS, Level, MISS, NearMisses};
use crate::data::records::MISSING;
use crate::model::cells::Cell;
use crate::model::rates::{CellRates, Given};

/// Up to this level, a parent value is taken for the other record's, mistyped.
const MISTYPED: Level = 2;

/// What other records of a set that hold a value show of its parent. A later one outranks an earlier.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Shown {
    /// They lack it.
    Nothing,
    /// Another parent value.
    Other,
    /// The record's own, perhaps mistyped.
    Same,
}

/// One value against another.
#[derive(Clone, Copy, serde::Serialize, serde::Deserialize)]
pub struct Likeness {
    pub level: Level,
    /// One over the chance that a stranger is at that level. Zero for a miss.
    pub rarity: f64,
}

impl FieldTerm {
    /// Whether a field's near misses may leave the value as it was.
    #[inline(always)]
    pub(super) fn is_noisy(&self, given: Given) -> bool {
        matches!(self.bounds[0][given as usize], Bound::Noise) && self.has_near_misses
    }

    /// What `other` shows of the parent, to `row`.
    #[inline(always)]
    pub(super) fn shown(&self, row: &[Cell], other: &[Cell]) -> Shown {
        match self.parent {
            Some(column) if row[column].code != MISSING => match other[column].code {
                MISSING => Shown::Nothing,
                _ if self.cells.level(column, [row, other]) <= MISTYPED => Shown::Same,
                _ => Shown::Other,
            },
            _ => Shown::Other,
        }
    }

    /// 1/θ of a row's value, beside records that hold it. It is not credited to a parent that they lack.
    #[inline(always)]
    pub(super) fn rarity(&self, row: &[Cell], shown: Shown) -> f64 {
        f64::from(match shown {
            Shown::Nothing => self.cells.frequencies[self.field][row[self.column].code as usize].recip(),
            Shown::Other => row[self.column].rarity,
            Shown::Same => row[self.column].rarity_repeated,
        })
    }

    /// The value of `row`, which is at `level` from that of `truth`.
    #[inline(always)]
    pub(super) fn likeness(&self, level: Level, row: &[Cell], truth: &[Cell]) -> Likeness {
        if level == MISS {
            return Likeness { level, rarity: 0.0 };
        }
        let shown = self.shown(row, truth);
        let Some(near) = self.near().filter(|_| level != HIT) else {
            // Either record's parent may be the one that the true value was drawn under.
            let is_either = shown == Shown::Other && self.parent_value(row) != MISSING;
            let rarity = self.rarity(row, shown);
            let other = if is_either { truth[self.column].rarity.into() } else { rarity };
            // Two wordings of one text are as common as the commoner.
            let is_reworded = row[self.column].code != truth[self.column].code;
            let rarity = if is_reworded {
                rarity.min(truth[self.column].rarity.into())
            } else {
                rarity.midpoint(other)
            };
            return Likeness { level, rarity };
        };
        Likeness { level, rarity: self.near_chance(near, level, [row, truth], shown).recip() }
    }

    /// u_k for the first row's value beside the second's, within the field's bound.
    #[inline(always)]
    fn near_chance(&self, near: &NearMisses, level: Level, rows: [&[Cell]; 2], shown: Shown) -> f64 {
        let shown = [shown, if shown == Shown::Same { shown } else { self.shown(rows[1], rows[0]) }];
        let codes = rows.map(|row| row[self.column].code);
        // θ of each value, had the other record shown it too.
        let [x, y] = [0, 1].map(|side| self.rarity(rows[side], shown[side]).recip());
        // The part of u_k that is a side's own value.
        let own = |side: usize, frequency: f64| match shown[side] {
            Shown::Same => f64::from(rows[side][self.column].rarity).recip(),
            // A value that no other record has is not one that strangers are known to hold.
            _ if self.about().counts[codes[side] as usize].max(self.about().later_others(codes[side]))
                <= 1 =>
            {
                0.0
            }
            _ => frequency,
        };
        let chance = |slips: f32| near.stranger_chance(codes, level, slips) + own(0, x);
        let (bounds, given) = (&self.bounds, self.given(rows) as usize);
        match rows.map(|row| &bounds[(self.cells.source(row) as usize).min(bounds.len() - 1)][given]) {
            [Bound::Slips { odds, partner: partner_back }, Bound::Slips { odds: odds_back, partner }] => {
                // Either record may be the one that errs. The share of the bound that one way leaves is the other's.
                let [least, least_back] = [(odds, partner), (odds_back, partner_back)]
                    .map(|(odds, partner)| f64::from(odds[level - 1] * partner) * x.max(y));
                chance(odds[level - 1] * partner).max(least / (2.0 - (least_back / own(1, y)).min(1.0)))
            }
            _ => {
                let around = codes.map(|code| near.chance_around(code, level));
                (y + chance(0.0).max(around[1])).max(x + around[0])
            }
        }
    }

    /// In a noisy field, the ratio of an error at each level that shows the true value, whose 1/θ is `rarity`.
    pub(super) fn unchanged(&self, code: u32, rarity: f64, rates: CellRates) -> [f64; LEVELS] {
        std::array::from_fn(|level| match (level, self.near()) {
            (MISS, _) => rates.error(MISS),
            (HIT, _) | (_, None) => 0.0,
            (_, Some(near)) => rates.error(level) / (rarity.recip() + near.chance_around(code, level)),
        })
    }
}
