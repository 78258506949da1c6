//! The small components of the candidate graph, which need no chain.
//!
//! Under parameters that are held, components are independent of each other. Each set of a small one is scored
//! once, into a [`Table`] of all its partitions. Its draws are then exact, and owe nothing to those before them.

mod draws;
mod table;

use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::candidates::Edge;
use crate::support::lists::Lists;
pub use table::{Table, subsets};

/// The most records in a small component. Its subsets then have a bit each in 64.
pub const LARGEST: usize = 6;
/// The components that make one task.
const TASK: usize = 2048;

/// Some records of one component, with a bit for each.
pub type Subset = u8;

/// The small components, each a range of positions in a layout.
#[derive(Serialize, Deserialize)]
pub struct Components {
    /// Where each starts, and last the number of records.
    starts: Vec<u32>,
    /// For each of their records, its candidates.
    neighbours: Vec<Subset>,
}

impl Components {
    /// `edges` go by position, and may include those of earlier records.
    pub fn new(starts: Vec<u32>, edges: &[Edge]) -> Self {
        let (first, end) = (starts[0], starts[starts.len() - 1]);
        let places = starts.windows(2).flat_map(|ends| (0..ends[1] - ends[0]).map(|place| place as u8));
        let (places, mut neighbours): (Vec<u8>, _) = (places.collect(), vec![0; (end - first) as usize]);
        for edge in edges.iter().filter(|edge| edge.pair[0] >= first) {
            let [a, b] = edge.pair.map(|record| (record - first) as usize);
            neighbours[a] |= 1 << places[b];
            neighbours[b] |= 1 << places[a];
        }
        Self { starts, neighbours }
    }

    /// The components in runs, whose bounds follow from the data alone.
    pub fn tasks(&self) -> Vec<Range<usize>> {
        let count = self.starts.len() - 1;
        (0..count).step_by(TASK).map(|start| start..count.min(start + TASK)).collect()
    }

    /// The sets that the candidates connect. One with two records that `are_kept_apart` is left in single records.
    pub fn connected(&self, are_kept_apart: impl Fn(u32, u32) -> bool) -> Lists {
        let (mut sets, mut set) = (Lists::default(), Vec::new());
        for component in (0..self.starts.len() - 1).map(|index| self.get(index)) {
            let mut rest = component.whole();
            while rest != 0 {
                let reached = component.reached(rest);
                rest ^= reached;
                component.records(reached, &mut set);
                if (1..set.len()).any(|at| set[..at].iter().any(|&other| are_kept_apart(other, set[at]))) {
                    set.iter().for_each(|&record| sets.push([record]));
                } else {
                    sets.push(set.iter().copied());
                }
            }
        }
        sets
    }

    /// One component.
    pub fn get(&self, index: usize) -> Component<'_> {
        let [start, end] = [index, index + 1].map(|at| (self.starts[at] - self.starts[0]) as usize);
        Component { first: self.starts[index], neighbours: &self.neighbours[start..end] }
    }
}

/// One small component.
#[derive(Clone, Copy)]
pub struct Component<'a> {
    /// The position of its first record.
    pub first: u32,
    neighbours: &'a [Subset],
}

impl Component<'_> {
    fn whole(self) -> Subset {
        (1 << self.neighbours.len()) - 1
    }

    /// The records of a subset that pairs of candidates within it tie to its first.
    fn reached(self, subset: Subset) -> Subset {
        let mut reached = 1 << subset.trailing_zeros();
        loop {
            let near = subsets(reached.into()).fold(reached, |near, at| near | self.neighbours[at as usize]);
            if near & subset == reached {
                return reached;
            }
            reached = near & subset;
        }
    }

    /// Fills `set` with a subset's records, ascending.
    pub fn records(self, subset: Subset, set: &mut Vec<u32>) {
        set.clear();
        set.extend(subsets(subset.into()).map(|at| self.first + u32::from(at)));
    }
}
