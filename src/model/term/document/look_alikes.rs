//! How many strangers would be as like a document as another is. Its own nearest documents tell that.
//!
//! On the scale z = atanh(0.97 × similarity), the strangers nearest to a document thin out about
//! exponentially. Its nearest give the floor and the scale of that tail. A document among look-alikes thus
//! needs a closer match than one that stands alone. The tail counts individuals, or a large individual's
//! own records would fill it.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use rayon::prelude::*;

use crate::data::catalog::{Catalog, Field};
use crate::data::scope::Scope;
use crate::documents::{Corpus, Neighbour, Query, Similarity};
use crate::model::structure::Structure;
use crate::support::packing::{pack, unpack};
use crate::support::random::mix;

/// The individuals to which a tail is fitted.
const NEAREST: f32 = 20.0;
/// The prior of a tail's scale, and the individuals that it is worth.
const PRIOR_SCALE: [f32; 2] = [0.08, 8.0];
/// Real tails are a little heavier than exponential ones.
const WIDENING: f32 = 1.2;
/// Until the pilot has found the individuals, a source's documents that are this alike count as one.
const PROBABLY_ONE: f32 = 0.5;
/// The strangers that are added where codes conflict, and at most where a word is replaced.
const ADDED: f32 = 2.0;
/// Two documents are not look-alikes at all if more strangers than this would be as near.
const DISTANT: f32 = 10.0;
/// An entry of the memo is the top of a pair's hash, the top of τ's bits, and two flags.
const VALUE_BITS: u32 = 22;
const FLAGS: u32 = 0b11;
/// The memo's slots: for each document, for all the pairs of up to so many, and at most.
const SLOTS_EACH: usize = 8;
const FEW_DOCUMENTS: usize = 1 << 10;
const MOST_SLOTS: usize = 1 << 23;
/// What keeps z finite for documents that are the same.
const SHORT_OF_ONE: f32 = 0.97;
/// Documents that are less alike than this are as any two strangers' are.
const UNRELATED: f32 = 0.05;

fn stretched(similarity: f32) -> f32 {
    (SHORT_OF_ONE * similarity).atanh()
}

/// Two documents beside their look-alikes.
#[derive(Clone, Copy)]
pub struct Nearness {
    /// The records among which those are counted.
    pub crowd: f32,
    /// τ: the strangers among them that would be as like either document as the other is.
    pub strangers: f32,
    /// Whether they are alike but for a code that conflicts.
    pub conflict: bool,
    /// Whether they have the same words.
    pub are_same: bool,
}

/// The tails of a corpus's documents. Each is fitted when it is first needed.
pub struct LookAlikes {
    pub corpus: Arc<Corpus>,
    /// The individuals that each of a document's records stands for, and that all of them do.
    individuals: Vec<[f32; 2]>,
    /// For each document, among its source's and the others': the z of the nearest stranger, and the scale.
    tails: Vec<[AtomicU64; 2]>,
    /// Pairs already worked out. A collision overwrites, and races are harmless.
    memo: Vec<AtomicU64>,
}

impl LookAlikes {
    pub fn new(catalog: &Catalog, corpus: Arc<Corpus>, structure: &Structure) -> Self {
        let shares = |(at, field)| structure.surplus.shares(at, field);
        let shares: Vec<Vec<f32>> = catalog.fields.iter().enumerate().map(shares).collect();
        // Branches have much the same name. Where addresses can tell them apart, the pilot is left to.
        let is_address =
            |field: &Field| field.scope == Scope::Home && 2.0 * field.observed > catalog.records();
        let is_counted = structure.is_surveyed || catalog.fields.iter().any(is_address);
        let individuals = |document: u32| {
            let (records, (field, code)) = (corpus.records(document), corpus.first_cell(document));
            let share =
                if is_counted { shares[field][code as usize] } else { guessed_share(&corpus, document) };
            [share, share * records]
        };
        let slots = (SLOTS_EACH * corpus.len())
            .max(corpus.len().min(FEW_DOCUMENTS).pow(2))
            .min(MOST_SLOTS)
            .next_power_of_two();
        Self {
            individuals: (0..corpus.len() as u32).into_par_iter().map(individuals).collect(),
            tails: (0..corpus.len()).map(|_| Default::default()).collect(),
            memo: (0..slots).map(|_| AtomicU64::new(0)).collect(),
            corpus,
        }
    }

