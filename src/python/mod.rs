//! The extension module `smered_rs._core`. Conversions only; `_core.pyi` documents it.

mod data;
mod lookup;
mod memory;
mod run;
mod scoring;
mod threads;

use pyo3::exceptions::PyKeyboardInterrupt;
use pyo3::prelude::*;
use serde::de::DeserializeOwned;

use crate::support::error::Error;

pyo3::import_exception!(smered_rs.errors, InputError);

impl From<Error> for PyErr {
    fn from(error: Error) -> Self {
        match error {
            Error::Input(cause) => InputError::new_err(cause),
            Error::Interrupted => PyKeyboardInterrupt::new_err(()),
        }
    }
}

fn from_json<T: DeserializeOwned>(text: &str) -> PyResult<T> {
    serde_json::from_str(text).map_err(|error| InputError::new_err(format!("unusable settings: {error}")))
}

#[pymodule]
mod _core {
    #[pymodule_export]
    use super::data::{Catalog, Field, Model, Table};
    #[pymodule_export]
    use super::lookup::Lookup;
    #[pymodule_export]
    use super::run::{Leader, Worker};
    #[pymodule_export]
    use super::scoring::{Scorer, binder, classes, contrasts, log_prior_odds, near};
    #[pymodule_export]
    use super::threads::Threads;

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
    #[pymodule_export]
    const MISS: usize = crate::compare::MISS;
    #[pymodule_export]
    const NOT_COMPARED: u8 = crate::summary::NOT_COMPARED;
    #[pymodule_export]
    const WAYS: (usize, usize) = (crate::summary::contrasts::LINKING, crate::summary::contrasts::WAYS);

    #[pymodule_init]
    fn init(module: &pyo3::Bound<pyo3::types::PyModule>) -> pyo3::PyResult<()> {
        super::memory::keep_briefly();
        let names = Vec::from_iter(crate::compare::kinds::ALL.iter().map(|comparison| comparison.name));
        pyo3::types::PyModuleMethods::add(module, "COMPARISONS", names)
    }
}
