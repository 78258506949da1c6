//! All that warm-up adapts. None of it is an exact move, and all of it ends when warm-up does.
//!
//! - [`WarmUp`] says what each sweep is to do, and when the model is tuned. [`History`] says how long it goes on.
//! - `first_rates` and `visits` give each record its rate of visits, within the [`VisitLimits`].
//! - [`Screening`] holds the parameters by which moves are screened.
//! - [`reconcile`] frees chains that are stuck in different linkages.
//! - [`visit_disputed`] has the pieces on which they differ move as a whole.
//!
//! Each acts only in a sweep that has a [`Phase`]. A sweep without one follows a frozen schedule: the model,
//! the visit rates and the screening stay as they are, and so every move leaves the posterior invariant.

mod disputes;
mod first_rates;
mod limits;
mod options;
mod reconcile;
mod schedule;
mod settling;
mod visits;

use serde::{Deserialize, Serialize};

use super::Sweep;
use crate::moves::Reference;
pub use disputes::visit_disputed;
pub(super) use first_rates::first_rates;
pub use limits::VisitLimits;
pub use options::{OPTIONS, Options};
pub use reconcile::reconcile;
pub use schedule::{WarmUp, pilot_phase};
pub use settling::History;

/// Whom a sweep of warm-up visits, and what it learns of their visit rates.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Phase {
    /// As `Merging`, but a visit sets the visit rate outright.
    Initial,
    /// As `Tuning`, and a visit also tries to merge its individual with a neighbour. That gathers the pieces
    /// of a large individual far sooner.
    Merging,
    /// Each record by its chance. A visit may raise that chance at once, but no more than halves it. A
    /// usual place that is known stays.
    Tuning,
    /// As `Merging`, after forgetting the visit rates of the lone records and of some others. A rate that was
    /// learned under earlier parameters would else hold a record in place for hundreds of sweeps.
    Recheck,
}

impl Phase {
    /// Whether visits seek merges.
    pub fn seeks_merges(self) -> bool {
        self != Self::Tuning
    }
}

/// Parameters near a chain's own, under which the weights of sets are remembered.
#[derive(Default, Serialize, Deserialize)]
pub struct Screening {
    /// None until the initial sweeps are over.
    pub reference: Option<Reference>,
    /// Whether warm-up has ended.
    pub is_frozen: bool,
}

impl Screening {
    /// Takes a sweep's parameters at each recheck, and for good once warm-up ends. Those that are held need no
    /// reference.
    pub fn follow(&mut self, Sweep { phase, parameters, is_held, seed, .. }: &Sweep) {
        let is_due = match phase {
            _ if *is_held => false,
            None => !self.is_frozen,
            Some(Phase::Initial) => false,
            Some(Phase::Recheck) => true,
            Some(Phase::Merging | Phase::Tuning) => self.reference.is_none(),
        };
        self.is_frozen = phase.is_none();
        if is_due {
            self.reference = Some(Reference { parameters: parameters.clone(), name: *seed });
        }
    }
}
