//! The first guess at the individuals: rows of the same identity, where chance would hardly make them so.

use rayon::prelude::*;

use crate::compare::variety;
use crate::data::catalog::Catalog;
use crate::data::records::{MISSING, Records, hash};
use crate::model::context::{Context, Part};
use crate::support::lists::Lists;

/// The sets of rows of one identity that the pilot's first frequencies count as one individual: those that the
/// sources allow, if the other holders of their values lead one to expect no such row.
pub fn individuals(catalog: &Catalog, records: &Records, context: &Context) -> Lists {
    let is_identity = |&at: &usize| catalog.fields[at].is_identity || context.part(at) == Part::Identity;
    let fields: Vec<usize> = (0..records.fields()).filter(is_identity).collect();
    let key = |record: u32| (hash(records.row(record), fields.iter().copied()), record);
    let mut keys: Vec<(u64, u32)> = (0..records.len() as u32).into_par_iter().map(key).collect();
    keys.par_sort_unstable();
    let expected = |copies: &[(u64, u32)]| {
        let cells = fields.iter().map(|&at| (&catalog.fields[at], &records.row(copies[0].1)[at]));
        let chances = cells.filter(|&(_, &code)| code != MISSING).map(|(field, &code)| {
            let others = f64::from(field.counts[code as usize]) - copies.len() as f64;
            let by_its_words = field.base_measure().get(code as usize).filter(|_| !field.scope.is_text());
            others.max(0.0) / field.observed
                + variety(field.value(code)).recip()
                + f64::from(*by_its_words.unwrap_or(&0.0))
        });
        catalog.records() * chances.product::<f64>()
    };
    let is_allowed = |copies: &[(u64, u32)]| {
        let sources = copies.iter().map(|&(_, record)| records.source(record));
        let mut sources: Vec<u32> = sources.filter(|&source| !catalog.duplicates[source as usize]).collect();
        sources.sort_unstable();
        sources.windows(2).all(|two| two[0] != two[1])
    };
    let mut sets = Lists::default();
    for copies in keys.chunk_by(|a, b| a.0 == b.0) {
        if copies.len() > 1 && expected(copies) < 1.0 && is_allowed(copies) {
            sets.push(copies.iter().map(|&(_, record)| record));
        }
    }
    sets
}
