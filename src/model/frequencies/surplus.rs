//! From counts of records to counts of individuals.

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::data::catalog::{Catalog, Field};
use crate::data::records::{MISSING, Records};
use crate::support::lists::Lists;
use crate::support::packing::pack;

/// The parts of a record in a field of text. An individual has many texts, each a small share.
const PARTS_OF_TEXT: u32 = 1024;
/// What keeps a whole number that was summed from shares from being rounded down.
const ROUNDING: f64 = 1e-3;
/// A record stands for no less of an individual than this.
const LEAST_SHARE: f32 = 1e-9;
/// The codes of so many fields fill a line of the cache.
const FIELDS_AT_ONCE: usize = 16;

/// The parts into which a field's surplus divides a record.
fn parts(field: &Field) -> u32 {
    if field.scope.is_text() { PARTS_OF_TEXT } else { 1 }
}

/// What turns counts of records into counts of individuals. An individual whose records differ counts
/// towards each of its values by that value's share of them, and a value's count is then rounded up.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Surplus {
    /// For each field, in ascending order: a code, and its records less its individuals, in [`parts`].
    pub by_value: Vec<Vec<[u32; 2]>>,
    /// For each field, the records that have it less the individuals that do. Only fitting needs it.
    pub by_field: Vec<u64>,
}

impl Surplus {
    /// Counts the `individuals`' records.
    pub fn count(catalog: &Catalog, records: &Records, individuals: &Lists) -> Self {
        let mut linked = Lists::default();
        individuals.iter().filter(|set| set.len() > 1).for_each(|set| linked.push(set.iter().copied()));
        let table = |(field, codes): (usize, Vec<u32>)| {
            let unit = f64::from(parts(&catalog.fields[field]));
            let (mut parts, mut own, mut further) = (Vec::new(), Vec::new(), 0);
            for ends in linked.offsets.windows(2) {
                own.clear();
                own.extend(codes[ends[0]..ends[1]].iter().copied().filter(|&code| code != MISSING));
                own.sort_unstable();
                further += own.len().saturating_sub(1) as u64;
                let part = |run: &[u32]| (run[0], run.len() as f32 - run.len() as f32 / own.len() as f32);
                parts.extend(own.chunk_by(u32::eq).map(part));
            }
            parts.sort_unstable_by_key(|&(code, part)| pack(code, part.to_bits()));
            let whole = |run: &[(u32, f32)]| {
                [run[0].0, (unit * run.iter().map(|part| f64::from(part.1)).sum::<f64>() + ROUNDING) as u32]
            };
            (parts.chunk_by(|a, b| a.0 == b.0).map(whole).filter(|count| count[1] > 0).collect(), further)
        };
        let fields = Vec::from_iter(0..records.fields());
        let columns = fields
            .par_chunks(FIELDS_AT_ONCE)
            .flat_map(|fields| fields.par_iter().copied().zip(records.columns(&linked.items, fields)));
        let (by_value, by_field) = columns.map(table).unzip();
        Self { by_value, by_field }
    }

    /// Adds the counts of other individuals.
    pub fn absorb(&mut self, other: Self) {
        self.by_field.iter_mut().zip(other.by_field).for_each(|(sum, more)| *sum += more);
        for (counts, more) in self.by_value.iter_mut().zip(other.by_value) {
            counts.extend(more);
            counts.sort();
            counts.dedup_by(|later, first| {
                first[1] = first[1].saturating_add(if later[0] == first[0] { later[1] } else { 0 });
                later[0] == first[0]
            });
        }
    }

    /// The individuals that hold each value of the field at `index`.
    pub fn individuals(&self, index: usize, field: &Field) -> Vec<u32> {
        let mut counts = field.counts.clone();
        for &[code, surplus] in self.by_value.get(index).into_iter().flatten() {
            let count = &mut counts[code as usize];
            *count = count.saturating_sub(surplus / parts(field)).max(1).min(*count);
        }
        counts
    }

    /// The individuals that one record with each value stands for, not rounded. Empty unless the field is text.
    pub fn shares(&self, index: usize, field: &Field) -> Vec<f32> {
        let mut shares = vec![1.0; if field.scope.is_text() { field.levels() } else { 0 }];
        for &[code, surplus] in self.by_value.get(index).filter(|_| !shares.is_empty()).into_iter().flatten()
        {
            let records = field.holders(code).max(1) as f32;
            shares[code as usize] = (1.0 - surplus as f32 / parts(field) as f32 / records).max(LEAST_SHARE);
        }
        shares
    }

    /// The individuals that have the field at `index`.
    pub fn holders(&self, index: usize, field: &Field) -> f64 {
        (field.observed - self.by_field.get(index).map_or(0.0, |&surplus| surplus as f64)).max(1.0)
    }

    pub fn fits(&self, fields: &[Field]) -> bool {
        let known = |(counts, field): (&Vec<[u32; 2]>, &Field)| {
            counts.iter().all(|count| (count[0] as usize) < field.levels())
        };
        self.by_value.iter().zip(fields).all(known)
    }
}
