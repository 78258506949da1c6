//! A small linkage problem, written out in words.

use std::sync::Arc;

use super::adaptive_reference::Rates;
use crate::compare::LEVELS;
use crate::compare::Values;
use crate::compare::kinds::named;
use crate::data::catalog::{Catalog, Field};
use crate::data::constraints::Pairs;
use crate::data::records::{MISSING, Records};
use crate::data::scope::Scope;
use crate::model::adaptive::bounds::{Bound, Bounds};
use crate::model::adaptive::frequencies::Urn;
use crate::model::adaptive::group::Group;
use crate::model::adaptive::joint::Joint;
use crate::model::adaptive::{Parent, Structure};
use crate::model::paper::Hyperparameters;
use crate::model::{Model, Spec};
use crate::prior;
use crate::run::cache::{Cache, CatalogCache};
use crate::support::error::Interrupt;

/// The adaptive model's rates by level, when nothing is known of a parent, when it agrees and when it differs.
pub const FIXED_RATES: [[f64; LEVELS]; 3] = [
    [0.7, 0.1, 0.04, 0.03, 0.03, 0.0, 0.1],
    [0.8, 0.05, 0.02, 0.02, 0.01, 0.0, 0.1],
    [0.3, 0.1, 0.05, 0.03, 0.02, 0.0, 0.5],
];
const SOURCE_RATIOS: [f64; 7] = [1.0, 0.6, 1.3, 0.8, 1.1, 0.9, 1.2];
const REPEAT: f64 = 0.3;
pub const SMOOTHING: f64 = 2.0;
pub const GROWTH: f64 = 0.5;

#[derive(Clone)]
pub enum Likelihood {
    Paper {
        a: f64,
        b: f64,
        mu: f64,
    },
    /// With [`FIXED_RATES`], and perhaps a field and its parent.
    Fixed(Option<(usize, usize)>),
    /// With its rates learned.
    Adaptive,
}

#[derive(Clone)]
pub struct Problem {
    pub sources: Vec<u32>,
    pub duplicates: Vec<bool>,
    /// A column for each field. "-" is missing.
    pub columns: Vec<(&'static str, Vec<String>)>,
    /// Those of the first fields.
    pub scopes: Vec<Scope>,
    pub block_on: Option<usize>,
    /// The bounds of every field, if not the prior's.
    pub bounds: Option<Bounds>,
    pub likelihood: Likelihood,
    pub prior: prior::Spec,
    pub pairs: Pairs,
}

pub fn column(kind: &'static str, values: &str) -> (&'static str, Vec<String>) {
    (kind, values.split(' ').map(str::to_owned).collect())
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
            block_on: None,
            bounds: None,
            likelihood: Likelihood::Paper { a: 1.0, b: 5.0, mu: 1.0 },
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
        Self { columns, likelihood: Likelihood::Fixed(None), prior: prior::Spec::Patterns, ..Self::paper() }
    }

    pub fn names_and_points() -> Self {
        let spaced = |kind, values: &str| (kind, values.split(',').map(str::to_owned).collect());
        let mut problem = Self::adaptive();
        problem.columns[0] = spaced("person_name", "marta lund,olaf berg,lund marta,o berg,marta berg,-");
        problem.columns[1] = spaced("point", "60 10,61 9,60.0001 10,61.002 9,-,61 9");
        problem
    }

    /// Two relatives, a stranger, and a row that one source holds twice.
    pub fn household() -> Self {
        let columns = vec![
            column("string", "marta marta martha olaf - olaf"),
            column("string", "lund lund lund lund lunde berg"),
            column("category", "north north south north north south"),
        ];
        Self { columns, scopes: vec![Scope::Identity, Scope::Family, Scope::Home], ..Self::adaptive() }
    }

    pub fn without_duplicates(self) -> Self {
        Self { duplicates: vec![false; self.duplicates.len()], ..self }
    }

    /// The first two records, which share a source, could each be the third.
    pub fn with_look_alikes(mut self) -> Self {
        (self.columns[0].1[1], self.columns[1].1[1]) = ("marta".into(), "1980-04-04".into());
        self
    }

    /// Near misses are noise, but for slips with a tight bound where a parent agrees.
    pub fn noisy(self) -> Self {
        let of_source = |(odds, partner)| {
            [Bound::Noise, Bound::Slips { odds: [odds, 1.0, 0.25, 0.25, 0.25], partner }, Bound::Noise]
        };
        Self { bounds: Some([(0.45, 2.1), (0.15, 3.0)].map(of_source).to_vec()), ..self }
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

    /// The model. A dependent field's counts take every record for an individual.
    pub fn spec(&self, catalog: &Catalog) -> Spec {
        let fields = self.columns.len();
        let mut structure = Structure {
            urns: vec![Urn { offset: 0.5, unseen: 2.0, excess: 0.0 }; fields],
            group: Group::initial(catalog).map(|group| Group { share: 0.3, ..group }),
            bounds: self.bounds.clone().map_or(Vec::new(), |bounds| vec![bounds; fields]),
            ..Structure::independent(fields)
        };
        match self.likelihood {
            Likelihood::Paper { a, b, mu } => {
                return Spec::Paper(Hyperparameters {
                    a: vec![a; fields],
                    b: vec![b; fields],
                    mu: vec![mu; fields],
                });
            }
            Likelihood::Fixed(Some((field, column))) => {
                structure.parents[field] = Some(Parent { column, smoothing: SMOOTHING, growth: GROWTH });
                let all: Vec<usize> = (0..self.len()).collect();
                let alone =
                    crate::support::lists::Lists::grouped(self.len(), (0..self.len() as u32).map(|r| (r, r)));
                structure.joint =
                    Arc::new(Joint::count(&self.records(catalog, &all), &alone, &structure.parents));
            }
            _ => {}
        }
        Spec::Adaptive(structure)
    }

    /// A model over all the records.
    pub fn model(&self, spec: &Spec) -> Box<dyn Model> {
        let catalog = self.catalog();
        let records = self.records(&catalog, &Vec::from_iter(0..self.len()));
        Cache::new(CatalogCache::new(catalog), records.clone()).model(spec, &records, &Interrupt::default())
    }

    /// One field's fixed rates, by case, over all sources. A blocking field always hits.
    fn pooled_rates(&self, field: usize) -> [[f64; LEVELS]; 3] {
        if self.block_on == Some(field) { [[1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0]; 3] } else { FIXED_RATES }
    }

    /// The same for each source.
    pub fn fixed_rates(&self, field: usize) -> Rates {
        let source = |&ratio: &f64| {
            self.pooled_rates(field).map(|pooled| {
                let mut rates = pooled.map(|rate| ratio * rate);
                rates[0] = 1.0 - rates[1..].iter().sum::<f64>();
                rates
            })
        };
        Rates { levels: SOURCE_RATIOS.iter().map(source).collect(), repeat: REPEAT }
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
