//! How many strangers would be as like a document as another is. Its own nearest documents tell that.
//!
//! On the scale z = atanh(0.97 × similarity), the strangers nearest to a document thin out about
//! exponentially. Its nearest give the floor and the scale of that tail. A document among look-alikes thus
//! needs a closer match than one that stands alone. The tail counts individuals, or a large individual's
//! own records would fill it.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use rayon::prelude::*;

use crate::data::catalog::Catalog;
use crate::documents::{Corpus, Neighbour, Similarity, Subject};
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
/// Within a source that may hold duplicates, standing out from the look-alikes is not enough. So many strangers are added for documents that
/// are half alike, and for others by the cube of what they do not share.
const HALF_ALIKE: f32 = 0.7;
const CUBE: i32 = 3;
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
        let is_counted = structure.is_surveyed || (0..catalog.fields.len()).any(|at| catalog.is_a_site(at));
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

    /// Symmetric, if a query comes second.
    #[inline]
    pub fn pair(&self, pair: [Subject; 2]) -> Nearness {
        let foreign = self.corpus.are_foreign(pair);
        let crowd = self.corpus.crowd(pair[0], foreign).max(self.corpus.crowd(pair[1], foreign)).max(1.0);
        let entry = match pair {
            [Subject::Held(a), Subject::Held(b)] => {
                let (pair, hash) = ([a.min(b), a.max(b)].map(Subject::Held), mix(pack(a.min(b), a.max(b))));
                let slot = &self.memo[hash as usize & (self.memo.len() - 1)];
                let mut entry = slot.load(Ordering::Relaxed);
                if entry >> VALUE_BITS != hash >> VALUE_BITS {
                    entry = hash >> VALUE_BITS << VALUE_BITS | u64::from(self.count(pair, foreign, crowd));
                    slot.store(entry, Ordering::Relaxed);
                }
                entry as u32
            }
            _ => self.count(pair, foreign, crowd),
        };
        let strangers = f32::from_bits((entry & !FLAGS) << (u32::BITS - VALUE_BITS));
        Nearness { crowd, strangers, conflict: entry & 2 != 0, are_same: entry & 1 != 0 }
    }

    /// τ, whether the documents conflict and whether they are the same, as the memo holds them.
    fn count(&self, pair: [Subject; 2], foreign: bool, crowd: f32) -> u32 {
        let Similarity { similarity, conflict, are_same } = self.corpus.similarity(pair);
        let [p, q] = [pair, [pair[1], pair[0]]].map(|pair| self.share_as_near(pair, foreign, similarity));
        let (mut strangers, mut is_conflict) = (crowd * p.midpoint(q), false);
        if !foreign && pair[0].held().is_some_and(|document| self.corpus.may_recur(document)) {
            strangers = (strangers + HALF_ALIKE * (2.0 * (1.0 - similarity)).powi(CUBE)).min(crowd);
        }
        if strangers < DISTANT {
            let [p, q] = pair.map(|subject| self.individuals(subject)[0]);
            let rest = self.corpus.chance_of_the_rest(pair).map(|rest| crowd * rest * p.min(q));
            // One of several sources keeps one style, so there a replaced word or a longer code is meant.
            let has_one_style = !foreign && self.corpus.crowd(pair[0], true) > 0.0;
            is_conflict = conflict || (has_one_style && (rest.is_some() || self.corpus.runs_on(pair)));
            strangers =
                (strangers + if is_conflict { ADDED } else { rest.unwrap_or(0.0).min(ADDED) }).min(crowd);
        }
        strangers.to_bits() >> (u32::BITS - VALUE_BITS) & !FLAGS
            | u32::from(is_conflict) << 1
            | u32::from(are_same)
    }

    /// A query is one individual.
    fn individuals(&self, subject: Subject) -> [f32; 2] {
        subject.held().map_or([1.0; 2], |document| self.individuals[document as usize])
    }

    /// The individuals of a document's list, the nearest first. Its own other records are the nearest of all.
    fn nearest<'a>(&'a self, subject: Subject<'a>, foreign: bool) -> impl Iterator<Item = (f32, f32)> {
        let [each, all] = self.individuals(subject);
        let other = |other: &Neighbour| (other.similarity, self.individuals[other.document as usize][1]);
        (!foreign)
            .then_some((1.0, all - each))
            .into_iter()
            .chain(self.corpus.nearest_to(subject, foreign).iter().map(other))
    }

    /// The share of strangers that are as like the first document as the second is.
    fn share_as_near(&self, [own, other]: [Subject; 2], foreign: bool, similarity: f32) -> f32 {
        if similarity < UNRELATED {
            return 1.0;
        }
        // Beside a query of no known source, a document may have no other source to go by.
        let foreign = foreign && self.corpus.crowd(own, true) > 0.0;
        let strangers = if let [Subject::Held(document), Subject::Held(_)] = [own, other] {
            as_near(self.tail(document, foreign), self.nearest(own, foreign), similarity)
        } else {
            // A query would be in the other's list, were it in the corpus.
            let mut nearest: Vec<(f32, f32)> = self.nearest(own, foreign).collect();
            if other.held().is_none() {
                nearest.insert(nearest.partition_point(|near| near.0 >= similarity), (similarity, 1.0));
            }
            let listed = self.corpus.nearest_to(own, foreign).len();
            as_near(
                fit(nearest.iter().copied(), listed, self.corpus.list_length()),
                nearest.into_iter(),
                similarity,
            )
        };
        (strangers / self.corpus.crowd(own, foreign)).min(1.0)
    }

    fn tail(&self, document: u32, foreign: bool) -> [f32; 2] {
        let slot = &self.tails[document as usize][usize::from(foreign)];
        let mut entry = slot.load(Ordering::Relaxed);
        if entry == 0 {
            let listed = self.corpus.nearest(document, foreign).len();
            let tail = fit(self.nearest(Subject::Held(document), foreign), listed, self.corpus.list_length());
            entry = pack(tail[0].to_bits(), tail[1].to_bits());
            slot.store(entry, Ordering::Relaxed);
        }
        unpack(entry).map(f32::from_bits)
    }
}

/// The strangers that are so like a document: by its tail, or as counted among its nearest if that is more.
fn as_near([first, scale]: [f32; 2], nearest: impl Iterator<Item = (f32, f32)>, similarity: f32) -> f32 {
    let counted: f32 = nearest.take_while(|other| other.0 >= similarity).map(|other| other.1).sum();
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
