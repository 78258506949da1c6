//! What each record's context is worth, and what relatives share of an identity.

use super::Reference;
use super::field::{Holder, Holders};
use crate::compare::{HIT, LEVELS, MISS};
use crate::data::records::MISSING;
use crate::data::scope::Scope;

impl Reference<'_> {
    /// The straight lines between the knots, flat beyond the last.
    fn curve(&self, score: f64) -> f64 {
        let knots = &self.structure.context.curve.0;
        if knots.is_empty() || score <= 0.0 {
            return score;
        }
        let [below, above] =
            [score.floor(), score.ceil()].map(|at| knots[(at as usize).min(knots.len() - 1)]);
        below + score.fract() * (above - below)
    }

    /// Relatives share a true value by its scope, and half as often if its parent differs. They then differ as
    /// one individual's records do, of which either may be the near miss.
    fn rates_of_relatives(&self, field: usize, case: usize) -> [f64; LEVELS] {
        let shared = match self.scope(field) {
            Scope::Identity | Scope::Individual => 0.01,
            Scope::Family => 0.7,
            Scope::Home => 0.9,
            _ => 0.5,
        } / if case == 2 { 2.0 } else { 1.0 };
        let mut counts = self.prior(field, case == 2);
        (counts[HIT], counts[MISS]) = (counts[HIT] / 2.0, 0.0);
        let all: f64 = counts.iter().sum();
        let mut rates =
            std::array::from_fn(
                |level| if level == MISS { 1.0 - shared } else { shared * counts[level] / all },
            );
        // One of two whole names may be the family name alone, which is the fourth level.
        if self.problem.columns[field].0 == "person_name" {
            (rates[4], rates[MISS]) = (rates[4] + 0.05, rates[MISS] - 0.05);
        }
        // A tenth have the next number, which counts 100,000 times for the twins among them.
        if self.problem.columns[field].0 == "serial" {
            (rates[4], rates[MISS]) = (rates[4] + 1e4, rates[MISS] - 0.1);
        }
        rates
    }

    /// The fields that make G.
    fn shared_fields(&self) -> impl Iterator<Item = usize> {
        self.identity().into_iter().filter(|&field| self.problem.block_on != Some(field))
    }

    /// G for each record of the problem, beside the records before it in a set.
    fn as_relatives(&self, set: &[usize]) -> Vec<f64> {
        let mut ratios = vec![1.0; self.problem.len()];
        for field in self.shared_fields() {
            let Holders { holders, truths } = self.holders(field, set);
            for (at, holder) in holders.iter().enumerate().skip(1) {
                let rates = self.rates_of_relatives(field, holder.cases[1]);
                let beside = |other: &Holder| match truths.iter().position(|&truth| truth == other.code) {
                    _ if other.code == holder.code => rates[HIT] * holder.rarity,
                    Some(truth) => rates[holder.near[truth].0] * holder.near[truth].1,
                    None => 0.0,
                };
                let earlier = &holders[..at];
                let with = |code: u32| earlier.iter().filter(|other| other.code == code).count();
                let most = earlier.iter().map(|other| with(other.code)).max().unwrap();
                let before = truths.iter().map(|&truth| with(truth)).sum::<usize>().max(most);
                ratios[holder.record] *=
                    rates[MISS] + earlier.iter().map(beside).sum::<f64>() / before as f64;
            }
        }
        ratios
    }

    /// G for a record whose identity an earlier one has shown, with its parents' values.
    pub fn as_a_relative_of_itself(&self, record: usize) -> f64 {
        let factor = |field: usize| {
            let rates = self.rates_of_relatives(field, usize::from(self.parent(field, record).is_some()));
            rates[MISS] + rates[HIT] / self.conditional(field, record, true)
        };
        self.shared_fields().filter(|&field| self.columns[field][record] != MISSING).map(factor).product()
    }

    /// The factor of a record with this score and this G.
    pub fn worth(&self, score: f64, as_relative: f64, is_beside_its_own_source: bool) -> f64 {
        let worth = self.curve(score).exp();
        if is_beside_its_own_source && self.is_text(0) && self.problem.duplicates.len() > 1 {
            return worth / (0.5 + 0.5 * as_relative * worth);
        }
        let rho = f64::min(1.0, self.structure.context.relatives * worth)
            .max(self.structure.context.unseen * worth);
        worth / (f64::max(1.0 - rho, 0.0) + rho * as_relative)
    }

    /// For each record of the problem, beside the records before it in a set: its score, its d, and its score
    /// with a miss for each value that few of those have.
    pub fn steps(&self, set: &[usize]) -> Vec<[f64; 3]> {
        let mut steps = vec![[0.0, 1.0, 0.0]; self.problem.len()];
        for (field, weight) in self.context() {
            let (all, rates) = (self.holders(field, set), &self.given[field]);
            let hit = |holder: &Holder| rates.levels[holder.source][holder.cases[0]][HIT];
            for (at, holder) in all.holders.iter().enumerate().skip(1) {
                let step = all.first(at + 1).ratio(rates) / all.first(at).ratio(rates);
                let undiluted = match all.holders[..at].iter().rfind(|other| other.code == holder.code) {
                    Some(previous) if at >= 2 => step.max(hit(previous) * hit(holder) * holder.rarity),
                    _ => step,
                };
                let miss = rates.levels[holder.source][holder.cases[0]][MISS];
                let [score, dilution, with_misses] = &mut steps[holder.record];
                *score += weight * undiluted.ln();
                *dilution = f64::min(*dilution, (step / undiluted).powf(weight));
                *with_misses += weight * if step < undiluted { step.min(miss) } else { step }.ln();
            }
        }
        steps
    }

    /// What a record with these [`Self::steps`] is worth.
    pub fn in_a_set(&self, [score, dilution, with_misses]: [f64; 3], as_relative: f64, is_own: bool) -> f64 {
        f64::max(
            dilution * self.worth(score, as_relative, is_own),
            self.worth(with_misses, as_relative, is_own),
        )
    }

    /// All that a set's ratio has beside the identity's fields and the documents.
    pub fn context_ratio(&self, set: &[usize]) -> f64 {
        let (steps, mut ratio) = (self.steps(set), 1.0);
        let (order, as_relatives, sources) =
            (self.ordered(set), self.as_relatives(set), &self.problem.sources);
        for (at, &record) in order.iter().enumerate().skip(1) {
            let is_beside_its_own = order[..at].iter().any(|&other| sources[other] == sources[record]);
            ratio *= self.in_a_set(steps[record], as_relatives[record], is_beside_its_own);
        }
        ratio
    }

    /// The same for a record that is a copy of its `original`. Each of its values is then certain.
    pub fn context_of_a_copy(&self, original: usize, copy: usize) -> f64 {
        let held = self.context().into_iter().filter(|&(field, _)| self.columns[field][copy] != MISSING);
        let score = held.map(|(field, weight)| -weight * self.conditional(field, copy, true).ln()).sum();
        let pair = self.ordered(&[original, copy]);
        self.worth(score, self.as_relatives(&pair)[pair[1]], true)
    }
}
