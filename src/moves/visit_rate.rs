//! How often each record is visited. The sampler spends its time on doubtful records.
//!
//! Each record has a usual place: alone, or with one partner. While it is there, it is visited about as
//! rarely as it leaves, and while it is elsewhere it is visited often. So a rare link is found at its proper
//! rate, does not linger, and costs next to nothing in between.
//!
//! Visiting with a chance v that depends on the partition is exact if the visit's moves sample the
//! posterior times v: the flow out of a state, π·v, is then what those moves put back. The rates are tuned
//! during warm-up, in `chain::adapt`, and fixed after it.

use serde::{Deserialize, Serialize};

/// A chance of a visit in one sweep, in 65,536ths.
pub type Chance = u16;

/// Where a record usually is, and how often it is visited there and elsewhere.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct VisitRate {
    /// A record of its usual individual; itself if it is usually alone.
    pub partner: u32,
    /// The chance of a visit while it is there.
    pub usual: Chance,
    /// The chance of a visit while it is not.
    pub elsewhere: Chance,
}

impl VisitRate {
    /// Whether an ascending set that holds `record` is as usual.
    pub fn is_usual(self, record: u32, set: &[u32]) -> bool {
        if self.partner == record { set.len() == 1 } else { set.binary_search(&self.partner).is_ok() }
    }

    /// The factor by which a visit's moves weigh the usual place.
    pub fn tilt(self) -> f64 {
        f64::from(self.usual) / f64::from(self.elsewhere)
    }
}
