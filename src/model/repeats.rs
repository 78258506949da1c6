//! The rows of a thing that repeat a spelling which its set shows many times.
//!
//! A spelling goes with a time, a place and a clerk, so the rows of two spellings differ a little in everything.
//! Over hundreds of rows that would outweigh any name, and split the thing by its spellings. So only the first
//! row of such a spelling is set against the others. Any further row is a *repeat*: it takes a spelling in proportion
//! to the rows that have it, and its context is set against those alone. No rate that is drawn bears on it.

use super::cells::Member;
use super::product::Product;
use super::term::Ratios;
use super::{Likelihood, Scratch};

/// Up to so many rows of one spelling may be namesakes, such as a chain's branches, and are all weighed in full.
/// The tests' sets are small, and must have repeats too.
const FEW_ROWS: usize = if cfg!(test) { 2 } else { 8 };

/// Buffers that a thread reuses from set to set.
#[derive(Default)]
pub struct RepeatBuffers {
    /// Each record's identity, and its place in the order.
    identities: Vec<(u64, usize)>,
    rows: Vec<Member>,
    is_first: Vec<bool>,
}

impl Likelihood {
    /// Takes the repeats out of `scratch.order`, and gives their ratio.
    #[inline]
    pub(super) fn repeats(&self, parameters: &[f64], scratch: &mut Scratch) -> Product {
        let (Scratch { order, repeats, by_record, buffers, .. }, mut ratio) = (scratch, Product::ONE);
        if order.len() <= FEW_ROWS || self.documents().is_none() {
            return ratio;
        }
        let RepeatBuffers { identities, rows, is_first } = repeats;
        identities.clear();
        identities.extend(order.iter().map(|member| self.identity(member.record)).zip(0..));
        identities.sort_unstable();
        is_first.clear();
        is_first.resize(order.len(), true);
        let mut before = order.len();
        for alike in identities.chunk_by(|a, b| a.0 == b.0).filter(|alike| alike.len() > FEW_ROWS) {
            rows.clear();
            rows.extend(alike.iter().map(|row| order[row.1]));
            order[alike[0].1].repeats = (alike.len() - 1) as u32;
            by_record.reset(rows);
            self.used().iter().for_each(|term| term.score_context(parameters, rows, buffers, by_record));
            for (own, member) in rows.iter().enumerate().skip(1) {
                let (place, mut identity) = (member.place as usize, Ratios::ONE);
                self.used().iter().for_each(|term| term.score_repeat(member.record, &mut identity));
                (is_first[alike[own].1], before) = (false, before - 1);
                ratio.multiply(own as f64 / before as f64);
                ratio.absorb(identity.as_one);
                ratio.absorb(self.in_a_set(by_record, place, identity.as_relatives, true));
            }
        }
        let mut is_first = is_first.iter();
        order.retain(|_| is_first.next() == Some(&true));
        ratio
    }
}
