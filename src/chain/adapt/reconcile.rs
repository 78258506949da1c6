//! Frees chains that are stuck in different linkages of some records. It is no exact move, and serves warm-up.

use super::OPTIONS;
use crate::chain::context::SweepContext;
use crate::chain::shard_sweep::ShardSweep;
use crate::chain::{Chain, Sweep, note};
use crate::moves::Mover;
use crate::prior::{self, Prior};
use crate::support::lists::Lists;
use crate::support::random::{derive, stream};
use crate::support::union_find::UnionFind;

/// Offers each chain the others' sets, wherever they differ. `sweeps` has each chain's parameters.
pub fn reconcile(
    context: &SweepContext,
    chains: &mut [Chain],
    sweeps: &[Sweep],
    worker: usize,
    rates: usize,
) {
    let count = chains.len();
    for (taker, sweep) in sweeps.iter().enumerate() {
        let prior: &dyn Prior = match &sweep.prior {
            prior::State::Geometric(geometric) => geometric,
            prior::State::Patterns(rates) => rates,
            prior::State::Held(rates) => rates,
            prior::State::Uniform(unused) => &unused[worker],
        };
        let offered = chains[(taker + 1) % count].individuals();
        let regions = differing(&chains[taker].individuals(), &offered);
        chains[taker].adopt(context, sweep, prior, &regions, derive(sweep.seed, worker), rates);
    }
}

/// The `offered` sets of each smallest region that both partitions keep whole, and group differently.
fn differing(own: &Lists, offered: &Lists) -> Vec<Lists> {
    let mut regions = UnionFind::new(own.items.len());
    for set in own.iter().chain(offered.iter()) {
        for &record in &set[1..] {
            regions.join(set[0], record);
        }
    }
    let mut is_divided = vec![false; own.items.len()];
    for set in own.iter().chain(offered.iter()) {
        let root = regions.root(set[0]);
        is_divided[root as usize] |= set.len() < regions.size(root);
    }
    let sets = offered.iter().map(|set| (regions.root(set[0]), set));
    let mut sets: Vec<_> = sets.filter(|&(root, _)| is_divided[root as usize]).collect();
    sets.sort_by_key(|&(root, _)| root);
    let gather = |region: &[(u32, &[u32])]| {
        let mut sets = Lists::default();
        region.iter().for_each(|(_, set)| sets.push(set.iter().copied()));
        sets
    };
    sets.chunk_by(|a, b| a.0 == b.0).map(gather).collect()
}

impl Chain {
    fn adopt(
        &mut self,
        context: &SweepContext,
        sweep: &Sweep,
        prior: &dyn Prior,
        regions: &[Lists],
        seed: u64,
        rates: usize,
    ) {
        self.reserve_buffers(context, rates);
        let (space, pending) = &mut self.pending[0];
        let target = context.target(&sweep.parameters, prior, sweep.index + 1);
        let mut whole = ShardSweep {
            mover: Mover::new(self.arena.whole(), target, stream(seed, 0), space),
            search: &context.search,
            sweep,
            marks: &mut self.marks,
            visit_rates: &mut self.visit_rates,
            chances: &mut self.chances,
            group_chances: &mut Vec::new(),
            pending,
        };
        for sets in regions {
            whole.mover.adopt(sets, OPTIONS.decisive_gain);
        }
        whole.count_changes();
        note(&mut self.logs, &context.search.layout.shards, &mut space.log.changed);
        pending.apply_to(&mut self.counts);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn regions_are_the_smallest_that_both_partitions_keep_whole() {
        let sets = |labels: [u32; 8]| {
            let mut sets = Lists::default();
            let grouped = Lists::grouped(8, labels.into_iter().zip(0..));
            grouped.iter().filter(|set| !set.is_empty()).for_each(|set| sets.push(set.iter().copied()));
            sets
        };
        let regions = differing(&sets([0, 0, 2, 2, 4, 5, 5, 7]), &sets([0, 0, 2, 3, 3, 5, 5, 5]));
        let regions: Vec<Vec<&[u32]>> = regions.iter().map(|sets| sets.iter().collect()).collect();
        assert_eq!(regions, [vec![&[2][..], &[3, 4]], vec![&[5, 6, 7][..]]]);
    }
}
