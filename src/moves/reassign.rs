//! A Gibbs step for one record: be alone, or join an individual that holds one of its candidates. A group of
//! records that are together may take it as one.
//!
//! Where those hold many records, the step is drawn by remembered weights, which are those of a chain's
//! reference parameters. Only a move that is drawn is then weighed in full, and it is accepted by the ratio of
//! the two weights. That is delayed acceptance (Christen and Fox, 2005), and it is exact.

use super::{Move, Mover, TWO_SMALL_SETS, VisitedRecord, insert};
use crate::partition::arena::Individual;
use crate::support::random::{Random, chance, weighted};

const REST: usize = 0;
const JOINED: usize = 1;
/// Options with more records than this in all are screened.
const SCREENED: usize = if cfg!(test) { 3 } else { 12 };

/// A group stays put if it could be among no more records than this. Every visit splits and merges so few.
const LEFT_TO_MERGES: usize = if cfg!(test) { 1 } else { *TWO_SMALL_SETS.end() };

/// The record in one place.
#[derive(Clone, Copy)]
struct Destination {
    /// What its being there adds to the log weight.
    gain: f64,
    /// The log weight of the set that a move would make: the one that it joins, or the one that it leaves.
    made: f64,
}

#[derive(Default)]
pub(super) struct Destinations {
    /// The other individuals that the record may join.
    individuals: Vec<Individual>,
    /// The record in each of those, then alone, then staying among others.
    places: Vec<Destination>,
    weights: Vec<f64>,
}

impl Mover<'_> {
    /// The options depend only on the partition of the other records. So the step is valid wherever the
    /// record's present place is among them; where it is not, the record stays.
    ///
    /// `group` is ascending, and has none of the `candidates`.
    pub fn reassign(&mut self, group: &[u32], candidates: &[u32]) -> f64 {
        let is_with_all =
            |home: &_| group[1..].iter().all(|&other| self.linkage.individual(other) == Some(*home));
        // A group that is in pieces now may well come together.
        let Some(home) = self.linkage.individual(group[0]).filter(is_with_all) else {
            return f64::from(group.len() > 1);
        };
        let others = self.linkage.size(home) - group.len();
        let (mut reachable, mut largest, mut all) = (others == 0, others, others);
        let options = &mut self.space.options;
        options.individuals.clear();
        for individual in candidates.iter().filter_map(|&candidate| self.linkage.individual(candidate)) {
            if individual == home {
                reachable = true;
            } else if !options.individuals.contains(&individual) {
                options.individuals.push(individual);
                largest = largest.max(self.linkage.size(individual));
                all += self.linkage.size(individual);
            }
        }
        if !reachable
            || largest == 0
            || group.iter().any(|&record| self.target.constraints.must_link_group(record).is_some())
        {
            return 0.0;
        }
        if group.len() > 1 && largest + group.len() <= LEFT_TO_MERGES {
            return 0.0;
        }
        if !self.attempts(largest) {
            // Nothing was learned. A record outside the large individual should keep trying to get in.
            return f64::from(largest > others);
        }

        let screened = all > SCREENED && (self.target.reference.is_some() || self.target.shift.is_some());
        self.weigh_options(group, home, screened);
        let (usual, tilt) = self.usual_option(home);
        let Destinations { individuals, places, weights } = &mut self.space.options;
        let staying = if others == 0 { individuals.len() } else { individuals.len() + 1 };
        let settled = if self.visited.is_some() { usual } else { Some(staying) };
        let doubt = 1.0 - settled.map_or(0.0, |settled| weights[settled]) / weights.iter().sum::<f64>();
        usual.into_iter().for_each(|usual| weights[usual] *= tilt);
        let choice = leave(&mut self.random, weights, staying);
        let (mut from, mut to, mut moves) = (places[staying], places[choice], choice != staying);
        if moves && screened {
            let screening = to.gain - from.gain;
            (from, to) = (self.place(group, home, staying, false), self.place(group, home, choice, false));
            moves = chance(&mut self.random, (to.gain - from.gain - screening).exp());
        }
        if self.space.log.acceptance.note(Move::Reassign, moves) {
            let destination = self.space.options.individuals.get(choice).copied();
            self.join(group, destination);
            let new = [(JOINED, to.made), (REST, from.made)];
            let new = if others == 0 { &new[..1] } else { &new[..] };
            match destination {
                Some(individual) => self.replace(&[home, individual], new),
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

    /// Fills the options' places and weights.
    fn weigh_options(&mut self, group: &[u32], home: Individual, screened: bool) {
        self.space.options.places.clear();
        for option in
            0..self.space.options.individuals.len() + 1 + usize::from(self.linkage.size(home) > group.len())
        {
            let place = self.place(group, home, option, screened);
            self.space.options.places.push(place);
        }
        let Destinations { places, weights, .. } = &mut self.space.options;
        let top = places.iter().map(|place| place.gain).fold(f64::MIN, f64::max);
        weights.clear();
        weights.extend(places.iter().map(|place| (place.gain - top).exp()));
    }

    /// Weighs one option. That of staying fills `REST` with the home's other records.
    #[inline]
    fn place(&mut self, group: &[u32], home: Individual, option: usize, screened: bool) -> Destination {
        let individuals = &self.space.options.individuals;
        let weigh = |mover: &mut Self, set| if screened { mover.recall(set) } else { mover.weigh(set) };
        let weight = |mover: &mut Self, individual| {
            if screened { mover.recall_weight(individual) } else { mover.weight(individual) }
        };
        if let Some(&individual) = individuals.get(option) {
            self.join(group, Some(individual));
            let made = weigh(self, JOINED);
            Destination { gain: if made.is_finite() { made - weight(self, individual) } else { made }, made }
        } else if option == individuals.len() {
            let made = self.target.weigh(group, &mut self.space.buffers);
            let opened = self.opened - i64::from(self.linkage.size(home) == group.len());
            Destination { gain: made + self.target.prior.log_opening(opened), made }
        } else {
            self.linkage.members(home, &mut self.space.sets[REST]);
            self.space.sets[REST].retain(|member| !group.contains(member));
            let made = weigh(self, REST);
            Destination { gain: weight(self, home) - made, made }
        }
    }

    /// Fills `JOINED` with the group and an individual's records.
    fn join(&mut self, group: &[u32], individual: Option<Individual>) {
        let joined = &mut self.space.sets[JOINED];
        joined.clear();
        individual.into_iter().for_each(|individual| self.linkage.members(individual, joined));
        group.iter().for_each(|&record| insert(joined, record));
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
