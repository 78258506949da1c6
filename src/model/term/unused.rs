//! A field that counts for nothing. Its values are only tallied, to say which is an individual's commonest.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::data::records::{MISSING, Records};
use crate::model::cells::Member;
use crate::model::{Evidence, Found};

pub struct UnusedTerm {
    pub field: usize,
    pub records: Arc<Records>,
}

impl UnusedTerm {
    fn code(&self, record: u32) -> u32 {
        self.records.row(record)[self.field]
    }

    pub fn evidence(&self, pair: [u32; 2]) -> Evidence {
        if pair.iter().any(|&record| self.code(record) == MISSING) {
            return Evidence::missing();
        }
        Evidence::none("not used: it says nothing that the other fields do not")
    }

    /// Each record has the true value with equal chance.
    pub fn cells(&self, order: &[Member], found: Found) {
        let held = order
            .iter()
            .map(|member| (member.place, self.code(member.record)))
            .filter(|cell| cell.1 != MISSING);
        let (mut counts, all) = (FxHashMap::<u32, f64>::default(), held.clone().count() as f64);
        held.clone().for_each(|(_, code)| *counts.entry(code).or_default() += 1.0);
        held.for_each(|(place, code)| found(place as usize, counts[&code] / all, 1.0 - counts[&code] / all));
    }
}
