//! The likelihood as `docs/model.md`, `docs/things.md` and the paper tell it, slowly, with a file for each part.
//!
//! It calls no code of the model, of the comparisons or of the documents. Of a fitted model it reads only the
//! numbers, and the levels of the problems' values are written out by hand.

mod context;
mod copies;
mod correction;
mod document;
mod field;
mod paper;
mod rates;
mod repeats;
mod values;

use std::collections::BTreeMap;

use super::problem::{Problem, Setup};
use super::subsets;
use crate::data::records::{MISSING, hash};
use crate::data::scope::Scope;
use crate::model::Fitted;
use crate::model::context::Part;
use crate::model::structure::Structure;
use crate::support::random::{stream, unit};
use rates::FieldRates;

/// The draws from their prior over which learned rates are integrated.
const DRAWS: usize = 40_000;

type OfSets<'a> = Box<dyn Fn(&[Vec<usize>]) -> f64 + 'a>;
type Ratio = Box<dyn Fn(&[FieldRates]) -> f64>;

/// The likelihood of a partition, given as its sets, up to a constant. Where rates are learned, the
/// identity's are integrated out, and the context's are those of the `held` parameters.
pub fn likelihood<'a>(problem: &'a Problem, model: &Fitted, held: &[f64]) -> OfSets<'a> {
    if let Setup::Paper { a, b, mu } = problem.setup {
        let fields = 0..problem.columns.len();
        return Box::new(move |sets| {
            fields.clone().map(|at| paper::field(problem, at, sets, [a, b, mu])).product()
        });
    }
    let (reference, mut random) = (Reference::new(problem, model.structure().unwrap(), held), stream(7, 0));
    let draws: Vec<Vec<FieldRates>> = match problem.setup {
        Setup::Fixed => vec![reference.fixed_rates()],
        _ => (0..DRAWS).map(|_| reference.draw_rates(&mut random)).collect(),
    };
    let by_draw = |set: Vec<usize>| {
        let ratio = reference.ratio(&set);
        (set, draws.iter().map(|rates| ratio(rates)).collect())
    };
    let ratios: BTreeMap<Vec<usize>, Vec<f64>> = subsets(problem.len()).map(by_draw).collect();
    Box::new(move |sets| {
        let ratios: Vec<&Vec<f64>> = sets.iter().map(|set| &ratios[set]).collect();
        (0..ratios[0].len()).map(|draw| ratios.iter().map(|set| set[draw]).product::<f64>()).sum()
    })
}

/// The ratio of every set, with all the `parameters` given.
pub fn ratios_at(problem: &Problem, model: &Fitted, parameters: &[f64]) -> BTreeMap<Vec<usize>, f64> {
    let reference = Reference::new(problem, model.structure().unwrap(), parameters);
    subsets(problem.len()).map(|set| (set.clone(), reference.ratio(&set)(&reference.given))).collect()
}

struct Reference<'a> {
    problem: &'a Problem,
    structure: &'a Structure,
    /// Each column's codes, with the sources last.
    columns: Vec<Vec<u32>>,
    /// The rates under which the context is scored.
    given: Vec<FieldRates>,
}

impl<'a> Reference<'a> {
    fn new(problem: &'a Problem, structure: &'a Structure, held: &[f64]) -> Self {
        let columns = (0..=problem.columns.len()).map(|column| problem.codes(column)).collect();
        let mut reference = Self { problem, structure, columns, given: Vec::new() };
        reference.given = match problem.setup {
            Setup::Fixed => reference.fixed_rates(),
            _ => reference.drawn_rates(held),
        };
        reference
    }

    fn scope(&self, field: usize) -> Scope {
        self.problem.scopes.get(field).copied().unwrap_or_default()
    }

    fn is_text(&self, field: usize) -> bool {
        matches!(self.scope(field), Scope::ThingName | Scope::Code | Scope::Detail)
    }

    fn part(&self, field: usize) -> Part {
        *self.structure.context.parts.get(field).unwrap_or(&Part::Identity)
    }

    /// The fields that count in full, each by itself.
    fn identity(&self) -> Vec<usize> {
        let fields = 0..self.problem.columns.len();
        fields.filter(|&field| !self.is_text(field) && self.part(field) == Part::Identity).collect()
    }

    /// The fields of the context, with their weights.
    fn context(&self) -> Vec<(usize, f64)> {
        let weighted =
            |field| if let Part::Context(weight) = self.part(field) { Some((field, weight)) } else { None };
        (0..self.problem.columns.len()).filter_map(weighted).collect()
    }

    /// A record's codes in the fields that are used and in their parents, and its source.
    fn row(&self, record: usize) -> Vec<u32> {
        let is_used = |column: usize| self.part(column) != Part::Unused;
        let is_a_parent = |column: usize| {
            let mut parents = self.structure.parents.iter().enumerate();
            parents.any(|(field, parent)| {
                is_used(field) && parent.as_ref().is_some_and(|parent| parent.column == column)
            })
        };
        let read = (0..self.columns.len()).filter(|&column| is_used(column) || is_a_parent(column));
        read.map(|column| self.columns[column][record]).collect()
    }

    /// The fullest first, and then by a hash.
    fn ordered(&self, set: &[usize]) -> Vec<usize> {
        let place = |&record: &usize| {
            let row = self.row(record);
            (row.iter().filter(|&&code| code == MISSING).count(), unit(hash(&row, 0..row.len())).to_bits())
        };
        let mut set = set.to_vec();
        set.sort_by_key(place);
        set
    }

    /// A set's ratio if each record was written apart.
    fn apart(&self, set: &[usize], repeats: &[usize]) -> Ratio {
        let fields: Vec<_> =
            self.identity().into_iter().map(|field| (field, self.holders(field, set))).collect();
        let (documents, context) = (self.documents(set, repeats), self.context_ratio(set));
        Box::new(move |rates| {
            let fields: f64 = fields.iter().map(|(field, holders)| holders.ratio(&rates[*field])).product();
            fields * documents.ratio(&rates[document::NAME]) * context
        })
    }

    fn ratio(&self, set: &[usize]) -> Ratio {
        let (first_rows, repeats) = self.repeats(set);
        let rest: Vec<usize> = set.iter().copied().filter(|record| !first_rows.contains(record)).collect();
        let (apart, copied) = (self.apart(&first_rows, &rest), self.copied(&first_rows));
        let copied = copied.map(|(originals, weight)| (self.apart(&originals, &rest), weight));
        let copied = move |rates: &[FieldRates]| {
            copied.as_ref().map_or(0.0, |(originals, weight)| weight * originals(rates))
        };
        let (trust, factor) = self.correction(set);
        Box::new(move |rates| (repeats * (apart(rates) + copied(rates))).powf(trust) * factor)
    }
}
