//! Short codes, which mean nothing apart from their place: "Flat 1, 2 Mill Road" is not "Flat 2, 1 Mill Road".
//!
//! So it is not enough that the other text has such a code somewhere. Equal codes are paired off, and the texts
//! differ if unequal ones would have more neighbours in common than those pairs have.

use super::words::{abbreviates, runs};

/// A longer number is rare enough to be known wherever it stands.
const MOST_DIGITS: usize = 3;

/// A short number, or a single letter.
#[derive(Clone, Copy)]
struct Code<'a> {
    value: &'a str,
    /// What stands before and after it. Empty at a value's end.
    neighbours: [&'a str; 2],
}

/// A code of each text, or of only one.
type Pairing<'a> = [Option<Code<'a>>; 2];

fn is_number(run: &str) -> bool {
    run.starts_with(|c: char| c.is_ascii_digit())
}

fn is_short_number(part: &str) -> bool {
    part.len() <= MOST_DIGITS && part.parse::<u16>().is_ok()
}

/// A word's runs, if it is a number with any unit or a size such as "2x4". Any other word stays whole.
fn parts(word: &str) -> impl Iterator<Item = &str> {
    let runs = runs(word).map(|run| str::from_utf8(run).unwrap_or_default());
    let mut between = runs.clone().zip(runs.clone().skip(1)).filter(|(_, next)| is_number(next));
    let is_measure = is_number(word) && between.all(|(run, _)| run == "x");
    runs.filter(move |_| is_measure).chain((!is_measure).then_some(word))
}

/// The sides on which a pair's codes have the same neighbour, perhaps abbreviated.
fn fit(pair: Pairing) -> usize {
    let same = |(a, b): &(&str, &str)| a == b || (!is_number(a) && abbreviates(a, b));
    let [Some(ours), Some(theirs)] = pair else { return 0 };
    ours.neighbours.into_iter().zip(theirs.neighbours).filter(same).count()
}

/// Equal codes pair off, first those that fit best.
fn pair_off([mut ours, mut theirs]: [Vec<Code>; 2]) -> Vec<Pairing> {
    let mut pairs = Vec::new();
    for sides in [2, 1, 0] {
        ours.retain(|&code| {
            let is_partner =
                |&other: &Code| code.value == other.value && fit([Some(code), Some(other)]) == sides;
            let partner = theirs.iter().position(is_partner).map(|at| theirs.remove(at));
            pairs.extend(partner.map(|partner| [Some(code), Some(partner)]));
            partner.is_none()
        });
    }
    pairs.extend(ours.into_iter().map(|code| [Some(code), None]));
    pairs.extend(theirs.into_iter().map(|code| [None, Some(code)]));
    pairs
}

fn fit_better_exchanged<'a>(a: Pairing<'a>, b: Pairing<'a>) -> bool {
    let value = |pair: Pairing<'a>| pair[0].or(pair[1]).map(|code| code.value);
    fit([a[0], b[1]]) + fit([b[0], a[1]]) > fit(a) + fit(b) && value(a) != value(b)
}

/// Whether one text has a letter on a number where the other has the number alone, as in "12a Mill Road".
fn is_lettered(own: &[&str], other: &[&str]) -> bool {
    own.windows(2).any(|two| {
        let number =
            two[0].strip_suffix(|c: char| c.is_ascii_alphabetic()).filter(|&rest| is_short_number(rest));
        number.is_some_and(|number| {
            !other.contains(&two[0]) && other.windows(2).any(|theirs| theirs == [number, two[1]])
        })
    })
}

/// Whether two texts have different short codes in one place. An empty word marks each value's ends.
pub fn differ(mut words: [&[&str]; 2]) -> bool {
    // Ties in the pairing must fall the same way whichever text comes first.
    words.sort_unstable();
    if is_lettered(words[0], words[1]) || is_lettered(words[1], words[0]) {
        return true;
    }
    let parts = words.map(|words| words.iter().copied().flat_map(parts).collect::<Vec<_>>());
    let is_letter = |part: &str| part.len() == 1 && !is_number(part);
    [is_short_number, is_letter].into_iter().any(|is_code| {
        let pairs = pair_off(parts.each_ref().map(|parts| {
            let codes = parts.windows(3).filter(|three| is_code(three[1]));
            codes.map(|three| Code { value: three[1], neighbours: [three[0], three[2]] }).collect()
        }));
        pairs.iter().enumerate().any(|(at, &a)| pairs[..at].iter().any(|&b| fit_better_exchanged(a, b)))
    })
}
