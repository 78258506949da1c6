//! What relatives share.

use super::Reference;
use super::field::{Holder, Holders};
use crate::compare::{HIT, LEVELS, MISS};

impl Reference<'_> {
    /// Two things of one source share a field half the time, or a quarter if its parent differs. They then
    /// differ as one thing's records do, of which either may be the near miss.
    fn rates_of_one_line(&self, field: usize, case: usize) -> [f64; LEVELS] {
        let mut counts = self.prior(field, case == 2);
        (counts[HIT], counts[MISS]) = (counts[HIT] / 2.0, 0.0);
        let (shared, all) = (if case == 2 { 0.25 } else { 0.5 }, counts.iter().sum::<f64>());
        std::array::from_fn(|level| if level == MISS { 1.0 - shared } else { shared * counts[level] / all })
    }

    /// What the group divides a set's ratio by.
    pub fn divisor(&self, set: &[usize]) -> f64 {
        let is_line = self.is_text(0) && self.problem.duplicates.len() > 1;
        let group = self.structure.group.as_ref();
        let Some(share) = (if is_line { Some(0.5) } else { group.map(|group| group.share) }) else {
            return 1.0;
        };
        let mut as_relatives = vec![1.0; self.problem.len()];
        for field in self.fields() {
            let Holders { holders, truths } = self.holders(field, set);
            for (at, holder) in holders.iter().enumerate().skip(1) {
                let case = holder.cases[1];
                let rates = if is_line {
                    self.rates_of_one_line(field, case)
                } else {
                    group.unwrap().rates[field][case]
                };
                let beside = |other: &Holder| match truths.iter().position(|&truth| truth == other.code) {
                    _ if other.code == holder.code => rates[HIT] * holder.rarity,
                    Some(truth) => rates[holder.near[truth].0] * holder.near[truth].1,
                    None => 0.0,
                };
                let earlier = &holders[..at];
                let with = |code: u32| earlier.iter().filter(|other| other.code == code).count();
                let most = earlier.iter().map(|other| with(other.code)).max().unwrap();
                let before = truths.iter().map(|&truth| with(truth)).sum::<usize>().max(most);
                as_relatives[holder.record] *=
                    rates[MISS] + earlier.iter().map(beside).sum::<f64>() / before as f64;
            }
        }
        let (order, sources) = (self.ordered(set), &self.problem.sources);
        let may_be_one =
            |&at: &usize| !is_line || order[..at].iter().any(|&other| sources[other] == sources[order[at]]);
        (1..order.len()).filter(may_be_one).map(|at| 1.0 - share + share * as_relatives[order[at]]).product()
    }
}
