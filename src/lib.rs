//! A sampler for the posterior over record linkages (Steorts, Hall and Fienberg, 2016).
//!
//! The crate knows nothing of files or data frames. It takes a [`records::Catalog`] of values and
//! coded [`records::Records`], and gives a [`trace::Trace`]. Start reading at [`chain`], which holds
//! one sweep, and [`run`], which holds the order of a whole run. `docs/sampler.md` gives the reasons.

pub mod arena;
pub mod candidates;
pub mod chain;
pub mod constraints;
pub mod error;
pub mod lists;
pub mod model;
pub mod moves;
pub mod prior;
#[cfg(feature = "python")]
mod python;
pub mod random;
pub mod records;
pub mod run;
pub mod schedule;
pub mod shards;
pub mod similarity;
pub mod stage;
pub mod start;
pub mod summary;
#[cfg(test)]
mod tests;
pub mod trace;
mod union_find;
pub mod vocabulary;
