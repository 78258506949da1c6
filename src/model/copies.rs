//! The second part of a set's ratio, in which its equal rows from one source are copies of one.

use super::cells::Member;
use super::product::Product;
use super::term::Ratios;
use super::{Likelihood, Scratch};

/// The prior odds that an individual's rows are copied by a machine, as a payroll's are.
const COPYING: f64 = 0.05;
/// Its rows in one source then follow a Chinese restaurant process with this concentration.
const FRESH_ROWS: f64 = 0.1;
/// With more originals than this for each source, and fewer copies than originals, the part is left out. Its
/// prior odds would be under one in ten million, and it would double the cost of the set.
const MOST_ORIGINALS: usize = 4;

impl Likelihood {
    /// That part, for the records in `scratch.order`. None unless they are three or more, with such rows among
    /// them. Otherwise it leaves only the originals in the order.
    #[inline]
    pub(super) fn copied(&self, rates: &[f64], scratch: &mut Scratch) -> Option<Product> {
        let (cells, Scratch { order, sources, .. }) = (self.cells.as_ref()?, &mut *scratch);
        let copies = order.windows(2).filter(|two| cells.are_equal(&two[0], &two[1])).count();
        let originals = order.len() - copies;
        if copies == 0 || order.len() <= 2 {
            return None;
        }
        sources.clear();
        let mut ratio = Product::ONE;
        ratio.multiply(COPYING);
        for run in order.chunk_by(|a, b| cells.are_equal(a, b)) {
            let known = sources.iter().position(|seen| seen.0 == run[0].source);
            let at = known.unwrap_or(sources.len());
            sources.extend(known.is_none().then_some((run[0].source, 0.0)));
            for copy in 0..run.len() {
                let weight = if copy == 0 { FRESH_ROWS } else { copy as f64 };
                ratio.multiply(weight / (FRESH_ROWS + sources[at].1));
                sources[at].1 += 1.0;
            }
            match run.len() {
                1 => {}
                2 => ratio.absorb(self.copy(&run[0])),
                rows => ratio.log_scale += (rows - 1) as f64 * self.copy(&run[0]).ln(),
            }
        }
        if originals > copies.max(MOST_ORIGINALS * sources.len()) {
            return None;
        }
        self.drop_copies(order);
        ratio.absorb(self.apart(rates, scratch));
        Some(ratio)
    }

    #[inline]
    pub(super) fn drop_copies(&self, order: &mut Vec<Member>) {
        order.dedup_by(|a, b| self.cells.as_ref().is_some_and(|cells| cells.are_equal(a, b)));
    }

    /// The ratio of one copy. It is weighed against its original alone.
    #[inline]
    fn copy(&self, original: &Member) -> Product {
        let mut ratios = Ratios::ONE;
        self.used().iter().for_each(|term| term.score_copy(original.record, &mut ratios));
        ratios.as_one.absorb(self.calibrated(ratios.context, ratios.as_relatives, true));
        ratios.as_one
    }
}
