//! The index of a finished run, for looking rows up.

use numpy::{IntoPyArray, PyReadonlyArray1};
use pyo3::prelude::*;
use rayon::prelude::*;

use super::data::{self, Array, Codes, ConditionArrays, Model, Table};
use super::from_json;
use super::scoring::fitting;
use super::threads::Threads;
use crate::lookup::{self, Answer, Queries};
use crate::model::PairEvidence;

/// The rows that are answered together.
const BATCH: usize = 128;

#[pyclass(frozen)]
pub struct Lookup(lookup::Lookup);

type Answers<'py> = (Array<'py, u32>, Array<'py, u32>, Array<'py, f64>, Vec<(u32, PairEvidence)>);

#[pymethods]
impl Lookup {
    #[new]
    fn new(
        py: Python,
        table: &Table,
        model: (PyRef<Model>, PyReadonlyArray1<f64>),
        variants: &str,
        individuals: Codes,
        conditions: ConditionArrays,
        threads: &Threads,
    ) -> PyResult<Self> {
        let (fitted, variants) = ((&model.0.0, fitting(table, &model.0, model.1)?), from_json(variants)?);
        let (records, individuals) = (
            (table.cache.clone(), table.records.clone()),
            (individuals.as_slice()?.to_vec(), data::conditions(conditions)?),
        );
        let lookup = threads
            .run(py, |interrupt| lookup::Lookup::new(records, fitted, variants, individuals, interrupt))?;
        Ok(Self(lookup))
    }

    fn answer<'py>(
        &self,
        py: Python<'py>,
        rows: (Codes, Vec<Vec<String>>, Codes, ConditionArrays),
        top: usize,
        explains: bool,
        threads: &Threads,
    ) -> PyResult<Answers<'py>> {
        let (codes, unseen, known) = (rows.0.as_slice()?, &rows.1, rows.2.as_slice()?);
        let queries =
            &Queries { codes, unseen, known, conditions: &data::conditions(rows.3)?, top, explains };
        self.0.check(queries)?;
        let batches = 0..known.len().div_ceil(BATCH);
        let batch = |at: usize| self.0.answer(queries, at * BATCH..known.len().min((at + 1) * BATCH));
        // A few rows are answered on the calling thread, so that they never wait behind a large batch.
        let answers: Vec<Answer> = if batches.len() <= 1 {
            py.detach(|| batches.flat_map(batch).collect())
        } else {
            threads.run(py, |interrupt| {
                Ok(batches.into_par_iter().filter(|_| !interrupt.is_raised()).flat_map_iter(batch).collect())
            })?
        };
        let (rows, individuals, chances): (Vec<_>, Vec<_>, Vec<_>) =
            answers.iter().map(|answer| (answer.row, answer.individual, answer.chance)).collect();
        let reasons = answers.into_iter().filter_map(|answer| answer.reasons).collect();
        Ok((rows.into_pyarray(py), individuals.into_pyarray(py), chances.into_pyarray(py), reasons))
    }
}
