//! Renumbers the records so that candidates are neighbours in memory, and cuts them into shards.
//!
//! The cuts follow from the data, never from the number of threads. They fall between the components of
//! the candidate graph, and inside a large component across its weakest edges.

use serde::{Deserialize, Serialize};

use crate::candidates::Edge;
use crate::records::Records;
use crate::union_find::UnionFind;

/// The size of the shards.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Sizes {
    /// A shard is closed at the first chance after this many records.
    pub least: usize,
    /// No more records than this are held together for their edges' sake.
    pub component: usize,
    /// Whether a block must stay in one shard.
    pub whole_blocks: bool,
}

impl Sizes {
    /// Enough shards to share among threads, and few enough to be worth a task each.
    pub fn for_records(records: usize, whole_blocks: bool) -> Self {
        Self {
            least: (records / 32).clamp(1024, 32_768),
            component: (records / 8).clamp(8192, 65_536),
            whole_blocks,
        }
    }
}

/// An order of the records in which each block and each shard is a range.
#[derive(Serialize, Deserialize)]
pub struct Layout {
    /// The given number of the record at each position.
    pub order: Vec<u32>,
    /// The position at which each shard starts, and last the number of records.
    pub shards: Vec<u32>,
    /// The same for the blocks.
    pub blocks: Vec<u32>,
}

impl Layout {
    /// Joins records along `edges`, the likeliest first, as single-linkage clustering does.
    pub fn new(records: &Records, edges: &[Edge], sizes: Sizes) -> Self {
        // Each component is a ring through `next`. Swapping two links joins two rings.
        let mut components = UnionFind::new(records.len());
        let mut next: Vec<u32> = (0..records.len() as u32).collect();
        for &Edge { pair, .. } in edges {
            let [a, b] = pair.map(|record| components.root(record));
            if a != b && components.size(a) + components.size(b) <= sizes.component {
                components.join(a, b);
                next.swap(pair[0] as usize, pair[1] as usize);
            }
        }
        let (mut order, mut shards, mut blocks) = (Vec::with_capacity(records.len()), vec![0], vec![0]);
        for block in records.by_block().iter().filter(|block| !block.is_empty()) {
            for &root in block.iter().filter(|&&record| components.is_root(record)) {
                let may_cut = !sizes.whole_blocks || blocks.last() == Some(&(order.len() as u32));
                if may_cut && order.len() - shards[shards.len() - 1] as usize >= sizes.least {
                    shards.push(order.len() as u32);
                }
                order.extend(std::iter::successors(Some(root), |&at| {
                    Some(next[at as usize]).filter(|&r| r != root)
                }));
            }
            blocks.push(order.len() as u32);
        }
        shards.push(order.len() as u32);
        Self { order, shards, blocks }
    }

    /// The position of each given record.
    pub fn positions(&self) -> Vec<u32> {
        let mut positions = vec![0; self.order.len()];
        (0..).zip(&self.order).for_each(|(position, &record)| positions[record as usize] = position);
        positions
    }

    /// The positions in the block of the record at `position`.
    pub fn block(&self, position: u32) -> std::ops::Range<u32> {
        let after = self.blocks.partition_point(|&start| start <= position);
        self.blocks[after - 1]..self.blocks[after]
    }

    /// Whether some block lies in more than one shard.
    pub fn cuts_a_block(&self) -> bool {
        self.shards.iter().any(|start| self.blocks.binary_search(start).is_err())
    }
}
