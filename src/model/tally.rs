//! The distinct values of one field in a set. Scoring costs a pass over the set, then goes by these.

use super::product::Product;
use crate::data::records::MISSING;

/// The records of a set that share a value.
#[derive(Clone, Copy)]
pub struct Entry {
    pub code: u32,
    pub count: u32,
}

/// Buffers that a thread reuses from set to set.
#[derive(Default)]
pub struct Scratch {
    pub(super) entries: Vec<Entry>,
    /// A weight for each entry that may be the true value.
    pub(super) products: Vec<Product>,
    /// The same on one scale.
    pub(super) weights: Vec<f64>,
    pub(super) adaptive: super::adaptive::Space,
}

impl Scratch {
    /// Fills the entries from each record's code. Gives the number of observed values.
    #[inline(always)]
    pub(super) fn tally(&mut self, set: &[u32], cell: impl Fn(u32) -> u32) -> u32 {
        let entries = &mut self.entries;
        entries.clear();
        let mut observed = 0;
        for &record in set {
            let code = cell(record);
            if code == MISSING {
                continue;
            }
            observed += 1;
            match entries.iter_mut().take(16).find(|entry| entry.code == code) {
                Some(entry) => entry.count += 1,
                None => entries.push(Entry { code, count: 1 }),
            }
        }
        if entries.len() > 16 {
            entries.sort_unstable_by_key(|entry| entry.code);
            entries.dedup_by(|later, first| {
                let same = later.code == first.code;
                first.count += if same { later.count } else { 0 };
                same
            });
        }
        observed
    }
}
