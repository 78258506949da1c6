//! Initials, and the names that they can stand for.

use super::words::{is_optional, words};

/// The letters that an acronym may have.
const LETTERS: std::ops::RangeInclusive<usize> = 2..=7;
/// Words of up to so many letters are small, and may have no initial. Which those are depends on the language.
const SMALL_WORDS: [usize; 4] = [0, 2, 3, 4];

/// A name's letters, if it is one short word or single letters, apart from optional words.
pub fn acronym(name: &str) -> Option<String> {
    let own: Vec<&str> = words(name).filter(|word| !is_optional(word)).take(LETTERS.end() + 1).collect();
    let letters = own.concat();
    let is_one = own.len() == 1 || letters.len() == own.len();
    (is_one && LETTERS.contains(&letters.len()) && letters.bytes().all(|byte| byte.is_ascii_lowercase()))
        .then_some(letters)
}

/// The distinct acronyms of a name, with and without its small words and its optional ones.
pub fn initials(name: &str) -> Vec<String> {
    let spell = |(small, has_optional): (usize, bool)| {
        let kept = name.split(' ').filter(|word| word.len() > small && (has_optional || !is_optional(word)));
        kept.filter_map(|word| word.chars().next()).collect::<String>()
    };
    let ways = SMALL_WORDS.into_iter().flat_map(|small| [(small, true), (small, false)]);
    let mut found: Vec<String> = ways.map(spell).filter(|letters| LETTERS.contains(&letters.len())).collect();
    found.sort_unstable();
    found.dedup();
    found
}

/// Whether one of two names is the other's acronym.
pub fn abbreviate([a, b]: [&str; 2]) -> bool {
    match [acronym(a), acronym(b)] {
        [Some(letters), None] => initials(b).contains(&letters),
        [None, Some(letters)] => initials(a).contains(&letters),
        _ => false,
    }
}
