//! The term of one field: an individual has a true value, and each of its records shows that or errs.
//!
//! - [`latent`] sums over the true value. [`pairs`] and [`unanimous`] are its closed forms.
//! - [`likeness`] says what one value shows beside another, and [`bounds`] keep a near miss under an exact match.

pub mod bounds;
mod latent;
mod likeness;
mod pairs;
mod unanimous;

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::{ByRecord, Marks, Ratios, evidence};
use crate::compare::{HIT, LEVELS, MISS, NearMisses};
use crate::data::catalog::Field;
use crate::data::records::MISSING;
use crate::model::cells::{Cell, Cells, Member};
use crate::model::context::Part;
use crate::model::product::Product;
use crate::model::rates::{Given, RateIndex};
use crate::model::relatives::{self, RelativeRates, as_relative};
use crate::model::structure::Structure;
use crate::model::{Changes, Evidence, Found, Outline, ParentOutline};
use crate::support::random::{Random, chance};
use bounds::Bounds;
pub use latent::FieldBuffers;
use latent::{Increment, Latent};
pub use likeness::Likeness;
use unanimous::Unanimous;

/// The records from which an outline is taken.
const OUTLINED: usize = 1000;
/// An outline lets no miss cost more than this ratio, or the search would find no pair that has one.
const LEAST_MISS: f64 = 1e-4;

/// One field of some records.
pub struct FieldTerm {
    pub field: usize,
    cells: Arc<Cells>,
    /// Its column among the cells.
    column: usize,
    /// Its weight in the context's score. None for a field of the identity.
    pub weight: Option<f64>,
    /// The parent's column.
    parent: Option<usize>,
    index: RateIndex,
    pub bounds: Bounds,
    /// None unless it is of the identity, and the model knows of relatives.
    relatives: Option<Box<RelativeRates>>,
    has_near_misses: bool,
    /// A blocking field cannot err.
    can_err: bool,
}

impl FieldTerm {
    /// One for each field that is used.
    pub fn all(cells: &Arc<Cells>, structure: &Structure, has_relatives: bool) -> Vec<Self> {
        let part = |field: usize| structure.context.part(field);
        let may_be_shared = |field: usize| {
            has_relatives && part(field) == Part::Identity && !cells.catalog.fields[field].blocking
        };
        let term = |(field, bounds): (usize, Bounds)| Self {
            field,
            column: cells.column(field),
            weight: (part(field) != Part::Identity).then(|| part(field).weight()),
            cells: cells.clone(),
            parent: structure.parents[field].as_ref().map(|parent| cells.column(parent.column)),
            index: RateIndex::new(&cells.catalog),
            bounds,
            relatives: may_be_shared(field).then(|| Box::new(relatives::rates(&cells.catalog.fields[field]))),
            has_near_misses: cells.comparers.near(field).is_some(),
            can_err: !cells.catalog.fields[field].blocking,
        };
        structure
            .bounds(&cells.catalog)
            .into_iter()
            .enumerate()
            .filter(|(field, _)| part(*field) != Part::Unused)
            .map(term)
            .collect()
    }

    /// The field's values, and whose they are.
    #[inline(always)]
    pub fn about(&self) -> &Field {
        &self.cells.catalog.fields[self.field]
    }

    #[inline(always)]
    fn near(&self) -> Option<&NearMisses> {
        self.cells.comparers.near(self.field)
    }

    #[inline(always)]
    pub fn code(&self, record: u32) -> u32 {
        self.cells.cell(record, self.column).code
    }

    /// A row's parent value. Missing if the field has no parent.
    #[inline(always)]
    fn parent_value(&self, row: &[Cell]) -> u32 {
        self.parent.map_or(MISSING, |column| row[column].code)
    }

    /// The case of both records of a pair.
    #[inline(always)]
    fn given(&self, rows: [&[Cell]; 2]) -> Given {
        match rows.map(|row| self.parent_value(row)) {
            [MISSING, _] | [_, MISSING] => Given::Nothing,
            [x, y] if x == y => Given::ParentAgrees,
            _ => Given::ParentDiffers,
        }
    }

