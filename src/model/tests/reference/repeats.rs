//! The rows of a thing beyond the first of each spelling that has over two.

use super::Reference;
use crate::data::records::MISSING;

impl Reference<'_> {
    /// A set's first rows, and the ratio of the rest.
    pub fn repeats(&self, set: &[usize]) -> (Vec<usize>, f64) {
        if !self.is_text(0) {
            return (set.to_vec(), 1.0);
        }
        let identity = |record: usize| {
            let codes: Vec<u32> = self.identity().iter().map(|&field| self.columns[field][record]).collect();
            (self.problem.sources[record], self.texts(record), codes)
        };
        let (order, mut first_rows, mut ratio) = (self.ordered(set), Vec::new(), 1.0);
        for &record in &order {
            let alike: Vec<usize> =
                order.iter().copied().filter(|&at| identity(at) == identity(record)).collect();
            let own = alike.iter().position(|&other| other == record).unwrap();
            if own == 0 || alike.len() <= 2 {
                first_rows.push(record);
                continue;
            }
            let held = self.identity().into_iter().filter(|&field| self.columns[field][record] != MISSING);
            let fields: f64 = held.map(|field| self.conditional(field, record, true).recip()).product();
            let text = self.ways(record, &[record]).into_iter().fold(1.0, f64::max);
            let worth = self.in_a_set(self.steps(&alike)[record], self.as_a_relative_of_itself(record), true);
            ratio *= own as f64 * fields * text * worth;
        }
        let earlier_rows: usize = (first_rows.len()..set.len()).product();
        first_rows.sort_unstable();
        (first_rows, ratio / earlier_rows as f64)
    }
}
