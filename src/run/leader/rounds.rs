//! The leader's part where the parameters are held: it fits them in rounds, during warm-up.

use std::iter::repeat_n;

use rand::RngExt;
use rand_distr::StandardNormal;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::{Leader, LeaderState, Step};
use crate::chain::adapt::{History, WarmUp};
use crate::data::catalog::Catalog;
use crate::estimate::{self, Doubt, Expected, Moments, Response, add, moved};
use crate::model::Correction;
use crate::moves::{Estimate, Shift};
use crate::prior;
use crate::prior::patterns::MeanRates;
use crate::run::Settings;
use crate::support::random::{derive, mix, stream};

/// A round has about so many sweeps, or fewer if warm-up would else have too few rounds.
const SWEEPS: u32 = 8;
const FEWEST_ROUNDS: u32 = 6;
/// The last so many make the estimate together, since each has noise of its own.
const POOLED: usize = 2;
/// The chains follow new parameters for one part in so many of a round, before their sweeps count.
const FOLLOWING: u32 = 3;
/// The error rates' doubt is taken from so many random changes to the counts, which give it to within a quarter.
const SPREADS: usize = 8;

/// How far the fit has come.
#[derive(Serialize, Deserialize)]
pub(super) struct Rounds {
    /// The length of a warm-up that is not prolonged.
    warm_up: u32,
    done: u32,
    /// The last few, each with its estimate.
    recent: Vec<(Estimate, Moments)>,
    /// It has no shifts until the last round is over.
    pub doubt: Doubt,
}

impl Rounds {
    /// The sweeps that come before the end of so many rounds.
    fn sweeps_in(&self, rounds: u32) -> u32 {
        (u64::from(rounds) * u64::from(self.warm_up)).div_ceil(self.rounds(self.warm_up).into()) as u32
    }

    /// Whether a round ends after so many sweeps.
    pub fn is_due(&self, sweeps: u32) -> bool {
        !self.are_over() && sweeps >= self.sweeps_in(self.done + 1)
    }

    pub fn are_over(&self) -> bool {
        !self.doubt.shifts.is_empty()
    }

    /// Whether the linkage that a sweep of warm-up ends with is kept for its round. The round keeps the last itself.
    pub fn counts(&self, sweep: u32) -> bool {
        let (start, end) = (self.sweeps_in(self.done), self.sweeps_in(self.done + 1));
        !self.are_over() && (start + (end - start) / FOLLOWING..end - 1).contains(&sweep)
    }

    /// The parameters, their shift and the prior, for a sweep towards some draw or of warm-up.
    pub fn held(&self, draw: Option<usize>) -> (Vec<f64>, Option<Shift>, prior::State) {
        let Doubt { estimate, shifted, shifts } = &self.doubt;
        let times = draw.map(|draw| shifts[draw]).filter(|&times| times != 0.0);
        let shift = times.map(|times| Shift { towards: shifted.clone(), times });
        (estimate.parameters.clone(), shift, prior::State::Held(estimate.prior.clone()))
    }

    /// The rounds of a warm-up of this length.
    fn rounds(&self, warm_up: u32) -> u32 {
        (self.warm_up / SWEEPS).max(FEWEST_ROUNDS) * warm_up.checked_div(self.warm_up).unwrap_or(1)
    }

    /// The individuals and the linked pairs of all the small components, as last expected.
    pub fn of_small(&self, catalog: &Catalog) -> [f64; 2] {
        let sampled = self.recent.last().map_or([0.0; 2], |round| round.1.of_small);
        sampled.map(|count| count / estimate::share(catalog.records()))
    }
}

impl Leader {
    /// Makes the first estimate of the pilot's counts. Its marks are those of a sample already. Parameters that
    /// are given need no rounds.
    pub(super) fn begin_rounds(&mut self) {
        let LeaderState { settings, kept, parameters, rounds, .. } = &mut self.state;
        if let Some(classes) = &kept.classes {
            let estimate = Estimate {
                parameters: parameters.clone(),
                prior: MeanRates::with_a_tail(classes, self.catalog.records()),
            };
            let shifts = vec![0.0; settings.chains * settings.draws as usize];
            let doubt = Doubt { shifted: estimate.clone(), estimate, shifts };
            *rounds = Some(Rounds { warm_up: settings.warmup, done: 0, recent: Vec::new(), doubt });
            return;
        }
        let (pilot, share) = (&self.state.counts[0], estimate::share(self.catalog.records()));
        let counts = Expected {
            marks: pilot.marks(),
            classes: pilot.classes.iter().map(|(&class, &count)| (class, share * count as f64)).collect(),
        };
        self.tune_to(&counts.marks, false);
        let (mut estimate, settings) = (self.estimate_of(&counts), &self.state.settings);
        estimate.parameters = settings.model.with_error_floor(&self.catalog, &estimate.parameters);
        let doubt = Doubt { shifted: estimate.clone(), estimate, shifts: Vec::new() };
        self.state.rounds = Some(Rounds { warm_up: settings.warmup, done: 0, recent: Vec::new(), doubt });
    }

