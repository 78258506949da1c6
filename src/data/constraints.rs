//! What the user knows: pairs that must, or cannot, be one individual, and the conditions of rules.

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use crate::data::conditions::Conditions;
use crate::support::error::{Result, require};
use crate::support::union_find::UnionFind;

/// Why a run fails if they leave no linkage.
pub const CONTRADICTION: &str = "the constraints contradict each other, the blocks or `duplicates`";

/// The constraints as they were given.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Pairs {
    /// Pairs that are one individual in every draw.
    pub must_link: Vec<[u32; 2]>,
    /// Pairs that are two individuals in every draw.
    pub cannot_link: Vec<[u32; 2]>,
    /// What every individual obeys in every draw.
    pub conditions: Conditions,
}

impl Pairs {
    /// Fails if a pair names a record beyond the first `records`.
    pub fn check(&self, records: usize) -> Result<()> {
        self.conditions.check(records)?;
        let mut named = self.must_link.iter().chain(&self.cannot_link).flatten();
        require(named.all(|&record| (record as usize) < records), "a constraint names an unknown record")
    }

    /// The same after record `r` has moved to `position[r]`.
    pub fn renumbered(&self, position: &[u32]) -> Self {
        let moved =
            |pairs: &[[u32; 2]]| pairs.iter().map(|pair| pair.map(|r| position[r as usize])).collect();
        Self {
            must_link: moved(&self.must_link),
            cannot_link: moved(&self.cannot_link),
            conditions: self.conditions.renumbered(position),
        }
    }
}

#[derive(Default)]
struct RecordConstraints {
    /// The must-link group that the record is in, and the must-link group's next record, in a ring.
    must_link_group: Option<(u32, u32)>,
    apart: Vec<u32>,
}

/// The pairs, indexed by record. A *must-link group* is a group that `must_link` holds together.
pub struct Constraints {
    ties: FxHashMap<u32, RecordConstraints>,
    conditions: Conditions,
}

impl Constraints {
    /// Indexes pairs among the first `records` records.
    pub fn new(pairs: &Pairs, records: usize) -> Self {
        let mut ties: FxHashMap<u32, RecordConstraints> = FxHashMap::default();
        for &[a, b] in &pairs.cannot_link {
            ties.entry(a).or_default().apart.push(b);
            ties.entry(b).or_default().apart.push(a);
        }
        let mut must_link_groups = UnionFind::new(if pairs.must_link.is_empty() { 0 } else { records });
        for &[a, b] in &pairs.must_link {
            must_link_groups.join(a, b);
        }
        let mut grouped: Vec<_> =
            pairs.must_link.iter().flatten().map(|&r| (must_link_groups.root(r), r)).collect();
        grouped.sort_unstable();
        grouped.dedup();
        for must_link_group in grouped.chunk_by(|a, b| a.0 == b.0) {
            for (&(_, record), &(_, next)) in
                must_link_group.iter().zip(must_link_group.iter().cycle().skip(1))
            {
                ties.entry(record).or_default().must_link_group = Some((must_link_group[0].1, next));
            }
        }
        Self { ties, conditions: pairs.conditions.clone() }
    }

    /// Whether there are no constraints.
    pub fn is_empty(&self) -> bool {
        self.ties.is_empty() && self.conditions.is_empty()
    }

    /// Whether any pair names `record`.
    pub fn names(&self, record: u32) -> bool {
        self.ties.contains_key(&record)
    }

    /// The first record of the must-link group that holds `record`, if one does.
    pub fn must_link_group(&self, record: u32) -> Option<u32> {
        self.ties.get(&record)?.must_link_group.map(|(first, _)| first)
    }

    /// Whether an ascending set holds only whole must-link groups and no pair that must stay apart, and obeys the
    /// conditions.
    pub fn allow(&self, set: &[u32]) -> bool {
        let holds = |record: &u32| set.binary_search(record).is_ok();
        let met = |ties: &RecordConstraints| {
            ties.must_link_group.is_none_or(|(_, next)| holds(&next)) && !ties.apart.iter().any(holds)
        };
        (self.ties.is_empty() || set.iter().filter_map(|record| self.ties.get(record)).all(met))
            && self.conditions.allow(set)
    }
}