    #[inline(always)]
    fn multiply(&self, ratios: &mut Ratios, factor: f64) {
        match self.weight {
            Some(weight) => ratios.context.multiply_to_the(factor, weight),
            None => ratios.as_one.multiply(factor),
        }
    }

    #[inline(always)]
    pub fn score_pair(&self, rates: &[f64], pair: [u32; 2], ratios: &mut Ratios) {
        let Some(compared) = self.compare(rates, pair) else { return };
        self.multiply(ratios, compared.ratio());
        if let Some(relatives) = &self.relatives {
            ratios.as_relatives.multiply(as_relative(relatives, compared.given, compared.likenesses[1]));
        }
    }

    #[inline(always)]
    pub fn score_set(
        &self,
        rates: &[f64],
        order: &[Member],
        buffers: &mut FieldBuffers,
        ratio: &mut Product,
        ByRecord { as_relatives, .. }: &mut ByRecord,
    ) {
        if self.weight.is_some() {
            return;
        }
        if let Some(unanimous) = Unanimous::new(self, rates, order) {
            let Some((factor, _)) = unanimous.ratio() else { return };
            ratio.absorb(factor);
            self.relatives.iter().for_each(|relatives| unanimous.as_relatives(relatives, as_relatives));
        } else {
            let mut latent = Latent::new(self, rates, order, buffers);
            ratio.absorb(latent.ratio());
            self.relatives.iter().for_each(|relatives| latent.as_relatives(relatives, as_relatives));
        }
    }

    #[inline(always)]
    pub fn score_context(
        &self,
        rates: &[f64],
        order: &[Member],
        buffers: &mut FieldBuffers,
        ByRecord { context, dilution, as_misses, .. }: &mut ByRecord,
    ) {
        let Some(weight) = self.weight else { return };
        let mut step = |place: usize, Increment { factor, undiluted, miss }| {
            context[place].multiply_to_the(undiluted, weight);
            if factor < undiluted {
                dilution[place] = dilution[place].min((factor / undiluted).powf(weight));
                as_misses[place].multiply_to_the(miss.min(factor) / undiluted, weight);
            }
        };
        match Unanimous::new(self, rates, order) {
            Some(unanimous) => drop(unanimous.in_steps(|place, factor| {
                step(place, Increment { factor, undiluted: factor, miss: factor })
            })),
            None => Latent::new(self, rates, order, buffers).in_steps(step),
        }
    }

    #[inline(always)]
    pub fn score_copy(&self, record: u32, ratios: &mut Ratios) {
        let row = self.cells.row(record);
        if row[self.column].code != MISSING {
            let likeness = Likeness { level: HIT, rarity: row[self.column].rarity_repeated.into() };
            self.multiply(ratios, likeness.rarity);
            if let Some(relatives) = &self.relatives {
                ratios.as_relatives.multiply(as_relative(relatives, self.given([row; 2]), likeness));
            }
        }
    }

    #[inline(always)]
    pub fn mark(
        &self,
        rates: &[f64],
        order: &[Member],
        buffers: &mut FieldBuffers,
        random: &mut Random,
        marks: &mut Marks,
    ) {
        if !self.can_err {
            return;
        }
        let mut found = |place, mark| marks.set(place, self.field, mark);
        if let [a, b] = order {
            let Some(compared) = self.compare(rates, [a.record, b.record]) else { return };
            let [first, second] = compared.outcomes(random);
            found(a.place as usize, first.mark(compared.given));
            return found(b.place as usize, second.mark(compared.given));
        }
        let unanimous = Unanimous::new(self, rates, order);
        if let Some(unanimous) = &unanimous {
            let Some((_, first_hits)) = unanimous.ratio() else { return };
            if chance(random, first_hits) {
                return unanimous.mark_after_a_hit(random, found);
            }
        }
        Latent::new(self, rates, order, buffers).mark(unanimous.is_none(), random, found);
    }

