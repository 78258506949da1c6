//! Disjoint sets of records.

use super::lists::Lists;

/// Union by size with path halving.
pub struct UnionFind {
    /// A record's parent, or minus the size of the set that it is the root of.
    links: Vec<i32>,
}

impl UnionFind {
    pub fn new(len: usize) -> Self {
        Self { links: vec![-1; len] }
    }

    pub fn root(&mut self, record: u32) -> u32 {
        let mut at = record as usize;
        while let Ok(parent) = usize::try_from(self.links[at]) {
            let Ok(grandparent) = usize::try_from(self.links[parent]) else { return parent as u32 };
            self.links[at] = grandparent as i32;
            at = grandparent;
        }
        at as u32
    }

    pub fn is_root(&self, record: u32) -> bool {
        self.links[record as usize] < 0
    }

    pub fn size(&self, root: u32) -> usize {
        -self.links[root as usize] as usize
    }

    /// Each set, ascending, under its root. Every other record's list is empty.
    pub fn into_lists(mut self) -> Lists {
        let roots: Vec<u32> = (0..self.links.len() as u32).map(|record| self.root(record)).collect();
        Lists::grouped(roots.len(), roots.iter().copied().zip(0..))
    }

    /// Joins the sets of two records. Gives the root that stays and the one that goes, if they differed.
    pub fn join(&mut self, a: u32, b: u32) -> Option<(u32, u32)> {
        let (a, b) = (self.root(a), self.root(b));
        if a == b {
            return None;
        }
        let (stays, goes) = if self.size(a) >= self.size(b) { (a, b) } else { (b, a) };
        self.links[stays as usize] += self.links[goes as usize];
        self.links[goes as usize] = stays as i32;
        Some((stays, goes))
    }
}

/// The records of a ring in which each names the `next`. Swapping what two records name joins their rings.
pub fn ring(next: &[u32], start: u32) -> impl Iterator<Item = u32> {
    std::iter::successors(Some(start), move |&at| Some(next[at as usize]).filter(|&record| record != start))
}
