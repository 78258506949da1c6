//! Tests of the whole sampler. They are inside the crate because they force what users cannot choose.

mod adaptive_reference;
mod bounds;
mod documents;
mod enumerator;
mod exact;
mod harness;
mod invariants;
mod marks;
mod normalised;
mod problem;
mod warmup;
