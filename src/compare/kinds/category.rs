//! Values that are equal or not.

use crate::compare::keys::Keys;
use crate::compare::{Comparer, Comparison, HIT, Kin, Level, MISS, Words};

/// No near misses.
pub static CATEGORY: Comparison = Comparison {
    name: "category",
    levels: &[],
    prepare: |_| Box::new(Unrelated),
    keys: Keys::Equal,
    words: Words::Irrelevant,
    house_style: HIT,
    is_seldom_equal: false,
    kin: Kin::Nothing,
};

struct Unrelated;

impl Comparer for Unrelated {
    fn level(&self, _x: u32, _y: u32) -> Level {
        MISS
    }
}
