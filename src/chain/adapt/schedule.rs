//! What each sweep of warm-up does.

use super::{OPTIONS, Phase};

/// A warm-up of so many sweeps.
#[derive(Clone, Copy)]
pub struct WarmUp(pub u32);

/// The phase of a pilot chain that has made so many `sweeps`, of which some `under_this_model`.
pub fn pilot_phase(sweeps: u32, under_this_model: u32) -> Phase {
    match under_this_model {
        _ if sweeps < OPTIONS.outright_sweeps => Phase::Initial,
        0 => Phase::Recheck,
        _ => Phase::Merging,
    }
}

impl WarmUp {
    /// The phase of a sweep. None once warm-up is over.
    pub fn phase(self, sweep: u32) -> Option<Phase> {
        let (Self(length), [fewest, most]) = (self, OPTIONS.parts);
        let part = length / (length / OPTIONS.sweeps_a_part).clamp(fewest, most);
        (sweep < length).then(|| match sweep {
            _ if sweep < OPTIONS.outright_sweeps => Phase::Initial,
            _ if sweep.is_multiple_of(part) && sweep + part <= length => Phase::Recheck,
            _ if sweep < length / 2 => Phase::Merging,
            _ => Phase::Tuning,
        })
    }

    /// If the model is tuned before this sweep: whether each source then gets rates of its own.
    pub fn tunes_model(self, sweep: u32) -> Option<bool> {
        let is_at = |&share: &f64| sweep == (f64::from(self.0 / 2 * 2) * share) as u32;
        OPTIONS.tuned_at.iter().any(is_at).then(|| is_at(&OPTIONS.by_source_at))
    }

    /// Whether the chains are offered each other's sets in place of this sweep.
    pub fn reconciles(self, sweep: u32) -> bool {
        let is_at = |&share: &f64| sweep == (f64::from(self.0) * share) as u32;
        self.0 >= OPTIONS.shortest_reconciled && OPTIONS.reconciled_at.iter().any(is_at)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rechecks_leave_the_last_part_of_warm_up_alone() {
        let rechecks = |length| {
            Vec::from_iter((0..length).filter(|&sweep| WarmUp(length).phase(sweep) == Some(Phase::Recheck)))
        };
        assert_eq!(rechecks(30), [15]);
        assert_eq!(rechecks(105), [21, 42, 63, 84]);
    }

    #[test]
    fn nothing_is_due_after_the_first_sweep_that_counts() {
        for warm_up in (0..200).map(WarmUp) {
            let is_due = |sweep| {
                warm_up.phase(sweep).is_some()
                    || warm_up.tunes_model(sweep).is_some()
                    || warm_up.reconciles(sweep)
            };
            assert!(is_due(0) && !(warm_up.0.max(1)..400).any(is_due), "{}", warm_up.0);
        }
    }
}
