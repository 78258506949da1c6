//! What two texts can share: each run of letters or digits, its character trigrams, and the joints of codes.
//!
//! Punctuation and the order of the words make no term, so `TH-50PZ80U` has those of `TH50PZ80U`.

use std::hash::{BuildHasher, Hash};

use rustc_hash::FxBuildHasher;

use super::words::{is_optional, runs, words};
use crate::support::random::mix;

/// The emphasis of a number's terms, and of an optional word's.
const NUMBER: f32 = 1.4;
const OPTIONAL: f32 = 0.4;
/// The further factor for a whole run, which one typo takes away.
const WHOLE_RUN: f32 = 0.7;
/// More letters than this beside a number are a word, and no part of its code.
const MOST_LETTERS: usize = 3;

/// One term of a text.
#[derive(Clone, Copy)]
pub struct TextTerm {
    /// Which term it is.
    pub hash: u64,
    /// The multiple of its rarity that it weighs. Zero if it only serves to find the text.
    pub emphasis: f32,
}

fn hash(part: impl Hash) -> u64 {
    mix(FxBuildHasher.hash_one(part))
}

/// The hash of the term that a whole run is.
pub fn of_run(run: &[u8]) -> u64 {
    extended(0, run)
}

fn extended(start: u64, run: &[u8]) -> u64 {
    run.iter().fold(start, |hash, &byte| mix(hash ^ u64::from(byte)))
}

fn is_word(run: &[u8]) -> bool {
    run.len() > MOST_LETTERS && !run[0].is_ascii_digit()
}

/// Whether a character of Chinese, Japanese or Korean says about as much as a trigram of letters does. Its terms
/// are then itself, and itself with the next.
fn is_a_syllable(character: char) -> bool {
    matches!(character, '\u{3040}'..='\u{9fff}' | '\u{ac00}'..='\u{d7af}')
}

/// Tells `found` each term of a value, as often as it occurs.
pub fn terms(value: &str, mut found: impl FnMut(TextTerm)) {
    let mut previous: Option<&[u8]> = None;
    for word in words(value) {
        for run in runs(word) {
            let is_number = run[0].is_ascii_digit();
            let emphasis = match is_number {
                true => NUMBER,
                false if is_optional(word) => OPTIONAL,
                false => 1.0,
            };
            found(TextTerm { hash: of_run(run), emphasis: emphasis * WHOLE_RUN });
            if let Some(previous) = previous.filter(|previous| is_number || previous[0].is_ascii_digit()) {
                // A number beside a word is rare enough to search by, but another style puts it elsewhere.
                let emphasis = if is_word(previous) || is_word(run) { 0.0 } else { emphasis };
                found(TextTerm { hash: extended(of_run(previous), run), emphasis });
            }
            previous = Some(run);
            let letters = std::str::from_utf8(run).unwrap_or_default().chars();
            let mut gram = [' '; 3];
            for (at, letter) in letters.chain([' ']).enumerate() {
                gram = [gram[1], gram[2], letter];
                if is_a_syllable(gram[1]) {
                    found(TextTerm { hash: hash(gram[1]), emphasis });
                    found(TextTerm { hash: hash([gram[1], gram[2]]), emphasis });
                } else if at > 0 {
                    found(TextTerm { hash: hash(gram), emphasis });
                }
            }
            // In a long list every trigram is too common to search by, and one typo spares one of these.
            if run.len() >= 7 {
                let half = run.len().div_ceil(2).max(5);
                found(TextTerm { hash: hash((2u8, &run[..half])), emphasis: 0.0 });
                found(TextTerm { hash: hash((3u8, &run[run.len() - half..])), emphasis: 0.0 });
            }
        }
    }
}

/// A hash that is the same for values with the same runs in any order, apart from optional words.
pub fn signature(value: &str) -> u64 {
    let needed = words(value).filter(|word| !is_optional(word)).flat_map(runs);
    needed.map(hash).reduce(u64::wrapping_add).unwrap_or_else(|| hash(value))
}
