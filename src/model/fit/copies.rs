//! The first guess at the individuals: rows of the same identity, where chance would hardly make them so.

use rayon::prelude::*;

use crate::compare::{Words, variety};
use crate::data::catalog::Catalog;
use crate::data::records::{MISSING, Records, hash};
use crate::model::context::{Context, Part};
use crate::support::lists::Lists;

/// Fewer rows of one identity than this may be strangers', and are needed to learn how often those coincide.
/// For a whole name, its words tell that.
const SEVERAL: usize = 4;

/// The hashes of a record's identity and of its row, and the record.
type Key = (u64, u64, u32);

/// The sets that the pilot's first frequencies count as one individual: several rows of one identity, or else equal
/// rows. They count if the sources allow it, and the other holders of their values lead one to expect no such row.
pub fn individuals(catalog: &Catalog, records: &Records, context: &Context) -> Lists {
    let used: Vec<usize> = (0..records.fields()).filter(|&at| context.part(at) != Part::Unused).collect();
    let is_identity = |&at: &usize| {
        catalog.fields[at].is_identity || context.part(at) == Part::Identity || catalog.is_a_site(at)
    };
    let identity: Vec<usize> = used.iter().copied().filter(is_identity).collect();
    let key = |record: u32| {
        let [of_identity, of_row] =
            [&identity, &used].map(|fields| hash(records.row(record), fields.iter().copied()));
        (of_identity, of_row, record)
    };
    let mut keys: Vec<Key> = (0..records.len() as u32).into_par_iter().map(key).collect();
    keys.par_sort_unstable();
    let expected = |copies: &[Key], fields: &[usize]| {
        let cells = fields.iter().map(|&at| (&catalog.fields[at], records.row(copies[0].2)[at]));
        let chances = cells.filter(|&(_, code)| code != MISSING).map(|(field, code)| {
            let others = f64::from(field.counts[code as usize]) - copies.len() as f64;
            let by_its_words = field.base_measure().get(code as usize).filter(|_| !field.scope.is_text());
            others.max(0.0) / field.observed
                + variety(field.value(code)).recip()
                + f64::from(*by_its_words.unwrap_or(&0.0))
        });
        catalog.records() * chances.product::<f64>()
    };
    let is_allowed = |copies: &[Key]| {
        let sources = copies.iter().map(|&(.., record)| records.source(record));
        let mut sources: Vec<u32> = sources.filter(|&source| !catalog.duplicates[source as usize]).collect();
        sources.sort_unstable();
        sources.windows(2).all(|two| two[0] != two[1])
    };
    let is_one =
        |copies: &[Key], fields| copies.len() > 1 && expected(copies, fields) < 1.0 && is_allowed(copies);
    let has_whole_name = identity.iter().any(|&at| catalog.fields[at].comparison.words == Words::OfNames);
    let mut sets = Lists::default();
    for namesakes in keys.chunk_by(|a, b| a.0 == b.0) {
        if (has_whole_name || namesakes.len() >= SEVERAL) && is_one(namesakes, &identity) {
            sets.push(namesakes.iter().map(|key| key.2));
            continue;
        }
        for copies in namesakes.chunk_by(|a, b| a.1 == b.1).filter(|copies| is_one(copies, &used)) {
            sets.push(copies.iter().map(|key| key.2));
        }
    }
    sets
}
