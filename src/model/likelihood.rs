//! The likelihood of a set of records: the product of its identity's terms, and of what each record's context is worth.

use std::sync::Arc;

use super::cells::{Cells, Member};
use super::context::Context;
use super::correction::CorrectionTerm;
use super::product::Product;
use super::repeats::RepeatBuffers;
use super::term::document::DocumentTerm;
use super::term::{Buffers, ByRecord, Marks, Ratios, Term};
use super::{Changes, Evidence, Fitted, Outline};
use crate::support::random::{Random, chance, mix};

/// The chance that two things which one of several sources lists are of one line, with one price and one size.
/// They come into question only if their text is alike.
const OF_ONE_LINE: f64 = 0.5;

/// Buffers that a thread reuses from set to set.
#[derive(Default)]
pub struct Scratch {
    /// The set's records, in the order in which they are taken.
    pub(super) order: Vec<Member>,
    /// The same, while some are left out of that.
    whole: Vec<Member>,
    /// Each source among them, and its rows so far.
    pub(super) sources: Vec<(u32, f64)>,
    pub(super) repeats: RepeatBuffers,
    pub(super) by_record: ByRecord,
    pub(super) buffers: Buffers,
    features: Vec<f64>,
}

/// A fitted model over some records. Sets are ascending, and `parameters` are as [`Fitted::parameters`] gives them.
pub struct Likelihood {
    terms: Vec<Term>,
    /// Each field's place among the terms.
    term_of: Vec<usize>,
    /// None under the paper's model, which takes records in any order and knows no copies.
    pub(super) cells: Option<Arc<Cells>>,
    /// So many of the terms count. The rest are unused.
    used: usize,
    context: Context,
    /// Whether two records of one source may be things of one line.
    has_lines: bool,
    correction: Option<CorrectionTerm>,
}

