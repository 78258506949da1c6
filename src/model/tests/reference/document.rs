//! A thing's document. The problems have no abbreviations or optional words, and too few documents to fill a list.

use std::collections::{BTreeMap, BTreeSet};

use super::Reference;
use super::rates::FieldRates;
use crate::compare::{HIT, LEVELS, MISS};
use crate::data::records::MISSING;

/// The name is the first field, and any other text is a detail.
pub const NAME: usize = 0;
/// The codes in the problems that conflict.
const CONFLICTING: [&str; 2] = ["k20", "k25"];

/// For each record after the first, its ratio under each level.
pub struct Documents(Vec<[f64; LEVELS]>);

impl Documents {
    pub fn ratio(&self, rates: &FieldRates) -> f64 {
        let ratio = |ways: &[f64; LEVELS]| {
            ways.iter().zip(rates.levels[0][0]).map(|(way, rate)| way * rate).sum::<f64>()
        };
        self.0.iter().map(ratio).product()
    }
}

fn runs(word: &str) -> Vec<&str> {
    let (letters, digits) = word.split_at(word.find(|c: char| c.is_ascii_digit()).unwrap_or(word.len()));
    [letters, digits].into_iter().filter(|run| !run.is_empty()).collect()
}

/// A text's terms, each with its emphasis: its runs, their trigrams, and a code's letters joined to its number.
pub fn terms(text: &str) -> BTreeMap<String, f64> {
    let mut terms = BTreeMap::new();
    for word in text.split(' ') {
        for run in runs(word) {
            let (emphasis, padded) = (if run.parse::<u32>().is_ok() { 1.4 } else { 1.0 }, format!(" {run} "));
            terms.insert(format!("run {run}"), 0.7 * emphasis);
            terms.extend((0..run.len()).map(|at| (format!("trigram {}", &padded[at..at + 3]), emphasis)));
        }
        terms.extend((runs(word).len() > 1).then(|| (format!("joint {word}"), 1.4)));
    }
    terms
}

fn stretched(similarity: f64) -> f64 {
    (0.97 * similarity).atanh()
}

