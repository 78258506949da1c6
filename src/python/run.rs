//! The leader and the workers of a run.

use std::time::Instant;

use numpy::IntoPyArray;
use pyo3::prelude::*;

use super::data::{self, Array, Catalog, Codes, Model, Table};
use super::from_json;
use super::threads::Threads;
use crate::moves::NAMES;
use crate::prior::patterns::Classes;
use crate::run::{self, Report, Settings, decode, encode};

#[pyclass]
pub struct Leader(run::Leader);

#[pymethods]
impl Leader {
    #[new]
    fn new(catalog: &Catalog, model: &Model, settings: &str) -> PyResult<Self> {
        let settings = Settings { model: model.0.clone(), ..from_json(settings)? };
        Ok(Self(run::Leader::new(catalog.0.clone(), settings)?))
    }

    fn advance(
        &mut self,
        py: Python,
        worker: &mut Worker,
        seconds: f64,
        threads: &Threads,
    ) -> PyResult<bool> {
        let (start, phase) = (Instant::now(), self.0.progress().0);
        let go_on =
            |leader: &run::Leader| start.elapsed().as_secs_f64() < seconds && leader.progress().0 == phase;
        threads.run(py, |interrupt| run::advance(&mut self.0, &mut worker.0, interrupt, go_on))
    }

    fn instruction(&self) -> PyResult<Option<Vec<u8>>> {
        Ok(self.0.instruction().map(encode).transpose()?)
    }

    fn receive(
        &mut self,
        py: Python,
        reports: Vec<Bound<pyo3::types::PyBytes>>,
        threads: &Threads,
    ) -> PyResult<()> {
        let reports: Vec<&[u8]> = reports.iter().map(|report| report.as_bytes()).collect();
        threads.run(py, |_| self.0.receive(Report::sum(reports.into_iter().map(decode))?))
    }

    fn progress(&self) -> (&'static str, f64) {
        self.0.progress()
    }

    fn store(&self) -> PyResult<Vec<u8>> {
        Ok(self.0.store()?)
    }

    fn restore(&mut self, state: &[u8]) -> PyResult<()> {
        Ok(self.0.restore(state)?)
    }

    fn model(&self) -> Model {
        Model(self.0.settings().model.clone())
    }

    fn draws<'py>(&self, py: Python<'py>) -> (Array<'py, f64>, Array<'py, f64>, f64) {
        let kept = self.0.draws();
        (kept.rates.concat().into_pyarray(py), kept.moments.concat().into_pyarray(py), kept.log_prior_odds)
    }

    fn classes(&self) -> Option<Classes> {
        self.0.draws().classes.clone()
    }

    fn warmup(&self) -> u32 {
        self.0.settings().warmup
    }

    fn unreached(&self) -> Vec<(Vec<u32>, f64)> {
        self.0.draws().unreached.0.clone().into_iter().collect()
    }

    fn moves(&self) -> Vec<(&'static str, u64, u64)> {
        NAMES
            .into_iter()
            .zip(self.0.draws().acceptance.0)
            .map(|(name, [tried, made])| (name, tried, made))
            .collect()
    }

    fn seconds(&self) -> Vec<(String, f64)> {
        self.0.draws().seconds.clone()
    }
}

#[pyclass]
pub struct Worker(run::Worker);

type TraceArrays<'py> = (Array<'py, i64>, Array<'py, u32>, Array<'py, u32>, Array<'py, u32>, Array<'py, u32>);

#[pymethods]
impl Worker {
    #[new]
    fn new(
        index: usize,
        table: &Table,
        pairs: data::ConstraintArrays,
        earlier: Vec<Codes>,
    ) -> PyResult<Self> {
        let earlier =
            earlier.iter().map(|labels| labels.as_slice().map(<[u32]>::to_vec)).collect::<Result<_, _>>()?;
        Ok(Self(run::Worker::new(
            index,
            table.cache.clone(),
            table.records.clone(),
            data::pairs(pairs)?,
            earlier,
        )?))
    }

    fn execute(&mut self, py: Python, instruction: &[u8], threads: &Threads) -> PyResult<Vec<u8>> {
        threads.run(py, |interrupt| encode(&self.0.execute(&decode(instruction)?, interrupt)?))
    }

    fn store(&self, py: Python, threads: &Threads) -> PyResult<Vec<u8>> {
        threads.run(py, |_| self.0.store())
    }

    fn restore(&mut self, py: Python, state: &[u8], threads: &Threads) -> PyResult<()> {
        threads.run(py, |interrupt| self.0.restore(state, interrupt))
    }

    fn finish<'py>(&mut self, py: Python<'py>, threads: &Threads) -> PyResult<TraceArrays<'py>> {
        let trace = threads.run(py, |_| self.0.finish())?;
        super::memory::release();
        let offsets: Vec<i64> = trace.sets.offsets.into_iter().map(|offset| offset as i64).collect();
        let columns = [trace.sets.items, trace.span_set, trace.span_start, trace.span_stop];
        let [members, set, start, stop] = columns.map(|column| column.into_pyarray(py));
        Ok((offsets.into_pyarray(py), members, set, start, stop))
    }
}
