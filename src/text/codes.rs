//! Numbers and codes inside text: a flat, a model, a volume, a size.
//!
//! Two texts *conflict* if each has a code that the other lacks, and the two stand in the same place: beside
//! the same word, with the same start or end, or both as years. They also conflict if their short codes differ
//! in one of their `places`. Otherwise a code that only one text has is no conflict.

use super::places;
use super::words::{runs, words};

/// Only a text's first words are looked at.
const MOST_WORDS: usize = 48;

fn has_digit(word: &str) -> bool {
    word.bytes().any(|byte| byte.is_ascii_digit())
}

fn is_code(word: &str) -> bool {
    const NUMERALS: [&str; 8] = ["ii", "iii", "iv", "vi", "vii", "viii", "ix", "xi"];
    word.len() == 1 || has_digit(word) || NUMERALS.contains(&word)
}

fn is_year(word: &str) -> bool {
    word.len() == 4 && word.parse().is_ok_and(|year: u16| (1900..2100).contains(&year))
}

/// Whether a value has any code, and so could conflict with another.
pub fn has_codes(value: &str) -> bool {
    words(value).take(MOST_WORDS).any(is_code)
}

/// Whether a code is in some text with its numbers whole, as "500g" is not in "1500g".
fn holds_whole(text: &str, code: &str) -> bool {
    let joins = |before: &str, after: &str| {
        before.ends_with(|c: char| c.is_ascii_digit()) && after.starts_with(|c: char| c.is_ascii_digit())
    };
    let is_cut = |at: usize| joins(&text[..at], code) || joins(code, &text[at + code.len()..]);
    text.match_indices(code).any(|(at, _)| !is_cut(at))
}

/// The places of the codes in `own` whose runs do not stand together in `other`.
fn lacking<'a>(own: &'a [&str], other: &[&'a str]) -> impl Iterator<Item = usize> + Clone {
    let theirs: Vec<&[u8]> = other.iter().flat_map(|word| runs(word)).collect();
    let joined = other.concat();
    (0..own.len()).filter(move |&at| {
        let stands_at = |start: usize| {
            let mut theirs = theirs[start..].iter();
            let last = runs(own[at]).count() - 1;
            // Letters before or after a code's digits may run on, as a unit's or a colour's do.
            runs(own[at]).enumerate().all(|(place, run)| {
                theirs.next().is_some_and(|&their| match place {
                    _ if last == 0 || run[0].is_ascii_digit() => their == run,
                    0 => their.ends_with(run) || run.ends_with(their),
                    _ if place == last => their.starts_with(run) || run.starts_with(their),
                    _ => their == run,
                })
            })
        };
        is_code(own[at])
            && !(own[at].len() > 3 && holds_whole(&joined, own[at]))
            && !(0..theirs.len()).any(stands_at)
    })
}

/// Whether one name has a code that runs on beyond the other's, as "AP640T" does beyond "AP640".
pub fn runs_on(names: [&str; 2]) -> bool {
    let [a, b] = names.map(|name| words(name).take(MOST_WORDS).collect::<Vec<_>>());
    let is_longer = |own: &[&str], other: &[&str]| {
        let shorter = other.iter().filter(|word| has_digit(word) && !own.contains(word));
        let has_start = |word: &&&str| shorter.clone().any(|start| word.starts_with(start));
        own.iter().filter(has_start).any(|word| !other.concat().contains(word))
    };
    is_longer(&a, &b) || is_longer(&b, &a)
}

/// Whether two texts, each of some values, conflict.
pub fn conflict<'a>(texts: [impl Iterator<Item = &'a str>; 2]) -> bool {
    // An empty word marks each value's ends.
    let [a, b] = texts.map(|values| {
        let each = values.flat_map(|value| words(value).take(MOST_WORDS).chain([""]));
        [""].into_iter().chain(each).collect::<Vec<&str>>()
    });
    let theirs: Vec<usize> = lacking(&b, &a).collect();
    let same_place = |i: usize, j: usize| {
        let beside = |x: &str, y: &str| x == y && !x.is_empty();
        let [ours, theirs] = [runs(a[i]), runs(b[j])];
        let are_numbers = [a[i], b[j]].map(has_digit);
        let alike = ours.clone().next() == theirs.clone().next()
            || ours.last() == theirs.last()
            || (is_year(a[i]) && is_year(b[j]));
        are_numbers[0] == are_numbers[1]
            && (alike || beside(a[i - 1], b[j - 1]) || beside(a[i + 1], b[j + 1]))
    };
    (!theirs.is_empty() && lacking(&a, &b).any(|i| theirs.iter().any(|&j| same_place(i, j))))
        || places::differ([&a, &b])
}
