//! Arrays in, and arrays out.

use std::collections::HashMap;
use std::sync::Arc;

use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;

use super::threads::Threads;
use super::{InputError, from_json};
use crate::compare::{Values, kinds};
use crate::data::catalog;
use crate::data::conditions::Conditions;
use crate::data::constraints::Pairs;
use crate::data::records::Records;
use crate::model::{Choice, CountTable, Fitted};
use crate::run::cache::{Cache, CatalogCache};
use crate::support::error::require;
use crate::support::lists::Lists;

pub type Codes<'py> = PyReadonlyArray1<'py, u32>;
pub type Array<'py, T> = Bound<'py, PyArray1<T>>;

/// How many values must agree, how many pairs must be in order, and the cells of all records end to end.
pub type ConditionArrays<'py> = (usize, usize, PyReadonlyArray1<'py, f64>);
/// Both kinds of pair, each as its records end to end, and the conditions.
pub type ConstraintArrays<'py> = (Codes<'py>, Codes<'py>, ConditionArrays<'py>);

pub fn conditions((agreeing, ordered, cells): ConditionArrays) -> PyResult<Conditions> {
    Ok(Conditions { agreeing, ordered, cells: cells.as_slice()?.to_vec() })
}

pub fn pairs((must_link, cannot_link, rules): ConstraintArrays) -> PyResult<Pairs> {
    let pairs = |records: Codes| PyResult::Ok(records.as_slice()?.as_chunks().0.to_vec());
    Ok(Pairs {
        must_link: pairs(must_link)?,
        cannot_link: pairs(cannot_link)?,
        conditions: conditions(rules)?,
    })
}

/// Sets of some of the first `records` records.
pub fn sets(offsets: PyReadonlyArray1<i64>, members: Codes, records: usize) -> PyResult<Lists> {
    let sets = Lists {
        offsets: offsets.as_slice()?.iter().map(|&at| at as usize).collect(),
        items: members.as_slice()?.to_vec(),
    };
    let whole = sets.offsets.first() == Some(&0) && sets.offsets.last() == Some(&sets.items.len());
    let valid = whole
        && sets.offsets.is_sorted_by(|a, b| a < b)
        && sets.items.iter().all(|&r| (r as usize) < records);
    require(
        valid && sets.iter().all(|set| set.is_sorted_by(|a, b| a < b)),
        "the trace does not fit the records",
    )?;
    Ok(sets)
}

#[pyclass]
pub struct Field(Option<catalog::Field>);

#[pymethods]
impl Field {
    #[new]
    #[pyo3(signature = (*, comparison, variants, scope, blocking, is_identity, values, counts, later, sources))]
    #[expect(clippy::too_many_arguments, reason = "Python gives them by name")]
    fn new(
        comparison: &str,
        variants: &str,
        scope: &str,
        blocking: bool,
        is_identity: bool,
        values: String,
        counts: Codes,
        later: Codes,
        sources: Codes,
    ) -> PyResult<Self> {
        let comparison = kinds::named(comparison).ok_or_else(|| InputError::new_err("no such comparison"))?;
        let mut values =
            Values::with_later(comparison, values, counts.as_slice()?.to_vec(), later.as_slice()?.to_vec())?;
        values.sources = sources.as_slice()?.to_vec();
        values.variants = from_json(variants)?;
        Ok(Self(Some(catalog::Field {
            values,
            scope: from_json(&format!("{scope:?}"))?,
            blocking,
            is_identity,
        })))
    }
}

#[pyclass(frozen)]
pub struct Catalog(pub Arc<catalog::Catalog>, Arc<CatalogCache>);

#[pymethods]
impl Catalog {
    #[new]
    fn new(fields: Vec<PyRefMut<Field>>, source_sizes: Vec<u64>, duplicates: Vec<bool>) -> PyResult<Self> {
        let take = |mut field: PyRefMut<Field>| {
            field.0.take().ok_or_else(|| InputError::new_err("a field is used twice"))
        };
        let fields = fields.into_iter().map(take).collect::<PyResult<_>>()?;
        let catalog = Arc::new(catalog::Catalog::new(fields, source_sizes, duplicates)?);
        Ok(Self(catalog.clone(), CatalogCache::new(catalog)))
    }
}

#[pyclass(frozen)]
pub struct Table {
    pub cache: Arc<Cache>,
    pub records: Arc<Records>,
}

#[pymethods]
impl Table {
    #[new]
    fn new(
        py: Python,
        catalog: &Catalog,
        fields: Vec<Codes>,
        sources: Codes,
        blocks: Codes,
        threads: &Threads,
    ) -> PyResult<Self> {
        let fields = fields.iter().map(|codes| codes.as_slice()).collect::<Result<Vec<_>, _>>()?;
        let (sources, blocks) = (sources.as_slice()?, blocks.as_slice()?);
        let records = threads.run(py, |_| Records::new(&catalog.0, &fields, sources, blocks))?;
        let records = Arc::new(records);
        Ok(Self { cache: Cache::new(catalog.1.clone(), records.clone()), records })
    }

    fn subset(&self, py: Python, chosen: Codes, threads: &Threads) -> PyResult<Self> {
        let chosen = chosen.as_slice()?;
        let known = chosen.iter().all(|&record| (record as usize) < self.records.len());
        require(known && !chosen.is_empty(), "there is no such record")?;
        let records = threads.run(py, |_| Ok(self.records.reordered(chosen).with_dense_blocks()))?;
        Ok(Self { cache: self.cache.clone(), records: Arc::new(records) })
    }
}

#[pyclass(frozen)]
pub struct Model(pub Fitted);

type TableArrays<'py> = (&'static str, &'static [&'static str], Vec<Array<'py, u32>>);
type RateRow = (usize, &'static str, usize, Option<&'static str>, Option<&'static str>, Option<usize>);

#[pymethods]
impl Model {
    #[new]
    fn new(catalog: &Catalog, json: &str, tables: HashMap<String, Vec<Codes>>) -> PyResult<Self> {
        let table =
            |name: &str| tables.get(name).into_iter().flatten().flat_map(|rows| rows.as_slice()).collect();
        Ok(Self(Fitted::restored(&catalog.0, json, table)?))
    }

    #[staticmethod]
    fn unfitted(choice: &str) -> PyResult<Self> {
        Ok(Self(from_json::<Choice>(choice)?.into()))
    }

    fn stored<'py>(&self, py: Python<'py>) -> PyResult<(String, Vec<TableArrays<'py>>)> {
        let (json, tables) = self.0.stored()?;
        let counts = |CountTable { name, columns, by_field }| {
            (name, columns, by_field.into_iter().map(|rows| rows.into_pyarray(py)).collect())
        };
        Ok((json, tables.into_iter().map(counts).collect()))
    }

    fn dependencies(&self) -> Vec<(usize, usize)> {
        self.0.dependencies()
    }

    fn personal(&self, catalog: &Catalog) -> Vec<usize> {
        self.0.personal(&catalog.0)
    }

    fn rates(&self, catalog: &Catalog) -> Vec<RateRow> {
        self.0
            .rates(&catalog.0)
            .into_iter()
            .map(|rate| (rate.index, rate.parameter, rate.field, rate.level, rate.given, rate.source))
            .collect()
    }

    fn initial_rates(&self, catalog: &Catalog) -> Vec<f64> {
        self.0.initial(&catalog.0)[..self.0.rate_parameters(&catalog.0)].to_vec()
    }
}
