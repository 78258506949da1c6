//! The ways in which a run ends early.

use std::sync::atomic::{AtomicBool, Ordering};

/// Why a run cannot go on.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// The data or the settings cannot be used.
    #[error("{0}")]
    Input(String),
    /// The caller raised the [`Interrupt`].
    #[error("interrupted")]
    Interrupted,
}

/// The result of anything that reads input or takes long.
pub type Result<T> = std::result::Result<T, Error>;

/// Fails with `cause` unless `holds`.
pub fn require(holds: bool, cause: &str) -> Result<()> {
    if holds { Ok(()) } else { Err(Error::Input(cause.to_owned())) }
}

/// A flag that long loops poll, so that another thread can stop them.
#[derive(Default)]
pub struct Interrupt(AtomicBool);

impl Interrupt {
    /// Asks the work to stop. Whatever it was changing must then be thrown away.
    pub fn raise(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    /// Whether the work should stop.
    pub fn is_raised(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }

    /// Fails once the flag is raised.
    pub fn check(&self) -> Result<()> {
        if self.is_raised() { Err(Error::Interrupted) } else { Ok(()) }
    }
}
