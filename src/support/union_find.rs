//! Disjoint sets of records.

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
