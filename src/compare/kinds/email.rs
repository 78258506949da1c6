//! Email addresses. Those that are over one edit apart are alike because the names are, which would count twice.

use crate::compare::keys::ENDS;
use crate::compare::spellings::Spellings;
use crate::compare::{Comparer, Comparison, HIT, Kin, Level, MISS, Words};

/// One typing error.
pub static EMAIL: Comparison = Comparison {
    name: "email",
    levels: &["one typo"],
    prepare: |values| Box::new(OneTypo(Spellings::new(values))),
    keys: ENDS,
    words: Words::Irrelevant,
    house_style: HIT,
    is_seldom_equal: false,
    kin: Kin::Nothing,
};

struct OneTypo(Spellings);

impl Comparer for OneTypo {
    fn level(&self, x: u32, y: u32) -> Level {
        self.0.within(x, y, 1).map_or(MISS, |_| 1)
    }
}
