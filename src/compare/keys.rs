//! The keys by which the search finds a value's near misses without comparing it to every other value.

use std::hash::{BuildHasher, Hash};

use rustc_hash::FxBuildHasher;

use super::Level;
use crate::support::random::mix;

/// The bytes of a value that decide its place in an order.
pub const SORTED_BYTES: usize = 12;

/// How a comparison's near misses are found. Equal values always are.
pub enum Keys {
    /// There are none to find.
    Equal,
    /// They tend to share a part.
    Parts(Parts),
    /// The comparer finds them itself, through its [`super::Neighbourhood`].
    Nearest,
}

/// The parts that near misses tend to share.
pub struct Parts {
    /// Two hashes of a value, of which a near miss is likely to keep one. It is given half a typical length.
    pub hashes: fn(&str, usize) -> [u64; 2],
    /// A value's place in a second order, which keeps it near a value that starts otherwise.
    pub second_order: fn(&str) -> u128,
    /// Roughly the share of the near misses that keep neither hash, and so pass for misses in the search.
    pub unkeyed: f64,
}

/// For values in which a slip spares either the start or the end.
pub const ENDS: Keys =
    Keys::Parts(Parts { hashes: ends, second_order: from_the_end, unkeyed: UNKEYED_SLIPS });

/// [`Parts::unkeyed`] where a slip seldom touches both parts.
pub const UNKEYED_SLIPS: f64 = 0.05;
/// The same where words may be dropped or abbreviated.
pub const UNKEYED_WORDS: f64 = 0.3;

impl Keys {
    /// See [`Parts::unkeyed`]. Any variants that are laid over equal values count as slips do. A level
    /// beyond the typos, such as that of an initial, keeps a part no more often than dropped words do.
    pub fn unkeyed(&self, level: Level) -> f64 {
        const TYPOS: Level = 2;
        match self {
            Self::Equal => UNKEYED_SLIPS,
            Self::Parts(parts) if level > TYPOS => parts.unkeyed.max(UNKEYED_WORDS),
            Self::Parts(parts) => parts.unkeyed,
            Self::Nearest => 1.0,
        }
    }

    /// The parts, if near misses are found by any.
    pub fn parts(&self) -> Option<&Parts> {
        if let Self::Parts(parts) = self { Some(parts) } else { None }
    }
}

/// A hash of any part of a value.
pub fn hash(part: impl Hash) -> u64 {
    mix(FxBuildHasher.hash_one(part))
}

/// A number that sorts as the first [`SORTED_BYTES`] do.
pub fn packed(bytes: impl Iterator<Item = u8>) -> u128 {
    bytes.chain([0; SORTED_BYTES]).take(SORTED_BYTES).fold(0, |key, byte| key << 8 | u128::from(byte))
}

/// A value's place when it is read backwards.
pub fn from_the_end(value: &str) -> u128 {
    packed(value.bytes().rev())
}

/// A value's place by its longest word.
pub fn by_longest_word(value: &str) -> u128 {
    packed(value.split(' ').max_by_key(|word| word.len()).unwrap_or(value).bytes())
}

fn ends(value: &str, length: usize) -> [u64; 2] {
    let (bytes, length) = (value.as_bytes(), length.min(value.len()));
    [hash(&bytes[..length]), hash(&bytes[bytes.len() - length..])]
}
