//! Several words, which may be reordered, dropped, abbreviated or mistyped. Rare words count more.

use std::hash::BuildHasher;
use std::sync::Arc;

use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::compare::keys::{Keys, Parts, UNKEYED_WORDS, by_longest_word, hash};
use crate::compare::spellings::Spellings;
use crate::compare::{Comparer, Comparison, Kin, Level, MISS, VARIANT, Values, Words};
use crate::support::lists::Lists;
use crate::support::random::mix;
use crate::text::{codes, words};

/// By the words that two values share.
pub static TEXT: Comparison = Comparison {
    name: "text",
    levels: &["same words", "most words", "some words dropped", "some words shared", "a code differs"],
    prepare: |values| Box::new(Texts::new(values, Arc::new(WordShares::new(values)))),
    keys: Keys::Parts(Parts { hashes: least_words, second_order: by_longest_word, unkeyed: UNKEYED_WORDS }),
    words: Words::Free,
    house_style: 2,
    is_seldom_equal: false,
    kin: Kin::Nothing,
};

/// Only this many words of a value are compared: a set of them is a `u64`.
const MOST_WORDS: usize = 64;

/// The least hash of the longer words, under each of two salts (MinHash).
fn least_words(value: &str, _length: usize) -> [u64; 2] {
    let words = value.split(|c: char| !c.is_alphanumeric()).filter(|word| word.len() > 2);
    [0, 1].map(|salt| mix(words.clone().map(|word| hash((salt, word))).min().unwrap_or(hash(value))))
}

struct Texts {
    /// The start of each value that has a code, and otherwise nothing.
    coded: Lists<u8>,
    whole: Spellings,
    words: Lists,
    spellings: Spellings,
    /// Each word's inverse document frequency.
    weights: Vec<f32>,
    shares: Arc<WordShares>,
}

/// The share of a field's cells that have each word, by the word's hash.
struct WordShares(FxHashMap<u64, f64>);

impl WordShares {
    fn new(values: &Values) -> Self {
        let mut shares = FxHashMap::default();
        for code in values.seen() {
            for word in words::words_or_characters(values.value(code)).take(MOST_WORDS) {
                *shares.entry(FxBuildHasher.hash_one(word)).or_default() += values.frequency(code);
            }
        }
        Self(shares)
    }
}

impl Texts {
    fn new(values: &Values, shares: Arc<WordShares>) -> Self {
        let (mut vocabulary, mut coded) = (FxHashMap::default(), Lists::default());
        let (mut words, mut spellings, mut weights) = (Lists::default(), Spellings::default(), Vec::new());
        for code in 0..values.levels() as u32 {
            let value = words::start(values.value(code));
            coded.push(if codes::has_codes(value) { value } else { "" }.bytes());
            words.push(words::words_or_characters(value).take(MOST_WORDS).map(|word| {
                *vocabulary.entry(word).or_insert_with(|| {
                    let share = shares.0.get(&FxBuildHasher.hash_one(word));
                    spellings.push(word);
                    weights.push((-share.unwrap_or(&values.observed.recip()).ln()).max(0.1) as f32);
                    weights.len() as u32 - 1
                })
            }));
        }
        Self { coded, whole: Spellings::new(values), words, spellings, weights, shares }
    }

    /// How much of their weight two different words get for standing in for each other.
    fn credit(&self, a: u32, b: u32) -> Option<f32> {
        let typos = (self.spellings.longer(a, b) / 4).min(2);
        let alike =
            self.spellings.abbreviates(a, b) || (typos > 0 && self.spellings.within(a, b, typos).is_some());
        alike.then_some(0.8)
    }

    /// The weight of each value's words that have a partner in the other. Equal words pair off first.
    fn shared(&self, a: &[u32], b: &[u32]) -> [f32; 2] {
        let (mut taken, mut shared) = ([0u64; 2], [0.0; 2]);
        for exact in [true, false] {
            for (i, &word) in a.iter().enumerate() {
                let partner = |(j, &other): (usize, &u32)| match exact {
                    _ if (taken[0] >> i | taken[1] >> j) & 1 == 1 => None,
                    true => (word == other).then_some((j, 1.0)),
                    false => self.credit(word, other).map(|credit| (j, credit)),
                };
                if let Some((j, credit)) = b.iter().enumerate().find_map(partner) {
                    taken = [taken[0] | 1 << i, taken[1] | 1 << j];
                    shared[0] += credit * self.weights[word as usize];
                    shared[1] += credit * self.weights[b[j] as usize];
                }
            }
        }
        shared
    }

    /// The level that two values' words and spelling give.
    fn level_by_words(&self, x: u32, y: u32) -> Level {
        let length = self.whole.longer(x, y);
        let edits = self.whole.within(x, y, length / 4);
        if edits.is_some_and(|edits| edits <= 1.max(length / 10)) {
            return 1;
        }
        let words = [self.words.get(x.min(y)), self.words.get(x.max(y))];
        let total =
            words.map(|words| words.iter().map(|&word| self.weights[word as usize]).sum::<f32>().max(0.1));
        let shared = self.shared(words[0], words[1]);
        let overlap = (shared[0] + shared[1]) / (total[0] + total[1]);
        let contained = (shared[0] / total[0]).max(shared[1] / total[1]);
        match overlap {
            0.9.. => 1,
            _ if overlap >= 0.7 || edits.is_some() => 2,
            _ if contained >= 0.8 => 3,
            0.35.. => 4,
            _ => MISS,
        }
    }
}

impl Comparer for Texts {
    fn level(&self, x: u32, y: u32) -> Level {
        let level = self.level_by_words(x, y);
        let coded = |code| std::str::from_utf8(self.coded.get(code)).ok().into_iter();
        if level < 4 && codes::conflict([coded(x), coded(y)]) { VARIANT } else { level }
    }

    /// A comparison costs as the square of the words.
    fn budget(&self) -> usize {
        let words = self.words.items.len() / self.words.len().max(1);
        (1 << 17) / (words / 6).pow(2).max(1)
    }

    fn excerpt(&self, values: &Values, _codes: &[u32]) -> Option<Box<dyn Comparer>> {
        Some(Box::new(Self::new(values, self.shares.clone())))
    }
}
