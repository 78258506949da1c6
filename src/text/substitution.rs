//! Whether one name has a word in place of another's, as "Kestrel Foods" has of "Kestrel Motors".
//!
//! One thing's names differ by words that are added, dropped, joined, shortened or mistyped. Where a word is
//! replaced instead, only the words that are left speak for a link.

use rapidfuzz::distance::osa;

use super::words::{abbreviates, is_optional, words};

/// Only a text's first words are looked at.
const MOST_WORDS: usize = 24;

fn needed(value: &str) -> Vec<&str> {
    words(value).filter(|word| !is_optional(word)).take(MOST_WORDS).collect()
}

/// Whether the shorter word could be the longer one, abbreviated or mistyped.
fn are_alike(a: &str, b: &str) -> bool {
    let (short, long) = if a.len() <= b.len() { (a, b) } else { (b, a) };
    let typos = (long.len() / 4).min(2);
    let shares_an_end = a.bytes().next() == b.bytes().next() || a.bytes().last() == b.bytes().last();
    abbreviates(a, b)
        || (shares_an_end
            && long.len() - short.len() <= typos
            && osa::distance(short.chars(), long.chars()) <= typos)
}

/// The words that two names share, if each also has one with no counterpart in the other.
pub fn shared_words(names: [&str; 2]) -> Option<Vec<&str>> {
    let [a, b] = names.map(needed);
    let has_its_own = |own: &[&str], other: &[&str]| {
        // A word that both have is spoken for.
        let left: Vec<&str> = other.iter().copied().filter(|word| !own.contains(word)).collect();
        let joined = left.concat();
        let has_counterpart = |word: &&str| {
            other.contains(word) || joined.contains(word) || left.iter().any(|theirs| are_alike(word, theirs))
        };
        !own.iter().all(has_counterpart)
    };
    let is_shared = |word: &&str| b.contains(word) || b.iter().any(|theirs| are_alike(word, theirs));
    (has_its_own(&a, &b) && has_its_own(&b, &a)).then(|| a.iter().copied().filter(is_shared).collect())
}
