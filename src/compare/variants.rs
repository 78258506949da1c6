//! Synonyms, which are laid over the near misses of any comparison.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};
use serde::Deserialize;

use super::{Comparer, Level, VARIANT, Values, Words};

/// A further way, beside those of its comparison, in which two of a field's values can mean one thing.
#[derive(Clone, Default, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Variants {
    /// There is none.
    #[default]
    None,
    /// These pairs of values, or of words in a name, may stand for each other, as nicknames do.
    Words(Arc<[(String, String)]>),
    /// A year, a month or 1 January stands for any date in it.
    Years,
    /// Values are lists, with `|` between their members, and may share one. These pairs are as in `Words`.
    Members(Arc<[(String, String)]>),
    /// The name of a thing may be another's initials.
    Initials,
}

impl Variants {
    /// The name of the level [`VARIANT`].
    pub(super) fn level_name(&self) -> Option<&'static str> {
        match self {
            Self::None | Self::Initials => None,
            Self::Words(_) => Some("variant"),
            Self::Years => Some("same year"),
            Self::Members(_) => Some("shared member"),
        }
    }
}

/// Which of some numbered spellings may stand for each other.
#[derive(Default)]
pub(super) struct Synonyms(FxHashSet<(u32, u32)>);

impl Synonyms {
    pub fn new(numbers: &FxHashMap<&str, u32>, pairs: &[(String, String)]) -> Self {
        let known = pairs.iter().filter_map(|(a, b)| Some((*numbers.get(&**a)?, *numbers.get(&**b)?)));
        Self(known.map(|(a, b)| (a.min(b), a.max(b))).collect())
    }

    pub fn hold(&self, a: u32, b: u32) -> bool {
        self.0.contains(&(a.min(b), a.max(b)))
    }
}

/// The variants among a field's values, by their codes.
pub(super) enum Overlay {
    /// There are none, or the comparison reads them itself.
    None,
    Synonyms(Synonyms),
}

impl Overlay {
    pub fn new(values: &Values) -> Self {
        match &values.variants {
            Variants::Words(pairs) if values.comparison.words != Words::OfNames => {
                let wanted: FxHashSet<&str> = pairs.iter().flat_map(|(a, b)| [&**a, &**b]).collect();
                let held = values.iter().zip(0..).filter(|(value, _)| wanted.contains(value));
                Self::Synonyms(Synonyms::new(&held.collect(), pairs))
            }
            _ => Self::None,
        }
    }

    /// The level of two different values.
    pub fn level(&self, comparer: &dyn Comparer, x: u32, y: u32) -> Level {
        match self {
            Self::None => comparer.level(x, y),
            Self::Synonyms(synonyms) => match comparer.level(x, y) {
                2.. if synonyms.hold(x, y) => VARIANT,
                level => level,
            },
        }
    }
}
