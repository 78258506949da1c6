//! What is asked of a fitted model or a trace once a run is over.

use std::sync::Arc;

use numpy::{IntoPyArray, PyReadonlyArray1};
use pyo3::prelude::*;

use super::data::{self, Array, Catalog, Codes, Model, Table};
use super::threads::Threads;
use crate::candidates::{Search, SearchSettings, Stages};
use crate::data::catalog::{self};
use crate::data::constraints::Constraints;
use crate::data::records::Records;
use crate::model::{Likelihood, PairEvidence};
use crate::prior::patterns::{Classes, Classifier, MeanRates};
use crate::summary::contrasts::{Contrasts, PairsInClusters, Weigher};
use crate::summary::{self, Binder};
use crate::support::error::{Result, require};

#[pyclass(frozen)]
pub struct Scorer {
    records: Arc<Records>,
    model: Likelihood,
    parameters: Vec<f64>,
}

#[pymethods]
impl Scorer {
    #[new]
    fn new(
        py: Python,
        table: &Table,
        model: &Model,
        parameters: PyReadonlyArray1<f64>,
        threads: &Threads,
    ) -> PyResult<Self> {
        let records = table.records.clone();
        let parameters = fitting(table, model, parameters)?;
        let model = threads.run(py, |interrupt| Ok(table.cache.likelihood(&model.0, &records, interrupt)))?;
        Ok(Self { records, model, parameters })
    }

    fn cells<'py>(
        &self,
        py: Python<'py>,
        offsets: PyReadonlyArray1<i64>,
        members: Codes,
        threads: &Threads,
    ) -> PyResult<Array<'py, f32>> {
        let sets = data::sets(offsets, members, self.records.len())?;
        let cells = threads
            .run(py, |_| Ok(summary::cells(&self.model, &self.parameters, self.records.fields(), &sets)))?;
        Ok(cells.into_flattened().into_pyarray(py))
    }

    fn evidence(&self, a: u32, b: u32) -> PyResult<PairEvidence> {
        self.check(&[a, b])?;
        Ok(self.model.findings(&self.parameters, [a, b]))
    }

    fn compare<'py>(
        &self,
        py: Python<'py>,
        pairs: Codes,
        threads: &Threads,
    ) -> PyResult<(Array<'py, u8>, Array<'py, f64>)> {
        let records = pairs.as_slice()?;
        self.check(records)?;
        let (levels, ratios) = threads.run(py, |_| {
            Ok(summary::compare(&self.model, &self.parameters, self.records.fields(), records.as_chunks().0))
        })?;
        Ok((levels.into_pyarray(py), ratios.into_pyarray(py)))
    }
}

impl Scorer {
    fn check(&self, records: &[u32]) -> Result<()> {
        require(
            records.iter().all(|&record| (record as usize) < self.records.len()),
            "there is no such record",
        )
    }
}

pub fn fitting(table: &Table, model: &Model, parameters: PyReadonlyArray1<f64>) -> PyResult<Vec<f64>> {
    let (parameters, catalog) = (parameters.as_slice()?, &table.cache.catalog);
    require(parameters.len() == model.0.initial(catalog).len(), "the parameters do not fit the model")?;
    Ok(parameters.to_vec())
}

#[pyfunction]
pub fn near<'py>(
    py: Python<'py>,
    table: &Table,
    model: (PyRef<Model>, PyReadonlyArray1<f64>),
    focus: PyReadonlyArray1<bool>,
    log_prior_odds: f64,
    threads: &Threads,
) -> PyResult<Array<'py, u32>> {
    let (Table { cache, records }, focus) = (table, focus.as_slice()?);
    let (spec, parameters) = (&model.0.0, fitting(table, &model.0, model.1)?);
    require(focus.len() == records.len(), "the focus does not fit the records")?;
    let pairs = threads.run(py, |interrupt| {
        let (model, _) = rayon::join(|| cache.of_a_sample(spec, records, interrupt), || cache.index());
        let (parameters, settings) = (
            &spec.with_error_floor(&cache.catalog, &parameters),
            SearchSettings { rough_floor: -4.0, ..SearchSettings::full(&cache.catalog, spec) },
        );
        Search {
            catalog: &cache.catalog,
            index: cache.index(),
            comparers: cache.comparers(),
            corpus: cache.corpus(interrupt).map(|corpus| &**corpus),
            records,
            model: &model,
            parameters,
            log_prior_odds,
            settings,
            focus: Some(focus),
        }
        .pairs(&mut Stages::default(), interrupt)
    })?;
    Ok(pairs.into_flattened().into_pyarray(py))
}

