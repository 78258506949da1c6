//! The weight of each term in each document.

use std::sync::atomic::{AtomicU32, Ordering};

use rayon::prelude::*;

use super::corpus::{Corpus, Document};
use crate::data::scope::Scope;
use crate::support::error::Interrupt;
use crate::support::lists::Lists;
use crate::text::terms::terms;

/// An entry of a vector is a term, and then its weight in so many bits.
pub const WEIGHT_BITS: u32 = 10;
pub const FULL_WEIGHT: u32 = (1 << WEIGHT_BITS) - 1;
/// The most that the other fields weigh together, as a share of the name's squared length.
const DETAILS: f32 = 0.8;
/// The factor for a term that no other record has, and that is most often a typo's.
const UNSHARED: f32 = 0.6;

impl Corpus {
    /// Each term's inverse document frequency over the whole catalog. Terms go by the top bits of their hashes.
    pub(super) fn count_terms(&self) -> Vec<f32> {
        let fields = self.fields.iter().map(|&field| &self.catalog.fields[field]);
        let values: usize = fields.clone().map(|field| field.levels()).sum();
        let size = (256 * values).next_power_of_two().clamp(1 << 16, 1 << (32 - WEIGHT_BITS));
        let holders: Vec<AtomicU32> = (0..size).map(|_| AtomicU32::new(0)).collect();
        for field in fields {
            (0..field.levels() as u32).into_par_iter().for_each_init(Vec::new, |found, code| {
                found.clear();
                terms(field.value(code), |term| found.push(term.hash as usize & (size - 1)));
                found.sort_unstable();
                found.dedup();
                // A name that very many records hold is more likely one large individual's than common.
                let count = field.holders(code);
                let count = if field.scope == Scope::ThingName {
                    (count.max(1).ilog2() + 1).min(count)
                } else {
                    count
                };
                for &term in found.iter() {
                    holders[term].fetch_add(count, Ordering::Relaxed);
                }
            });
        }
        let records = self.catalog.records() as f32;
        let rarity = |held: u32| {
            ((records + 10.0) / held.max(2) as f32).ln().max(0.1) * if held == 1 { UNSHARED } else { 1.0 }
        };
        holders.into_iter().map(AtomicU32::into_inner).map(rarity).collect()
    }

    /// The vector of some fields' values. A term counts once, in the first field that has it.
    pub(super) fn vector<'a, 'b>(
        &self,
        values: impl Iterator<Item = (usize, &'a str)>,
        found: &'b mut Vec<(u32, bool, f32)>,
    ) -> impl Iterator<Item = u32> + 'b {
        found.clear();
        for (field, value) in values {
            let is_detail = field != self.fields[0];
            terms(value, |term| {
                let at = term.hash as usize & (self.rarities.len() - 1);
                found.push((at as u32, is_detail, term.emphasis * self.rarities[at]));
            });
        }
        found.sort_unstable_by(|a, b| (a.0, a.1).cmp(&(b.0, b.1)).then(b.2.total_cmp(&a.2)));
        found.dedup_by_key(|term| term.0);
        let mut squares = [0.0; 2];
        found.iter().for_each(|&(_, is_detail, weight)| squares[usize::from(is_detail)] += weight * weight);
        let most = if squares[0] > 0.0 { DETAILS * squares[0] } else { squares[1] };
        let details = (most / squares[1]).min(1.0);
        let length = (squares[0] + details * squares[1]).sqrt().max(1e-9);
        let scales = [1.0, details.sqrt()].map(|scale| scale / length * FULL_WEIGHT as f32);
        found.iter().map(move |&(term, is_detail, weight)| {
            term << WEIGHT_BITS | (weight * scales[usize::from(is_detail)]).round() as u32
        })
    }

    /// The documents' vectors.
    pub(super) fn weigh(&self, interrupt: &Interrupt) -> Lists {
        let stretch = |documents: &[Document]| {
            let (mut vectors, mut found) = (Lists::default(), Vec::new());
            for document in documents {
                let values = self.values(document.record).take_while(|_| !interrupt.is_raised());
                vectors.push(self.vector(values, &mut found));
            }
            vectors
        };
        let mut vectors = Lists::default();
        for part in self.documents.chunks(1 << 16) {
            let stretches: Vec<Lists> = part.par_chunks(256).map(stretch).collect();
            stretches.iter().flat_map(Lists::iter).for_each(|vector| vectors.push(vector.iter().copied()));
        }
        vectors
    }
}