    /// Symmetric.
    #[inline]
    pub fn pair(&self, [a, b]: [u32; 2]) -> Nearness {
        let (pair, foreign) = ([a.min(b), a.max(b)], self.corpus.are_foreign([a, b]));
        let crowd = self.corpus.crowd(a, foreign).max(self.corpus.crowd(b, foreign)).max(1.0);
        let hash = mix(pack(pair[0], pair[1]));
        let slot = &self.memo[hash as usize & (self.memo.len() - 1)];
        let mut entry = slot.load(Ordering::Relaxed);
        if entry >> VALUE_BITS != hash >> VALUE_BITS {
            let comparison = self.corpus.compare(pair);
            let (strangers, conflict) = self.count(pair, comparison, foreign, crowd);
            let flags = u32::from(conflict) << 1 | u32::from(comparison.are_same);
            entry = hash >> VALUE_BITS << VALUE_BITS
                | u64::from(strangers.to_bits() >> (u32::BITS - VALUE_BITS) & !FLAGS | flags);
            slot.store(entry, Ordering::Relaxed);
        }
        let strangers = f32::from_bits((entry as u32 & !FLAGS) << (u32::BITS - VALUE_BITS));
        Nearness { crowd, strangers, conflict: entry & 2 != 0, are_same: entry & 1 != 0 }
    }

    /// τ, and whether the documents conflict.
    fn count(&self, pair: [u32; 2], comparison: Similarity, foreign: bool, crowd: f32) -> (f32, bool) {
        let [p, q] = pair.map(|document| self.share_as_near(document, foreign, comparison.similarity));
        let strangers = crowd * p.midpoint(q);
        if strangers >= DISTANT {
            return (strangers, false);
        }
        let [p, q] = pair.map(|document| self.individuals[document as usize][0]);
        let rest = self.corpus.chance_of_the_rest(pair).map(|rest| crowd * rest * p.min(q));
        // One of several sources keeps one style, so there a replaced word or a longer code is meant.
        let has_one_style = !foreign && self.corpus.crowd(pair[0], true) > 0.0;
        let is_meant = has_one_style && (rest.is_some() || self.corpus.runs_on(pair));
        let conflict = comparison.conflict || is_meant;
        ((strangers + added(conflict, rest)).min(crowd), conflict)
    }

    /// The individuals of a document's list, the nearest first. Its own other records are the nearest of all.
    fn nearest(&self, document: u32, foreign: bool) -> impl Iterator<Item = (f32, f32)> {
        let [each, all] = self.individuals[document as usize];
        let other = |other: &Neighbour| (other.similarity, self.individuals[other.document as usize][1]);
        (!foreign)
            .then_some((1.0, all - each))
            .into_iter()
            .chain(self.corpus.nearest(document, foreign).iter().map(other))
    }

    /// The share of strangers that are so like a document.
    fn share_as_near(&self, document: u32, foreign: bool, similarity: f32) -> f32 {
        let tail = || self.tail(document, foreign);
        (as_near(tail, || self.nearest(document, foreign), similarity) / self.corpus.crowd(document, foreign))
            .min(1.0)
    }

    /// A query's document among those of all the sources. None if its `values`, by field, have no text.
    pub fn surroundings<'a>(&'a self, values: &[Option<&'a str>]) -> Option<Surroundings<'a>> {
        let query = self.corpus.query(values)?;
        let mut found = Surroundings {
            look_alikes: self,
            nearest: self.corpus.nearest_to(&query),
            query,
            tail: [0.0; 2],
        };
        found.tail = fit(found.individuals(), found.nearest.len(), self.corpus.list_length());
        Some(found)
    }

    fn tail(&self, document: u32, foreign: bool) -> [f32; 2] {
        let slot = &self.tails[document as usize][usize::from(foreign)];
        let mut entry = slot.load(Ordering::Relaxed);
        if entry == 0 {
            let listed = self.corpus.nearest(document, foreign).len();
            let tail = fit(self.nearest(document, foreign), listed, self.corpus.list_length());
            entry = pack(tail[0].to_bits(), tail[1].to_bits());
            slot.store(entry, Ordering::Relaxed);
        }
        unpack(entry).map(f32::from_bits)
    }
}

/// A query's document, and its look-alikes.
pub struct Surroundings<'a> {
    look_alikes: &'a LookAlikes,
    query: Query<'a>,
    /// The nearest first.
    pub nearest: Box<[Neighbour]>,
    tail: [f32; 2],
}

