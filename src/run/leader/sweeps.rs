//! The leader's part of a sweep: the Gibbs draws of the parameters.

use super::{INITIAL_SWEEPS, Leader, ParameterDraws, State};
use crate::chain::{Counts, Sweep};
use crate::model::Tuning;
use crate::moves::visit_rate::VisitPhase;
use crate::prior;
use crate::prior::patterns::{Geometric, Rates};
use crate::prior::uniform::UnusedLabels;
use crate::run::Proposals;
use crate::support::random::stream;

impl Leader {
    /// The fixed parameters of a draw.
    pub(super) fn fixed(&self, chain: usize, draw: u32) -> Option<Vec<f64>> {
        let fixed = self.state.settings.fixed.as_ref()?;
        let rates =
            &fixed.rates[(chain * self.state.settings.draws as usize + draw as usize) % fixed.rates.len()];
        Some([&rates[..], &fixed.frequencies].concat())
    }

    /// Draws one chain's parameters given its counts.
    pub(super) fn sweep(&self, sampling: bool, chain: usize, seed: u64) -> Sweep {
        let State { settings, counts, sweeps: [index, step], .. } = &self.state;
        let (index, mut random) = (*index, stream(seed, usize::MAX));
        let counted = if sampling { index.checked_sub(settings.warmup) } else { None };
        let is_initial = index < INITIAL_SWEEPS && counted.is_none() && settings.fixed.is_none();
        let parameters = match self.fixed(chain, counted.unwrap_or(0) / settings.thin) {
            Some(fixed) => fixed,
            None if is_initial => self.state.parameters.clone(),
            None => settings.model.parameters(&self.catalog, &counts[chain].marks, Some(&mut random)),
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
        let visits = match counted {
            Some(_) => VisitPhase::Sampling,
            None if index <= INITIAL_SWEEPS + 1 => VisitPhase::Initial,
            None if sampling => warmup_phase(*step, settings.warmup),
            None if *step == 0 => VisitPhase::Recheck,
            None => VisitPhase::Merging,
        };
        let keep = counted.is_some_and(|counted| (counted + 1) % settings.thin == 0);
        Sweep { index, seed, parameters, prior, visits, keep }
    }

    /// Fits what the pilot cannot, since it sees too few of the worst links, and gives any new bounds.
    ///
    /// The bounds follow the rates at the start of each quarter of warm-up. The sources have one rate of error
    /// for its first half, and then each has its own.
    pub(super) fn refit(&mut self) -> Option<Tuning> {
        let State { settings, counts, sweeps: [index, _], .. } = &mut self.state;
        let half = settings.warmup / 2;
        if ![0, half / 2, half, half + half / 2].contains(index) || settings.fixed.is_some() {
            return None;
        }
        let mut all = counts[0].clone();
        counts[1..].iter().for_each(|more| all.absorb(more));
        all.marks.iter_mut().for_each(|count| *count /= counts.len() as i64);
        let tuning = settings.model.tuning(&self.catalog, &all.marks, *index == half)?;
        settings.model = settings.model.tuned(&tuning);
        Some(tuning)
    }

    /// Whether the chains are to be offered each other's sets in place of this sweep: twice, late in warm-up.
    pub(super) fn reconciles(&self) -> bool {
        let State { settings, sweeps: [index, _], .. } = &self.state;
        let warmup = u64::from(settings.warmup);
        settings.chains > 1
            && matches!(settings.proposals, Proposals::Informed)
            && warmup >= 16
            && [5 * warmup / 8, 7 * warmup / 8].contains(&u64::from(*index))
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

/// What one sweep of warm-up does. The rechecks cut warm-up into at most five equal parts.
fn warmup_phase(sweep: u32, warmup: u32) -> VisitPhase {
    let part = warmup / (warmup / 15).clamp(2, 5);
    if sweep.is_multiple_of(part) && sweep + part <= warmup {
        VisitPhase::Recheck
    } else if sweep < warmup / 2 {
        VisitPhase::Merging
    } else {
        VisitPhase::Tuning
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rechecks_leave_the_last_part_of_warm_up_alone() {
        let rechecks = |warmup| {
            (1..warmup)
                .filter(|&sweep| warmup_phase(sweep, warmup) == VisitPhase::Recheck)
                .collect::<Vec<_>>()
        };
        assert_eq!(rechecks(30), [15]);
        assert_eq!(rechecks(105), [21, 42, 63, 84]);
    }
}
