//! The default model. `docs/model.md` gives it on one page.
//!
//! - [`frequencies`] and [`joint`]: how common a value is among individuals, given its parent's if it has one.
//! - `latent`: an individual has a true value in each field, and each of its records may err, at [`rates`].
//!   `pairs` and `unanimous` are its closed forms, and `equal_rows` allows for rows that a machine copied.
//! - `likeness`: what one value says beside another. Its [`bounds`] keep a near miss under an exact match.
//! - `text` and `look_alikes`: a thing's text fields are instead one document, set against its look-alikes.
//! - [`group`]: a different individual may be a relative, and share much for that reason.
//! - [`copies`], [`dependence`] and [`relatives`]: what a pilot run looks at, to fit the [`Structure`].

pub mod bounds;
mod cells;
mod comparers;
pub mod copies;
pub mod dependence;
mod equal_rows;
pub mod frequencies;
pub mod group;
pub mod joint;
mod latent;
mod likeness;
mod look_alikes;
mod pairs;
pub mod queries;
pub mod rates;
pub mod relatives;
mod structure;
mod text;
mod unanimous;
pub mod varying;

use std::sync::Arc;

use super::product::Product;
use super::tally::Scratch;
use super::{Changes, Found, Model, Outline, ParentOutline};
use crate::compare::{HIT, LEVELS, Level, MISS};
use crate::data::catalog::Catalog;
use crate::data::records::{MISSING, Records};
use crate::documents::Corpus;
use crate::support::random::{Random, chance};
use bounds::Bounds;
#[cfg(test)]
pub use cells::rank;
use cells::{Cells, Member};
pub use comparers::Comparers;
use group::Group;
use latent::Latent;
pub use look_alikes::Surroundings;
use rates::{Given, Layout};
pub use structure::{Parent, Structure};
use text::Text;
use unanimous::Unanimous;

/// Buffers that a thread reuses from set to set.
#[derive(Default)]
pub(super) struct Space {
    /// The set's records, in the order in which they are taken.
    order: Vec<Member>,
    /// Each source among them, and its rows so far.
    sources: Vec<(u32, f64)>,
    /// G of each record.
    as_relatives: Vec<Product>,
    latent: latent::Space,
    text: text::Space,
}

/// The adaptive model over some records.
pub struct Adaptive {
    cells: Cells,
    layout: Layout,
    group: Option<Group>,
    /// Whether only records of one source can be of one group.
    group_is_within_sources: bool,
    text: Option<Text>,
    /// The fields that are compared one by one.
    fields: Vec<usize>,
    /// Those of them that can err.
    marked: Vec<usize>,
}

impl Adaptive {
    pub(super) fn new(
        catalog: Arc<Catalog>,
        comparers: Arc<Comparers>,
        corpus: Option<Arc<Corpus>>,
        records: &Records,
        structure: &Structure,
    ) -> Self {
        let cells = Cells::new(catalog, comparers, records, structure);
        let text = corpus.map(|corpus| Text::new(&cells, corpus, records, structure));
        Self::of_cells(cells, text, structure)
    }

    fn of_cells(cells: Cells, text: Option<Text>, structure: &Structure) -> Self {
        let catalog = &cells.catalog;
        let (layout, line) = (Layout::new(catalog), Group::of_one_line(catalog));
        let (group_is_within_sources, group) = (line.is_some(), line.or_else(|| structure.group.clone()));
        let fields: Vec<usize> = (0..catalog.fields.len())
            .filter(|at| !catalog.fields[*at].scope.is_text() && !structure.varying.contains(at))
            .collect();
        let marked = fields.iter().copied().filter(|&at| !catalog.fields[at].blocking).collect();
        Self { cells, layout, group, group_is_within_sources, text, fields, marked }
    }

    /// The ratio of the records in `space.order` if each was written apart.
    #[inline]
    fn apart(&self, rates: &[f64], space: &mut Space) -> Product {
        let (Space { order, as_relatives, latent: space, text: documents, .. }, mut ratio) =
            (space, Product::ONE);
        match order[..] {
            [_] => return ratio,
            [a, b] => return self.pair_ratio(rates, [a.record, b.record]),
            _ => {}
        }
        let (group, model) = (self.group.as_ref(), (&self.cells, self.layout));
        as_relatives.clear();
        as_relatives.resize(order.iter().map(|member| member.place as usize + 1).max().unwrap_or(0), ratio);
        self.text.iter().for_each(|text| ratio.absorb(text.ratio(rates, order, documents)));
        for &field in &self.fields {
            if let Some(unanimous) = Unanimous::new(model, rates, field, order) {
                let Some((factor, _)) = unanimous.ratio() else { continue };
                ratio.absorb(factor);
                group.iter().for_each(|group| unanimous.as_relatives(group, as_relatives));
            } else {
                let mut latent = Latent::new(model, rates, field, order, space);
                ratio.absorb(latent.ratio());
                group.iter().for_each(|group| latent.as_relatives(group, as_relatives));
            }
        }
        let Some(group) = group else { return ratio };
        let mut divisor = Product::ONE;
        for (at, member) in order.iter().enumerate().skip(1) {
            if !self.group_is_within_sources || order[..at].iter().any(|other| other.source == member.source)
            {
                divisor.absorb(group.mixed(as_relatives[member.place as usize]));
            }
        }
        ratio.divide(divisor);
        ratio
    }
}