impl Surroundings<'_> {
    fn individuals(&self) -> impl Iterator<Item = (f32, f32)> {
        self.nearest
            .iter()
            .map(|other| (other.similarity, self.look_alikes.individuals[other.document as usize][1]))
    }

    /// The query beside a document. Only the query's own look-alikes count.
    pub fn pair(&self, document: u32) -> Nearness {
        let LookAlikes { corpus, individuals, .. } = self.look_alikes;
        let (crowd, comparison) = (corpus.all_records(), corpus.compare_with(&self.query, document));
        let mut strangers = as_near(|| self.tail, || self.individuals(), comparison.similarity);
        let conflict = comparison.conflict && strangers < DISTANT;
        let rest = corpus.chance_of_the_rest_with(&self.query, document);
        strangers += added(conflict, rest.map(|rest| crowd * rest * individuals[document as usize][0]));
        Nearness { crowd, strangers: strangers.min(crowd), conflict, are_same: comparison.are_same }
    }
}

/// The strangers that a conflict adds, or else a replaced word if so many have the `rest` of the words.
fn added(conflict: bool, rest: Option<f32>) -> f32 {
    if conflict { ADDED } else { rest.unwrap_or(0.0).min(ADDED) }
}

/// The strangers that are so like a document: by its tail, or as counted among its nearest if that is more.
fn as_near<Nearest: Iterator<Item = (f32, f32)>>(
    tail: impl FnOnce() -> [f32; 2],
    nearest: impl FnOnce() -> Nearest,
    similarity: f32,
) -> f32 {
    if similarity < UNRELATED {
        return f32::MAX;
    }
    let [first, scale] = tail();
    let counted: f32 = nearest().take_while(|other| other.0 >= similarity).map(|other| other.1).sum();
    ((first - stretched(similarity)) / scale).exp().max(counted - 1.0)
}

/// A tail, from the similarities and the individuals of a list that has so many of at `most` documents.
/// The nearest individual may be the document's own, and does not count towards the scale.
fn fit(nearest: impl Iterator<Item = (f32, f32)>, listed: usize, most: usize) -> [f32; 2] {
    let (mut seen, mut sum, mut floor) = (0f32, 0.0, 0.0);
    for (similarity, individuals) in nearest.filter(|other| other.1 > 0.0) {
        let before = seen;
        (seen, floor) = ((seen + individuals).min(NEAREST), stretched(similarity));
        sum += (seen.max(1.0) - before.max(1.0)) * floor;
        if seen >= NEAREST {
            break;
        }
    }
    // A list that a few individuals fill, or all of a short one, says little of where strangers begin.
    floor *= (seen / (most as f32).min(NEAREST)).min(1.0).sqrt().sqrt();
    if seen <= 1.0 && listed < most {
        floor = 0.0;
    }
    let (counted, [prior, worth]) = ((seen - 1.0).max(0.0), PRIOR_SCALE);
    let scale = WIDENING * (sum - counted * floor + worth * prior) / (counted + worth);
    [floor + scale * seen.max(1.0).ln(), scale]
}

/// The share of an individual that one of a document's records is, if all that are probably one are.
fn guessed_share(corpus: &Corpus, document: u32) -> f32 {
    if !corpus.may_recur(document) {
        return 1.0;
    }
    let alike = corpus
        .nearest(document, false)
        .iter()
        .filter(|other| other.similarity >= PROBABLY_ONE && !other.conflict);
    alike
        .map(|other| other.document)
        .chain([document])
        .map(|other| corpus.records(other))
        .sum::<f32>()
        .recip()
}
