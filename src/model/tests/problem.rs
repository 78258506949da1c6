//! A small linkage problem, written out in words.

use std::collections::BTreeMap;
use std::sync::Arc;

use crate::compare::kinds::named;
use crate::compare::{LEVELS, Values};
use crate::data::catalog::{Catalog, Field};
use crate::data::comparers::Comparers;
use crate::data::constraints::Pairs;
use crate::data::records::{MISSING, Records};
use crate::data::scope::Scope;
use crate::documents::Corpus;
use crate::model::context::{Context, Curve, HIGHEST, Part};
use crate::model::fit::dependence::Stated;
use crate::model::fitted::Form;
use crate::model::frequencies::{Joint, Parent, Urn};
use crate::model::structure::Structure;
use crate::model::term::field::bounds::{Bound, Bounds};
use crate::model::term::paper::Hyperparameters;
use crate::model::{Correction, Fitted, Inputs, Likelihood, Prepared};
use crate::prior;
use crate::support::error::Interrupt;

/// The default model's rates by level, when nothing is known of a parent, when it agrees and when it differs.
const FIXED_RATES: [[f64; LEVELS]; 3] = [
    [0.7, 0.1, 0.04, 0.03, 0.03, 0.0, 0.1],
    [0.8, 0.05, 0.02, 0.02, 0.01, 0.0, 0.1],
    [0.3, 0.1, 0.05, 0.03, 0.02, 0.0, 0.5],
];
pub(super) const SOURCE_RATIOS: [f64; 7] = [1.0, 0.6, 1.3, 0.8, 1.1, 0.9, 1.2];
pub(super) const REPEAT: f64 = 0.3;
/// The given curve's first knots, after which it is flat. The problems' scores reach all of them.
const KNOTS: [f64; 4] = [0.0, 0.6, 0.9, 1.0];
/// With so many relatives, ρ reaches one along that curve.
const RELATIVES: f64 = 0.5;

#[derive(Clone, Copy)]
pub enum Setup {
    Paper {
        a: f64,
        b: f64,
        mu: f64,
    },
    /// The default model, with all its parts and its rates given.
    Fixed,
    /// The default model as users run it: fitted by a pilot, tuned in warm-up, and with its rates drawn.
    Learned,
    /// The same, but the workers take the given weights, curve and relatives, which so few records would not teach.
    LearnedRates,
}

#[derive(Clone)]
pub struct Problem {
    pub sources: Vec<u32>,
    pub duplicates: Vec<bool>,
    /// A column for each field. "-" is missing.
    pub columns: Vec<(&'static str, Vec<String>)>,
    /// Those of the first fields.
    pub scopes: Vec<Scope>,
    /// Those of all the fields, or none if all are identity. Where they are learned, only the identity is given.
    pub parts: Vec<Part>,
    pub block_on: Option<usize>,
    /// A field and the column that is stated to be its parent.
    pub parent: Option<(usize, usize)>,
    /// Whether the given bounds take near misses for noise.
    pub is_noisy: bool,
    pub setup: Setup,
    /// Whether answers have taught the model a [`Problem::correction`].
    pub is_taught: bool,
    pub prior: prior::Spec,
    pub pairs: Pairs,
}

pub fn column(kind: &'static str, values: &str) -> (&'static str, Vec<String>) {
    (kind, values.split(' ').map(str::to_owned).collect())
}

/// A column whose values have several words.
pub fn spaced(kind: &'static str, values: &str) -> (&'static str, Vec<String>) {
    (kind, values.split(',').map(str::to_owned).collect())
}

impl Problem {
    /// Six records in three sources, under the paper's model and prior.
    pub fn paper() -> Self {
        let columns = ["oak elm oak oak ash elm", "x y x y y y", "red red red blue red blue"];
        Self {
            sources: vec![0, 0, 1, 1, 2, 2],
            duplicates: vec![true; 3],
            columns: columns.map(|values| column("category", values)).to_vec(),
            scopes: Vec::new(),
            parts: Vec::new(),
            block_on: None,
            parent: None,
            is_noisy: false,
            is_taught: false,
            setup: Setup::Paper { a: 1.0, b: 5.0, mu: 1.0 },
            prior: prior::Spec::Uniform(6),
            pairs: Pairs::default(),
        }
    }

