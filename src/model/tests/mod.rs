//! Small problems, a reference for each term, and the tests that need no sampler.

mod bounds;
mod documents;
mod fitting;
mod marks;
mod normalised;
pub mod problem;
mod ratios;
pub mod reference;

/// Every way to write `length` digits in `base`.
pub fn words(base: usize, length: usize) -> impl Iterator<Item = Vec<usize>> {
    (0..base.pow(length as u32))
        .map(move |word| (0..length).map(|at| word / base.pow(at as u32) % base).collect())
}

/// Every set of some of so many records.
pub fn subsets(records: usize) -> impl Iterator<Item = Vec<usize>> {
    (1..1usize << records).map(move |bits| (0..records).filter(|record| bits >> record & 1 == 1).collect())
}

/// x (x + 1) … (x + n − 1).
pub fn rising(x: f64, n: usize) -> f64 {
    (0..n).map(|i| x + i as f64).product()
}

/// A set as the model takes it.
fn members(set: &[usize]) -> Vec<u32> {
    set.iter().map(|&record| record as u32).collect()
}
