//! Short numbers, which mean nothing apart from their place: "Flat 1, 2 Mill Road" is not "Flat 2, 1 Mill Road".
//!
//! So it is not enough that the other text has such a number somewhere. Equal numbers are paired off, and the
//! texts differ if unequal ones would have more neighbours in common than those pairs have.

use super::words::{abbreviates, runs};

/// A longer number is rare enough to be known wherever it stands.
const MOST_DIGITS: usize = 3;

#[derive(Clone, Copy)]
struct Number<'a> {
    value: u16,
    /// The runs before and after it. Empty at a value's end.
    neighbours: [&'a str; 2],
}

impl Number<'_> {
    /// The sides on which two numbers have the same neighbour, perhaps abbreviated.
    fn sides_shared(&self, other: &Self) -> usize {
        let same = |(a, b): &(&str, &str)| a == b || (!is_number(a) && abbreviates(a, b));
        self.neighbours.into_iter().zip(other.neighbours).filter(same).count()
    }
}

fn is_number(run: &str) -> bool {
    run.starts_with(|c: char| c.is_ascii_digit())
}

/// A word's runs if it is a number with any unit, or a size such as "2x4". Else the word, which may be a model's code.
fn parts(word: &str) -> impl Iterator<Item = &str> {
    let runs = runs(word).map(|run| str::from_utf8(run).unwrap_or_default());
    let mut between = runs.clone().zip(runs.clone().skip(1)).filter(|(_, next)| is_number(next));
    let is_measure = is_number(word) && between.all(|(run, _)| run == "x");
    runs.filter(move |_| is_measure).chain((!is_measure).then_some(word))
}

/// An empty word marks each value's ends.
fn numbers<'a>(words: &[&'a str]) -> Vec<Number<'a>> {
    let parts: Vec<&str> = words.iter().copied().flat_map(parts).collect();
    let number = |three: &[&'a str]| {
        let value = three[1].parse().ok().filter(|_| three[1].len() <= MOST_DIGITS)?;
        Some(Number { value, neighbours: [three[0], three[2]] })
    };
    parts.windows(3).filter_map(number).collect()
}

/// A number of each text, or of only one.
type Pair<'a> = [Option<Number<'a>>; 2];

fn fit(pair: Pair) -> usize {
    pair[0].zip(pair[1]).map_or(0, |(ours, theirs)| ours.sides_shared(&theirs))
}

/// Equal numbers pair off, first those with the most neighbours in common.
fn pair_off([mut ours, mut theirs]: [Vec<Number>; 2]) -> Vec<Pair> {
    let mut pairs = Vec::with_capacity(ours.len() + theirs.len());
    for sides in [2, 1, 0] {
        ours.retain(|number| {
            let is_partner =
                |other: &Number| number.value == other.value && number.sides_shared(other) == sides;
            let partner = theirs.iter().position(is_partner).map(|at| theirs.remove(at));
            pairs.extend(partner.map(|partner| [Some(*number), Some(partner)]));
            partner.is_none()
        });
    }
    // What only one text adds may stand anywhere.
    if !ours.is_empty() && !theirs.is_empty() {
        pairs.extend(ours.into_iter().map(|number| [Some(number), None]));
        pairs.extend(theirs.into_iter().map(|number| [None, Some(number)]));
    }
    pairs
}

/// Whether two texts have different short numbers in one place.
pub fn differ(words: [&[&str]; 2]) -> bool {
    let pairs = pair_off(words.map(numbers));
    let value = |pair: Pair| pair[0].or(pair[1]).map(|number| number.value);
    let fit_better_exchanged =
        |a: Pair, b: Pair| fit([a[0], b[1]]) + fit([b[0], a[1]]) > fit(a) + fit(b) && value(a) != value(b);
    pairs.iter().enumerate().any(|(at, &a)| pairs[..at].iter().any(|&b| fit_better_exchanged(a, b)))
}
