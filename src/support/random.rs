//! Random streams, each keyed by the seed and by what it is for.
//!
//! No stream outlives one task, so a result depends neither on the threads nor on where a run resumed.

use rand::{RngExt, SeedableRng};
use rand_distr::{Distribution, Gamma};

/// The generator behind every stream.
pub type Random = rand_xoshiro::Xoshiro256PlusPlus;

/// The SplitMix64 finaliser: a bijection whose outputs look independent.
pub fn mix(x: u64) -> u64 {
    let x = x.wrapping_add(0x9e37_79b9_7f4a_7c15);
    let x = (x ^ (x >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let x = (x ^ (x >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    x ^ (x >> 31)
}

/// A seed for one part of the work that `seed` governs.
pub fn derive(seed: u64, part: usize) -> u64 {
    mix(mix(seed) ^ part as u64)
}

/// The stream for one part of the work that `seed` governs.
pub fn stream(seed: u64, part: usize) -> Random {
    Random::seed_from_u64(derive(seed, part))
}

/// A number strictly between 0 and 1 that is a function of `key`.
pub fn unit(key: u64) -> f64 {
    ((mix(key) >> 12) as f64 + 0.5) / (1u64 << 52) as f64
}

/// True with the given probability, which may exceed 1.
pub fn chance(random: &mut Random, probability: f64) -> bool {
    probability >= 1.0 || random.random::<f64>() < probability
}

/// An index drawn in proportion to `weights`. A weight of zero is never drawn unless all are.
pub fn weighted(random: &mut Random, weights: &[f64]) -> usize {
    let mut rest = random.random::<f64>() * weights.iter().sum::<f64>();
    for (index, weight) in weights.iter().enumerate() {
        rest -= weight;
        if rest < 0.0 {
            return index;
        }
    }
    weights.iter().rposition(|&weight| weight > 0.0).unwrap_or(0)
}

/// A Gamma(`shape`, 1) draw, kept above zero so that its logarithm is finite.
pub fn gamma(random: &mut Random, shape: f64) -> f64 {
    Gamma::new(shape, 1.0).map_or(0.0, |gamma| gamma.sample(random)).max(1e-200)
}

/// Replaces concentrations by a Dirichlet draw. A concentration of zero stays zero.
pub fn dirichlet(random: &mut Random, concentrations: &mut [f64]) {
    for value in concentrations.iter_mut().filter(|value| **value > 0.0) {
        *value = gamma(random, *value);
    }
    normalise(concentrations);
}

/// Scales `weights` to sum to 1.
pub fn normalise(weights: &mut [f64]) {
    let total: f64 = weights.iter().sum();
    weights.iter_mut().for_each(|weight| *weight /= total);
}

/// Turns concentrations into a Dirichlet draw or, without `random`, into its mean.
pub fn draw_or_mean(concentrations: &mut [f64], random: &mut Option<&mut Random>) {
    match random {
        Some(random) => dirichlet(random, concentrations),
        None => normalise(concentrations),
    }
}
