//! The leader's part of a sweep: the Gibbs draws of the parameters.

use super::{Leader, LeaderState, ParameterDraws};
use crate::chain::adapt::{OPTIONS, WarmUp, pilot_phase};
use crate::chain::{Counts, Sweep};
use crate::prior;
use crate::prior::patterns::{Geometric, Rates};
use crate::prior::uniform::UnusedLabels;
use crate::run::Proposals;
use crate::support::random::stream;

fn mean_marks(counts: &[Counts]) -> Vec<f64> {
    let mean =
        |at: usize| (counts.iter().map(|chain| chain.marks[at]).sum::<i64>() / counts.len() as i64) as f64;
    (0..counts[0].marks.len()).map(mean).collect()
}

impl Leader {
    /// Sets the parameters to their mean given the chains' counts, if there are any and none are fixed.
    pub(super) fn estimate(&mut self) {
        let LeaderState { settings, counts, parameters, rounds, .. } = &mut self.state;
        if settings.fixed.is_none() && rounds.is_none() && !counts.is_empty() {
            *parameters = settings.model.parameters(&self.catalog, &mean_marks(counts), None);
        }
    }

    /// The fixed parameters of a draw.
    pub(super) fn fixed(&self, chain: usize, draw: u32) -> Option<Vec<f64>> {
        let fixed = self.state.settings.fixed.as_ref()?;
        let rates =
            &fixed.rates[(chain * self.state.settings.draws as usize + draw as usize) % fixed.rates.len()];
        Some([&rates[..], &fixed.frequencies].concat())
    }

    /// Draws one chain's parameters given its counts.
    pub(super) fn sweep(&self, sampling: bool, chain: usize, seed: u64) -> Sweep {
        let LeaderState { settings, counts, sweeps: [index, step], .. } = &self.state;
        let (index, mut random) = (*index, stream(seed, usize::MAX));
        let counted = if sampling { index.checked_sub(settings.warmup) } else { None };
        let phase =
            if sampling { WarmUp(settings.warmup).phase(index) } else { Some(pilot_phase(index, *step)) };
        let keep = counted.is_some_and(|counted| (counted + 1) % settings.thin == 0);
        if let Some(rounds) = &self.state.rounds {
            let draw =
                counted.map(|counted| chain * settings.draws as usize + (counted / settings.thin) as usize);
            let (parameters, shift, prior) = rounds.held(draw);
            let keep = keep || counted.is_none() && rounds.counts(index);
            return Sweep { index, seed, parameters, is_held: true, shift, prior, phase, keep };
        }
        let is_initial = index < OPTIONS.initial_sweeps && counted.is_none() && settings.fixed.is_none();
        let parameters = match self.fixed(chain, counted.unwrap_or(0) / settings.thin) {
            Some(fixed) => fixed,
            None if is_initial => self.state.parameters.clone(),
            None => {
                let mut drawn =
                    settings.model.parameters(&self.catalog, &counts[chain].marks(), Some(&mut random));
                if counted.is_some() {
                    settings.model.hold(&self.catalog, &self.state.parameters, &mut drawn);
                }
                drawn
            }
        };
        let mut all = Counts {
            classes: settings.fixed.as_ref().map(|fixed| fixed.others.clone()).unwrap_or_default(),
            ..Counts::default()
        };
        all.absorb(&counts[chain]);
        let prior = match settings.prior {
            prior::Spec::Uniform(labels) if sampling => {
                let labels = labels.saturating_sub(all.individuals() as u64);
                prior::State::Uniform(
                    UnusedLabels { labels, share: 1.0 }.distribute(&settings.workers, &mut random),
                )
            }
            _ if is_initial => prior::State::Geometric(Geometric(self.state.kept.log_prior_odds)),
            _ => prior::State::Patterns(Rates::draw(&all.classes, &mut random)),
        };
        Sweep { index, seed, parameters, is_held: false, shift: None, prior, phase, keep }
    }

    /// Tunes the model to the chains' mean counts, if that is due and its parameters are drawn.
    pub(super) fn tune(&mut self) {
        let LeaderState { settings, counts, sweeps: [index, _], rounds, .. } = &self.state;
        let is_drawn = settings.fixed.is_none() && rounds.is_none();
        if let Some(by_source) = WarmUp(settings.warmup).tunes_model(*index).filter(|_| is_drawn) {
            self.tune_to(&mean_marks(counts), by_source);
        }
    }

    /// Tunes it to some counts of `marks`.
    pub(super) fn tune_to(&mut self, marks: &[f64], by_source: bool) {
        let LeaderState { settings, tuning, .. } = &mut self.state;
        *tuning = settings.model.tuning(&self.catalog, marks, by_source);
        tuning.iter().for_each(|tuning| settings.model = settings.model.tuned(tuning));
    }

    /// Whether the chains are to be offered each other's sets in place of this sweep.
    pub(super) fn reconciles(&self) -> bool {
        let LeaderState { settings, sweeps: [index, _], .. } = &self.state;
        settings.chains > 1
            && matches!(settings.proposals, Proposals::Informed)
            && WarmUp(settings.warmup).reconciles(*index)
    }

    /// Keeps the parameters of the sweeps that end in a draw.
    pub(super) fn keep(&mut self, sweeps: &[Sweep]) {
        let ParameterDraws { rates, moments, .. } = &mut self.state.kept;
        for (sweep, kept) in sweeps.iter().zip(rates).filter(|(sweep, _)| sweep.keep && !sweep.is_held) {
            let (rates, others) =
                sweep.parameters.split_at(self.state.settings.model.rate_parameters(&self.catalog));
            kept.extend_from_slice(rates);
            moments.resize(others.len(), [0.0; 2]);
            moments
                .iter_mut()
                .zip(others)
                .for_each(|(sums, value)| *sums = [sums[0] + value, sums[1] + value * value]);
        }
    }
}
