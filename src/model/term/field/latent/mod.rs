//! One field of one set, with the true value summed out.
//!
//! The records are taken in turn. Each is a hit, which shows the true value, or an error. An error repeats
//! an earlier one, or is a fresh near miss or miss. The first hit draws the true value from θ. If there is
//! no hit, one record, any with equal chance, draws it and stands in for it.

mod outcomes;
mod sums;

use std::cmp::Reverse;

use rustc_hash::FxHashMap;

use super::FieldTerm;
use super::likeness::{Likeness, Shown};
use crate::compare::{HIT, LEVELS, MISS};
use crate::data::records::MISSING;
use crate::model::cells::Member;
use crate::model::product::Product;
use crate::model::rates::{CASES, CaseRates, CellRates, Given};
use crate::model::relatives::RelativeRates;
pub use sums::Increment;

/// Only a set's commonest values can be the true one: this many at most, and none that is further behind
/// the commonest than so many records.
const MOST_TRUTHS: usize = 4;
const MOST_BEHIND: u32 = 2;
/// A record looks back over at most this many values, parent values, or holders of its own value.
const LOOK_BACK: usize = 16;
const NONE: u32 = u32::MAX;
/// See [`Ways::ratios`].
const WAYS: usize = 3;

/// A record that has the field.
#[derive(Clone, Copy)]
struct Holder {
    /// Its place in the set.
    member: u32,
    record: u32,
    source: u32,
    /// Its place among the values.
    value: u32,
    /// The earlier holders of its value, and the last of them.
    earlier: u32,
    previous: u32,
    /// Its case among all the holders, and beside the earlier ones.
    given: Given,
    given_earlier: Given,
    /// 1/θ of its value, given the earlier holders.
    rarity: f64,
    /// The ratio of a near miss that left its value as it was. Zero unless the field is noisy.
    unchanged: f64,
}

/// A distinct value.
#[derive(Clone, Copy)]
struct Value {
    code: u32,
    /// The first record with it.
    record: u32,
    count: u32,
    /// The last holder of it.
    last: u32,
    /// The parent values that it has been seen under, and the sum of its frequencies under them.
    parents: f32,
    frequencies: f64,
}

/// Buffers that a thread reuses from field to field.
#[derive(Default)]
pub struct FieldBuffers {
    holders: Vec<Holder>,
    values: Vec<Value>,
    /// The places of the values beyond [`LOOK_BACK`].
    places: FxHashMap<u32, u32>,
    /// Parent values and their holders.
    parents: Vec<(u32, u32)>,
    /// The values that may be true.
    truths: Vec<u32>,
    /// For each value, its likeness to each of those.
    likenesses: Vec<Likeness>,
    products: Vec<Product>,
    weights: Vec<f64>,
}

/// The ways in which one holder's value can come about, given the true value.
#[derive(Clone, Copy)]
struct Ways {
    /// The chance of a hit.
    hit: f64,
    /// The ratios of a later hit or a near miss, of any other fresh error, and of a repeat.
    ratios: [f64; WAYS],
    /// The level of the first of those.
    level: usize,
    after_an_error: bool,
}

/// One field of one set.
pub struct Latent<'a> {
    term: &'a FieldTerm,
    /// The rates under each case.
    rates: [CaseRates<'a>; CASES.len()],
    /// χ.
    repeat: f64,
    buffers: &'a mut FieldBuffers,
}

impl<'a> Latent<'a> {
    /// `order` has the set's records, in the order in which they are taken.
    #[inline]
    pub fn new(
        term: &'a FieldTerm,
        rates: &'a [f64],
        order: &[Member],
        buffers: &'a mut FieldBuffers,
    ) -> Self {
        let (case, repeat) =
            (|given| term.index.case(rates, term.field, given), term.index.repeat(rates, term.field));
        let rates = match term.parent {
            Some(_) => [case(Given::Nothing), case(Given::ParentAgrees), case(Given::ParentDiffers)],
            None => [case(Given::Nothing); CASES.len()],
        };
        let mut latent = Self { term, rates, repeat, buffers };
        latent.gather(order);
        if term.parent.is_some() {
            latent.read_parents();
        }
        if CASES.iter().any(|&given| term.is_noisy(given)) {
            latent.allow_for_noise();
        }
        latent.choose_truths();
        latent
    }

