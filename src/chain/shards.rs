//! Renumbers the records so that candidates are neighbours in memory, and cuts them into shards.
//!
//! The cuts follow from the data, never from the number of threads. They fall between the components of
//! the candidate graph, and inside a large component across its weakest edges.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::candidates::Edge;
use crate::data::records::Records;
use crate::support::lists::{Lists, range_of};
use crate::support::random::unit;
use crate::support::union_find::{UnionFind, ring};

/// The log odds above which a pair is all but certain.
pub const PLAIN: f32 = 8.0;
/// Moves would take too long to gather an individual with more records than this.
const LARGE: usize = 128;
/// The shards that are aimed at, and the bounds on the records in one.
const SHARDS: usize = 32;
const SHARD_SIZES: (usize, usize) = (1024, 32_768);
/// The same for the pieces into which a lone chain cuts a component. Several chains cut only the largest.
const PIECES: usize = 8;
const PIECE_SIZES: (usize, usize) = (8192, 65_536);

/// The size of the shards.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct ShardSizes {
    /// A shard is closed at the first chance after this many records.
    pub least: usize,
    /// No more records than this are held together for their edges' sake.
    pub component: usize,
    /// The same for edges that are all but certain.
    pub plain_component: usize,
    /// Whether a block must stay in one shard.
    pub whole_blocks: bool,
    /// A component of the whole graph with up to so many records is in no shard, and no chain samples it.
    pub small: usize,
    /// But a pilot chain samples this share of those.
    pub sampled: f64,
}

impl ShardSizes {
    /// Enough shards to share among threads, and few enough to be worth a task each. A cut inside a
    /// component costs many visits, so several `chains`, which run side by side anyway, make fewer.
    pub fn for_records(records: usize, chains: usize, whole_blocks: bool, small: usize) -> Self {
        Self {
            least: (records / SHARDS).clamp(SHARD_SIZES.0, SHARD_SIZES.1),
            component: if chains > 1 {
                PIECE_SIZES.1
            } else {
                (records / PIECES).clamp(PIECE_SIZES.0, PIECE_SIZES.1)
            },
            plain_component: usize::MAX,
            whole_blocks,
            small,
            sampled: 0.0,
        }
    }
}

/// An order of the records in which each block and each shard is a range. Any small components come last.
#[derive(Serialize, Deserialize)]
pub struct ShardLayout {
    /// The given number of the record at each position.
    pub order: Vec<u32>,
    /// The position at which each shard starts, and last the number of records in shards.
    pub shards: Vec<u32>,
    /// The same for the blocks.
    pub blocks: Vec<u32>,
    /// The large groups that all but certain pairs hold together, by their records' given numbers.
    pub large: Lists,
}

impl ShardLayout {
    /// Gives the layout, and where each small component starts. `edges` has the likeliest first.
    pub fn new(records: &Records, edges: &[Edge], sizes: ShardSizes) -> (Self, Vec<u32>) {
        let all = 0..records.len() as u32;
        if sizes.small == 0 {
            return (Self::of_shards(records, edges, sizes, |_| true), vec![all.end]);
        }
        let (mut components, mut next) = (UnionFind::new(records.len()), Vec::from_iter(all.clone()));
        join(&mut components, &mut next, edges, usize::MAX);
        let (mut small, mut ends, mut is_large) =
            (Vec::with_capacity(records.len()), vec![0], vec![false; records.len()]);
        for root in all.filter(|&record| components.is_root(record)) {
            if components.size(root) > sizes.small || unit(root.into()) < sizes.sampled {
                ring(&next, root).for_each(|record| is_large[record as usize] = true);
            } else {
                small.extend(ring(&next, root));
                ends.push(small.len() as u32);
            }
        }
        let edges: Vec<Edge> = edges.iter().filter(|edge| is_large[edge.pair[0] as usize]).copied().collect();
        let mut layout = Self::of_shards(records, &edges, sizes, |record| is_large[record as usize]);
        ends.iter_mut().for_each(|end| *end += layout.order.len() as u32);
        layout.order.append(&mut small);
        (layout, ends)
    }

