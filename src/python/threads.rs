//! Runs work on a pool of threads, without the GIL, and stops it on Ctrl-C.

use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

use pyo3::prelude::*;

use super::InputError;
use crate::support::error::{Interrupt, Result};

const POLL: Duration = Duration::from_millis(50);

/// A pool of its own for each run. Unlike rayon's global pool, it leaves a later `fork` unharmed.
#[pyclass(frozen)]
pub struct Threads(rayon::ThreadPool);

#[pymethods]
impl Threads {
    #[new]
    #[pyo3(signature = (count=None))]
    fn new(count: Option<usize>) -> PyResult<Self> {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(count.unwrap_or(0)).build();
        pool.map(Self).map_err(|error| InputError::new_err(format!("the threads cannot be started: {error}")))
    }
}

impl Threads {
    /// The calling thread only waits and polls, since Python delivers signals to no other.
    pub fn run<T: Send>(&self, py: Python, work: impl FnOnce(&Interrupt) -> Result<T> + Send) -> PyResult<T> {
        py.detach(|| {
            let (interrupt, (sender, receiver)) = (&Interrupt::default(), channel());
            self.0.in_place_scope(|scope| {
                scope.spawn(move |_| drop(sender.send(work(interrupt))));
                loop {
                    match receiver.recv_timeout(POLL) {
                        Ok(result) => return Ok(result?),
                        Err(RecvTimeoutError::Timeout) => {
                            Python::attach(|py| py.check_signals()).inspect_err(|_| interrupt.raise())?
                        }
                        // The work panicked, and the scope is about to say so.
                        Err(RecvTimeoutError::Disconnected) => {
                            return Err(crate::support::error::Error::Interrupted.into());
                        }
                    }
                }
            })
        })
    }
}
