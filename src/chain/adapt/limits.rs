//! How many visits a sweep can afford.

use serde::{Deserialize, Serialize};

use super::{OPTIONS, Phase};

/// The limits on the chances of a visit.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct VisitLimits {
    /// The chance for a record that is certain. Never zero.
    pub floor: f64,
    /// The chance for a record that is as likely to be elsewhere as not.
    pub doubtful: f64,
    /// A record with less doubt than this is visited in every sweep while it is elsewhere. Such rare
    /// links are cheap, and how fast they turn over limits how fast the error rates mix.
    pub rare: f64,
    /// The share of the unchanged sets whose marks a sweep can afford to draw again.
    pub marking: f64,
}

impl VisitLimits {
    /// For a draw's visits spread over `thin` sweeps, so many `records`, and about so many `visits` in a sweep. A
    /// visit costs in proportion to the `partners` of a record. Where visits are cheap, a draw gets more, as
    /// it does where the parameters are held and every weight is remembered.
    pub fn new(records: f64, visits: f64, partners: f64, thin: u32, is_held: bool) -> Self {
        let (cost, thin) = (partners.max(1.0), f64::from(thin));
        let in_a_draw = (OPTIONS.doubtful_visits / (visits * cost)).clamp(OPTIONS.least_doubtful, 1.0);
        let doubtful =
            (if is_held { OPTIONS.held_visits } else { in_a_draw } / thin).min(OPTIONS.most_doubtful);
        let spare =
            |visits: f64| ((visits / (records * cost)).max(OPTIONS.rarest_visit) / thin).min(doubtful);
        Self {
            floor: spare(OPTIONS.spare_visits),
            doubtful,
            rare: OPTIONS.rare_link * doubtful / cost,
            // Drawing a set's marks costs about half a visit.
            marking: 2.0 * spare(OPTIONS.spare_marking),
        }
    }

    /// The chance of a visit for a group in this `doubt`. One without is left to splits and merges.
    pub fn of_a_group(self, doubt: f64) -> f64 {
        if doubt < OPTIONS.least_doubt_of_a_group { 0.0 } else { self.doubtful * doubt.sqrt() }
    }

    /// The sweeps after which the marks of a set that has not changed are drawn again. The error rates move
    /// only as fast as that, so warm-up does it more often, but not much more often than the links turn over.
    pub fn marking_period(self, phase: Option<Phase>) -> usize {
        let [least, most] = OPTIONS.warm_marking_period;
        let longest =
            phase.map_or(OPTIONS.longest_marking_period, |_| self.doubtful.recip().clamp(least, most));
        self.marking.recip().round().clamp(1.0, longest) as usize
    }
}
