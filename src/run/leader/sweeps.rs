//! The leader's part of a sweep: the Gibbs draws of the parameters.

use super::{GUESSING, Kept, Leader, State};
use crate::chain::{Counts, Sweep};
use crate::prior;
use crate::prior::patterns::{Guess, Rates};
use crate::prior::uniform::Unused;
use crate::random::stream;
use crate::schedule::Visits;

impl Leader {
    /// The held parameters of a draw.
    pub(super) fn held(&self, chain: usize, draw: u32) -> Option<Vec<f64>> {
        let held = self.state.settings.held.as_ref()?;
        let rates =
            &held.rates[(chain * self.state.settings.draws as usize + draw as usize) % held.rates.len()];
        Some([&rates[..], &held.frequencies].concat())
    }

    /// Draws one chain's parameters given its counts.
    pub(super) fn sweep(&self, sampling: bool, chain: usize, seed: u64) -> Sweep {
        let State { settings, counts, sweeps: [index, step], .. } = &self.state;
        let (index, mut random) = (*index, stream(seed, usize::MAX));
        let counted = if sampling { index.checked_sub(settings.warmup) } else { None };
        let guessing = index < GUESSING && counted.is_none() && settings.held.is_none();
        let parameters = match self.held(chain, counted.unwrap_or(0) / settings.thin) {
            Some(held) => held,
            None if guessing => self.state.parameters.clone(),
            None => settings.model.parameters(&self.catalog, &counts[chain].marks, Some(&mut random)),
        };
        let mut all = Counts {
            marks: Vec::new(),
            classes: settings.held.as_ref().map(|held| held.others.clone()).unwrap_or_default(),
        };
        all.absorb(&counts[chain]);
        let prior = match settings.prior {
            prior::Spec::Uniform(labels) if sampling => {
                let labels = labels.saturating_sub(all.classes.values().sum::<i64>() as u64);
                prior::State::Uniform(Unused { labels, share: 1.0 }.deal(&settings.workers, &mut random))
            }
            _ if guessing => prior::State::Guess(Guess(self.state.kept.log_prior_odds)),
            _ => prior::State::Patterns(Rates::draw(&all.classes, &mut random)),
        };
        let census = if sampling { settings.warmup / 2 } else { 0 };
        let visits = match counted {
            Some(_) => Visits::Frozen,
            None if index <= GUESSING + 1 => Visits::Settling,
            None if *step == census => Visits::Census,
            None if *step < census || !sampling => Visits::Gathering,
            None => Visits::Tuning,
        };
        let keep = counted.is_some_and(|counted| (counted + 1) % settings.thin == 0);
        Sweep { index, seed, parameters, prior, visits, keep }
    }

    /// Keeps the parameters of the sweeps that end in a draw.
    pub(super) fn keep(&mut self, sweeps: &[Sweep]) {
        let Kept { rates, moments, .. } = &mut self.state.kept;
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
