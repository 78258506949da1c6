//! A person's own number. Such numbers are often issued in turn, so the next one is a sibling's, and no typo.

use crate::compare::keys::ENDS;
use crate::compare::spellings::Spellings;
use crate::compare::{Comparer, Comparison, HIT, Kin, Level, MISS, Values, Words};

/// By edit distance, unless two numbers are next to each other.
pub static SERIAL: Comparison = Comparison {
    name: "serial",
    levels: &["one typo", "two typos", "shortened", "next in turn"],
    prepare: |values| Box::new(Serials::new(values, None)),
    keys: ENDS,
    words: Words::Irrelevant,
    house_style: HIT,
    is_seldom_equal: false,
    kin: Kin::NextInTurn,
};

/// Numbers that are nearer than this may be neighbours, each with two check digits.
const IN_TURN: u64 = 200;
/// Among numbers of fewer digits, strangers are that near too.
const FEWEST_DIGITS: usize = 6;

/// Numbers were issued in turn if neighbours are so many times as common as typos would make them.
const BEYOND_TYPOS: f64 = 1.5;

struct Serials {
    spellings: Spellings,
    /// The digits of each value as one number, if they are enough and not too many.
    numbers: Vec<Option<u64>>,
    are_in_turn: bool,
}

impl Serials {
    fn new(values: &Values, are_in_turn: Option<bool>) -> Self {
        let number = |value: &str| {
            let digits: String = value.chars().filter(char::is_ascii_digit).collect();
            digits.parse().ok().filter(|_| digits.len() >= FEWEST_DIGITS)
        };
        let numbers: Vec<Option<u64>> = values.iter().map(number).collect();
        let seen = || values.seen().filter_map(|code| numbers[code as usize]);
        let are_in_turn = are_in_turn.unwrap_or_else(|| have_neighbours(seen().collect()));
        Self { spellings: Spellings::new(values), numbers, are_in_turn }
    }
}

/// Typos and chance make as many numbers differ in the last two digits as in the two before those.
fn have_neighbours(numbers: Vec<u64>) -> bool {
    let alike_but_for = |unit: u64| {
        let mut rest: Vec<u64> = numbers.iter().map(|number| number - number / unit % 100 * unit).collect();
        rest.sort_unstable();
        rest.windows(2).filter(|two| two[0] == two[1]).count() as f64
    };
    let [last, earlier] = [1, 100].map(alike_but_for);
    last > (BEYOND_TYPOS * earlier + 3.0 * (earlier + 1.0).sqrt()).min(numbers.len() as f64 / 2.0)
}

impl Comparer for Serials {
    fn level(&self, x: u32, y: u32) -> Level {
        let apart = self.numbers[x as usize].zip(self.numbers[y as usize]).map(|(a, b)| a.abs_diff(b));
        if self.are_in_turn && apart.is_some_and(|apart| (1..IN_TURN).contains(&apart)) {
            return 4;
        }
        match self.spellings.within(x, y, 2) {
            Some(edits) => edits.max(1),
            None if self.spellings.abbreviates(x, y) || self.spellings.ends(x, y) => 3,
            None => MISS,
        }
    }

    fn excerpt(&self, values: &Values, _codes: &[u32]) -> Option<Box<dyn Comparer>> {
        Some(Box::new(Self::new(values, Some(self.are_in_turn))))
    }
}
