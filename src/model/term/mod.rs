//! The terms of the likelihood. Each field belongs to one, and a set's ratio is the product of theirs.

pub mod document;
pub mod field;
pub mod paper;
pub mod unused;

use super::cells::Member;
use super::product::Product;
use super::{Changes, Evidence, Found, Outline};
use crate::compare::{HIT, Level, MISS};
use crate::data::catalog::Field;
use crate::data::scope::Scope;
use crate::support::random::Random;
use document::{DocumentBuffers, DocumentTerm};
use field::{FieldBuffers, FieldTerm};
use paper::{PaperBuffers, PaperTerm};
use unused::UnusedTerm;

/// One factor of the likelihood. It is an enum so that the loop over the terms makes no indirect call.
pub enum Term {
    /// A field with a true value, of which each record shows a hit or an error.
    Field(FieldTerm),
    /// All the text of a thing.
    Document(DocumentTerm),
    /// A field of the paper's model.
    Paper(PaperTerm),
    /// A field that counts for nothing.
    Unused(UnusedTerm),
}

/// Buffers that a thread reuses from term to term.
#[derive(Default)]
pub struct Buffers {
    field: FieldBuffers,
    document: DocumentBuffers,
    paper: PaperBuffers,
}

/// A pair's ratios so far.
pub struct Ratios {
    /// That of the identity, and the same if the records were relatives and not one individual.
    pub as_one: Product,
    pub as_relatives: Product,
    /// That of the context, whose logarithm is its score.
    pub context: Product,
}

/// The last two of those for each record of a larger set, beside the records before it, by their places.
#[derive(Default)]
pub struct ByRecord {
    pub as_relatives: Vec<Product>,
    pub context: Vec<Product>,
    /// d: the most that any of its steps loses because few of those records have its value. The fields change
    /// together, so their product would charge for one choice many times, and split a large individual by its eras.
    pub dilution: Vec<f64>,
    /// What its context would be multiplied by, were each of those values a miss.
    pub as_misses: Vec<Product>,
}

impl ByRecord {
    /// Gives these records ratios of one.
    #[inline]
    pub fn reset(&mut self, order: &[Member]) {
        let places = order.iter().map(|member| member.place as usize + 1).max().unwrap_or(0);
        if places > self.dilution.len() {
            self.as_relatives.resize(places, Product::ONE);
            self.context.resize(places, Product::ONE);
            self.dilution.resize(places, 1.0);
            self.as_misses.resize(places, Product::ONE);
        }
        for place in order.iter().map(|member| member.place as usize) {
            (self.as_relatives[place], self.context[place]) = (Product::ONE, Product::ONE);
            (self.dilution[place], self.as_misses[place]) = (1.0, Product::ONE);
        }
    }
}

impl Ratios {
    pub const ONE: Self = Self { as_one: Product::ONE, as_relatives: Product::ONE, context: Product::ONE };
}

/// A set's marks, a row for each of its places.
pub struct Marks<'a> {
    pub cells: &'a mut [u8],
    pub fields: usize,
}

impl Marks<'_> {
    #[inline(always)]
    fn set(&mut self, place: usize, field: usize, mark: u8) {
        self.cells[place * self.fields + field] = mark;
    }
}

/// The name of a level, if the field has that level.
pub fn level_name(field: &Field, level: Level) -> Option<&'static str> {
    if field.scope == Scope::ThingName && level != HIT && level != MISS {
        return document::LEVEL_NAMES.get(level - 1).copied();
    }
    field.level_name(level)
}

fn evidence(field: &Field, level: Level, ratio: f64) -> Evidence {
    Evidence {
        level: Some(level),
        finding: level_name(field, level).unwrap_or_default(),
        log_ratio: ratio.ln(),
    }
}

impl Term {
    /// Multiplies in a pair that is in order.
    #[inline(always)]
    pub fn score_pair(&self, parameters: &[f64], pair: [u32; 2], ratios: &mut Ratios) {
        match self {
            Self::Field(term) => term.score_pair(parameters, pair, ratios),
            Self::Document(term) => term.score_pair(parameters, pair, &mut ratios.as_one),
            Self::Paper(term) => term.score_pair(parameters, pair, &mut ratios.as_one),
            Self::Unused(_) => {}
        }
    }