    /// Joins the records that are wanted along `edges`, as single-linkage clustering does.
    fn of_shards(
        records: &Records,
        edges: &[Edge],
        sizes: ShardSizes,
        is_wanted: impl Fn(u32) -> bool,
    ) -> Self {
        // Each component is a ring through `next`. Swapping two links joins two rings.
        let mut components = UnionFind::new(records.len());
        let mut next: Vec<u32> = (0..records.len() as u32).collect();
        let (strong, weak) = edges.split_at(edges.partition_point(|edge| edge.log_odds >= PLAIN));
        join(&mut components, &mut next, strong, sizes.plain_component);
        let mut large = Lists::default();
        for root in (0..records.len() as u32).filter(|&r| components.is_root(r) && components.size(r) > LARGE)
        {
            large.push(ring(&next, root));
        }
        join(&mut components, &mut next, weak, sizes.component);
        let plain = cliques(&mut components, edges, records.len());
        let mut layout =
            Self { order: Vec::with_capacity(records.len()), shards: vec![0], blocks: vec![0], large };
        // Plain components, in which every pair is all but certain, wait until their shard or block ends.
        // That leaves the doubtful close together.
        let (mut waiting, mut size) = (Vec::new(), 0);
        for block in records.by_block().iter() {
            let roots = block.iter().filter(|&&record| is_wanted(record) && components.is_root(record));
            for (rank, &root) in roots.enumerate() {
                if size >= sizes.least && (rank == 0 || !sizes.whole_blocks) {
                    layout.order.extend(waiting.drain(..).flat_map(|root| ring(&next, root)));
                    layout.shards.push(layout.order.len() as u32);
                    size = 0;
                }
                size += components.size(root);
                if plain[root as usize] { waiting.push(root) } else { layout.order.extend(ring(&next, root)) }
            }
            layout.order.extend(waiting.drain(..).flat_map(|root| ring(&next, root)));
            layout.blocks.push(layout.order.len() as u32);
        }
        layout.shards.push(layout.order.len() as u32);
        layout.shards.dedup();
        layout.blocks.dedup();
        layout
    }

    /// The number of records in shards, which are those that the chains sample.
    pub fn chained(&self) -> usize {
        self.shards[self.shards.len() - 1] as usize
    }

    /// The position of each given record.
    pub fn positions(&self) -> Vec<u32> {
        let mut positions = vec![0; self.order.len()];
        (0..).zip(&self.order).for_each(|(position, &record)| positions[record as usize] = position);
        positions
    }

    /// The positions in the block of the record at `position`.
    pub fn block(&self, position: u32) -> Range<u32> {
        let block = range_of(&self.blocks, position);
        self.blocks[block]..self.blocks[block + 1]
    }

    /// Whether some block lies in more than one shard.
    pub fn cuts_a_block(&self) -> bool {
        self.shards.iter().any(|start| self.blocks.binary_search(start).is_err())
    }
}

/// Joins components along `edges`, up to a size of `most`.
fn join(components: &mut UnionFind, next: &mut [u32], edges: &[Edge], most: usize) {
    for &Edge { pair, .. } in edges {
        let [a, b] = pair.map(|record| components.root(record));
        if a != b && components.size(a) + components.size(b) <= most {
            components.join(a, b);
            next.swap(pair[0] as usize, pair[1] as usize);
        }
    }
}

/// For each root, whether its component has an all but certain edge for every pair, and no other of `edges`.
pub fn cliques(components: &mut UnionFind, edges: &[Edge], records: usize) -> Vec<bool> {
    const DOUBTFUL: u8 = u8::MAX;
    let mut plain_edges = vec![0u8; records];
    for edge in edges {
        let [a, b] = edge.pair.map(|record| components.root(record) as usize);
        if a == b && edge.log_odds >= PLAIN {
            plain_edges[a] = plain_edges[a].saturating_add(1);
        } else {
            (plain_edges[a], plain_edges[b]) = (DOUBTFUL, DOUBTFUL);
        }
    }
    let complete = |(root, edges): (u32, u8)| {
        let size = if components.is_root(root) { components.size(root) } else { return false };
        edges != DOUBTFUL && usize::from(edges) == size * (size - 1) / 2
    };
    (0..).zip(plain_edges).map(complete).collect()
}
