//! A sampler for the posterior over record linkages (Steorts, Hall and Fienberg, 2016).
//!
//! The crate knows nothing of files or data frames. It takes a [`data::catalog::Catalog`] of values and
//! coded [`data::records::Records`], and gives a [`partition::trace::Trace`]. Start reading at [`chain`],
//! which holds one sweep, and [`run`], which holds the order of a whole run. A large run fits its parameters
//! once, in [`estimate`], and draws its [`small`] components without a chain. `docs/sampler.md` gives the
//! reasons, and `docs/development.md` the layers.

pub mod candidates;
pub mod chain;
pub mod compare;
pub mod data;
pub mod documents;
pub mod estimate;
pub mod lookup;
pub mod model;
pub mod moves;
pub mod partition;
pub mod prior;
#[cfg(feature = "python")]
mod python;
pub mod run;
pub mod small;
pub mod summary;
pub mod support;
#[cfg(test)]
mod tests;
pub mod text;
