//! u_k(y): the chance that a stranger's value is a near miss of y at level k.
//!
//! The sum over the commonest values is exact for each y. The rest of the values add an average over
//! random pairs. Which values count as the commonest follows from a fixed budget of comparisons.

use rand_distr::Distribution;
use rand_distr::weighted::WeightedIndex;
use rayon::prelude::*;

use super::{Level, MISS, Values};
use crate::data::catalog::Field;
use crate::support::error::Interrupt;
use crate::support::random::stream;

type ByLevel = [f32; MISS - 1];

/// Fewer of the commonest values than this would cost their comparisons and tell little.
const FEWEST_EXACT: usize = 32;

pub struct Strangers {
    common: Vec<ByLevel>,
    rare: ByLevel,
}

impl Strangers {
    pub fn new(field: &Field, values: &dyn Values, interrupt: &Interrupt) -> Self {
        let mut codes: Vec<u32> = (0..field.levels() as u32).collect();
        let exact = (values.budget() / codes.len()).min(codes.len());
        let exact = if exact >= FEWEST_EXACT.min(codes.len()) { exact } else { 0 };
        if exact > 0 {
            codes.sort_by_key(|&code| std::cmp::Reverse(field.counts[code as usize]));
        }
        let (commonest, rest) = codes.split_at(exact);
        let near = |y: u32| {
            let mut chances = ByLevel::default();
            for &x in commonest.iter().filter(|&&x| x != y && !interrupt.is_raised()) {
                if let Some(chance) = chances.get_mut(values.level(x.min(y), x.max(y)) - 1) {
                    *chance += field.frequency(x) as f32;
                }
            }
            chances
        };
        let each = if exact > 0 { field.levels() as u32 } else { 0 };
        let (common, rare) = rayon::join(
            || (0..each).into_par_iter().map(near).collect(),
            || average(field, values, rest, interrupt),
        );
        Self { common, rare }
    }

    pub fn chance(&self, y: u32, level: Level) -> f32 {
        self.rare[level - 1] + self.common.get(y as usize).map_or(0.0, |chances| chances[level - 1])
    }
}

/// The chance that one random cell holds one of `rest` and is at each level from another random cell.
fn average(field: &Field, values: &dyn Values, rest: &[u32], interrupt: &Interrupt) -> ByLevel {
    let weights =
        |codes: &mut dyn Iterator<Item = u32>| WeightedIndex::new(codes.map(|c| field.frequency(c)));
    let (Ok(rare), Ok(any)) = (weights(&mut rest.iter().copied()), weights(&mut (0..field.levels() as u32)))
    else {
        return ByLevel::default();
    };
    // The stream is fixed, so that the model is a function of the data and not of the seed.
    let mut random = stream(0, 0);
    let side = (values.budget() / 64).max(256);
    let xs: Vec<u32> = (0..side).map(|_| rest[rare.sample(&mut random)]).collect();
    let ys: Vec<u32> = (0..side).map(|_| any.sample(&mut random) as u32).collect();
    const TURNS: usize = 8;
    let mut seen = [0.5; MISS - 1];
    for turn in (0..TURNS).take_while(|_| !interrupt.is_raised()) {
        for (&x, &y) in xs.iter().zip(ys.iter().cycle().skip(turn)).filter(|(x, y)| x != y) {
            if let Some(count) = seen.get_mut(values.level(x.min(y), x.max(y)) - 1) {
                *count += 1.0;
            }
        }
    }
    seen.map(|count| (count / (side * TURNS) as f64 * rare.total_weight()) as f32)
}
