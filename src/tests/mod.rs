//! Tests of the whole sampler. They are inside the crate because they force what users cannot choose.

mod enumerator;
mod exact;
mod harness;
mod held;
mod invariants;
mod warmup;