impl Model for Adaptive {
    fn log_ratio(&self, rates: &[f64], set: &[u32], scratch: &mut Scratch) -> f64 {
        match *set {
            [] | [_] => return 0.0,
            [a, b] => return self.pair_ratio(rates, [a, b]).ln(),
            _ => {}
        }
        let space = &mut scratch.adaptive;
        self.cells.put_in_order(set, &mut space.order);
        let apart = self.apart(rates, space);
        self.copied(rates, space).map_or(apart, |copied| apart.plus(copied)).ln()
    }

    fn mark(&self, rates: &[f64], set: &[u32], random: &mut Random, scratch: &mut Scratch, marks: &mut [u8]) {
        let (space, fields) = (&mut scratch.adaptive, self.cells.fields());
        self.cells.put_in_order(set, &mut space.order);
        if let Some(copied) = self.copied(rates, space) {
            self.cells.put_in_order(set, &mut space.order);
            if chance(random, copied.share_beside(self.apart(rates, space))) {
                self.drop_copies(&mut space.order);
            }
        }
        if let Some(text) = &self.text {
            text.mark(rates, &space.order, &mut space.text, random, |place, mark| {
                marks[place * fields + text.name] = mark
            });
        }
        if let [a, b] = space.order[..] {
            return self.mark_pair(rates, [a.record, b.record], random, |field, drawn| {
                [marks[a.place as usize * fields + field], marks[b.place as usize * fields + field]] = drawn;
            });
        }
        for &field in &self.marked {
            let (model, found) =
                ((&self.cells, self.layout), |place, mark| marks[place * fields + field] = mark);
            let unanimous = Unanimous::new(model, rates, field, &space.order);
            if let Some(unanimous) = &unanimous {
                let Some((_, first_hits)) = unanimous.ratio() else { continue };
                if chance(random, first_hits) {
                    unanimous.mark_after_a_hit(random, found);
                    continue;
                }
            }
            let mut latent = Latent::new(model, rates, field, &space.order, &mut space.latent);
            latent.mark(unanimous.is_none(), random, found);
        }
    }

    fn count(&self, record: u32, field: usize, mark: u8, times: i32, changes: &mut Changes) {
        let source = self.cells.source(self.cells.row(record));
        self.layout.count(field, source, mark, times.into(), &mut changes.rates);
    }

    fn cells(&self, rates: &[f64], set: &[u32], field: usize, scratch: &mut Scratch, found: Found) {
        let Space { order, latent: space, .. } = &mut scratch.adaptive;
        self.cells.put_in_order(set, order);
        Latent::new((&self.cells, self.layout), rates, field, order, space).cells(found);
    }

    fn evidence(&self, rates: &[f64], pair: [u32; 2], field: usize) -> Option<(Level, f64)> {
        if let Some(text) = self.text.as_ref().filter(|_| !self.fields.contains(&field)) {
            return text
                .pair(rates, pair)
                .filter(|_| field == text.name)
                .map(|(level, ratio)| (level, ratio.ln()));
        }
        let compared = self.compare(rates, field, self.cells.in_order(pair))?;
        Some((compared.likenesses[1].level, compared.ratio().ln()))
    }

    fn group_evidence(&self, rates: &[f64], pair: [u32; 2]) -> Option<f64> {
        self.group.as_ref().map(|_| -self.pair(rates, pair)[1].ln())
    }

    fn set_bounds(&mut self, bounds: &[Bounds]) {
        self.cells.bounds = bounds.to_vec();
    }

    fn fetch(&self, records: &[u32]) {
        let rows = records.iter().map(|&record| self.cells.row(record));
        std::hint::black_box(
            rows.fold(0, |sum, row| sum ^ row[0].code ^ row[row.len() / 2].code ^ row[row.len() - 1].code),
        );
    }

    fn outline(&self, rates: &[f64]) -> Vec<Outline> {
        let records = self.cells.records();
        let outline = |field: usize| {
            // Some near misses share no part of their sketches, and pass for misses.
            let keys = &self.cells.catalog.fields[field].comparison.keys;
            let unseen = keys.parts().map_or(0.05, |parts| parts.unkeyed);
            let miss = |given| {
                let rates = &rates[self.layout.first_rate(field, given)..][..LEVELS];
                let miss = rates[MISS] + unseen * rates[HIT + 1..MISS].iter().sum::<f64>();
                ((1.0 + rates[HIT]) * miss).max(1e-4).ln()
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
                Some(parent) if parent.column == self.cells.fields() => {
                    miss(Given::ParentAgrees).max(parent.both_miss)
                }
                Some(_) => miss(Given::ParentAgrees),
            };
            Outline { miss, parent }
        };
        (0..self.cells.fields()).map(outline).collect()
    }
}
