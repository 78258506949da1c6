//! A Gibbs step for one record: be alone, or join an individual that holds one of its candidates.

use super::{Move, Mover, VisitedRecord, insert};
use crate::partition::arena::Individual;
use crate::support::random::{Random, chance, weighted};

const REST: usize = 0;
const JOINED: usize = 1;

#[derive(Default)]
pub(super) struct Options {
    /// The other individuals that the record may join.
    individuals: Vec<Individual>,
    /// The log weight of each with the record in it.
    joined: Vec<f64>,
    /// The weight of joining each, then of being alone, then of staying among others.
    weights: Vec<f64>,
}

impl Mover<'_> {
    /// The options depend only on the partition of the other records. So the step is valid wherever the
    /// record's present place is among them; where it is not, the record stays.
    pub fn reassign(&mut self, record: u32, candidates: &[u32]) -> f64 {
        let Some(home) = self.linkage.individual(record) else { return 0.0 };
        let others = self.linkage.size(home) - 1;
        let (mut reachable, mut largest) = (others == 0, others);
        let options = &mut self.space.options;
        options.individuals.clear();
        for individual in candidates.iter().filter_map(|&candidate| self.linkage.individual(candidate)) {
            if individual == home {
                reachable = true;
            } else if !options.individuals.contains(&individual) {
                options.individuals.push(individual);
                largest = largest.max(self.linkage.size(individual));
            }
        }
        if !reachable || largest == 0 || self.target.constraints.must_link_group(record).is_some() {
            return 0.0;
        }
        if !self.attempts(largest) {
            // Nothing was learned. A record outside the large individual should keep trying to get in.
            return f64::from(largest > others);
        }

        let alone = self.target.weigh(&[record], &mut self.space.buffers);
        let rest = self.weigh_options(record, home, alone);
        let (usual, tilt) = self.usual_option(home);
        let Options { individuals, joined, weights } = &mut self.space.options;
        let staying = if others == 0 { individuals.len() } else { individuals.len() + 1 };
        let doubt = 1.0 - usual.map_or(0.0, |usual| weights[usual]) / weights.iter().sum::<f64>();
        usual.into_iter().for_each(|usual| weights[usual] *= tilt);
        let choice = leave(&mut self.random, weights, staying);
        let destination = individuals.get(choice).map(|&individual| (individual, joined[choice]));
        if self.space.log.acceptance.note(Move::Reassign, choice != staying) {
            self.space.sets[JOINED].clear();
            if let Some((individual, _)) = destination {
                self.linkage.members(individual, &mut self.space.sets[JOINED]);
            }
            insert(&mut self.space.sets[JOINED], record);
            let new = [(JOINED, destination.map_or(alone, |(_, joined)| joined)), (REST, rest)];
            let new = if others == 0 { &new[..1] } else { &new[..] };
            match destination {
                Some((individual, _)) => self.replace(&[home, individual], new),
                None => self.replace(&[home], new),
            }
        }
        doubt
    }

    /// The option that puts the visited record in its usual place, if one does, and the tilt towards it.
    fn usual_option(&self, home: Individual) -> (Option<usize>, f64) {
        let Some(VisitedRecord { record, visit_rate }) = self.visited else { return (None, 1.0) };
        let individuals = &self.space.options.individuals;
        let option = match self.linkage.individual(visit_rate.partner) {
            _ if visit_rate.partner == record => Some(individuals.len()),
            Some(individual) if individual == home => Some(individuals.len() + 1),
            usual => individuals.iter().position(|&individual| Some(individual) == usual),
        };
        (option, visit_rate.tilt())
    }

    /// Fills the options' weights, and `REST` with the home's other records. Gives the weight of those.
    fn weigh_options(&mut self, record: u32, home: Individual, alone: f64) -> f64 {
        self.space.options.joined.clear();
        self.space.options.weights.clear();
        for option in 0..self.space.options.individuals.len() {
            let individual = self.space.options.individuals[option];
            self.linkage.members(individual, &mut self.space.sets[JOINED]);
            insert(&mut self.space.sets[JOINED], record);
            let joined = self.weigh(JOINED);
            let gain = if joined.is_finite() { joined - self.weight(individual) } else { joined };
            self.space.options.joined.push(joined);
            self.space.options.weights.push(gain);
        }
        let is_alone = self.linkage.size(home) == 1;
        self.space
            .options
            .weights
            .push(alone + self.target.prior.log_opening(self.opened - i64::from(is_alone)));
        let mut rest = 0.0;
        if !is_alone {
            self.linkage.members(home, &mut self.space.sets[REST]);
            self.space.sets[REST].retain(|&member| member != record);
            rest = self.weigh(REST);
            let gain = self.weight(home) - rest;
            self.space.options.weights.push(gain);
        }
        let weights = &mut self.space.options.weights;
        let top = weights.iter().copied().fold(f64::MIN, f64::max);
        weights.iter_mut().for_each(|weight| *weight = (*weight - top).exp());
        rest
    }
}

/// A Gibbs draw that tries to move (Liu, 1996): proposes any option but `present`, and corrects for that.
fn leave(random: &mut Random, weights: &mut [f64], present: usize) -> usize {
    let staying = std::mem::take(&mut weights[present]);
    let leaving: f64 = weights.iter().sum();
    let proposed = weighted(random, weights);
    let returning = staying + (leaving - weights[proposed]);
    if leaving > 0.0 && chance(random, leaving / returning) { proposed } else { present }
}
