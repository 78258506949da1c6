//! Single words and codes, with typing errors.

use crate::compare::keys::ENDS;
use crate::compare::spellings::Spellings;
use crate::compare::{Comparer, Comparison, HIT, Kin, Level, MISS, Words};

/// By edit distance.
pub static STRING: Comparison = Comparison {
    name: "string",
    levels: &["one typo", "two typos", "shortened", "similar"],
    prepare: |values| Box::new(Typos(Spellings::new(values))),
    keys: ENDS,
    words: Words::Free,
    house_style: HIT,
    is_seldom_equal: false,
    kin: Kin::Nothing,
};

struct Typos(Spellings);

impl Comparer for Typos {
    fn level(&self, x: u32, y: u32) -> Level {
        let Self(spellings) = self;
        let length = spellings.longer(x, y);
        match spellings.within(x, y, length / 2) {
            Some(edits) if edits <= 1.max(length / 10) => 1,
            Some(edits) if edits <= 2.max(length / 4) => 2,
            _ if spellings.abbreviates(x, y) || spellings.ends(x, y) => 3,
            Some(_) => 4,
            None => MISS,
        }
    }
}
