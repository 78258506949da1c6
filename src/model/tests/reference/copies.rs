//! Rows that a machine copied.

use super::Reference;
use crate::data::records::MISSING;

impl Reference<'_> {
    /// The originals of a set of three or more that has copies, and the weight of the rest being copied.
    pub fn copied(&self, set: &[usize]) -> Option<(Vec<usize>, f64)> {
        let (mut originals, mut weight) = (Vec::new(), 0.05);
        for (at, &record) in set.iter().enumerate() {
            let copied = set[..at].iter().filter(|&&s| self.row(s) == self.row(record)).count();
            let earlier =
                set[..at].iter().filter(|&&s| self.problem.sources[s] == self.problem.sources[record]);
            weight *= if copied == 0 { 0.1 } else { copied as f64 } / (0.1 + earlier.count() as f64);
            if copied == 0 {
                originals.push(record);
                continue;
            }
            let held = self.identity().into_iter().filter(|&field| self.columns[field][record] != MISSING);
            weight *= self.rarest_text(record)
                / held.map(|field| self.conditional(field, record, true)).product::<f64>();
            let original = originals.iter().find(|&&other| self.row(other) == self.row(record)).unwrap();
            weight *= self.context_of_a_copy(*original, record);
        }
        (set.len() > 2 && originals.len() < set.len()).then_some((originals, weight))
    }
}
