//! u_k(y): the chance that a stranger's value is a near miss of y at level k.
//!
//! The sum over the commonest values is exact for each y. The rest of the values add an average over
//! random pairs. Which values count as the commonest follows from a fixed budget of comparisons.
//!
//! The value in question is left out of the sum, or it would always find itself there. What is left is a
//! small count, so it is shrunk towards the field's mean, and that towards a guess from the values' length.
//! The guess only keeps duplicates from being counted: near pairs beyond one for each record are strangers'.
//!
//! Much of that mean may be slips of one true value. Those crowd around the common values, where the model's bound
//! allows for them, and say nothing of how many neighbours a rare value has. So they are taken out of it.

use rand_distr::Distribution;
use rand_distr::weighted::WeightedIndex;
use rayon::prelude::*;

use super::{Level, MISS, Values, Words};
use crate::support::error::Interrupt;
use crate::support::random::stream;

type ByLevel = [f32; MISS - 1];
/// The level of two different values.
type Levels<'a> = &'a (dyn Fn(u32, u32) -> Level + Sync);

/// Fewer of the commonest values than this would cost their comparisons and tell little.
const FEWEST_EXACT: usize = 32;

/// The prior's guess at how many values are near any one, at each level.
const NEIGHBOURS: f64 = 30.0;

/// So much of the mean is left, however many slips there are.
const LEAST_UNEXPLAINED: f32 = 0.1;

#[derive(Default)]
pub struct Strangers {
    common: Vec<ByLevel>,
    /// The part that each value has in those sums.
    own: Vec<f32>,
    /// The records that hold any value, and at each level the records that the field's mean counts for.
    observed: f32,
    shrinkage: ByLevel,
    rare: ByLevel,
    /// The pairs of records that are equal, for each that is at a level. Zero for whole names, which go by their words.
    equal_per_near: ByLevel,
    /// For whole names, the chance that two strangers have the same by their words. Otherwise zero.
    same_name: f32,
    /// Each name's multiple of the average.
    multiples: Vec<f32>,
}

impl Strangers {
    /// It makes about `budget` comparisons.
    pub fn new(field: &Values, level: Levels, budget: usize, interrupt: &Interrupt) -> Self {
        let mut codes: Vec<u32> = field.seen().collect();
        let exact = (budget / codes.len().max(1)).min(codes.len());
        let exact = if exact >= FEWEST_EXACT.min(codes.len()) { exact } else { 0 };
        if exact > 0 {
            codes.sort_by_key(|&code| std::cmp::Reverse(field.counts[code as usize]));
        }
        let (commonest, rest) = codes.split_at(exact);
        let near = |y: u32| {
            let mut chances = ByLevel::default();
            let others = if field.counts[y as usize] > 0 { commonest } else { &[] };
            for &x in others.iter().filter(|&&x| x != y && !interrupt.is_raised()) {
                if let Some(chance) = chances.get_mut(level(x, y) - 1) {
                    *chance += field.frequency(x) as f32;
                }
            }
            chances
        };
        let each = if exact > 0 { field.levels() as u32 } else { 0 };
        let (common, mut rare): (Vec<ByLevel>, _) = rayon::join(
            || (0..each).into_par_iter().map(near).collect(),
            || average(field, level, budget, rest, interrupt),
        );
        let mut own = vec![0.0; common.len()];
        commonest.iter().for_each(|&x| own[x as usize] = field.frequency(x) as f32);
        let (pairs, guessed) = (field.observed.powi(2) / 2.0, field.variety() / NEIGHBOURS);
        let of_common = |at: usize| {
            common.iter().zip(0..).map(|(chances, y)| f64::from(chances[at]) * field.frequency(y)).sum()
        };
        let of_common: [f64; MISS - 1] = std::array::from_fn(of_common);
        let shrinkage = of_common.map(|share| {
            let near = pairs * share;
            ((near + 1.0) / (pairs + guessed)).max((near - field.observed) / pairs).recip() as f32
        });
        let same_name = allow_for_duplicates(field, &mut rare);
        let multiples = multiples(field, same_name);
        let equal = field.counts.iter().map(|&count| f64::from(count) * (f64::from(count) - 1.0) / 2.0);
        let equal = if field.comparison.words == Words::OfNames { 0.0 } else { equal.sum::<f64>() };
        let equal_per_near =
            std::array::from_fn(|at| (equal / (pairs * (of_common[at] + f64::from(rare[at])) + 1.0)) as f32);
        let observed = field.observed as f32;
        Self { common, own, observed, shrinkage, rare, equal_per_near, same_name, multiples }
    }

