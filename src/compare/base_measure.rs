//! What a value's parts say of how common it is, before anyone has been seen to hold it.

use rustc_hash::FxHashMap;

use super::keys::hash;

/// Names, words, dates and codes all vary by about two bits a letter or digit.
const CHOICES_A_CHARACTER: f64 = 4.0;
/// Later characters add nothing that matters, and the bound keeps a frequency within an `f32`.
const MOST_CHARACTERS: usize = 20;
/// Values of this many words or more count as of one length.
const LONG: usize = 8;
/// A word's share is taken as if so many more values had been seen without it, or a short list's words
/// would all seem common.
const UNSEEN: f64 = 100.0;

/// A guess at the number of values of this length from which people draw theirs.
pub fn variety(value: &str) -> f64 {
    let characters = value.bytes().filter(|byte| byte.is_ascii_alphanumeric() || !byte.is_ascii());
    CHOICES_A_CHARACTER.powi(characters.take(MOST_CHARACTERS).count() as i32)
}

/// P₀: the chance of putting a value together from the words of a field's values. "John Smith" is likely and
/// "Zbigniew Okafor" is not, though each is held once.
pub(super) struct BaseMeasure {
    /// The values with each number of words, and all of them.
    lengths: [f64; LONG],
    all: f64,
    /// How often each word occurs, by its hash.
    uses: FxHashMap<u64, u32>,
}

fn length(value: &str) -> usize {
    value.split(' ').take(LONG).count() - 1
}

impl BaseMeasure {
    /// None unless most of the `values` have several words.
    pub fn new<'a>(values: impl Iterator<Item = &'a str> + Clone) -> Option<Self> {
        let mut lengths = [0.0; LONG];
        values.clone().for_each(|value| lengths[length(value)] += 1.0);
        let (all, mut uses) = (lengths.iter().sum(), FxHashMap::default());
        if 2.0 * lengths[0] >= all {
            return None;
        }
        values.flat_map(|value| value.split(' ')).for_each(|word| *uses.entry(hash(word)).or_default() += 1);
        Some(Self { lengths, all, uses })
    }

    /// A value that is not among those counts as one more of them would.
    pub fn of(&self, value: &str, is_among_them: bool) -> f32 {
        let more = f64::from(!is_among_them);
        let uses = |word| self.uses.get(&hash(word)).map_or(0.0, |&uses| f64::from(uses)) + more;
        let words: f64 = value.split(' ').map(|word| (uses(word) / (self.all + UNSEEN)).min(1.0)).product();
        ((self.lengths[length(value)] + more) / self.all * words) as f32
    }
}
