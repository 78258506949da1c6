//! Synonyms and lists, each laid over the near misses of a field's kind.

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Level, MISS, VARIANT, Values};
use crate::data::catalog::Field;
use crate::support::lists::Lists;

/// Values without near misses of their own.
pub(super) struct Unrelated;

impl Values for Unrelated {
    fn level(&self, _x: u32, _y: u32) -> Level {
        MISS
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

pub(super) struct WithSynonyms {
    values: Box<dyn Values>,
    synonyms: Synonyms,
}

impl WithSynonyms {
    pub fn new(field: &Field, pairs: &[(String, String)], values: Box<dyn Values>) -> Self {
        let wanted: FxHashSet<&str> = pairs.iter().flat_map(|(a, b)| [&**a, &**b]).collect();
        let codes = (0..field.levels() as u32).map(|code| (field.value(code), code));
        Self {
            values,
            synonyms: Synonyms::new(&codes.filter(|(value, _)| wanted.contains(value)).collect(), pairs),
        }
    }
}

impl Values for WithSynonyms {
    fn level(&self, x: u32, y: u32) -> Level {
        match self.values.level(x, y) {
            2.. if self.synonyms.hold(x, y) => VARIANT,
            level => level,
        }
    }

    fn budget(&self) -> usize {
        self.values.budget()
    }
}

pub(super) struct WithMembers {
    values: Box<dyn Values>,
    /// Each value's members, by number, ascending.
    members: Lists,
}

impl WithMembers {
    pub fn new(field: &Field, values: Box<dyn Values>) -> Self {
        let (mut numbers, mut members, mut own) = (FxHashMap::default(), Lists::default(), Vec::new());
        for code in 0..field.levels() as u32 {
            for member in field.value(code).split('|') {
                let next = numbers.len() as u32;
                own.push(*numbers.entry(member).or_insert(next));
            }
            own.sort_unstable();
            members.push(own.drain(..));
        }
        Self { values, members }
    }
}

impl Values for WithMembers {
    fn level(&self, x: u32, y: u32) -> Level {
        match (self.members.get(x), self.members.get(y)) {
            ([_], [_]) => self.values.level(x, y),
            (a, b) if a.iter().any(|member| b.binary_search(member).is_ok()) => VARIANT,
            _ => MISS,
        }
    }

    fn budget(&self) -> usize {
        self.values.budget()
    }
}
