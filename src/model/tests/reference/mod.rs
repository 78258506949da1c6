//! The likelihood as `docs/model.md`, `docs/things.md` and the paper tell it, slowly, with a file for each part.
//!
//! It calls no code of the model, of the comparisons or of the documents. Of a fitted model it reads only the
//! numbers, and the levels of the problems' values are written out by hand.

mod copies;
mod document;
mod field;
mod group;
mod paper;
mod rates;
mod values;

use std::collections::BTreeMap;

use super::problem::{Problem, Setup};
use super::subsets;
use crate::data::records::{MISSING, hash};
use crate::data::scope::Scope;
use crate::model::Fitted;
use crate::model::structure::Structure;
use crate::support::random::{stream, unit};
use rates::FieldRates;

/// The draws from their prior over which learned rates are integrated.
const DRAWS: usize = 40_000;

type OfSets<'a> = Box<dyn Fn(&[Vec<usize>]) -> f64 + 'a>;
type Ratio = Box<dyn Fn(&[FieldRates]) -> f64>;

/// The likelihood of a partition, given as its sets, up to a constant. Rates that are learned are integrated out.
pub fn likelihood<'a>(problem: &'a Problem, model: &Fitted) -> OfSets<'a> {
    if let Setup::Paper { a, b, mu } = problem.setup {
        let fields = 0..problem.columns.len();
        return Box::new(move |sets| {
            fields.clone().map(|at| paper::field(problem, at, sets, [a, b, mu])).product()
        });
    }
    let (reference, mut random) = (Reference::new(problem, model.structure().unwrap()), stream(7, 0));
    let draws: Vec<Vec<FieldRates>> = match problem.setup {
        Setup::Learned => (0..DRAWS).map(|_| reference.draw_rates(&mut random)).collect(),
        _ => vec![reference.fixed_rates()],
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

struct Reference<'a> {
    problem: &'a Problem,
    structure: &'a Structure,
    /// Each column's codes, with the sources last.
    columns: Vec<Vec<u32>>,
}

impl<'a> Reference<'a> {
    fn new(problem: &'a Problem, structure: &'a Structure) -> Self {
        let columns = (0..=problem.columns.len()).map(|column| problem.codes(column)).collect();
        Self { problem, structure, columns }
    }

    fn scope(&self, field: usize) -> Scope {
        self.problem.scopes.get(field).copied().unwrap_or_default()
    }

    fn is_text(&self, field: usize) -> bool {
        matches!(self.scope(field), Scope::ThingName | Scope::Code | Scope::Detail)
    }

    /// The fields that are compared by themselves.
    fn fields(&self) -> Vec<usize> {
        (0..self.problem.columns.len()).filter(|&field| !self.is_text(field)).collect()
    }

    fn row(&self, record: usize) -> Vec<u32> {
        self.columns.iter().map(|codes| codes[record]).collect()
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
    fn apart(&self, set: &[usize]) -> Ratio {
        let fields: Vec<_> =
            self.fields().into_iter().map(|field| (field, self.holders(field, set))).collect();
        let (documents, divisor) = (self.documents(set), self.divisor(set));
        Box::new(move |rates| {
            let fields: f64 = fields.iter().map(|(field, holders)| holders.ratio(&rates[*field])).product();
            fields * documents.ratio(&rates[document::NAME]) / divisor
        })
    }

    fn ratio(&self, set: &[usize]) -> Ratio {
        let apart = self.apart(set);
        let Some((originals, weight)) = self.copied(set) else { return apart };
        let originals = self.apart(&originals);
        Box::new(move |rates| apart(rates) + weight * originals(rates))
    }
}
