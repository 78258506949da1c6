//! A partition of the records into individuals: as it is now, and as it was in each draw.

pub mod arena;
pub mod trace;
