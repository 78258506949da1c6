//! The leader's part of a sweep: the Gibbs draws of the parameters.

use super::{Leader, LeaderState, ParameterDraws};
use crate::chain::adapt::{OPTIONS, WarmUp, pilot_phase};
use crate::chain::{Counts, Sweep};
use crate::model::Tuning;
use crate::prior;
use crate::prior::patterns::{Geometric, Rates};
use crate::prior::uniform::UnusedLabels;
use crate::run::Proposals;
use crate::support::random::stream;

fn mean_marks(counts: &[Counts]) -> Vec<i64> {
    let mean = |at: usize| counts.iter().map(|chain| chain.marks[at]).sum::<i64>() / counts.len() as i64;
    (0..counts[0].marks.len()).map(mean).collect()
}

impl Leader {
    /// Sets the parameters to their mean given the chains' counts, if there are any and none are fixed.
    pub(super) fn estimate(&mut self) {
        let LeaderState { settings, counts, parameters, .. } = &mut self.state;
        if settings.fixed.is_none() && !counts.is_empty() {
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
        let is_initial = index < OPTIONS.initial_sweeps && counted.is_none() && settings.fixed.is_none();
        let parameters = match self.fixed(chain, counted.unwrap_or(0) / settings.thin) {
            Some(fixed) => fixed,
            None if is_initial => self.state.parameters.clone(),
            None => {
                let mut drawn =
                    settings.model.parameters(&self.catalog, &counts[chain].marks, Some(&mut random));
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
        let phase =
            if sampling { WarmUp(settings.warmup).phase(index) } else { Some(pilot_phase(index, *step)) };
        let keep = counted.is_some_and(|counted| (counted + 1) % settings.thin == 0);
        Sweep { index, seed, parameters, prior, phase, keep }
    }

    /// Tunes the model to the chains' mean counts, if that is due and its parameters are drawn.
    pub(super) fn tune(&mut self) -> Option<Tuning> {
        let LeaderState { settings, counts, sweeps: [index, _], .. } = &mut self.state;
        let by_source = WarmUp(settings.warmup).tunes_model(*index).filter(|_| settings.fixed.is_none())?;
        let tuning = settings.model.tuning(&self.catalog, &mean_marks(counts), by_source)?;
        settings.model = settings.model.tuned(&tuning);
        Some(tuning)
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
        for (sweep, kept) in sweeps.iter().zip(rates).filter(|(sweep, _)| sweep.keep) {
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
