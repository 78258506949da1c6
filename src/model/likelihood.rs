//! The likelihood of a set of records: the product of its terms, over what its records would share as relatives.

use std::sync::Arc;

use super::cells::{Cells, Member};
use super::group::Group;
use super::product::Product;
use super::term::{Buffers, Marks, Ratios, Term};
use super::{Changes, Evidence, Fitted, Outline};
use crate::support::random::{Random, chance};

/// Buffers that a thread reuses from set to set.
#[derive(Default)]
pub struct Scratch {
    /// The set's records, in the order in which they are taken.
    pub(super) order: Vec<Member>,
    /// Each source among them, and its rows so far.
    pub(super) sources: Vec<(u32, f64)>,
    /// G of each record.
    as_relatives: Vec<Product>,
    buffers: Buffers,
}

/// A fitted model over some records. Sets are ascending, and `parameters` are as [`Fitted::parameters`] gives them.
pub struct Likelihood {
    pub(super) terms: Vec<Term>,
    /// Each field's place among the terms.
    term_of: Vec<usize>,
    /// None under the paper's model, which takes records in any order and knows no copies.
    pub(super) cells: Option<Arc<Cells>>,
    pub(super) group: Option<Group>,
    /// Whether only records of one source can be of one group.
    group_is_within_sources: bool,
}

impl Likelihood {
    pub(super) fn new(
        fields: usize,
        terms: Vec<Term>,
        cells: Option<Arc<Cells>>,
        (group, group_is_within_sources): (Option<Group>, bool),
    ) -> Self {
        let term_of = |field| terms.iter().position(|term| term.has(field)).expect("a term for each field");
        Self { term_of: (0..fields).map(term_of).collect(), terms, cells, group, group_is_within_sources }
    }

    /// Follows the model that it was made from, after that was [tuned](Fitted::tuned).
    pub fn follow(&mut self, tuned: &Fitted) {
        let Some(structure) = tuned.structure() else { return };
        for term in &mut self.terms {
            if let Term::Field(term) = term {
                term.bounds.clone_from(&structure.bounds[term.field]);
            }
        }
    }

    /// The number of fields.
    pub fn fields(&self) -> usize {
        self.term_of.len()
    }

    fn term(&self, field: usize) -> &Term {
        &self.terms[self.term_of[field]]
    }

    #[inline(always)]
    fn in_order(&self, pair: [u32; 2]) -> [u32; 2] {
        self.cells.as_ref().map_or(pair, |cells| cells.in_order(pair))
    }

    #[inline(always)]
    fn put_in_order(&self, set: &[u32], order: &mut Vec<Member>) {
        if let Some(cells) = &self.cells {
            return cells.put_in_order(set, order);
        }
        order.clear();
        order.extend((0..).zip(set).map(|(place, &record)| Member::unranked(place, record)));
    }

    /// The product of the terms for a pair that is in order, and what the group divides it by.
    #[inline]
    fn pair(&self, parameters: &[f64], pair: [u32; 2]) -> [Product; 2] {
        let mut ratios = Ratios::ONE;
        for term in &self.terms {
            term.score_pair(parameters, pair, &mut ratios);
        }
        let source = |record: u32| self.cells.as_ref().map(|cells| cells.source(cells.row(record)));
        let may_be_relatives = !self.group_is_within_sources || source(pair[0]) == source(pair[1]);
        let group = self.group.as_ref().filter(|_| may_be_relatives);
        [ratios.as_one, group.map_or(Product::ONE, |group| group.mixed(ratios.as_relatives))]
    }

    #[inline(always)]
    fn pair_ratio(&self, parameters: &[f64], pair: [u32; 2]) -> Product {
        let [mut ratio, divisor] = self.pair(parameters, pair);
        ratio.divide(divisor);
        ratio
    }

    /// The ratio of the records in `scratch.order` if each was written apart.
    #[inline]
    pub(super) fn apart(&self, parameters: &[f64], scratch: &mut Scratch) -> Product {
        let (Scratch { order, as_relatives, buffers, .. }, mut ratio) = (scratch, Product::ONE);
        match order[..] {
            [_] => return ratio,
            [a, b] => return self.pair_ratio(parameters, [a.record, b.record]),
            _ => {}
        }
        as_relatives.clear();
        as_relatives.resize(order.iter().map(|member| member.place as usize + 1).max().unwrap_or(0), ratio);
        for term in &self.terms {
            term.score_set(parameters, order, buffers, &mut ratio, as_relatives);
        }
        let Some(group) = &self.group else { return ratio };
        let mut divisor = Product::ONE;
        for (at, member) in order.iter().enumerate().skip(1) {
            if !self.group_is_within_sources || order[..at].iter().any(|other| other.source == member.source)
            {
                divisor.absorb(group.mixed(as_relatives[member.place as usize]));
            }
        }
        ratio.divide(divisor);
        ratio
    }

