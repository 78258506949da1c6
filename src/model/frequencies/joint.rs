//! θ(x | parent): how common a value is among the individuals that share a parent value.

use std::sync::Arc;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::LEAST_FREQUENCY;
use crate::data::records::{MISSING, Records};
use crate::support::lists::Lists;
use crate::support::packing::{pack, unpack};

/// The column that a field depends on.
#[derive(Clone, Serialize, Deserialize)]
pub struct Parent {
    /// Another field or, one past the last field, the source.
    pub column: usize,
    /// The number of individuals that the field's own frequencies count for within each parent value.
    pub smoothing: f64,
    /// The power of the number of individuals with that parent value by which the smoothing grows. Above
    /// zero where a crowded parent value holds more values, and not more holders of each.
    pub growth: f64,
}

impl Parent {
    /// The smoothing within a parent value that so many individuals hold.
    pub fn smoothing_among(&self, individuals: f64) -> f64 {
        if self.growth == 0.0 { self.smoothing } else { self.smoothing * individuals.powf(self.growth) }
    }
}

const COLUMNS: usize = 3;
/// A parent value, a value, and the number of individuals with a record that holds both.
pub type Count = [u32; COLUMNS];

/// Each field's counts, in ascending order.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Joint(pub Vec<Vec<Count>>);

impl Joint {
    /// Counts the `individuals`, for each field that has a parent.
    pub fn count(records: &Records, individuals: &Lists, parents: &[Option<Parent>]) -> Self {
        let table = |(field, parent): (usize, &Option<Parent>)| {
            let Some(parent) = parent else { return Vec::new() };
            let (mut keys, mut own) = (Vec::with_capacity(individuals.len()), Vec::new());
            for set in individuals.iter() {
                let cells = set
                    .iter()
                    .map(|&record| (records.row(record)[parent.column], records.row(record)[field]));
                let observed = cells.filter(|&(parent, code)| parent != MISSING && code != MISSING);
                own.extend(observed.map(|(parent, code)| pack(parent, code)));
                own.sort_unstable();
                own.dedup();
                keys.append(&mut own);
            }
            keys.sort_unstable();
            keys.chunk_by(u64::eq)
                .map(|run| [unpack(run[0])[0], unpack(run[0])[1], run.len() as u32])
                .collect()
        };
        Self(parents.par_iter().enumerate().map(table).collect())
    }

    /// Adds the counts of other individuals.
    pub fn absorb(&mut self, other: Self) {
        for (counts, more) in self.0.iter_mut().zip(other.0) {
            counts.extend(more);
            counts.sort();
            counts.dedup_by(|later, first| {
                let same = later[..2] == first[..2];
                first[2] += if same { later[2] } else { 0 };
                same
            });
        }
    }

    fn counts(&self, field: usize) -> &[Count] {
        self.0.get(field).map_or(&[], Vec::as_slice)
    }

    pub fn fits(&self, field: usize, parent_levels: usize) -> bool {
        let counts = self.counts(field);
        counts.is_sorted() && counts.iter().all(|count| (count[0] as usize) < parent_levels && count[2] > 0)
    }

    /// A share of the field's records are `misspelt`, as in its [urn](super::Urn).
    pub fn conditional(
        self: &Arc<Self>,
        field: usize,
        parent: &Parent,
        parent_levels: usize,
        misspelt: f64,
    ) -> Conditional {
        let counts = self.counts(field);
        let mut by_parent = vec![
            ParentValue { smoothing: parent.smoothing as f32, ..ParentValue::default() };
            parent_levels + 1
        ];
        let mut start = 0;
        for run in counts.chunk_by(|a, b| a[0] == b[0]) {
            let individuals = run.iter().map(|count| count[2] as f32).sum();
            let smoothing = parent.smoothing_among(f64::from(individuals)) as f32;
            by_parent[run[0][0] as usize] =
                ParentValue { start, len: run.len() as u32, individuals, smoothing };
            start += run.len() as u32;
        }
        Conditional { joint: self.clone(), field, by_parent, column: parent.column, misspelt }
    }
}

/// Where the counts under one parent value are, and their sum.
#[derive(Clone, Default)]
struct ParentValue {
    start: u32,
    len: u32,
    individuals: f32,
    smoothing: f32,
}

/// One field's counts, indexed by parent value.
pub struct Conditional {
    joint: Arc<Joint>,
    field: usize,
    /// The last is for any parent value that the catalog lacks.
    by_parent: Vec<ParentValue>,
    column: usize,
    misspelt: f64,
}

impl Conditional {
    /// θ(x | parent) as a Pólya urn predicts it from the other individuals, and from those and one more
    /// with the same two values. The second is what a stranger must be measured by when it stands beside
    /// a record with the same parent value. None if the parent is missing.
    #[inline]
    pub fn frequencies(&self, row: &[u32], code: u32, marginal: f64) -> Option<[f64; 2]> {
        let parent = Some(row[self.column]).filter(|&parent| parent != MISSING)?;
        let under = &self.by_parent[(parent as usize).min(self.by_parent.len() - 1)];
        let counts = &self.joint.counts(self.field)[under.start as usize..][..under.len as usize];
        // A record that was added after the counts were taken may be absent from them.
        let (same, all) = match counts.binary_search_by_key(&code, |count| count[1]) {
            Ok(at) => (f64::from(counts[at][2]) - 1.0, f64::from(under.individuals) - 1.0),
            Err(_) => (0.0, f64::from(under.individuals)),
        };
        let smoothing = f64::from(under.smoothing);
        Some([0.0, 1.0].map(|more| {
            let holders = (1.0 - self.misspelt) * (same + more);
            ((holders + smoothing * marginal) / (all + more + smoothing)).max(LEAST_FREQUENCY)
        }))
    }
}