    /// The same sources under the default model and prior, with near misses and gaps.
    pub fn adaptive() -> Self {
        let columns = vec![
            column("string", "marta olaf martha olav marta -"),
            column("date", "1980-03-04 1971-11-20 1980-04-03 1971-11-20 - 1971-11-21"),
            column("category", "north south north north north south"),
        ];
        Self { columns, setup: Setup::Fixed, prior: prior::Spec::Patterns, ..Self::paper() }
    }

    pub fn names_and_points() -> Self {
        let mut problem = Self::adaptive();
        problem.columns[0] = spaced("person_name", "marta lund,olaf berg,lund marta,o berg,marta berg,-");
        problem.columns[1] = spaced("point", "60 10,61 9,60.0001 10,61.002 9,-,61 9");
        problem
    }

    /// Two relatives, a stranger, and a row that one source holds twice but for a field that is unused.
    pub fn household() -> Self {
        let columns = vec![
            column("string", "marta marta martha olaf - olaf"),
            column("string", "lund lund lund lund lunde berg"),
            column("category", "north north south north north south"),
            column("category", "may june - may july june"),
        ];
        Self {
            columns,
            scopes: vec![Scope::Identity, Scope::Family, Scope::Home],
            parts: vec![Part::Identity, Part::Context(1.0), Part::Context(0.6), Part::Unused],
            ..Self::adaptive()
        }
    }

    /// Documents with a detail, a code that conflicts and a word that is replaced, beside a field.
    pub fn things() -> Self {
        let columns = vec![
            spaced(
                "text",
                "kestrel pump k20,alder finch,kestrel k20,alder foods,kestrel pump k25,finch alder",
            ),
            spaced("text", "steel pump,-,-,tinned fruit,steel,-"),
            column("category", "dear dear cheap cheap dear -"),
        ];
        let parts = vec![Part::Identity, Part::Identity, Part::Context(0.7)];
        Self { columns, scopes: vec![Scope::ThingName, Scope::Detail], parts, ..Self::adaptive() }
    }

    /// Every part of the default model: documents, a field with a parent, a context, an unused field and a copied row.
    pub fn everything() -> Self {
        let columns = vec![
            spaced(
                "text",
                "kestrel pump k20,kestrel pump k20,kestrel k20,kestrel pump k25,kestrel foods,pump k20",
            ),
            spaced("text", "steel,steel,-,steel,tinned fruit,-"),
            column("string", "olaf olaf olav olaf - marta"),
            column("category", "north north north south south north"),
            column("string", "lund lund lunde berg - lund"),
            column("category", "may june - may july june"),
        ];
        let parts =
            [&[Part::Identity; 3][..], &[Part::Context(0.7), Part::Context(0.45), Part::Unused]].concat();
        Self { columns, parts, parent: Some((2, 3)), ..Self::things() }
    }

    /// Four rows of one source spell a thing alike, so that three are repeats. One has a context of its own.
    pub fn with_repeats(mut self) -> Self {
        for (_, values) in &mut self.columns[..3] {
            let first = values[0].clone();
            values[1..4].fill(first);
        }
        (self.columns[3].1[1], self.columns[4].1[1]) = ("south".into(), "berg".into());
        Self { sources: vec![0, 0, 0, 0, 1, 2], ..self }
    }

    pub fn with_parent(self, field: usize, column: usize) -> Self {
        Self { parent: Some((field, column)), ..self }
    }

    pub fn learned(self) -> Self {
        Self { setup: Setup::Learned, ..self }
    }

    pub fn with_learned_rates(self) -> Self {
        Self { setup: Setup::LearnedRates, ..self }
    }

    /// The first field is the identity, and the other two are context.
    pub fn with_context(self) -> Self {
        Self { parts: vec![Part::Identity, Part::Context(0.8), Part::Context(0.35)], ..self }
    }

    /// Relatives share the first field half the time, and not once in a hundred, so that G is far from one.
    pub fn with_namesakes(mut self) -> Self {
        self.scopes[0] = Scope::Unknown;
        self
    }

    pub fn in_one_source(self) -> Self {
        Self { sources: vec![0; self.len()], duplicates: vec![true], ..self }
    }

    pub fn without_duplicates(self) -> Self {
        Self { duplicates: vec![false; self.duplicates.len()], ..self }
    }

