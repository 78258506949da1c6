//! How each cell of a set came about: drawn as marks, or given as chances.

use super::{Holder, Latent, Ways};
use crate::compare::{HIT, MISS};
use crate::model::rates::Outcome;
use crate::support::random::{Random, weighted};

impl Latent<'_> {
    /// Each holder and its ways, given a true value.
    fn given_truth(&self, truth: usize) -> impl Iterator<Item = (&Holder, Ways)> + Clone {
        self.buffers.holders.iter().scan(0, move |errors, holder| {
            let ways = self.ways(holder, self.cell_rates(holder), *errors, truth);
            *errors += u32::from(ways.level != HIT);
            Some((holder, ways))
        })
    }

    /// Two weights for each holder of a true value, into `weights`: that it is the first hit, and that it
    /// stands in.
    fn weigh_starts(&self, truth: usize, weights: &mut Vec<f64>) {
        weights.clear();
        let (mut no_hit, stand_ins) = (1.0, self.stand_ins());
        for (_, Ways { hit, ratios: [later, miss, _], .. }) in
            self.given_truth(truth).filter(|(_, ways)| ways.level == HIT)
        {
            let stands_in = if miss > 0.0 { (1.0 - hit) / miss / stand_ins } else { 0.0 };
            weights.extend([no_hit * hit / (later + miss), stands_in]);
            no_hit *= miss / (later + miss);
        }
        weights.iter_mut().skip(1).step_by(2).for_each(|weight| *weight *= no_hit);
    }

    /// Draws the true value and each cell's outcome, and tells `found(member, mark)`. Unless `first_may_hit`, it
    /// is already known that the first record is no hit.
    pub fn mark(&mut self, first_may_hit: bool, random: &mut Random, mut found: impl FnMut(usize, u8)) {
        let mut truth = 0;
        if self.buffers.truths.len() > 1 {
            self.ratio();
            truth = weighted(random, &self.buffers.weights);
        }
        let mut weights = std::mem::take(&mut self.buffers.weights);
        self.weigh_starts(truth, &mut weights);
        weights[0] *= f64::from(first_may_hit);
        let drawn = weighted(random, &weights);
        let (start, has_hit) = ((drawn / 2) as u32, drawn.is_multiple_of(2));
        for (holder, ways) in self.given_truth(truth) {
            let fresh = if ways.after_an_error { Outcome::Later } else { Outcome::First };
            let outcome = if ways.level != HIT {
                [fresh(ways.level), fresh(MISS), Outcome::Repeat][weighted(random, &ways.ratios)]
            } else if holder.earlier == start {
                if has_hit { Outcome::First(HIT) } else { Outcome::StandIn }
            } else if has_hit && holder.earlier > start && weighted(random, &ways.ratios) == 0 {
                Outcome::First(HIT)
            } else {
                fresh(self.unchanged(holder).map_or(MISS, |ratios| weighted(random, &ratios)))
            };
            found(holder.member as usize, outcome.mark(holder.given));
        }
        self.buffers.weights = weights;
    }

    /// Tells `found(member, holds, distorted)` the chances that each cell holds the true value, or stands
    /// in for it, and that it is an error. Noise that left the value as it was is none.
    pub fn cells(&mut self, mut found: impl FnMut(usize, f64, f64)) {
        self.ratio();
        self.buffers.holders.iter().for_each(|holder| found(holder.member as usize, 0.0, 1.0));
        let (total, mut starts) = (self.buffers.weights.iter().sum::<f64>(), Vec::new());
        for (truth, weight) in self.buffers.weights.iter().enumerate() {
            self.weigh_starts(truth, &mut starts);
            let (holds, all, mut before) = (weight / total, starts.iter().sum::<f64>(), 0.0);
            for (holder, ways) in self.given_truth(truth).filter(|(_, ways)| ways.level == HIT) {
                let first = starts[2 * holder.earlier as usize];
                let hit = first + before * ways.ratios[0] / (ways.ratios[0] + ways.ratios[1]);
                let is_right = if self.term.is_noisy(holder.given) { 1.0 } else { hit / all };
                found(holder.member as usize, holds, (1.0 - holds * is_right).max(0.0));
                before += first;
            }
        }
    }
}
