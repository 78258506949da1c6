//! The fields that vary among the records of one thing, as a company's co-authors do.
//!
//! Records that happen to share such a value would gather into individuals of their own, and outvote the name.

use serde::{Deserialize, Serialize};

use crate::compare::Words;
use crate::data::catalog::{Catalog, Field};
use crate::data::comparers::Comparers;
use crate::data::records::{MISSING, Records};
use crate::data::scope::Scope;
use crate::support::random::mix;

/// Up to this level, two values agree.
const AGREES: usize = 2;
/// Fewer names than this that recur show nothing.
const FEWEST: u64 = 20;
/// A field varies if under one in so many pairs agree.
const ONE_IN: u64 = 3;

/// For each field, over one pair of records for each name that recurs: the pairs that agree, and all that have it.
#[derive(Default, Serialize, Deserialize)]
pub struct UnderOneName(Vec<[u64; 2]>);

/// A role says whether a field belongs to the thing. An address that differs marks another branch.
fn is_in_question(field: &Field) -> bool {
    field.scope == Scope::Unknown && field.comparison.words == Words::Free && !field.blocking
}

impl UnderOneName {
    /// Empty unless the records are of things.
    pub fn count(catalog: &Catalog, comparers: &Comparers, records: &Records) -> Self {
        let name = catalog.name().filter(|_| catalog.fields.iter().any(is_in_question));
        let Some(name) = name else { return Self::default() };
        let key = |record: u32| (records.row(record)[name], mix(record.into()), record);
        let mut keys: Vec<_> = (0..records.len() as u32).map(key).filter(|key| key.0 != MISSING).collect();
        keys.sort_unstable();
        let mut counts = vec![[0; 2]; catalog.fields.len()];
        for same in keys.chunk_by(|a, b| a.0 == b.0).filter(|same| same.len() > 1) {
            let cells = records.row(same[0].2).iter().zip(records.row(same[1].2));
            for ((field, [agreeing, all]), (&x, &y)) in counts.iter_mut().enumerate().zip(cells) {
                if is_in_question(&catalog.fields[field]) && x != MISSING && y != MISSING {
                    *agreeing += u64::from(comparers.level(field, x, y) <= AGREES);
                    *all += 1;
                }
            }
        }
        Self(counts)
    }

    /// Adds the counts of other records.
    pub fn absorb(&mut self, other: Self) {
        self.0.as_flattened_mut().iter_mut().zip(other.0.as_flattened()).for_each(|(sum, more)| *sum += more);
    }

    /// The fields in which too few of the pairs agree.
    pub fn varying(&self) -> Vec<usize> {
        let varies =
            |&field: &usize| self.0[field][1] >= FEWEST && ONE_IN * self.0[field][0] < self.0[field][1];
        (0..self.0.len()).filter(varies).collect()
    }
}