#[pyfunction]
pub fn contrasts<'py>(
    py: Python<'py>,
    table: &Table,
    model: (PyRef<Model>, PyReadonlyArray1<f64>),
    classes: Classes,
    pairs: Codes,
    leaders: Codes,
    threads: &Threads,
) -> PyResult<(Array<'py, f64>, Array<'py, u32>)> {
    let (Table { cache, records }, pairs, leaders) = (table, pairs.as_slice()?, leaders.as_slice()?);
    let (fitted, parameters) = (&model.0.0, &fitting(table, &model.0, model.1)?);
    let known = pairs.iter().chain(leaders).all(|&record| (record as usize) < records.len());
    require(known && leaders.len() == records.len() && !pairs.is_empty(), "there is no such record")?;
    let Contrasts { ways, sizes } = threads.run(py, |interrupt| {
        let in_clusters = PairsInClusters::new(pairs.as_chunks().0, leaders);
        let sources = &Vec::from_iter(in_clusters.records.iter().map(|&record| records.source(record)));
        let model = &cache.likelihood(fitted, &Arc::new(records.reordered(&in_clusters.records)), interrupt);
        let classifier = &Classifier::new(&cache.catalog.source_sizes, cache.catalog.duplicates.clone());
        let prior = &MeanRates::with_a_tail(&classes, cache.catalog.records());
        Ok(in_clusters.contrasts(&Weigher { model, parameters, prior, classifier, sources }))
    })?;
    Ok((ways.into_pyarray(py), sizes.into_pyarray(py)))
}

#[pyfunction]
pub fn binder<'py>(
    py: Python<'py>,
    sources: (Codes, Vec<bool>),
    sets: (PyReadonlyArray1<i64>, Codes),
    held: Codes,
    draws: (u32, u32),
    pairs: data::ConstraintArrays,
) -> PyResult<(Array<'py, u32>, Array<'py, f64>)> {
    let (draws, bar) = draws;
    let (duplicates, sources, held) = (sources.1, sources.0.as_slice()?, held.as_slice()?);
    let (sets, pairs) = (&data::sets(sets.0, sets.1, sources.len())?, data::pairs(pairs)?);
    pairs.check(sources.len())?;
    let known = sources.iter().all(|&source| (source as usize) < duplicates.len());
    require(known && held.len() == sets.len() && bar < 2 * draws, "the trace does not fit the records")?;
    let (labels, chances) = py.detach(|| {
        let (classifier, constraints) = (
            &Classifier::new(&vec![1; duplicates.len()], duplicates),
            &Constraints::new(&pairs, sources.len()),
        );
        Binder { sets, held, draws, bar, sources, classifier, constraints }.solve()
    });
    Ok((labels.into_pyarray(py), chances.into_pyarray(py)))
}

#[pyfunction]
pub fn classes(catalog: &Catalog, sizes: Codes, sources: Codes, times: Codes) -> PyResult<Classes> {
    let (catalog, sizes, sources) = (&catalog.0, sizes.as_slice()?, sources.as_slice()?);
    let times = times.as_slice()?;
    let known = sources.iter().all(|&source| (source as usize) < catalog.duplicates.len());
    require(
        known
            && times.len() == sizes.len()
            && sizes.iter().map(|&size| size as usize).sum::<usize>() == sources.len(),
        "the sets do not fit",
    )?;
    let classifier = Classifier::new(&catalog.source_sizes, catalog.duplicates.clone());
    let mut rest = sources;
    let sets = sizes.iter().filter_map(|&size| Some(rest.split_off(..size as usize)?.iter().copied()));
    Ok(classifier.count_times(sets.zip(times.iter().copied())))
}

#[pyfunction]
pub fn log_prior_odds(catalog: &Catalog, classes: Classes, draws: u32, sources: [u32; 2]) -> PyResult<f64> {
    let catalog::Catalog { source_sizes, duplicates, .. } = &*catalog.0;
    require(sources.iter().all(|&source| (source as usize) < duplicates.len()), "there is no such source")?;
    Ok(Classifier::new(source_sizes, duplicates.clone()).log_odds(&classes, draws, sources))
}