    /// Multiplies in a larger set, unless the term is of the context.
    #[inline(always)]
    pub fn score_set(
        &self,
        parameters: &[f64],
        order: &[Member],
        buffers: &mut Buffers,
        ratio: &mut Product,
        by_record: &mut ByRecord,
    ) {
        match self {
            Self::Field(term) => term.score_set(parameters, order, &mut buffers.field, ratio, by_record),
            Self::Document(term) => ratio.absorb(term.ratio(parameters, order, &mut buffers.document)),
            Self::Paper(term) => term.score_set(parameters, order, &mut buffers.paper, ratio),
            Self::Unused(_) => {}
        }
    }

    /// If the term is of the context, multiplies each record's step into its score.
    #[inline(always)]
    pub fn score_context(
        &self,
        parameters: &[f64],
        order: &[Member],
        buffers: &mut Buffers,
        by_record: &mut ByRecord,
    ) {
        if let Self::Field(term) = self {
            term.score_context(parameters, order, &mut buffers.field, by_record);
        }
    }

    /// Multiplies in an exact copy of a record. The paper's model has none.
    #[inline(always)]
    pub fn score_copy(&self, record: u32, ratios: &mut Ratios) {
        match self {
            Self::Field(term) => term.score_copy(record, ratios),
            Self::Document(term) => ratios.as_one.multiply(term.rarity(record).into()),
            Self::Paper(_) | Self::Unused(_) => {}
        }
    }

    /// Multiplies in a repeat of a record's identity.
    #[inline]
    pub fn score_repeat(&self, record: u32, ratios: &mut Ratios) {
        match self {
            Self::Document(term) => ratios.as_one.multiply(term.most_for_itself(record)),
            Self::Field(term) if term.weight.is_none() => term.score_copy(record, ratios),
            _ => {}
        }
    }

    /// Draws how each of its cells came about.
    #[inline(always)]
    pub fn mark(
        &self,
        parameters: &[f64],
        order: &[Member],
        buffers: &mut Buffers,
        random: &mut Random,
        marks: &mut Marks,
    ) {
        match self {
            Self::Field(term) => term.mark(parameters, order, &mut buffers.field, random, marks),
            Self::Document(term) => term.mark(parameters, order, &mut buffers.document, random, marks),
            Self::Paper(term) => term.mark(parameters, order, &mut buffers.paper, random, marks),
            Self::Unused(_) => {}
        }
    }

    /// Adds a record's mark to the counts `times` times.
    #[inline]
    pub fn count(&self, record: u32, mark: u8, times: i32, changes: &mut Changes) {
        match self {
            Self::Unused(_) => {}
            Self::Field(term) => term.count(record, mark, times, changes),
            Self::Document(term) => term.count(record, mark, times, changes),
            Self::Paper(term) => term.count(record, mark, times, changes),
        }
    }

    /// Tells `found` of each observed cell in one of its fields.
    pub fn cells(
        &self,
        parameters: &[f64],
        order: &[Member],
        field: usize,
        buffers: &mut Buffers,
        found: Found,
    ) {
        match self {
            Self::Field(term) => term.cells(parameters, order, &mut buffers.field, found),
            Self::Document(term) => term.cells(parameters, order, field, found),
            Self::Unused(term) => term.cells(order, found),
            Self::Paper(term) => term.cells(parameters, order, &mut buffers.paper, found),
        }
    }

    /// What one of its fields says of a pair that is in order.
    pub fn evidence(&self, parameters: &[f64], pair: [u32; 2], field: usize) -> Evidence {
        match self {
            Self::Field(term) => term.evidence(parameters, pair),
            Self::Document(term) => term.evidence(parameters, pair, field),
            Self::Paper(term) => term.evidence(parameters, pair),
            Self::Unused(term) => term.evidence(pair),
        }
    }

    /// A rough account of one of its fields, for the search.
    pub fn outline(&self, parameters: &[f64], field: usize) -> Outline {
        match self {
            Self::Unused(_) => Outline { weight: 0.0, miss: 0.0, parent: None },
            Self::Field(term) => term.outline(parameters),
            Self::Document(term) => term.by_itself(field).outline(parameters),
            Self::Paper(term) => term.outline(parameters),
        }
    }

    /// A code for what it holds of a record's identity, if it holds any.
    pub fn identity(&self, record: u32) -> Option<u32> {
        match self {
            Self::Field(term) => term.weight.is_none().then(|| term.code(record)),
            Self::Document(term) => Some(term.document(record)),
            Self::Paper(_) | Self::Unused(_) => None,
        }
    }

    /// Whether a field is its own.
    pub fn has(&self, field: usize) -> bool {
        match self {
            Self::Unused(term) => term.field == field,
            Self::Field(term) => term.field == field,
            Self::Document(term) => term.has(field),
            Self::Paper(term) => term.field == field,
        }
    }
}