    #[inline(always)]
    fn gather(&mut self, order: &[Member]) {
        let (term, FieldBuffers { holders, values, places, .. }) = (self.term, &mut *self.buffers);
        let (cells, field) = (&*term.cells, term.column);
        if values.len() > LOOK_BACK {
            places.clear();
        }
        holders.clear();
        values.clear();
        let worded = term.about().wording != HIT;
        for &Member { place: member, record, source, .. } in order {
            let row = cells.row(record);
            let code = row[field].code;
            if code == MISSING {
                continue;
            }
            let same = |value: &Value| {
                value.code == code || (worded && cells.level(field, [row, cells.row(value.record)]) == HIT)
            };
            let place = match values.iter().take(LOOK_BACK).position(same) {
                Some(place) => place,
                None if values.len() < LOOK_BACK => values.len(),
                None => *places.entry(code).or_insert(values.len() as u32) as usize,
            };
            if place == values.len() {
                values.push(Value { code, record, count: 0, last: NONE, parents: 0.0, frequencies: 0.0 });
            }
            let value = &mut values[place];
            let mut rarity = term.rarity(row, Shown::Other);
            if value.code != code {
                rarity = rarity.min(term.rarity(cells.row(value.record), Shown::Other));
            }
            holders.push(Holder {
                member,
                record,
                source,
                value: place as u32,
                earlier: value.count,
                previous: value.last,
                given: Given::Nothing,
                given_earlier: Given::Nothing,
                rarity,
                unchanged: 0.0,
            });
            (value.count, value.last) = (value.count + 1, holders.len() as u32 - 1);
        }
    }

    /// A record's parent agrees if no other parent value is as common in the set.
    fn read_parents(&mut self) {
        let (term, FieldBuffers { holders, values, parents, .. }) = (self.term, &mut *self.buffers);
        let cells = &*term.cells;
        parents.clear();
        for at in 0..holders.len() {
            let row = cells.row(holders[at].record);
            let parent = term.parent_value(row);
            if parent == MISSING {
                continue;
            }
            let (mut before, mut shown, mut steps) = (holders[at].previous, Shown::Nothing, 0);
            while before != NONE && shown != Shown::Same && steps < LOOK_BACK {
                shown = shown.max(term.shown(row, cells.row(holders[before as usize].record)));
                (before, steps) = (holders[before as usize].previous, steps + 1);
            }
            holders[at].rarity = term.rarity(row, shown);
            if shown != Shown::Same {
                // The true value was drawn under any of the parent values, with equal chance.
                let value = &mut values[holders[at].value as usize];
                let before = value.frequencies / f64::from(value.parents);
                value.frequencies += term.rarity(row, Shown::Other).recip();
                value.parents += 1.0;
                if shown == Shown::Other {
                    holders[at].rarity *= value.frequencies / f64::from(value.parents) / before;
                }
            }
            if let Some(seen) = parents.iter_mut().find(|seen| seen.0 == parent) {
                (seen.1, holders[at].given_earlier) = (seen.1 + 1, Given::ParentAgrees);
                continue;
            }
            holders[at].given_earlier =
                if parents.is_empty() { Given::Nothing } else { Given::ParentDiffers };
            if parents.len() < LOOK_BACK {
                parents.push((parent, 1));
            }
        }
        let Some(&(commonest, most)) = parents.iter().max_by_key(|seen| seen.1) else { return };
        if parents.len() == 1 && most == 1 {
            return;
        }
        let tied = parents.iter().filter(|seen| seen.1 == most).count() > 1;
        for holder in holders {
            holder.given = match term.parent_value(cells.row(holder.record)) {
                MISSING => Given::Nothing,
                parent if parent == commonest && !tied => Given::ParentAgrees,
                _ => Given::ParentDiffers,
            };
        }
    }

    /// A value's first holder can be such an error only beside a later one, and so takes the second's θ.
    fn allow_for_noise(&mut self) {
        for at in (0..self.buffers.holders.len()).rev() {
            let holder = self.buffers.holders[at];
            if holder.earlier == 1 {
                self.buffers.holders[holder.previous as usize].rarity = holder.rarity;
            }
            self.buffers.holders[at].unchanged =
                self.unchanged(&holder).map_or(0.0, |ratios| ratios[..MISS].iter().sum());
        }
    }

    /// If the field is noisy, a holder's ratio as an error at each level that shows the true value.
    fn unchanged(&self, holder: &Holder) -> Option<[f64; LEVELS]> {
        let code = self.term.code(holder.record);
        self.term
            .is_noisy(holder.given)
            .then(|| self.term.unchanged(code, holder.rarity, self.cell_rates(holder)))
    }

