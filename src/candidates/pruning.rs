//! Bounds the candidates of each record, so that no crowd of look-alikes makes a sweep quadratic.

use rustc_hash::{FxHashMap, FxHashSet};

use super::Edge;
use crate::support::union_find::UnionFind;

/// Keeps each record's best `degree` edges, and any other without which the graph would fall apart.
///
/// The many rows of one spelling would choose only each other, and its individual would never be offered the
/// other spellings. So where a record's choices went mostly to rows of its own identity, that identity also keeps
/// its best edge to each of `degree` others. `identities` has a hash for each record.
pub fn prune(edges: &mut Vec<Edge>, identities: &[u32], degree: u8) {
    let (mut seen, mut own) = (vec![0u8; identities.len()], vec![0u8; identities.len()]);
    let mut components = UnionFind::new(identities.len());
    let (mut met, mut choices) = (FxHashSet::default(), FxHashMap::<u32, u8>::default());
    edges.retain(|&Edge { pair, .. }| {
        let [a, b] = pair.map(|record| record as usize);
        let (x, y, mut is_chosen) = (identities[a], identities[b], seen[a].min(seen[b]) < degree);
        for record in [a, b] {
            if seen[record] < degree {
                seen[record] += 1;
                own[record] += u8::from(x == y);
            } else if x != y && own[record] > degree / 2 {
                let made = choices.entry(identities[record]).or_default();
                if *made < degree && met.insert([identities[record], x ^ y]) {
                    (*made, is_chosen) = (*made + 1, true);
                }
            }
        }
        components.join(pair[0], pair[1]).is_some() || is_chosen
    });
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spellings_with_many_rows_keep_an_edge_to_each_other() {
        let identities = Vec::from_iter((0..40).map(|record| record / 10));
        let spellings = |edge: &Edge| edge.pair.map(|record| identities[record as usize]);
        let pairs = (0..40).flat_map(|b| (0..b).map(move |a| [a, b]));
        let mut edges = Vec::from_iter(pairs.map(|pair| Edge { pair, log_odds: 0.0 }));
        edges.sort_by_key(|edge| spellings(edge)[1] - spellings(edge)[0]);
        prune(&mut edges, &identities, 4);
        let between = Vec::from_iter(edges.iter().map(spellings).filter(|[x, y]| x != y));
        assert_eq!(between, [[0, 1], [1, 2], [2, 3], [0, 2], [1, 3], [0, 3]]);
    }
}
