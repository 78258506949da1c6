//! Every partition of one small component, with its weight.

use super::{Component, LARGEST, Subset};
use crate::data::constraints::CONTRADICTION;
use crate::moves::{Target, WeightBuffers};
use crate::support::error::{Result, require};

/// A partition so many nats behind the likeliest, at one in ten million, is left out.
const FURTHEST_BEHIND: f64 = 16.0;

/// The numbers of the bits that are set. In a [`Partition`], those are its subsets.
pub fn subsets(mut bits: u64) -> impl Iterator<Item = Subset> {
    std::iter::from_fn(move || {
        let lowest = (bits != 0).then(|| bits.trailing_zeros() as Subset);
        bits &= bits.wrapping_sub(1);
        lowest
    })
}

/// One way to group a component's records.
#[derive(Clone, Copy)]
pub struct Partition {
    /// A bit for each of its subsets.
    pub sets: u64,
    /// Its weight over that of the likeliest.
    pub odds: f64,
}

/// A thread fills one table again and again.
pub struct Table {
    /// Each subset's log weight.
    pub log_weights: [f64; 1 << LARGEST],
    /// The likeliest comes first.
    pub partitions: Vec<Partition>,
    /// For weighing sets.
    pub buffers: WeightBuffers,
    set: Vec<u32>,
}

impl Default for Table {
    fn default() -> Self {
        let (log_weights, buffers) = ([0.0; 1 << LARGEST], WeightBuffers::default());
        Self { log_weights, partitions: Vec::new(), buffers, set: Vec::new() }
    }
}

impl Table {
    /// Scores each subset that the candidates connect, and lists the partitions into those.
    pub fn fill(&mut self, component: Component, target: &Target) -> Result<()> {
        for subset in 1..=component.whole() {
            self.log_weights[usize::from(subset)] = if component.reached(subset) == subset {
                self.weigh(component, subset, target)
            } else {
                f64::NEG_INFINITY
            };
        }
        self.partitions.clear();
        self.complete(component.whole(), 0, 0.0);
        require(!self.partitions.is_empty(), CONTRADICTION)?;
        let odds = |at: &usize| self.partitions[*at].odds;
        let likeliest = (0..self.partitions.len()).max_by(|a, b| odds(a).total_cmp(&odds(b))).unwrap_or(0);
        self.partitions.swap(0, likeliest);
        let top = self.partitions[0].odds;
        self.partitions.retain(|partition| top - partition.odds < FURTHEST_BEHIND);
        self.partitions.iter_mut().for_each(|partition| partition.odds = (partition.odds - top).exp());
        Ok(())
    }

    /// A subset's log weight under any target.
    pub fn weigh(&mut self, component: Component, subset: Subset, target: &Target) -> f64 {
        component.records(subset, &mut self.set);
        target.weigh(&self.set, &mut self.buffers)
    }

    /// Lists, with their log weights, the partitions that have these `sets` and any of the `rest`.
    fn complete(&mut self, rest: Subset, sets: u64, log_weight: f64) {
        if rest == 0 {
            return self.partitions.push(Partition { sets, odds: log_weight });
        }
        let others = rest & (rest - 1);
        for partners in std::iter::successors(Some(others), |&last| Some(last.checked_sub(1)? & others)) {
            let subset = (rest ^ others) | partners;
            let more = self.log_weights[usize::from(subset)];
            if more.is_finite() {
                self.complete(rest ^ subset, sets | 1 << subset, log_weight + more);
            }
        }
    }

    /// The odds against the likeliest partition.
    pub fn doubt(&self) -> f64 {
        self.partitions[1..].iter().map(|partition| partition.odds).sum()
    }
}
