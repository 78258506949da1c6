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
    // A word that both have stands in for no other.
    let [own_a, own_b] = [(&a, &b), (&b, &a)]
        .map(|(own, other)| own.iter().copied().filter(|word| !other.contains(word)).collect::<Vec<_>>());
    let is_alike = |word: &str, others: &[&str]| others.iter().any(|other| are_alike(word, other));
    let has_its_own = |own: &[&str], other: &[&str]| {
        let joined = other.concat();
        own.iter().any(|word| !joined.contains(word) && !is_alike(word, other))
    };
    let is_shared = |word: &&str| b.contains(word) || is_alike(word, &own_b);
    (has_its_own(&own_a, &own_b) && has_its_own(&own_b, &own_a))
        .then(|| a.iter().copied().filter(is_shared).collect())
}
