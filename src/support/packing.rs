//! Two 32-bit numbers as one, which sorts by the first and then by the second.

/// Both numbers in one.
#[inline(always)]
pub fn pack(high: u32, low: u32) -> u64 {
    u64::from(high) << u32::BITS | u64::from(low)
}

/// The inverse of [`pack`].
#[inline(always)]
pub fn unpack(both: u64) -> [u32; 2] {
    [(both >> u32::BITS) as u32, both as u32]
}
