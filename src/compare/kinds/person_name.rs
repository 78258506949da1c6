//! A person's whole name. Its words may come in any order, and be mistyped, cut to initials or left out.
//!
//! One shared word is no likeness: relatives share a family name, and strangers a given name.

use rustc_hash::FxHashMap;

use crate::compare::keys::{Keys, Parts, UNKEYED_WORDS, by_longest_word, hash};
use crate::compare::spellings::Spellings;
use crate::compare::variants::Synonyms;
use crate::compare::{Comparer, Comparison, HIT, Kin, Level, MISS, VARIANT, Values, Variants, Words};
use crate::support::lists::Lists;

/// Word by word.
pub static PERSON_NAME: Comparison = Comparison {
    name: "person_name",
    levels: &["same words", "typos", "shortened", "some words differ"],
    prepare: |values| Box::new(Names::new(values)),
    keys: Keys::Parts(Parts { hashes: first_words, second_order: by_longest_word, unkeyed: UNKEYED_WORDS }),
    words: Words::OfNames,
    house_style: HIT,
    is_seldom_equal: false,
    kin: Kin::FamilyName,
};

/// Only this many words of a name are compared: a set of them is a `u8`.
const MOST_WORDS: usize = 8;
/// Words that tell a son from his father, and so may not be left out as a middle name may.
const GENERATIONS: [&str; 7] = ["jr", "jnr", "junior", "ii", "iii", "iv", "filho"];

/// The first two words in alphabetical order, in which a typo in one seldom moves the other. Initials come last.
fn first_words(value: &str, _length: usize) -> [u64; 2] {
    let mut words: Vec<&str> = value.split(' ').collect();
    words.sort_by_key(|&word| (std::cmp::Reverse(word.len().min(3)), word));
    [hash(words[0]), hash(words.get(1).unwrap_or(&words[0]))]
}

/// How two words can stand for each other, the plainest way first.
#[derive(Clone, Copy)]
enum Match {
    Equal,
    Typo,
    Nickname,
    Start,
}

struct Names {
    whole: Spellings,
    words: Lists,
    spellings: Spellings,
    synonyms: Synonyms,
    generations: Vec<u32>,
}

impl Names {
    fn new(values: &Values) -> Self {
        let (mut numbers, mut words, mut spellings) =
            (FxHashMap::default(), Lists::default(), Spellings::default());
        for code in 0..values.levels() as u32 {
            words.push(values.value(code).split(' ').take(MOST_WORDS).map(|word| {
                let next = numbers.len() as u32;
                *numbers.entry(word).or_insert_with(|| {
                    spellings.push(word);
                    next
                })
            }));
        }
        let synonyms = match &values.variants {
            Variants::Words(pairs) => Synonyms::new(&numbers, pairs),
            _ => Synonyms::default(),
        };
        let generations = GENERATIONS.iter().filter_map(|word| numbers.get(word).copied()).collect();
        Self { whole: Spellings::new(values), words, spellings, synonyms, generations }
    }

    fn matches(&self, a: u32, b: u32, way: Match) -> bool {
        match way {
            Match::Equal => a == b,
            Match::Typo => {
                let length = self.spellings.longer(a, b);
                length > 2 && self.spellings.within(a, b, 1 + usize::from(length > 6)).is_some()
            }
            Match::Nickname => self.synonyms.hold(a, b),
            Match::Start => self.spellings.abbreviates(a, b),
        }
    }

    /// The number of words that pair off in each way.
    fn pair_off(&self, a: &[u32], b: &[u32]) -> [usize; 4] {
        let mut taken = [0u8; 2];
        [Match::Equal, Match::Typo, Match::Nickname, Match::Start].map(|way| {
            let mut pairs = 0;
            for (i, &word) in a.iter().enumerate() {
                let free = |j: usize| (taken[0] >> i | taken[1] >> j) & 1 == 0;
                if let Some(j) = (0..b.len()).find(|&j| free(j) && self.matches(word, b[j], way)) {
                    taken = [taken[0] | 1 << i, taken[1] | 1 << j];
                    pairs += 1;
                }
            }
            pairs
        })
    }
}

impl Comparer for Names {
    fn level(&self, x: u32, y: u32) -> Level {
        let (a, b) = (self.words.get(x.min(y)), self.words.get(x.max(y)));
        let generation = |words: &[u32]| words.iter().copied().find(|word| self.generations.contains(word));
        let one_generation = generation(a) == generation(b);
        let length = self.whole.longer(x, y);
        if one_generation && length > 3 && self.whole.within(x, y, 1).is_some() {
            return 1;
        }
        let [equal, typos, nicknames, starts] = self.pair_off(a, b);
        let (paired, fewest) = (equal + typos + nicknames + starts, a.len().min(b.len()));
        if equal + typos == 0 || paired < fewest.min(2) {
            return if length > 7 && self.whole.within(x, y, 2).is_some() { 2 } else { MISS };
        }
        match (a.len() == b.len() && starts == 0, typos) {
            _ if paired < fewest || fewest == 1 || !one_generation => 4,
            _ if nicknames > 0 => VARIANT,
            (false, _) => 3,
            (true, 0) => 1,
            (true, _) => 2,
        }
    }

    fn budget(&self) -> usize {
        1 << 18
    }
}