    /// The first two records, which share a source, could each be the third.
    pub fn with_look_alikes(mut self) -> Self {
        (self.columns[0].1[1], self.columns[1].1[1]) = ("marta".into(), "1980-04-04".into());
        self
    }

    pub fn taught(self) -> Self {
        Self { is_taught: true, ..self }
    }

    /// It has a sign for every field, and no two weights are the same.
    pub fn correction(&self) -> Option<Correction> {
        let fields = Vec::from_iter(0..self.columns.len());
        let signs = (1..=2 * (5 + fields.len())).map(|at| 0.5 * (2.0 * at as f64).sin());
        let weights = [-0.4].into_iter().chain(signs).collect();
        self.is_taught.then_some(Correction { log_prior_odds: -1.0, fields, weights })
    }

    pub fn noisy(self) -> Self {
        Self { is_noisy: true, ..self }
    }

    pub fn blocked(self) -> Self {
        Self { block_on: Some(2), ..self }
    }

    pub fn with_gaps(mut self) -> Self {
        for (field, record) in [(0, 2), (0, 5), (1, 1)] {
            self.columns[field].1[record] = "-".into();
        }
        self
    }

    pub fn len(&self) -> usize {
        self.sources.len()
    }

    /// A field's distinct values.
    pub fn values(&self, field: usize) -> Vec<&str> {
        let mut values: Vec<&str> =
            self.columns[field].1.iter().map(String::as_str).filter(|&v| v != "-").collect();
        values.sort_unstable();
        values.dedup();
        values
    }

    /// A field's codes or, one past the last field, the sources.
    pub fn codes(&self, field: usize) -> Vec<u32> {
        let Some((_, cells)) = self.columns.get(field) else { return self.sources.clone() };
        let values = self.values(field);
        cells
            .iter()
            .map(|cell| values.binary_search(&cell.as_str()).map_or(MISSING, |code| code as u32))
            .collect()
    }

    pub fn blocks(&self) -> Vec<u32> {
        self.block_on.map_or(vec![0; self.len()], |field| self.codes(field))
    }

    pub fn catalog(&self) -> Arc<Catalog> {
        let count =
            |codes: &[u32], code: usize| codes.iter().filter(|&&fixed| fixed as usize == code).count();
        let field = |index: usize| {
            let (values, codes) = (self.values(index), self.codes(index));
            let counts = (0..values.len()).map(|code| count(&codes, code) as u32).collect();
            Field {
                values: Values::new(named(self.columns[index].0).unwrap(), values.join("\n"), counts)
                    .unwrap(),
                scope: self.scopes.get(index).copied().unwrap_or_default(),
                blocking: self.block_on == Some(index),
                is_identity: self.parts.get(index).is_none_or(|&part| part == Part::Identity)
                    || self.scopes.get(index) == Some(&Scope::Family),
            }
        };
        let sizes = (0..self.duplicates.len()).map(|source| count(&self.sources, source) as u64).collect();
        Arc::new(
            Catalog::new((0..self.columns.len()).map(field).collect(), sizes, self.duplicates.clone())
                .unwrap(),
        )
    }

    pub fn records(&self, catalog: &Catalog, chosen: &[usize]) -> Arc<Records> {
        let pick = |all: Vec<u32>| chosen.iter().map(|&record| all[record]).collect::<Vec<u32>>();
        let columns: Vec<_> = (0..self.columns.len()).map(|field| pick(self.codes(field))).collect();
        let columns: Vec<&[u32]> = columns.iter().map(Vec::as_slice).collect();
        Arc::new(Records::new(catalog, &columns, &pick(self.sources.clone()), &pick(self.blocks())).unwrap())
    }

    /// For the first two sources. Even with noise, there are slips with a tight bound where a parent agrees.
    fn bounds(&self) -> Bounds {
        let slips = |first, rest, partner| Bound::Slips {
            odds: [first, rest, 0.25 * rest, 0.25 * rest, 0.0],
            partner,
        };
        let of_source = |(odds, partner)| match self.is_noisy {
            true => [Bound::Noise, slips(odds, 1.0, partner), Bound::Noise],
            false => [slips(0.1 * odds, 0.01, partner); 3],
        };
        [(0.45, 2.1), (0.15, 3.0)].map(of_source).to_vec()
    }

