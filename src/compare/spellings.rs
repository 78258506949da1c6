//! Edit distance with transpositions, on Unicode characters. Several comparisons use it.

use rapidfuzz::distance::osa;

use super::Values;
use crate::support::lists::Lists;

/// Only this many characters of a value are compared, which bounds the cost of a comparison.
const LONGEST: usize = 256;
/// Up to this length, comparing every two characters takes a third less time than the library, which clears a table.
const SHORT: usize = 12;

/// The edit distance between two spellings.
pub fn distance<T: rapidfuzz::HashableChar + Copy + PartialEq>(a: &[T], b: &[T]) -> usize {
    if (1..=SHORT).contains(&a.len()) && b.len() <= SHORT {
        return distance_of_short(a, b);
    }
    osa::distance(a.iter().copied(), b.iter().copied())
}

/// Hyyrö's (2003) method, with a bit for each character of `a`. The bits tell where a column of the table of
/// distances rises and falls.
fn distance_of_short<T: PartialEq>(a: &[T], b: &[T]) -> usize {
    let (mut rises, mut falls, mut level, mut before) = (u32::MAX, 0, 0, 0);
    for character in b {
        let equal = a.iter().rev().fold(0, |bits, own| bits << 1 | u32::from(own == character));
        let transposed = (!level & equal) << 1 & before;
        level = ((equal & rises).wrapping_add(rises) ^ rises) | equal | falls | transposed;
        let (grows, shrinks) = ((falls | !(level | rises)) << 1 | 1, (level & rises) << 1);
        (rises, falls, before) = (shrinks | !(level | grows), grows & level, equal);
    }
    let count = |bits: u32| (bits & ((1 << a.len()) - 1)).count_ones() as usize;
    b.len() + count(rises) - count(falls)
}

/// Spellings without their spaces and full stops, each with a bit for every character in it.
#[derive(Default)]
pub struct Spellings {
    characters: Lists<char>,
    alphabets: Vec<u64>,
}

impl Spellings {
    /// Those of a field's values.
    pub fn new(values: &Values) -> Self {
        let mut spellings = Self::default();
        (0..values.levels() as u32).for_each(|code| spellings.push(values.value(code)));
        spellings
    }

    /// Appends one.
    pub fn push(&mut self, value: &str) {
        self.characters.push(value.chars().filter(|&c| c != ' ' && c != '.').take(LONGEST));
        let added = self.get(self.alphabets.len() as u32);
        // The remainder by 59 keeps the ASCII digits and lower-case letters nearly apart.
        self.alphabets.push(added.iter().fold(0, |bits, &c| bits | 1 << (c as u32 % 59)));
    }

    fn get(&self, code: u32) -> &[char] {
        self.characters.get(code)
    }

    /// The distance, if it is at most `limit`. Most strangers are turned away by their alphabets alone.
    pub fn within(&self, x: u32, y: u32, limit: usize) -> Option<usize> {
        let (a, b) = (self.get(x), self.get(y));
        let (in_a, in_b) = (self.alphabets[x as usize], self.alphabets[y as usize]);
        let absent = (in_a & !in_b).count_ones().max((in_b & !in_a).count_ones()) as usize;
        (absent.max(a.len().abs_diff(b.len())) <= limit)
            .then(|| distance(a, b))
            .filter(|&edits| edits <= limit)
    }

    /// The length of the longer of two spellings.
    pub fn longer(&self, x: u32, y: u32) -> usize {
        self.get(x).len().max(self.get(y).len())
    }

    /// Whether one spelling is the start of the other, as an initial or an abbreviation is.
    pub fn abbreviates(&self, x: u32, y: u32) -> bool {
        let (a, b) = (self.get(x), self.get(y));
        !a.is_empty() && !b.is_empty() && a.iter().zip(b).all(|(a, b)| a == b)
    }

    /// Whether one spelling is the end of the other, as the last half of a double name is.
    pub fn ends(&self, x: u32, y: u32) -> bool {
        let (a, b) = (self.get(x), self.get(y));
        a.len().min(b.len()) >= 3 && a.iter().rev().zip(b.iter().rev()).all(|(a, b)| a == b)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::support::random::mix;

    #[test]
    fn short_spellings_are_as_far_apart_as_the_library_has_them() {
        let spelling = |seed: u64| -> Vec<u8> {
            let length = mix(seed) % (SHORT as u64 + 2);
            (0..length).map(|at| (mix(mix(seed) + at) % 3) as u8).collect()
        };
        for seed in 0..20_000 {
            let (a, b) = (spelling(2 * seed), spelling(2 * seed + 1));
            assert_eq!(distance(&a, &b), osa::distance(a.iter().copied(), b.iter().copied()), "{a:?} {b:?}");
        }
    }
}
