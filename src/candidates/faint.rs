//! Drops the faintest candidates, which would tie most small components into one.
//!
//! A pair is faint by itself, or because better ones shut it out: an individual has at most one record of a source
//! without duplicates, so a record's candidates in such a source compete. Belief propagation (Pearl, 1988) gives
//! each pair's odds beside all the others, as if they made a tree.

use super::Edge;
use crate::support::packing::pack;

/// The pairs that are dropped may be expected to hold so many standard deviations of the number of links.
const DROPPED: f64 = 0.5;
/// No likelier pair is dropped. This one would show in one of a run's 200 draws.
const FAINT: f64 = 0.005;
/// The passes over the pairs. The odds hardly change after so many.
const PASSES: usize = 4;
/// No pair is taken to have higher log odds than this, since a whole set may judge it otherwise.
const HIGHEST: f64 = 12.0;

/// A pair's sources, and its log odds under the prior for those.
pub struct Bid {
    /// Of each record.
    pub sources: [u32; 2],
    /// Were no other records about.
    pub log_odds: f64,
}

/// There is a bid for each edge. One that is likely by itself always stays. `scale` multiplies what may be dropped.
pub fn drop_faintest(edges: &mut Vec<Edge>, bids: &[Bid], duplicates: &[bool], scale: f64) {
    let chances: Vec<f64> = beside_others(edges, bids, duplicates).map(|odds| odds / (1.0 + odds)).collect();
    let mut left = scale * DROPPED * chances.iter().map(|chance| chance * (1.0 - chance)).sum::<f64>().sqrt();
    let unlikely = chances.iter().zip(bids).filter(|(_, bid)| bid.log_odds < 0.0);
    let mut faint: Vec<f64> = unlikely.map(|(&chance, _)| chance).collect();
    faint.sort_unstable_by(f64::total_cmp);
    let least = faint.into_iter().find(|chance| {
        left -= chance;
        left < 0.0 || *chance > FAINT
    });
    let mut stays = chances
        .iter()
        .zip(bids)
        .map(|(&chance, bid)| bid.log_odds >= 0.0 || chance >= least.unwrap_or(FAINT));
    edges.retain(|_| stays.next() == Some(true));
}

fn beside_others(edges: &[Edge], bids: &[Bid], duplicates: &[bool]) -> impl Iterator<Item = f64> + use<> {
    // The ends of the edges, in runs that compete: those of one record whose other ends are of one source.
    let mut ends = Vec::new();
    for (index, (edge, bid)) in edges.iter().zip(bids).enumerate() {
        for (side, source) in [(0, bid.sources[1]), (1, bid.sources[0])] {
            ends.extend(
                (!duplicates[source as usize]).then_some((pack(edge.pair[side], source), 2 * index + side)),
            );
        }
    }
    ends.sort_unstable();
    let odds: Vec<f64> = bids.iter().map(|bid| bid.log_odds.min(HIGHEST).exp()).collect();
    // For each end, the chance that its record has no other partner in that source.
    let mut free = vec![1.0; 2 * edges.len()];
    for run in (0..PASSES).flat_map(|_| ends.chunk_by(|a, b| a.0 == b.0)) {
        let offer = |free: &[f64], end: usize| odds[end / 2] * free[end ^ 1];
        let all: f64 = run.iter().map(|&(_, end)| offer(&free, end)).sum();
        run.iter().for_each(|&(_, end)| free[end] = (1.0 + all - offer(&free, end)).recip());
    }
    odds.into_iter().enumerate().map(move |(index, odds)| odds * free[2 * index] * free[2 * index + 1])
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Even records are of one source, and odd ones of another. A hundred even links leave room to drop 2.5.
    fn kept(pairs: &[([u32; 2], f64)], duplicates: bool) -> Vec<[u32; 2]> {
        let even = (0..100).map(|link| ([100_000 + 2 * link, 100_001 + 2 * link], 0.0));
        let pairs: Vec<_> = pairs.iter().copied().chain(even).collect();
        let bids =
            pairs.iter().map(|&(pair, log_odds)| Bid { sources: pair.map(|record| record % 2), log_odds });
        let mut edges = pairs.iter().map(|&(pair, _)| Edge { pair, log_odds: 0.0 }).collect();
        drop_faintest(&mut edges, &Vec::from_iter(bids), &[duplicates; 2], 1.0);
        edges[..edges.len() - 100].iter().map(|edge| edge.pair).collect()
    }

    #[test]
    fn a_sure_partner_shuts_out_another_only_in_a_source_without_duplicates() {
        let pairs = [([0, 1], 10.0), ([0, 3], -1.0)];
        assert_eq!(kept(&pairs, false), [[0, 1]]);
        assert_eq!(kept(&pairs, true).len(), 2);
    }

    #[test]
    fn a_partner_that_is_wanted_as_much_elsewhere_does_not() {
        assert_eq!(kept(&[([0, 1], 10.0), ([2, 1], 10.0), ([0, 3], -1.0)], false).len(), 3);
    }

    #[test]
    fn faint_pairs_stay_if_together_they_hold_many_links() {
        let faint = |count: u32| Vec::from_iter((0..count).map(|link| ([2 * link, 2 * link + 1], -7.0)));
        assert_eq!([1000, 10_000].map(|count| kept(&faint(count), false).len()), [0, 10_000]);
    }
}