    fn context(&self) -> Context {
        if self.parts.is_empty() {
            return Context::default();
        }
        let knots = (0..=HIGHEST as usize).map(|knot| KNOTS[knot.min(KNOTS.len() - 1)]);
        Context {
            parts: self.parts.clone(),
            curve: Curve(knots.collect()),
            relatives: RELATIVES,
            unseen: RELATIVES / 2.0,
        }
    }

    /// The model that the workers are to use in place of the leader's. A field that the leader leaves out has no
    /// rates, and so stays out.
    pub fn overruled(&self, model: &Fitted) -> Fitted {
        let (Setup::LearnedRates, Some(own)) = (self.setup, model.structure()) else { return model.clone() };
        let mut context = self.context();
        for field in (0..self.columns.len()).filter(|&field| own.context.part(field) == Part::Unused) {
            context.parts[field] = Part::Unused;
        }
        Fitted::of(Structure { context, ..own.clone() })
    }

    /// Whether a model has all the parts that were to be given.
    pub fn has_its_parts(&self, model: &Fitted) -> bool {
        !matches!(self.setup, Setup::LearnedRates)
            || model.structure().is_some_and(|own| own.context.parts == self.parts)
    }

    /// The model with which a run starts. Given counts take every record for an individual.
    pub fn model(&self) -> Fitted {
        let fields = self.columns.len();
        let mut stated = vec![Stated::Learn; fields];
        self.parent.iter().for_each(|&(field, column)| stated[field] = Stated::Column(column));
        let mut structure = Structure::unfitted(stated);
        match self.setup {
            Setup::Paper { a, b, mu } => {
                let [a, b, mu] = [a, b, mu].map(|value| vec![value; fields]);
                return Fitted(Arc::new(Form::Paper(Hyperparameters { a, b, mu })));
            }
            Setup::Learned | Setup::LearnedRates => return Fitted::of(structure),
            Setup::Fixed => {}
        }
        if let Some((field, column)) = self.parent {
            let mut counts = BTreeMap::<_, u32>::new();
            let both = self.codes(column).into_iter().zip(self.codes(field));
            both.filter(|&(x, y)| x.max(y) != MISSING).for_each(|key| *counts.entry(key).or_default() += 1);
            let mut joint = vec![Vec::new(); fields];
            joint[field] = counts.into_iter().map(|((parent, code), count)| [parent, code, count]).collect();
            structure.joint = Arc::new(Joint(joint));
            structure.parents[field] = Some(Parent { column, smoothing: 2.0, growth: 0.5 });
        }
        Fitted::of(Structure {
            urns: vec![Urn { offset: 0.5, unseen: 2.0, excess: 0.0, misspelt: 0.0 }; fields],
            context: self.context(),
            bounds: vec![self.bounds(); fields],
            is_surveyed: true,
            correction: self.correction(),
            ..structure
        })
    }

    /// The likelihood of all the records.
    pub fn likelihood(&self, model: &Fitted) -> Likelihood {
        let catalog = self.catalog();
        let records = self.records(&catalog, &Vec::from_iter(0..self.len()));
        Prepared::new(model, inputs(&catalog, &records), &Interrupt::default()).over(&records)
    }

    /// One field's fixed rates, by case, over all sources. A blocking field always hits.
    pub(super) fn pooled_rates(&self, field: usize) -> [[f64; LEVELS]; 3] {
        if self.block_on == Some(field) { [[1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0]; 3] } else { FIXED_RATES }
    }

    /// All of them, as the sampler lays them out.
    pub fn fixed_parameters(&self) -> Vec<f64> {
        let mut parameters = Vec::new();
        for field in 0..self.columns.len() {
            for rates in self.pooled_rates(field) {
                parameters.extend(rates.iter().chain(&SOURCE_RATIOS[..self.duplicates.len()]));
            }
            parameters.push(REPEAT);
        }
        parameters
    }
}

pub(super) fn inputs(catalog: &Arc<Catalog>, records: &Arc<Records>) -> Inputs {
    let interrupt = &Interrupt::default();
    let corpus = Corpus::new(catalog, records, interrupt).map(Arc::new);
    Inputs { catalog: catalog.clone(), comparers: Arc::new(Comparers::new(catalog)), corpus }
}