    #[inline]
    pub fn count(&self, record: u32, mark: u8, times: i32, changes: &mut Changes) {
        let source = self.cells.source(self.cells.row(record));
        self.index.count(self.field, source, mark, times, changes);
    }

    pub fn cells(&self, rates: &[f64], order: &[Member], buffers: &mut FieldBuffers, found: Found) {
        Latent::new(self, rates, order, buffers).cells(found);
    }

    /// As [`Self::cells`], where each record in `order` has the true value by its weight. A cell is distorted
    /// unless it has the true value's `meaning`.
    pub fn cells_by_weight(&self, order: &[Member], weights: &[f64], meaning: fn(&str) -> u64, found: Found) {
        let held = order
            .iter()
            .zip(weights)
            .map(|(member, &weight)| (member.place, self.code(member.record), weight));
        let held = held.filter(|&(_, code, _)| code != MISSING);
        let held: Vec<_> = held
            .map(|(place, code, weight)| (place, code, meaning(self.about().value(code)), weight))
            .collect();
        let (mut by_code, mut by_meaning, mut all) =
            (FxHashMap::<u32, f64>::default(), FxHashMap::<u64, f64>::default(), 0.0);
        for &(_, code, meaning, weight) in &held {
            *by_code.entry(code).or_default() += weight;
            *by_meaning.entry(meaning).or_default() += weight;
            all += weight;
        }
        for (place, code, meaning, _) in held {
            found(place as usize, by_code[&code] / all, 1.0 - by_meaning[&meaning] / all);
        }
    }

    pub fn evidence(&self, rates: &[f64], pair: [u32; 2]) -> Evidence {
        let Some(compared) = self.compare(rates, pair) else { return Evidence::missing() };
        evidence(
            self.about(),
            compared.likenesses[1].level,
            compared.ratio().powf(self.weight.unwrap_or(1.0)),
        )
    }

    /// A pair's log ratio, whatever the field's weight.
    pub fn unweighted(&self, rates: &[f64], pair: [u32; 2]) -> f64 {
        self.compare(rates, pair).map_or(0.0, |compared| compared.ratio().ln())
    }

    /// For a field that counts for nothing by itself, for this `reason`.
    pub fn no_evidence(&self, pair: [u32; 2], reason: &'static str) -> Evidence {
        if pair.iter().all(|&record| self.code(record) != MISSING) {
            Evidence::none(reason)
        } else {
            Evidence::missing()
        }
    }

    pub fn outline(&self, rates: &[f64]) -> Outline {
        let (keys, weight) = (&self.about().comparison.keys, self.weight.unwrap_or(1.0));
        let miss = |given| {
            let rates = &rates[self.index.first_rate(self.field, given)..][..LEVELS];
            let miss =
                rates[MISS] + (HIT + 1..MISS).map(|level| keys.unkeyed(level) * rates[level]).sum::<f64>();
            weight * ((1.0 + rates[HIT]) * miss).max(LEAST_MISS).ln()
        };
        let Some(column) = self.parent else {
            return Outline { weight, miss: miss(Given::Nothing), parent: None };
        };
        let records = self.cells.records();
        let sample = (0..records as u32).step_by(records / OUTLINED + 1).map(|record| self.cells.row(record));
        let (sum, count) = sample
            .filter(|row| row[self.column].code != MISSING && row[column].code != MISSING)
            .fold((0.0, 0f32), |(sum, count), row| {
                (sum + row[self.column].rarity_repeated.ln(), count + 1.0)
            });
        let (both_hit, both_miss) = (weight * f64::from(sum / count.max(1.0)), miss(Given::ParentDiffers));
        let is_by_source = column == self.cells.fields();
        let miss =
            if is_by_source { miss(Given::ParentAgrees).max(both_miss) } else { miss(Given::ParentAgrees) };
        Outline {
            weight,
            miss,
            parent: Some(ParentOutline { column: self.cells.field(column), both_hit, both_miss }),
        }
    }
}
