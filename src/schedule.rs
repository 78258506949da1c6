//! Effort that follows uncertainty.
//!
//! Each record has a *habit*: it is usually alone, or usually with one partner. While it keeps to its
//! habit it is visited about as rarely as it strays, and once it has strayed it is visited often. So a rare
//! link is found at its proper rate, does not linger, and costs next to nothing in between.
//!
//! Visiting with a chance v that depends on the partition is exact if the visit's moves sample the
//! posterior times v: the flow out of a state, π·v, is then what those moves put back. Habits are tuned
//! during warm-up and frozen after it.

use serde::{Deserialize, Serialize};

/// A chance of a visit in one sweep, in 65,536ths.
pub type Chance = u16;

/// The least chance of a visit between two draws, however many records there are.
const RAREST: f64 = 1.0 / 256.0;

fn in_steps(chance: f64) -> Chance {
    (chance * 65_536.0).clamp(1.0, Chance::MAX.into()) as Chance
}

/// The limits on the chances of a visit.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Tempo {
    /// The chance for a record that is certain. Never zero.
    pub floor: f64,
    /// The chance for a record that is as likely to stray as not.
    pub doubtful: f64,
    /// A record with less doubt than this is visited in every sweep while it strays. Such rare links are
    /// cheap, and how fast they turn over limits how fast the error rates mix.
    pub rare: f64,
}

impl Tempo {
    /// For draws that are `thin` sweeps apart, so many `records`, and about so many `visits` in a sweep. A
    /// visit costs in proportion to the `partners` of a record. Where visits are cheap, a draw gets more.
    pub fn new(records: f64, visits: f64, partners: f64, thin: u32) -> Self {
        let (cost, thin) = (partners.max(1.0), f64::from(thin));
        let doubtful = ((900.0 / (visits * cost)).clamp(0.27, 1.0) / thin).min(0.5);
        Self {
            floor: ((1024.0 / (records * cost)).max(RAREST) / thin).min(doubtful),
            doubtful,
            rare: 0.015 / cost,
        }
    }
}

/// Where a record usually is, and how often it is visited there and elsewhere.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Habit {
    /// A record of its usual individual; itself if it is usually alone.
    pub partner: u32,
    /// The chance of a visit while it is there.
    pub usual: Chance,
    /// The chance of a visit while it is not.
    pub strayed: Chance,
}

impl Habit {
    /// Visited in every sweep, until more is known.
    pub fn unknown(partner: u32) -> Self {
        Self { partner, usual: Chance::MAX, strayed: Chance::MAX }
    }

    /// For a record without candidates, on which a visit would have no move to make.
    pub fn idle(record: u32) -> Self {
        Self { partner: record, usual: 0, strayed: 0 }
    }

    /// For a record that strays from `partner` with a chance of `doubt`.
    pub fn new(partner: u32, doubt: f64, tempo: Tempo) -> Self {
        let strayed = (tempo.rare / doubt).powi(2).clamp(tempo.doubtful, 1.0);
        // In proportion to the odds, nearly every visit ends in a move. The margin is for a doubt misjudged.
        let usual = (1.5 * strayed * doubt / (1.0 - doubt).max(0.5)).max(tempo.floor).min(strayed);
        Self { partner, usual: in_steps(usual), strayed: in_steps(strayed) }
    }

    /// Whether an ascending set that holds `record` is as usual.
    pub fn is_kept(self, record: u32, set: &[u32]) -> bool {
        if self.partner == record { set.len() == 1 } else { set.binary_search(&self.partner).is_ok() }
    }

    /// The factor by which a visit's moves weigh the usual place.
    pub fn tilt(self) -> f64 {
        f64::from(self.usual) / f64::from(self.strayed)
    }
}

/// Whom a sweep visits, and what it learns of their habits.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub enum Visits {
    /// As `Gathering`, but a visit sets the habit outright.
    Settling,
    /// As `Tuning`, and a visit also tries to merge its individual with a neighbour. That is not exact,
    /// but it gathers the pieces of a large individual far sooner.
    Gathering,
    /// Each record by its chance. A visit may raise that chance at once, but no more than halves it.
    Tuning,
    /// As `Gathering`, with every chance 32 times as high, to see what has changed since the chain settled.
    Census,
    /// Each record by its chance. No habit changes.
    Frozen,
}

impl Visits {
    /// Whether visits seek merges.
    pub fn gathers(self) -> bool {
        !matches!(self, Self::Tuning | Self::Frozen)
    }
}