    /// The log likelihood of `set` as one individual, relative to each record being its own.
    pub fn log_ratio(&self, parameters: &[f64], set: &[u32], scratch: &mut Scratch) -> f64 {
        match *set {
            [] | [_] => return 0.0,
            [a, b] => return self.pair_ratio(parameters, self.in_order([a, b])).ln(),
            _ => {}
        }
        self.put_in_order(set, &mut scratch.order);
        let apart = self.apart(parameters, scratch);
        self.copied(parameters, scratch).map_or(apart, |copied| apart.plus(copied)).ln()
    }

    /// Puts a set in order. Gives the chance that its equal rows are copies, if they may be.
    fn chance_of_copies(&self, parameters: &[f64], set: &[u32], scratch: &mut Scratch) -> Option<f64> {
        self.put_in_order(set, &mut scratch.order);
        let copied = self.copied(parameters, scratch)?;
        self.put_in_order(set, &mut scratch.order);
        Some(copied.share_beside(self.apart(parameters, scratch)))
    }

    /// Draws y and z for `set` into `marks`, a row for each record, all zero to begin with.
    pub fn mark(
        &self,
        parameters: &[f64],
        set: &[u32],
        random: &mut Random,
        scratch: &mut Scratch,
        marks: &mut [u8],
    ) {
        if self.chance_of_copies(parameters, set, scratch).is_some_and(|copied| chance(random, copied)) {
            self.drop_copies(&mut scratch.order);
        }
        let mut marks = Marks { cells: marks, fields: self.fields() };
        for term in &self.terms {
            term.mark(parameters, &scratch.order, &mut scratch.buffers, random, &mut marks);
        }
    }

    /// Adds a cell's mark, which is not zero, to the counts `times` times.
    pub fn count(&self, record: u32, field: usize, mark: u8, times: i32, changes: &mut Changes) {
        self.term(field).count(record, mark, times, changes);
    }

    /// For each record of a set and each field: the chance that the cell holds the true value, and that it is
    /// distorted. A cell that is missing is left as it is.
    pub fn cells(&self, parameters: &[f64], set: &[u32], scratch: &mut Scratch, cells: &mut [[f32; 2]]) {
        let (copied, fields) = (self.chance_of_copies(parameters, set, scratch), self.fields());
        let Scratch { order, buffers, .. } = scratch;
        for field in 0..fields {
            self.term(field).cells(parameters, order, field, buffers, &mut |place, holds, distorted| {
                cells[place * fields + field] =
                    [holds, distorted].map(|chance| chance.clamp(0.0, 1.0) as f32);
            });
        }
        let (Some(copied), Some(rows)) = (copied, &self.cells) else { return };
        // A copy is right or wrong with its original.
        let mut copies = vec![&[][..]; set.len()];
        order.chunk_by(|a, b| rows.are_equal(a, b)).for_each(|run| copies[run[0].place as usize] = run);
        let mut originals = order.clone();
        self.drop_copies(&mut originals);
        for field in 0..fields {
            self.term(field).cells(parameters, &originals, field, buffers, &mut |place, holds, distorted| {
                for copy in copies[place] {
                    let cell = cells[copy.place as usize * fields + field].iter_mut().zip([holds, distorted]);
                    cell.for_each(|(apart, chance)| {
                        *apart += (copied * (chance.clamp(0.0, 1.0) - f64::from(*apart))) as f32
                    });
                }
            });
        }
    }

    /// What one field says of a pair.
    pub fn evidence(&self, parameters: &[f64], pair: [u32; 2], field: usize) -> Evidence {
        self.term(field).evidence(parameters, self.in_order(pair), field)
    }

    /// The parts of a pair's log ratio that are no field's, each under a name that no field has.
    pub fn further_evidence(&self, parameters: &[f64], pair: [u32; 2]) -> Vec<(&'static str, Evidence)> {
        let log_ratio = -self.pair(parameters, self.in_order(pair))[1].ln();
        let evidence = Evidence { log_ratio, ..Evidence::none("could be relatives") };
        Vec::from_iter(self.group.as_ref().map(|_| ("<group>", evidence)))
    }

    /// Reads what scoring will read of these records. Memory then fetches them side by side, not in turn.
    pub fn fetch(&self, records: &[u32]) {
        self.cells.iter().for_each(|cells| cells.fetch(records));
    }

    /// A rough account of each field, for the search for candidates.
    pub fn outline(&self, parameters: &[f64]) -> Vec<Outline> {
        (0..self.fields()).map(|field| self.term(field).outline(parameters, field)).collect()
    }
}
