//! Small groups of records that are more like each other than like any other. No record would leave one alone, so
//! they must move as a whole.

use super::Edge;
use crate::support::lists::{Lists, range_of};
use crate::support::union_find::{UnionFind, ring};

/// The most records in a group.
pub const LARGEST: usize = 8;
/// A group that some pair with higher log odds ties to another record goes wherever that one does.
const TIED: f32 = 9.0;

/// For each shard, with these `starts`, the groups that single linkage makes on its way. Each is ascending, and
/// in the shard of its first record. `edges` has the likeliest first.
pub fn by_shard(edges: &[Edge], starts: &[u32]) -> Vec<Lists> {
    let records = starts[starts.len() - 1];
    let (mut joined, mut next) = (UnionFind::new(records as usize), Vec::from_iter(0..records));
    let (mut groups, mut group) = (vec![Lists::default(); starts.len() - 1], Vec::new());
    let mut is_likely = vec![true; records as usize];
    for &Edge { pair, log_odds } in edges {
        let roots = pair.map(|record| joined.root(record));
        if roots[0] == roots[1] {
            continue;
        }
        for root in roots {
            if log_odds < TIED && is_likely[root as usize] && (2..=LARGEST).contains(&joined.size(root)) {
                group.clear();
                group.extend(ring(&next, root));
                group.sort_unstable();
                groups[range_of(starts, group[0])].push(group.iter().copied());
            }
        }
        joined.join(roots[0], roots[1]);
        next.swap(pair[0] as usize, pair[1] as usize);
        is_likely[joined.root(roots[0]) as usize] = log_odds > 0.0;
    }
    groups
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn groups_are_likely_within_and_loosely_tied() {
        let edges =
            [([0, 1], 20.0), ([1, 2], 15.0), ([4, 5], 8.0), ([2, 4], 2.0), ([6, 7], -1.0), ([3, 7], -2.0)];
        let shards = by_shard(&edges.map(|(pair, log_odds)| Edge { pair, log_odds }), &[0, 4, 8]);
        let shards: Vec<Vec<&[u32]>> = shards.iter().map(|groups| groups.iter().collect()).collect();
        assert_eq!(shards, [[&[0, 1, 2][..]], [&[4, 5][..]]]);
    }
}
