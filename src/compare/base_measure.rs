//! What a value's parts say of how common it is, before anyone has been seen to hold it.

use rustc_hash::FxHashMap;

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

/// P₀ of each value: the chance of putting it together from the words of all the `values`. "John Smith" is
/// likely and "Zbigniew Okafor" is not, though each is held once. Empty unless most values have several words.
pub(super) fn from_words<'a>(values: impl Iterator<Item = &'a str> + Clone) -> Vec<f32> {
    let length = |value: &str| value.split(' ').take(LONG).count() - 1;
    let mut lengths = [0.0; LONG];
    values.clone().for_each(|value| lengths[length(value)] += 1.0);
    let all: f64 = lengths.iter().sum();
    if 2.0 * lengths[0] >= all {
        return Vec::new();
    }
    let mut holders = FxHashMap::<&str, u32>::default();
    values.clone().flat_map(|value| value.split(' ')).for_each(|word| *holders.entry(word).or_default() += 1);
    let share = |word: &str| (f64::from(holders[word]) / (all + UNSEEN)).min(1.0);
    let chance = |value: &str| lengths[length(value)] / all * value.split(' ').map(share).product::<f64>();
    values.map(|value| chance(value) as f32).collect()
}
