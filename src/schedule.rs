//! Effort that follows uncertainty. Each record is visited at its own pace, which is never zero.
//!
//! Paces are tuned during warm-up and frozen after it. A frozen pace does not depend on the partition, so
//! it changes how fast the chain mixes and nothing else.

use serde::{Deserialize, Serialize};

use crate::random::mix;

/// A visit in every 2^pace sweeps.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Pace(pub u8);

impl Pace {
    /// A visit in every sweep.
    pub const ALWAYS: Self = Self(0);
    /// The slowest pace of all.
    pub const SLOWEST: Self = Self(8);

    /// The pace for a record that a visit moves with this chance. A rare move lasts until the next visit
    /// undoes it, so visits in proportion to the square root give the least error for their number.
    pub fn for_doubt(doubt: f64) -> Self {
        static K: std::sync::LazyLock<f64> = std::sync::LazyLock::new(|| crate::tune("PACE", 16.0));
        let halvings = -0.5 * (*K * doubt).log2();
        Self(halvings.round().clamp(0.0, Self::SLOWEST.0.into()) as u8)
    }

    /// The pace of the certain among this many records: a few thousand visits a sweep.
    pub fn floor(records: usize) -> Self {
        Self((records / crate::tune("VISITS", 2048.0) as usize).max(1).ilog2() as u8).min(Self::SLOWEST)
    }

    /// The slowest pace that is due in a sweep. Each `group` of records keeps its own time.
    pub fn due(sweep: u32, group: usize) -> Self {
        Self((u64::from(sweep) + (mix(group as u64) >> 32)).trailing_zeros() as u8)
    }
}

/// The records that keep time together, so that their visits share cache lines.
pub const GROUP: usize = 64;

/// Whom a sweep visits, and what it learns of their paces.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub enum Visits {
    /// Those that are due. A visit sets the pace outright.
    Settling,
    /// Those that are due. A visit may quicken the pace at once, but slows it by one step.
    Tuning,
    /// Everyone, and otherwise as `Tuning`.
    Census,
    /// Those that are due. No pace changes.
    Frozen,
}

impl Visits {
    /// Notes a visit's `doubt` in a record's pace.
    #[inline]
    pub fn tune(self, pace: &mut Pace, doubt: f64, floor: Pace) {
        match self {
            Self::Settling => *pace = Pace::for_doubt(doubt).min(floor),
            Self::Tuning | Self::Census => *pace = Pace::for_doubt(doubt).min(floor).min(Pace(pace.0 + 1)),
            Self::Frozen => {}
        }
    }
}