    /// The same for an excerpt, whose values have these `codes` here. One that is unseen has no neighbour that is known.
    pub fn excerpt(&self, excerpt: &Values, codes: &[u32]) -> Self {
        fn some<T: Copy>(all: &[T], codes: &[u32], unseen: T) -> Vec<T> {
            let codes = codes.iter().filter(|_| !all.is_empty());
            codes.map(|&code| all.get(code as usize).copied().unwrap_or(unseen)).collect()
        }
        Self {
            common: some(&self.common, codes, ByLevel::default()),
            own: some(&self.own, codes, 0.0),
            multiples: multiples(excerpt, self.same_name),
            ..*self
        }
    }

    /// The chance of a value other than `x`, which is at `level` from `y`. Two records of one true value have
    /// such odds of being `slips` at that level, against being equal.
    pub fn chance_of_another(&self, [x, y]: [u32; 2], level: Level, slips: f32) -> f32 {
        let unexplained = (1.0 - slips * self.equal_per_near[level - 1]).max(LEAST_UNEXPLAINED);
        self.chance_without(self.own.get(x as usize).copied().unwrap_or(0.0), unexplained, y, level)
    }

    /// The chance of any value, with one of the records that were counted left out.
    pub fn chance_but_for_one(&self, y: u32, level: Level) -> f32 {
        self.chance_without(self.observed.recip(), 1.0, y, level)
    }

    /// The chance with a `share` of the records left out, and with the part of the mean that is `unexplained`.
    fn chance_without(&self, share: f32, unexplained: f32, y: u32, level: Level) -> f32 {
        let common = self.common.get(y as usize).map_or(0.0, |chances| {
            let others = (chances[level - 1] - share).max(0.0) * self.observed;
            (others + unexplained) / (self.observed + self.shrinkage[level - 1])
        });
        unexplained * self.rare[level - 1] * self.multiples.get(y as usize).unwrap_or(&1.0) + common
    }

    /// The chance of any value, as counted.
    pub fn chance(&self, y: u32, level: Level) -> f32 {
        self.rare[level - 1] + self.common.get(y as usize).map_or(0.0, |chances| chances[level - 1])
    }
}

/// For whole names: takes the duplicates' part out of the `average`, and gives the chance of the same name.
///
/// Random pairs include duplicates, which in a short list are most of the near misses. What is left is kept
/// above the chance that two strangers have the very same name.
fn allow_for_duplicates(field: &Values, average: &mut ByLevel) -> f32 {
    /// The share of records that may have a duplicate at any one level.
    const DUPLICATES: f64 = 0.25;
    let base = if field.comparison.words == Words::OfNames { field.base_measure() } else { &[] };
    let each = field.seen().filter_map(|y| Some(f64::from(*base.get(y as usize)?) * field.frequency(y)));
    let same = each.sum::<f64>() as f32;
    if same > 0.0 {
        *average =
            average.map(|chance| (chance - (DUPLICATES / field.observed) as f32).max(chance.min(same)));
    }
    same
}

/// A name of common words has more neighbours.
fn multiples(field: &Values, same_name: f32) -> Vec<f32> {
    /// The part of the average that has nothing to do with how common the words are.
    const EVEN: f32 = 0.1;
    let base = if same_name > 0.0 { field.base_measure() } else { &[] };
    base.iter().map(|chance| EVEN + (1.0 - EVEN) * chance / same_name).collect()
}

/// The chance that one random cell holds one of `rest` and is at each level from another random cell.
fn average(field: &Values, level: Levels, budget: usize, rest: &[u32], interrupt: &Interrupt) -> ByLevel {
    let seen: Vec<u32> = field.seen().collect();
    let weights =
        |codes: &mut dyn Iterator<Item = u32>| WeightedIndex::new(codes.map(|c| field.frequency(c)));
    let (Ok(rare), Ok(any)) = (weights(&mut rest.iter().copied()), weights(&mut seen.iter().copied())) else {
        return ByLevel::default();
    };
    // The stream is fixed, so that the model is a function of the data and not of the seed.
    let mut random = stream(0, 0);
    let side = (budget / 64).max(256);
    let xs: Vec<u32> = (0..side).map(|_| rest[rare.sample(&mut random)]).collect();
    let ys: Vec<u32> = (0..side).map(|_| seen[any.sample(&mut random)]).collect();
    const TURNS: usize = 8;
    let mut counts = [0.5; MISS - 1];
    for turn in (0..TURNS).take_while(|_| !interrupt.is_raised()) {
        for (&x, &y) in xs.iter().zip(ys.iter().cycle().skip(turn)).filter(|(x, y)| x != y) {
            if let Some(count) = counts.get_mut(level(x, y) - 1) {
                *count += 1.0;
            }
        }
    }
    counts.map(|count| (count / (side * TURNS) as f64 * rare.total_weight()) as f32)
}
