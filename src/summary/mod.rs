//! The summaries of a trace that need the model or a search. All others are sums, made in Polars.

mod binder;
pub mod contrasts;

use rayon::prelude::*;

use crate::model::{Likelihood, Scratch};
use crate::support::lists::{Lists, cut};
pub use binder::Binder;

/// Stands for the level of a field that says nothing of a pair.
pub const NOT_COMPARED: u8 = u8::MAX;

/// For each member of each set and each field, the chance that it holds the true value, and the chance
/// that it is distorted, given the set and the parameters. NaN where the cell is missing.
pub fn cells(model: &Likelihood, parameters: &[f64], fields: usize, sets: &Lists) -> Vec<[f32; 2]> {
    let mut cells = vec![[f32::NAN; 2]; sets.items.len() * fields];
    let starts: Vec<u32> = sets.offsets.iter().map(|&offset| offset as u32).collect();
    let rows = cut(&mut cells, &starts, fields).into_par_iter().enumerate();
    rows.for_each_init(Scratch::default, |scratch, (set, cells)| {
        model.cells(parameters, sets.get(set as u32), scratch, cells)
    });
    cells
}

/// For each pair, the level of each field, or [`NOT_COMPARED`]; and the pair's log ratio.
pub fn compare(
    model: &Likelihood,
    parameters: &[f64],
    fields: usize,
    pairs: &[[u32; 2]],
) -> (Vec<u8>, Vec<f64>) {
    let level =
        |pair, field| model.evidence(parameters, pair, field).level.map_or(NOT_COMPARED, |level| level as u8);
    let levels = pairs.par_iter().flat_map_iter(|&pair| (0..fields).map(move |field| level(pair, field)));
    let ratio = |scratch: &mut Scratch, &[a, b]: &[u32; 2]| {
        model.log_ratio(parameters, &[a.min(b), a.max(b)], scratch)
    };
    (levels.collect(), pairs.par_iter().map_init(Scratch::default, ratio).collect())
}
