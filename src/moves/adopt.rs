//! For warm-up only: some records are regrouped as another chain has them, if that is far more probable.

use super::Mover;
use crate::support::lists::Lists;

impl Mover<'_> {
    /// The records of the ascending `sets` must make up whole individuals now. Gives whether it took the sets.
    pub fn adopt(&mut self, sets: &Lists, least_gain: f64) -> bool {
        let leads = |&record: &u32| {
            self.linkage.individual(record).filter(|&home| self.linkage.first(home) == record)
        };
        let present: Vec<_> = sets.items.iter().filter_map(leads).collect();
        let weights: Vec<f64> =
            sets.iter().map(|set| self.target.weigh(set, &mut self.space.buffers)).collect();
        let openings = |count: usize| {
            let first = self.opened - present.len() as i64;
            (first..first + count as i64).map(|opened| self.target.prior.log_opening(opened)).sum::<f64>()
        };
        let gain = weights.iter().sum::<f64>() + openings(sets.len()) - openings(present.len());
        let is_taken = gain - present.iter().map(|&home| self.weight(home)).sum::<f64>() > least_gain;
        if is_taken {
            self.replace(&present, &[]);
            for (set, weight) in sets.iter().zip(weights) {
                set.clone_into(&mut self.space.sets[0]);
                self.replace(&[], &[(0, weight)]);
            }
        }
        is_taken
    }
}