impl Reference<'_> {
    /// A record's text fields that are not missing, and their values.
    pub fn texts(&self, record: usize) -> Vec<(usize, &str)> {
        let fields = (0..self.problem.columns.len())
            .filter(|&at| self.is_text(at) && self.columns[at][record] != MISSING);
        fields.map(|field| (field, self.problem.columns[field].1[record].as_str())).collect()
    }

    pub fn rarest_text(&self, record: usize) -> f64 {
        self.texts(record).iter().map(|&(field, _)| self.marginal(field, record).recip()).fold(1.0, f64::max)
    }

    /// A name that n records hold counts as 1 + log₂ n of them, rounded down.
    fn term_rarity(&self, term: &str) -> f64 {
        let cells = (0..self.problem.len()).flat_map(|record| self.texts(record));
        let mut holders = BTreeMap::<_, u32>::new();
        cells
            .filter(|(_, text)| terms(text).contains_key(term))
            .for_each(|cell| *holders.entry(cell).or_default() += 1);
        let counted =
            |((field, _), count): ((usize, &str), u32)| if field == NAME { 1 + count.ilog2() } else { count };
        let held = f64::from(holders.into_iter().map(counted).sum::<u32>());
        ((self.problem.len() as f64 + 10.0) / held.max(2.0)).ln() * if held == 1.0 { 0.6 } else { 1.0 }
    }

    /// Of length one, in steps of 1/1023. The details have at most 0.8 of the name's squared length.
    fn weights(&self, record: usize) -> BTreeMap<String, f64> {
        let mut parts = [BTreeMap::new(), BTreeMap::new()];
        for (field, text) in self.texts(record) {
            for (term, emphasis) in terms(text) {
                if !parts[0].contains_key(&term) {
                    parts[usize::from(field != NAME)]
                        .insert(term.clone(), emphasis * self.term_rarity(&term));
                }
            }
        }
        let [name, details] =
            parts.each_ref().map(|part| part.values().map(|weight| weight * weight).sum::<f64>());
        let shrunk = if details > 0.8 * name { 0.8 * name / details } else { 1.0 };
        parts[1].values_mut().for_each(|weight| *weight *= shrunk.sqrt());
        let length = (name + shrunk * details).sqrt();
        parts
            .into_iter()
            .flatten()
            .map(|(term, weight)| (term, (1023.0 * weight / length).round() / 1023.0))
            .collect()
    }

    fn words(&self, record: usize) -> Vec<&str> {
        self.problem.columns[NAME].1[record].split(' ').collect()
    }

    fn have_the_same_words(&self, pair: [usize; 2]) -> bool {
        let words = |record| {
            self.texts(record)
                .iter()
                .map(|(_, text)| BTreeSet::from_iter(text.split(' ')))
                .collect::<Vec<_>>()
        };
        words(pair[0]) == words(pair[1])
    }

    /// The similarity, and whether codes conflict.
    pub fn similarity(&self, [a, b]: [usize; 2]) -> (f64, bool) {
        let theirs = self.weights(b);
        let cosine: f64 =
            self.weights(a).iter().map(|(term, weight)| weight * theirs.get(term).unwrap_or(&0.0)).sum();
        let has = |record, code: usize| self.words(record).contains(&CONFLICTING[code]);
        match () {
            _ if self.have_the_same_words([a, b]) => (1.0, false),
            _ if cosine > 0.2 && ((has(a, 0) && has(b, 1)) || (has(a, 1) && has(b, 0))) => {
                (0.6 * cosine, true)
            }
            _ => (cosine, false),
        }
    }

    /// The individuals that one record stands for.
    fn share(&self, record: usize) -> f64 {
        let code = self.columns[NAME][record];
        1.0 - self.surplus(NAME, code) / self.records_with(NAME, code)
    }

    /// The records of the other sources, or else those of a record's own.
    fn crowd(&self, record: usize, foreign: bool) -> Vec<usize> {
        let sources = &self.problem.sources;
        (0..sources.len()).filter(|&other| (sources[other] != sources[record]) == foreign).collect()
    }

    /// The share of a record's crowd that would be so like it.
    fn share_as_near(&self, record: usize, foreign: bool, similarity: f64) -> f64 {
        let crowd = self.crowd(record, foreign);
        let others = crowd.iter().filter(|&&other| other != record);
        let mut near: Vec<(f64, f64)> =
            others.map(|&other| (self.similarity([record, other]).0, self.share(other))).collect();
        near.retain(|other| other.0 > 0.0);
        near.sort_by(|a, b| b.0.total_cmp(&a.0));
        // The first individual may be the record's own, and does not count towards the scale.
        let (mut seen, mut sum) = (0f64, 0.0);
        for &(similarity, individuals) in &near {
            sum += ((seen + individuals).max(1.0) - seen.max(1.0)) * stretched(similarity);
            seen += individuals;
        }
        let floor =
            if seen > 1.0 { stretched(near[near.len() - 1].0) * (seen / 20.0).powf(0.25) } else { 0.0 };
        let counted = (seen - 1.0).max(0.0);
        let scale = 1.2 * (sum - counted * floor + 8.0 * 0.08) / (counted + 8.0);
        let by_tail = seen.max(1.0) * ((floor - stretched(similarity)) / scale).exp();
        let nearer: f64 = near.iter().filter(|other| other.0 >= similarity - 1e-9).map(|other| other.1).sum();
        if similarity < 0.05 { 1.0 } else { (by_tail.max(nearer - 1.0) / crowd.len() as f64).min(1.0) }
    }

    /// The crowd N, τ, and whether the documents conflict.
    fn strangers(&self, [a, b]: [usize; 2]) -> (f64, f64, bool) {
        let (foreign, (similarity, conflict)) =
            (self.problem.sources[a] != self.problem.sources[b], self.similarity([a, b]));
        let crowd = self.crowd(a, foreign).len().max(self.crowd(b, foreign).len()) as f64;
        let near = crowd
            * (self.share_as_near(a, foreign, similarity) + self.share_as_near(b, foreign, similarity))
            / 2.0;
        let may_be_duplicates = !foreign && self.problem.duplicates[self.problem.sources[a] as usize];
        let unlike = f64::from(may_be_duplicates) * 0.7 * (2.0 * (1.0 - similarity)).powi(3);
        let (shared, own): (Vec<&str>, Vec<&str>) =
            self.words(a).into_iter().partition(|word| self.words(b).contains(word));
        let is_replaced = !own.is_empty() && self.words(b).len() > shared.len();
        let conflict = conflict || (is_replaced && !foreign && self.problem.duplicates.len() > 1);
        let rarity: f64 =
            shared.into_iter().flat_map(runs).map(|run| self.term_rarity(&format!("run {run}"))).sum();
        let with_the_rest = crowd * (-rarity).exp() * self.share(a).min(self.share(b));
        let added = if conflict { 2.0 } else { f64::from(is_replaced) * with_the_rest.min(2.0) };
        (crowd, (near + unlike + added).min(crowd), conflict)
    }

    /// A record's ratio under each level, if it is modelled on any one of the `earlier` ones.
    pub fn ways(&self, record: usize, earlier: &[usize]) -> [f64; LEVELS] {
        let (mut ways, mut closeness, mut conflicts) = ([0.0; LEVELS], Vec::new(), 0.0);
        for &other in earlier {
            let (crowd, strangers, conflict) = self.strangers([record, other]);
            for (level, c) in (1..).zip([0.008, 0.04, 0.2, 1.0]) {
                ways[level] += (crowd + c) * c / (c + strangers).powi(2);
            }
            ways[HIT] += f64::from(self.have_the_same_words([record, other]))
                * self.rarest_text(record).min(self.rarest_text(other));
            ways[MISS] += 1.0;
            closeness.push(3.0 / (3.0 + strangers));
            conflicts += f64::from(conflict);
        }
        let (count, closest) = (earlier.len() as f64, closeness.iter().copied().fold(0.0, f64::max));
        let cohesion =
            (closeness.iter().sum::<f64>() / count / closest).powf(0.25) * 0.01f64.powf(conflicts / count);
        ways.map(|way| way / count * if earlier.len() > 1 { cohesion } else { 1.0 })
    }

    /// A document is the text of a source. The commonest in the set come first, each with all its records.
    /// The first record of each is modelled on the earlier ones' `repeats` too.
    pub fn documents(&self, set: &[usize], repeats: &[usize]) -> Documents {
        let mut order = self.ordered(set);
        order.retain(|&record| !self.texts(record).is_empty());
        let document = |record: usize| (self.problem.sources[record], self.texts(record));
        let by_rank = order.clone();
        order.sort_by_key(|&record| {
            let same: Vec<usize> =
                (0..by_rank.len()).filter(|&at| document(by_rank[at]) == document(record)).collect();
            let more = repeats.iter().filter(|&&other| document(other) == document(record)).count();
            (std::cmp::Reverse(same.len() + more), same[0])
        });
        let ways = |at: usize| {
            let is_earlier =
                |record: usize| order[..at].iter().any(|&other| document(other) == document(record));
            let more = repeats.iter().filter(|&&other| is_earlier(other) && !is_earlier(order[at]));
            self.ways(order[at], &order[..at].iter().chain(more).copied().collect::<Vec<_>>())
        };
        Documents((1..order.len()).map(ways).collect())
    }
}