    /// Makes the next estimate of a round's `moments`, and after the last one the parameters of every draw.
    pub(super) fn end_round(&mut self, moments: Moments) {
        let Some(mut rounds) = self.state.rounds.take() else { return };
        rounds.recent.drain(..rounds.recent.len().saturating_sub(POOLED - 1));
        rounds.recent.push((rounds.doubt.estimate.clone(), moments));
        rounds.done += 1;
        let (all, model, catalog) = (
            rounds.rounds(self.state.settings.warmup),
            self.state.settings.model.clone(),
            self.catalog.clone(),
        );
        let pooled = if rounds.done == all { 0 } else { rounds.recent.len() - 1 };
        let response = Response::new(&model, &catalog, &rounds.recent[pooled..]);
        let solved = response.solve();
        let counts = response.named(&solved);
        if let Some(by_source) = WarmUp(all).tunes_model(rounds.done) {
            self.tune_to(&counts.marks, by_source);
        }
        rounds.doubt.estimate = self.estimate_of(&counts);
        if rounds.done == all {
            rounds.doubt.shifted = self.estimate_of(&response.named(&response.shifted(&solved)));
            rounds.doubt.shifts = self.draw_shifts();
            self.draw_rates(&response, &solved);
            rounds.recent.clear();
        }
        self.state.rounds = Some(rounds);
    }

    /// Once the model is fitted, has the chains start again under any correction. The fit never sees that, so the
    /// correction means in every run what it meant in the one that learned it.
    pub(super) fn take_correction(&mut self) {
        let LeaderState { settings, kept, rounds, parameters, plan, history, .. } = &mut self.state;
        let (Some(correction), Some(rounds)) = (settings.correction.take(), rounds) else { return };
        settings.model =
            settings.model.corrected(Correction { log_prior_odds: kept.log_prior_odds, ..correction });
        let Doubt { estimate, shifted, .. } = &mut rounds.doubt;
        let classes = kept.classes.insert(estimate.prior.classes());
        estimate.prior = MeanRates::with_a_tail(classes, self.catalog.records());
        shifted.prior = estimate.prior.clone();
        (*parameters, *history) = (estimate.parameters.clone(), History::default());
        plan.extend([Step::Start, Step::SetModel]);
    }

    fn estimate_of(&self, counts: &Expected) -> Estimate {
        Estimate {
            parameters: self.state.settings.model.parameters(&self.catalog, &counts.marks, None),
            prior: MeanRates::new(&counts.classes, estimate::share(self.catalog.records())),
        }
    }

    /// One for each draw, with a mean of exactly zero.
    fn draw_shifts(&self) -> Vec<f64> {
        let Settings { seed, chains, draws, .. } = self.state.settings;
        let random = stream(mix(seed), 0).sample_iter(StandardNormal);
        let shifts: Vec<f64> = random.take(chains * draws as usize).collect();
        let mean = shifts.iter().sum::<f64>() / shifts.len() as f64;
        shifts.into_iter().map(|shift| shift - mean).collect()
    }

    /// Keeps error rates for each draw, given counts that are spread about the `solved` ones.
    fn draw_rates(&mut self, response: &Response, solved: &[f64]) {
        let LeaderState { settings, kept, .. } = &mut self.state;
        let seed = derive(mix(settings.seed), 1);
        let spread = |index| response.spread(&mut stream(seed, index));
        let spreads: Vec<Vec<f64>> = (0..SPREADS).into_par_iter().map(spread).collect();
        let (mut random, marks) = (stream(seed, SPREADS), settings.model.counts(&self.catalog));
        for chain in (0..settings.chains).flat_map(|chain| repeat_n(chain, settings.draws as usize)) {
            let mut change = vec![0.0; marks];
            spreads.iter().for_each(|spread| add(&mut change, spread, random.sample(StandardNormal)));
            let counts = moved(&solved[..marks], &change, (SPREADS as f64).sqrt().recip());
            kept.rates[chain].extend(settings.model.parameters(&self.catalog, &counts, Some(&mut random)));
        }
    }
}
