//! What the caller decides about a run.

use serde::{Deserialize, Serialize};

use crate::data::catalog::Catalog;
use crate::model::{Correction, Fitted};
use crate::prior;
use crate::prior::patterns::Classes;
use crate::support::error::{Result, require};

/// Sweeps and draws are counted in 32 bits, and labels in 64, with room for their sums.
const MOST_SWEEPS: u64 = 1 << 31;
const MOST_LABELS: u64 = 1 << 62;

/// Which pairs are proposed.
#[derive(Clone, Copy, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Proposals {
    /// Every move, over the candidates.
    Informed,
    /// The paper's split-merge sampler alone.
    Uniform,
}

/// Parameters that are given, not drawn: those of an earlier run, to which some records are added.
#[derive(Clone, Serialize, Deserialize)]
pub struct FixedParameters {
    /// The error rates for each draw of each chain in turn, repeated if they are too few.
    pub rates: Vec<Vec<f64>>,
    /// The model's other parameters.
    pub frequencies: Vec<f64>,
    /// The log odds that two given records are one individual, before their values are seen.
    pub log_prior_odds: f64,
    /// The individuals that no worker holds, and that stay as they are.
    pub others: Classes,
    /// If the prior's rates are given too: the individuals in each class. The first rates then serve every draw.
    #[serde(default)]
    pub classes: Option<Classes>,
}

/// The settings of a run.
#[derive(Clone, Serialize, Deserialize)]
pub struct Settings {
    /// The model. It is fitted first, unless its parameters are fixed.
    #[serde(default)]
    pub model: Fitted,
    /// The prior.
    pub prior: prior::Spec,
    /// The proposals.
    pub proposals: Proposals,
    /// The draws kept of each chain.
    pub draws: u32,
    /// The sweeps before the first that counts.
    pub warmup: u32,
    /// While the links still move, warm-up is doubled, up to so many sweeps.
    pub most_warmup: u32,
    /// The sweeps for each draw.
    pub thin: u32,
    /// The sweeps over which the visits that a draw needs are spread. Any more make more visits.
    pub spread: u32,
    /// The number of chains.
    pub chains: usize,
    /// The seed of every stream.
    pub seed: u64,
    /// The records that each worker holds.
    pub workers: Vec<u64>,
    /// Whether the parameters are fitted once and held, if they can be.
    #[serde(default)]
    pub holds: bool,
    /// Parameters that are not to be drawn.
    pub fixed: Option<FixedParameters>,
    /// A correction that the model takes once it is fitted. The parameters must be held.
    #[serde(default)]
    pub correction: Option<Correction>,
}

impl Settings {
    /// The sweeps of each chain.
    pub fn sweeps(&self) -> u64 {
        u64::from(self.warmup) + u64::from(self.draws) * u64::from(self.thin)
    }

    /// Whether the parameters are held. Uniform labels would tie all the components together.
    pub(super) fn is_held(&self) -> bool {
        self.holds
            && self.model.can_be_held()
            && self.fixed.as_ref().is_none_or(|fixed| fixed.classes.is_some())
            && matches!((self.prior, self.proposals), (prior::Spec::Patterns, Proposals::Informed))
    }

    pub(super) fn check(&self, catalog: &Catalog) -> Result<()> {
        self.model.check(catalog)?;
        require(
            self.draws > 0 && self.thin.min(self.spread) > 0 && self.chains > 0,
            "draws, thin and chains must be at least 1",
        )?;
        let kept = u64::from(self.draws).saturating_mul(self.chains as u64);
        require(self.sweeps().max(kept) < MOST_SWEEPS, "there must be fewer than 2^31 sweeps and draws")?;
        require(
            !matches!(self.prior, prior::Spec::Uniform(labels) if labels > MOST_LABELS),
            "the population is too large",
        )?;
        require(self.workers.iter().sum::<u64>() > 0, "no worker holds a record")?;
        if let Some(correction) = &self.correction {
            require(self.is_held() && self.fixed.is_none(), "a correction needs parameters that are held")?;
            self.model.corrected(correction.clone()).check(catalog)?;
        }
        let Some(fixed) = &self.fixed else { return Ok(()) };
        let (rates, all) = (self.model.rate_parameters(catalog), self.model.initial(catalog).len());
        let fit = !fixed.rates.is_empty() && fixed.rates.iter().all(|draw| draw.len() == rates);
        require(fit && rates + fixed.frequencies.len() == all, "the fixed parameters do not fit the model")
    }
}
