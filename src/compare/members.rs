//! Values that list several members, such as telephone numbers or aliases. Two are as near as their nearest members.

use rustc_hash::FxHashMap;

use super::keys::hash;
use super::variants::Overlay;
use super::{Comparer, Level, MISS, VARIANT, Values, Variants, Words};
use crate::support::lists::Lists;

/// What stands between two members.
const SEPARATOR: char = '|';
/// Only so many members of a value count.
const MOST_MEMBERS: usize = 16;
/// A key with more holders than this finds nothing in particular.
const MOST_HOLDERS: usize = 64;
/// The values that the index gives for one.
const NEAREST: usize = 8;

/// The comparison of a field's members, laid over its lists.
pub(super) struct Members {
    /// Each value's members, by number.
    lists: Lists,
    comparer: Box<dyn Comparer>,
    overlay: Overlay,
}

fn members(value: &str) -> impl Iterator<Item = &str> {
    value.split(SEPARATOR).take(MOST_MEMBERS)
}

impl Members {
    /// An excerpt's members are compared as those of the `whole` field are.
    pub fn new(values: &Values, whole: Option<&Self>) -> Self {
        let (mut numbers, mut lists) = (FxHashMap::default(), Lists::default());
        let (mut text, mut counts) = (Vec::new(), Vec::new());
        for (value, &count) in values.iter().zip(&values.counts) {
            lists.push(members(value).map(|member| {
                let number = *numbers.entry(member).or_insert_with(|| {
                    text.push(member);
                    counts.push(0);
                    text.len() as u32 - 1
                });
                counts[number as usize] += count;
                number
            }));
        }
        let mut own =
            Values::new(values.comparison, text.join("\n"), counts).expect("a count for each member");
        if let Variants::Members(pairs) = &values.variants {
            own.variants = Variants::Words(pairs.clone());
        }
        let comparer = whole.and_then(|whole| whole.comparer.excerpt(&own, &[]));
        let comparer = comparer.unwrap_or_else(|| (own.comparison.prepare)(&own));
        Self { lists, comparer, overlay: Overlay::new(&own) }
    }
}

impl Comparer for Members {
    fn level(&self, x: u32, y: u32) -> Level {
        let (a, b) = (self.lists.get(x), self.lists.get(y));
        if a.iter().any(|member| b.contains(member)) {
            return VARIANT;
        }
        let pairs = a.iter().flat_map(|&p| b.iter().map(move |&q| (p.min(q), p.max(q))));
        pairs.map(|(p, q)| self.overlay.level(&*self.comparer, p, q)).min().unwrap_or(MISS)
    }

    fn budget(&self) -> usize {
        self.comparer.budget()
    }

    fn excerpt(&self, values: &Values, _codes: &[u32]) -> Option<Box<dyn Comparer>> {
        Some(Box::new(Self::new(values, Some(self))))
    }
}

/// Finds whole names by any of their members. Nothing else might lead the search from an alias to its owner.
pub(super) struct MemberIndex {
    hashes: fn(&str, usize) -> [u64; 2],
    /// Each key, and a value that has it. Ascending.
    entries: Vec<(u64, u32)>,
    /// The keys of each value that lists several.
    keys: Lists<u64>,
}

impl MemberIndex {
    /// None unless the values are lists of whole names.
    pub fn new(values: &Values) -> Option<Self> {
        let is_wanted =
            matches!(values.variants, Variants::Members(_)) && values.comparison.words == Words::OfNames;
        let hashes = values.comparison.keys.parts().filter(|_| is_wanted)?.hashes;
        let mut index = Self { hashes, entries: Vec::new(), keys: Lists::default() };
        for (value, code) in values.iter().zip(0..) {
            let keys = index.keys_of(value);
            index.entries.extend(keys.iter().map(|&key| (key, code)));
            index.keys.push(keys.into_iter().filter(|_| value.contains(SEPARATOR)));
        }
        index.entries.sort_unstable();
        Some(index)
    }

    /// Each member's parts, alone and together.
    fn keys_of(&self, value: &str) -> Vec<u64> {
        let parts = members(value).map(|member| (self.hashes)(member, 0));
        let mut keys: Vec<u64> = parts.flat_map(|[a, b]| [a, b, hash((a, b))]).collect();
        keys.sort_unstable();
        keys.dedup();
        keys
    }

    /// The values that share the rarest keys with one that lists several, itself included.
    pub fn nearest(&self, code: u32) -> Vec<u32> {
        self.sharing(self.keys.get(code))
    }

    /// The first few of those, for any value.
    pub fn nearest_to(&self, value: &str) -> Vec<u32> {
        self.sharing(&self.keys_of(value)).into_iter().take(NEAREST).collect()
    }

    fn sharing(&self, keys: &[u64]) -> Vec<u32> {
        let mut scores: FxHashMap<u32, usize> = FxHashMap::default();
        for &key in keys {
            let from = &self.entries[self.entries.partition_point(|entry| entry.0 < key)..];
            let holders = &from[..from.partition_point(|entry| entry.0 == key)];
            for &(_, code) in holders.iter().filter(|_| holders.len() <= MOST_HOLDERS) {
                *scores.entry(code).or_default() += 2 * MOST_HOLDERS - holders.len();
            }
        }
        let mut codes: Vec<u32> = scores.keys().copied().collect();
        codes.sort_unstable_by_key(|code| (std::cmp::Reverse(scores[code]), *code));
        codes
    }
}
