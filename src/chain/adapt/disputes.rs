//! Finds the pieces of individuals that two chains have in different places. No record would leave such a piece
//! alone, and the candidates' odds need not show it, so it is added to the groups that move as a whole.

use rustc_hash::FxHashSet;

use crate::candidates::groups;
use crate::chain::Chain;
use crate::chain::context::SearchResult;
use crate::support::lists::{Lists, range_of};

/// Has every chain visit the pieces that the first two dispute, as often as a doubtful record.
pub fn visit_disputed(search: &mut SearchResult, chains: &mut [Chain]) {
    let [one, other, ..] = &chains[..] else { return };
    if search.groups.is_empty() {
        return;
    }
    let (own, offered) = rayon::join(|| one.individuals(), || other.individuals());
    let (pieces, chance) = (disputed(&own, &offered), search.limits.doubtful);
    let visited = one.group_chances.iter().zip(&search.groups).flat_map(|(chances, groups)| {
        chances.iter().filter(|entry| entry.1 >= chance).map(|entry| groups.get(entry.0))
    });
    let visited: FxHashSet<&[u32]> = visited.collect();
    let new: Vec<&[u32]> = pieces.iter().filter(|piece| !visited.contains(piece)).collect();
    for piece in new {
        let shard = range_of(&search.layout.shards, piece[0]);
        let group = search.groups[shard].len() as u32;
        search.groups[shard].push(piece.iter().copied());
        chains.iter_mut().for_each(|chain| chain.group_chances[shard].push((group, chance)));
    }
}

/// The few records that both partitions keep together, and one has with at least as many others. Each is ascending.
fn disputed(own: &Lists, offered: &Lists) -> Lists {
    let mut set_of = vec![0; own.items.len()];
    for (index, set) in (0..).zip(offered.iter()) {
        set.iter().for_each(|&record| set_of[record as usize] = index);
    }
    let (mut pieces, mut records) = (Lists::default(), Vec::new());
    for set in own.iter().filter(|set| set.len() > 1) {
        set.clone_into(&mut records);
        records.sort_unstable_by_key(|&record| (set_of[record as usize], record));
        for piece in records.chunk_by(|&a, &b| set_of[a as usize] == set_of[b as usize]) {
            let whole = set.len().max(offered.get(set_of[piece[0] as usize]).len());
            if (2..=groups::LARGEST.min(whole / 2)).contains(&piece.len()) {
                pieces.push(piece.iter().copied());
            }
        }
    }
    pieces
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_piece_is_the_smaller_part_of_what_only_one_partition_joins() {
        let sets = |labels: [u32; 11]| Lists::grouped(4, labels.into_iter().zip(0..));
        let (joined, apart) =
            (sets([0, 0, 0, 0, 0, 1, 1, 1, 1, 2, 2]), sets([1, 0, 1, 0, 0, 2, 2, 2, 2, 3, 3]));
        for pieces in [disputed(&joined, &apart), disputed(&apart, &joined)] {
            assert_eq!(Vec::from_iter(pieces.iter()), [[0, 2]]);
        }
    }
}