impl Likelihood {
    pub(super) fn new(
        fields: usize,
        terms: Vec<Term>,
        cells: Option<Arc<Cells>>,
        (context, has_lines): (Context, bool),
        correction: Option<CorrectionTerm>,
    ) -> Self {
        let term_of = |field| terms.iter().position(|term| term.has(field)).expect("a term for each field");
        let used = terms.partition_point(|term| !matches!(term, Term::Unused(_)));
        Self {
            term_of: (0..fields).map(term_of).collect(),
            terms,
            cells,
            used,
            context,
            has_lines,
            correction,
        }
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

    #[inline(always)]
    pub(super) fn used(&self) -> &[Term] {
        &self.terms[..self.used]
    }

    /// None unless the records are of things.
    #[inline(always)]
    pub(super) fn documents(&self) -> Option<&DocumentTerm> {
        if let Term::Document(documents) = &self.terms[0] { Some(documents) } else { None }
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

    /// What a record's `context` is worth, over what its identity would be as a relative's. It is `beside_its_own`
    /// if an earlier record is of its source.
    #[inline(always)]
    pub(super) fn calibrated(
        &self,
        context: Product,
        mut as_relatives: Product,
        beside_its_own: bool,
    ) -> Product {
        let mut ratio = Product::ONE;
        if self.context.parts.is_empty() && !self.has_lines {
            return ratio;
        }
        ratio.log_scale = self.context.curve.at(context.ln());
        if self.has_lines && beside_its_own {
            as_relatives.absorb(ratio);
            ratio.divide(as_relatives.mixed_with_one(OF_ONE_LINE));
        } else if self.context.relatives > 0.0 {
            let worth = ratio.log_scale.exp();
            let share = (self.context.relatives * worth).min(1.0).max(self.context.unseen * worth);
            ratio.divide(as_relatives.mixed_with_one(share));
        }
        ratio
    }

    /// The same for the record at a `place` in a larger set, less what it loses by agreeing with few of the others.
    ///
    /// Such values are never worth less than misses. Where the curve is flat, a wrong value that an earlier record
    /// happens to have would else cost more than a new one, and a large set would gain by any split.
    #[inline(always)]
    pub(super) fn in_a_set(
        &self,
        by_record: &ByRecord,
        place: usize,
        as_relatives: Product,
        beside_its_own: bool,
    ) -> Product {
        let mut context = by_record.context[place];
        let mut worth = self.calibrated(context, as_relatives, beside_its_own);
        if by_record.dilution[place] == 1.0 {
            return worth;
        }
        worth.multiply(by_record.dilution[place]);
        context.absorb(by_record.as_misses[place]);
        let least = self.calibrated(context, as_relatives, beside_its_own);
        if least.ln() > worth.ln() { least } else { worth }
    }

    /// The ratios of a pair that is in order, and what its context is worth.
    #[inline]
    fn pair(&self, parameters: &[f64], pair: [u32; 2]) -> (Ratios, Product) {
        let mut ratios = Ratios::ONE;
        for term in self.used() {
            term.score_pair(parameters, pair, &mut ratios);
        }
        let source = |record: u32| self.cells.as_ref().map(|cells| cells.source(cells.row(record)));
        let worth = self.calibrated(
            ratios.context,
            ratios.as_relatives,
            self.has_lines && source(pair[0]) == source(pair[1]),
        );
        (ratios, worth)
    }

    #[inline(always)]
    fn pair_ratio(&self, parameters: &[f64], pair: [u32; 2]) -> Product {
        let (ratios, mut ratio) = self.pair(parameters, pair);
        ratio.absorb(ratios.as_one);
        ratio
    }

    /// The ratio of the records in `scratch.order` if each was written apart.
    #[inline]
    pub(super) fn apart(&self, parameters: &[f64], scratch: &mut Scratch) -> Product {
        let (Scratch { order, by_record, buffers, .. }, mut ratio) = (scratch, Product::ONE);
        match order[..] {
            [_] => return ratio,
            [a, b] if a.repeats + b.repeats == 0 => return self.pair_ratio(parameters, [a.record, b.record]),
            _ => {}
        }
        by_record.reset(order);
        for term in self.used() {
            term.score_set(parameters, order, buffers, &mut ratio, by_record);
            term.score_context(parameters, order, buffers, by_record);
        }
        for (at, member) in order.iter().enumerate().skip(1) {
            let beside_its_own =
                self.has_lines && order[..at].iter().any(|other| other.source == member.source);
            let place = member.place as usize;
            ratio.absorb(self.in_a_set(by_record, place, by_record.as_relatives[place], beside_its_own));
        }
        ratio
    }

    /// The log likelihood of `set` as one individual, relative to each record being its own.
    pub fn log_ratio(&self, parameters: &[f64], set: &[u32], scratch: &mut Scratch) -> f64 {
        let log_ratio = self.of_the_fields(parameters, set, scratch);
        let Some(term) = self.correction.as_ref().filter(|_| set.len() > 1) else { return log_ratio };
        self.put_in_order(set, &mut scratch.order);
        log_ratio + term.log_ratio((&scratch.order, log_ratio), self.documents())
    }

    /// The number of features that the correction weighs, if there is one.
    pub fn features(&self) -> usize {
        self.correction.as_ref().map_or(0, |term| term.correction.weights.len())
    }

    /// A set's log ratio without the correction, and its features.
    pub fn uncorrected<'a>(
        &self,
        parameters: &[f64],
        set: &[u32],
        scratch: &'a mut Scratch,
    ) -> (f64, &'a [f64]) {
        let log_ratio = self.of_the_fields(parameters, set, scratch);
        let Some(term) = &self.correction else { return (log_ratio, &[]) };
        self.put_in_order(set, &mut scratch.order);
        term.features((&scratch.order, log_ratio), self.documents(), &mut scratch.features);
        (log_ratio, &scratch.features)
    }

    #[inline]
    fn of_the_fields(&self, parameters: &[f64], set: &[u32], scratch: &mut Scratch) -> f64 {
        match *set {
            [] | [_] => return 0.0,
            [a, b] => return self.pair_ratio(parameters, self.in_order([a, b])).ln(),
            _ => {}
        }
        self.put_in_order(set, &mut scratch.order);
        let (repeats, apart) = (self.repeats(parameters, scratch), self.apart(parameters, scratch));
        repeats.ln() + self.copied(parameters, scratch).map_or(apart, |copied| apart.plus(copied)).ln()
    }

    /// The chance that the equal rows in `scratch.order` are copies, if they may be.
    fn chance_of_copies(&self, parameters: &[f64], scratch: &mut Scratch) -> Option<f64> {
        scratch.whole.clone_from(&scratch.order);
        let copied = self.copied(parameters, scratch)?;
        std::mem::swap(&mut scratch.order, &mut scratch.whole);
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
        self.put_in_order(set, &mut scratch.order);
        self.repeats(parameters, scratch);
        if self.chance_of_copies(parameters, scratch).is_some_and(|copied| chance(random, copied)) {
            self.drop_copies(&mut scratch.order);
        }
        let mut marks = Marks { cells: marks, fields: self.fields() };
        for term in self.used() {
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
        self.put_in_order(set, &mut scratch.order);
        let (copied, fields) = (self.chance_of_copies(parameters, scratch), self.fields());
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

    /// All that a pair shows.
    pub fn findings(&self, parameters: &[f64], pair: [u32; 2]) -> PairEvidence {
        let fields = (0..self.fields()).map(|field| self.evidence(parameters, pair, field));
        let further = self.further_evidence(parameters, pair).into_iter();
        (
            fields.map(|Evidence { finding, log_ratio, .. }| (finding, log_ratio)).collect(),
            further.map(|(name, evidence)| (name, evidence.finding, evidence.log_ratio)).collect(),
        )
    }

    /// The parts of a pair's log ratio that are no field's, each under a name that no field has.
    pub fn further_evidence(&self, parameters: &[f64], pair: [u32; 2]) -> Vec<(&'static str, Evidence)> {
        let (ratios, worth) = self.pair(parameters, self.in_order(pair));
        let evidence =
            Evidence { log_ratio: worth.ln() - ratios.context.ln(), ..Evidence::none("could be relatives") };
        let group = (self.has_lines || !self.context.parts.is_empty()).then_some(("<group>", evidence));
        let answers = self.correction.is_some().then(|| {
            let (set, scratch) = ([pair[0].min(pair[1]), pair[0].max(pair[1])], &mut Scratch::default());
            let log_ratio =
                self.log_ratio(parameters, &set, scratch) - self.of_the_fields(parameters, &set, scratch);
            ("<answers>", Evidence { log_ratio, ..Evidence::none("learned from answers") })
        });
        group.into_iter().chain(answers).collect()
    }

    /// A pair's log ratio in a field of the context, whatever its weight.
    pub(super) fn unweighted(&self, parameters: &[f64], pair: [u32; 2], field: usize) -> f64 {
        let Term::Field(term) = self.term(field) else { return 0.0 };
        term.unweighted(parameters, self.in_order(pair))
    }

    /// A hash that is the same for records of one identity.
    pub fn identity(&self, record: u32) -> u64 {
        self.used()
            .iter()
            .filter_map(|term| term.identity(record))
            .fold(0, |hash, code| mix(hash ^ u64::from(code)))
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

/// Each field's finding and log ratio, and then those of the further parts, under their names.
pub type PairEvidence = (Vec<(&'static str, f64)>, Vec<(&'static str, &'static str, f64)>);
