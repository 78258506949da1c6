//! Whether the links still move at the end of warm-up.

use serde::{Deserialize, Serialize};

use super::OPTIONS;
use crate::chain::Counts;

/// For each sweep of warm-up and each chain: the records beyond one for each individual, and the linked pairs.
#[derive(Default, Serialize, Deserialize)]
pub struct History(Vec<Vec<[f64; 2]>>);

impl History {
    /// Notes the chains' counts after a sweep, `beside` so many individuals and linked pairs that are in no chain.
    pub fn note(&mut self, chains: &[Counts], records: f64, beside: [f64; 2]) {
        let counted = |counts: &Counts| {
            [records - counts.individuals() as f64 - beside[0], counts.links as f64 + beside[1]]
        };
        self.0.push(chains.iter().map(counted).collect());
    }

    /// Whether either count differs between the last two quarters of the sweeps, or between the chains.
    pub fn still_moves(&self) -> bool {
        const QUARTERS: usize = 4;
        let quarter = self.0.len() / QUARTERS;
        quarter > 1 && (0..2).any(|count| moves(&self.0[self.0.len() - 2 * quarter..], count))
    }
}

fn moves(sweeps: &[Vec<[f64; 2]>], count: usize) -> bool {
    let (chains, mut means, mut variances) = (sweeps[0].len(), Vec::new(), Vec::new());
    for (chain, window) in (0..chains).flat_map(|c| sweeps.chunks(sweeps.len() / 2).map(move |w| (c, w))) {
        let (values, size) = (window.iter().map(|chains| chains[chain][count]), window.len() as f64);
        let mean = values.clone().sum::<f64>() / size;
        variances.push(values.map(|value| (value - mean).powi(2)).sum::<f64>() / (size - 1.0));
        means.push(mean);
    }
    let noise = OPTIONS.deviations * (variances.iter().sum::<f64>() / variances.len() as f64).sqrt();
    let differ = |means: &[f64], share: f64| {
        let (lowest, highest) =
            means.iter().fold((f64::MAX, 0f64), |(low, high), &m| (low.min(m), high.max(m)));
        highest - lowest > noise.max(share * highest).max(1.0)
    };
    differ(&means, OPTIONS.gap) || means.chunks(2).any(|of_one_chain| differ(of_one_chain, OPTIONS.trend))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn history(links: impl Fn(usize, usize) -> usize) -> History {
        History((0..40).map(|sweep| (0..2).map(|chain| [links(sweep, chain) as f64; 2]).collect()).collect())
    }

    #[test]
    fn a_trend_or_a_gap_between_chains_moves_and_noise_does_not() {
        assert!(history(|sweep, _| 1000 + 2 * sweep).still_moves());
        assert!(history(|sweep, chain| 1000 + 20 * chain + sweep % 3).still_moves());
        assert!(!history(|sweep, chain| 1000 + chain + sweep % 7).still_moves());
        assert!(!history(|sweep, _| 1000 + 10 * sweep.min(15)).still_moves());
        assert!(!history(|sweep, _| 1_000_000 + sweep).still_moves());
        assert!(!history(|sweep, chain| 10_000 + 40 * chain + sweep % 3).still_moves());
    }
}