    #[inline(always)]
    fn choose_truths(&mut self) {
        let (term, cells, field) = (self.term, &*self.term.cells, self.term.column);
        let FieldBuffers { values, truths, likenesses, .. } = &mut *self.buffers;
        truths.clear();
        // A fragment is near to every name that has it. As the true value it would make a household one person.
        let is_whole = |value: &Value| !term.about().is_a_fragment(value.code);
        let only_whole = values.len() > 2 && values.iter().filter(|value| is_whole(value)).count() > 1;
        let held = |value: &Value| (!only_whole || is_whole(value)).then_some(value.count);
        let most = values.iter().filter_map(held).max().unwrap_or(0);
        // In the context each record is weighed beside those before it, so the first one's value may be true.
        let count = |at: u32| {
            if at == 0 && term.weight.is_some() { Some(u32::MAX) } else { held(&values[at as usize]) }
        };
        truths.extend(
            (0..values.len() as u32).filter(|&at| count(at) >= Some(most.saturating_sub(MOST_BEHIND))),
        );
        if truths.len() > MOST_TRUTHS {
            truths.select_nth_unstable_by_key(MOST_TRUTHS, |&at| (Reverse(count(at)), at));
            truths.truncate(MOST_TRUTHS);
            truths.sort_unstable();
        }
        likenesses.clear();
        likenesses.resize(values.len() * truths.len(), Likeness { level: MISS, rarity: 0.0 });
        let is_exact = !term.has_near_misses;
        for (column, &truth) in truths.iter().enumerate() {
            likenesses[truth as usize * truths.len() + column].level = HIT;
            let true_row = cells.row(values[truth as usize].record);
            for (at, value) in values.iter().enumerate().filter(|&(at, _)| !is_exact && at != truth as usize)
            {
                let row = cells.row(value.record);
                // Two wordings of one text that were too far apart in the set to be gathered are unrelated.
                if let level @ 1..MISS = cells.level(field, [row, true_row]) {
                    likenesses[at * truths.len() + column] = term.likeness(level, row, true_row);
                }
            }
        }
    }

    #[inline(always)]
    fn cell_rates(&self, holder: &Holder) -> CellRates<'a> {
        self.rates[holder.given as usize].of_source(holder.source)
    }

    /// For a holder after so many `errors`, if the true value is the `truth`-th of those that may be.
    #[inline(always)]
    fn ways(&self, holder: &Holder, rates: CellRates, errors: u32, truth: usize) -> Ways {
        let FieldBuffers { truths, likenesses, .. } = &*self.buffers;
        let repeat = if errors > 0 { self.repeat } else { 0.0 };
        let Likeness { level, rarity } = likenesses[holder.value as usize * truths.len() + truth];
        let miss = (1.0 - repeat) * rates.error(MISS);
        let ratios = if level == HIT {
            [rates.hit * holder.rarity, miss + (1.0 - repeat) * holder.unchanged, 0.0]
        } else {
            let repeated =
                if holder.earlier > 0 { f64::from(holder.earlier) / f64::from(errors) } else { 0.0 };
            let near = (1.0 - repeat) * rates.error(level) * rarity;
            [near, miss, (1.0 - rates.hit) * repeat * repeated * holder.rarity]
        };
        Ways { hit: rates.hit, ratios, level, after_an_error: errors > 0 }
    }

    /// The records that could stand in for the true value.
    #[inline(always)]
    fn stand_ins(&self) -> f64 {
        self.buffers.truths.iter().map(|&at| self.buffers.values[at as usize].count).sum::<u32>().into()
    }

    /// Multiplies each member's entry in `ratios` by how much likelier its value is as that of a relative of
    /// an earlier record than as a stranger's. Only near misses of the values that may be true count.
    ///
    /// The mean is over the earlier holders of those values, or of the commonest so far if they are more. One
    /// over all the earlier records would fall as strangers joined a large set, and so reward their joining.
    #[inline]
    pub fn as_relatives(&self, relatives: &RelativeRates, ratios: &mut [Product]) {
        let FieldBuffers { holders, truths, likenesses, .. } = &*self.buffers;
        let (mut held, mut most) = ([0; MOST_TRUTHS], 0);
        for holder in holders {
            let rates = &relatives[holder.given_earlier as usize];
            let likenesses = &likenesses[holder.value as usize * truths.len()..][..truths.len()];
            let mut alike = f64::from(holder.earlier) * rates[HIT] * holder.rarity;
            let before = held.iter().sum::<u32>().max(most);
            for (likeness, held) in likenesses.iter().zip(&mut held) {
                alike += f64::from(*held) * rates[likeness.level] * likeness.rarity;
                *held += u32::from(likeness.level == HIT);
            }
            if before > 0 {
                ratios[holder.member as usize].multiply(rates[MISS] + alike / f64::from(before));
            }
            most = most.max(holder.earlier + 1);
        }
    }
}
