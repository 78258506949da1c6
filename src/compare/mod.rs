//! How near two values of a field are, how often a stranger's value is that near, and how such values are found.
//!
//! Each [`Comparison`] is one file in [`kinds`]. Nothing else in the crate asks which one a field has.

mod base_measure;
mod cosines;
pub mod keys;
pub mod kinds;
mod members;
mod near_misses;
pub mod spellings;
mod strangers;
#[cfg(test)]
mod tests;
mod values;
mod variants;

pub use base_measure::variety;
pub use cosines::{PairMemo, TermCosines};
use keys::Keys;
pub use near_misses::NearMisses;
pub use values::Values;
pub use variants::Variants;

/// [`HIT`], a near miss from 1 (the nearest) to 4, [`VARIANT`] or [`MISS`].
pub type Level = usize;
/// The values are equal.
pub const HIT: Level = 0;
/// The values are alike as the field's [`Variants`] say.
pub const VARIANT: Level = 5;
/// The values are unrelated.
pub const MISS: Level = 6;
/// The number of levels.
pub const LEVELS: usize = MISS + 1;

/// One way to compare values. No part has a default, so a new one has to say how it is searched.
pub struct Comparison {
    /// The name by which a field asks for it.
    pub name: &'static str,
    /// The names of its near misses, from level 1.
    pub levels: &'static [&'static str],
    /// Reads a field's values, so that they can be compared by their codes.
    pub prepare: fn(&Values) -> Box<dyn Comparer>,
    /// How the search finds a value's near misses.
    pub keys: Keys,
    /// What a value's words say of how common it is.
    pub words: Words,
    /// The last level at which long values may differ by house style alone. See [`Values::wording`].
    pub house_style: Level,
    /// Whether one individual's values are expected to be near, and not equal.
    pub is_seldom_equal: bool,
    /// Why relatives' values may be at its last level of near miss.
    pub kin: Kin,
}

/// A likeness that two relatives have, though their true values differ.
#[derive(Clone, Copy)]
pub enum Kin {
    /// There is none.
    Nothing,
    /// One of two whole names is the family name alone.
    FamilyName,
    /// Their numbers were issued in turn.
    NextInTurn,
}

/// What the words of a value say of how common it is.
#[derive(Clone, Copy, PartialEq)]
pub enum Words {
    /// Nothing.
    Irrelevant,
    /// A value of common words is likelier than one of rare words.
    Free,
    /// The same, and it has more near misses too, as a common name has.
    OfNames,
}

/// The distinct values of a field, prepared for comparison.
pub trait Comparer: Send + Sync {
    /// The level of two different values. Symmetric.
    fn level(&self, x: u32, y: u32) -> Level;

    /// The comparisons that are worth spending to learn how often strangers are near.
    fn budget(&self) -> usize {
        1 << 20
    }

    /// The comparer of a few `values`, which have these codes here unless they are unseen. It is needed only if
    /// levels depend on the whole field, as the scale of numbers does.
    fn excerpt(&self, _values: &Values, _codes: &[u32]) -> Option<Box<dyn Comparer>> {
        None
    }

    /// Its own index, which it must have if its keys are [`Keys::Nearest`].
    fn neighbourhood(&self) -> Option<&dyn Neighbourhood> {
        None
    }
}

/// What a comparer knows if it can find each value's nearest. Strangers' near misses need then not be counted.
pub trait Neighbourhood {
    /// The codes of the other values that are nearest to one, the nearest first.
    fn nearest(&self, code: u32) -> Vec<u32>;

    /// The same for any value, with itself if the field has it.
    fn nearest_to(&self, value: &str) -> Vec<u32>;

    /// u_k for two values at this level. It may be less for the nearer pairs of one level.
    fn stranger_chance(&self, x: u32, y: u32, level: Level) -> f64;

    /// The least that that can be.
    fn least_chance(&self, level: Level) -> f64;
}
