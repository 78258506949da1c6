//! The paper's prior: M labels, all equally likely, which is M!/(M−K)! on a partition into K individuals.
//!
//! The M−K unused labels are given to the shards, multinomially with fixed shares s. The joint weight is
//! then Π s^E / E! over shards that hold E labels, so a new individual gains E/s in its shard alone.

use rand_distr::{Binomial, Distribution};
use serde::{Deserialize, Serialize};

use super::Prior;
use super::patterns::Pattern;
use crate::support::random::Random;

/// The unused labels of one worker or shard.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct UnusedLabels {
    /// How many it holds.
    pub labels: u64,
    /// The chance that a label was given to it.
    pub share: f64,
}

impl UnusedLabels {
    /// Distributes these labels, in proportion to `sizes`, which must not depend on the partition.
    pub fn distribute(self, sizes: &[u64], random: &mut Random) -> Vec<Self> {
        let total: u64 = sizes.iter().sum();
        let (mut labels, mut rest) = (self.labels, total);
        let share = |&size: &u64| {
            let chance = size as f64 / rest.max(1) as f64;
            let given = Binomial::new(labels, chance).map_or(0, |binomial| binomial.sample(random));
            (labels, rest) = (labels - given, rest - size);
            Self { labels: given, share: self.share * size as f64 / total as f64 }
        };
        sizes.iter().map(share).collect()
    }
}

impl Prior for UnusedLabels {
    fn log_weight(&self, _pattern: &Pattern) -> f64 {
        0.0
    }

    fn log_opening(&self, opened: i64) -> f64 {
        ((self.labels as i64 - opened) as f64 / self.share).ln()
    }
}
