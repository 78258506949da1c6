//! The term of a set's documents.
//!
//! A thing's text has many styles and no true one. So each record is modelled on one of the records before
//! it, any with equal chance: as a hit, as a stranger's would be, or as nearer than all but a few strangers,
//! at one of four levels. Each level's ratio rises steadily as the two documents grow more alike.

mod look_alikes;

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::field::FieldTerm;
use super::{Marks, evidence};
use crate::compare::{HIT, LEVELS, MISS};
use crate::data::records::{MISSING, Records};
use crate::documents::{Query, Subject};
use crate::model::cells::{Cells, Member};
use crate::model::product::Product;
use crate::model::rates::{Given, Outcome, RateIndex};
use crate::model::{Changes, Evidence, Found};
use crate::support::random::{Random, mix, weighted};
use crate::text::terms::signature;
pub use look_alikes::LookAlikes;
use look_alikes::Nearness;

/// How a document stands to another, beside their look-alikes.
pub const LEVEL_NAMES: [&str; 4] = ["unmistakable", "very close", "close", "among the closest"];

/// c: at each level, about so many strangers would be as near.
const STRANGERS: [f32; 4] = [0.008, 0.04, 0.2, 1.0];
/// A record is modelled on one of at most this many before it.
const LOOK_BACK: usize = 16;
/// Two documents count as half close if so many strangers would be as near.
const CLOSE: f32 = 3.0;
/// The factor for a record whose codes conflict with those of all the records before it, if they are several.
const CONFLICTING: f32 = 0.01;
/// Fewer records than this are not worth a second thread.
const STRETCH: usize = 1 << 16;
/// The windows that a thread remembers.
const REMEMBERED: usize = 1 << 12;
/// The bits by which the hash of a window turns with each record.
const TURN: u32 = 3;

/// A record's ratio under each level.
type LevelRatios = [f32; LEVELS];

/// The ways of a record, given its pair with each record before it, and that pair's 1/θ were they the same.
///
/// One close record is enough to model it on, so unrelated things would merge over any one link. The ways
/// are therefore lowered where few of the others are close, and where their codes conflict.
#[inline]
fn ways(earlier: impl ExactSizeIterator<Item = (Nearness, f32)>) -> LevelRatios {
    let (mut ways, mut close, mut closest, mut conflicts) = (LevelRatios::default(), 0.0, 0f32, 0.0);
    let others = earlier.len() as f32;
    for (pair, rarity) in earlier {
        for (way, strangers) in ways[HIT + 1..].iter_mut().zip(STRANGERS) {
            *way += (pair.crowd + strangers) * strangers / (strangers + pair.strangers).powi(2);
        }
        ways[HIT] += if pair.are_same { rarity } else { 0.0 };
        let closeness = CLOSE / (CLOSE + pair.strangers);
        (close, closest) = (close + closeness, closest.max(closeness));
        conflicts += f32::from(pair.conflict);
    }
    ways[MISS] = others;
    if others == 1.0 {
        return ways;
    }
    let cohesion = (close / others / closest).sqrt().sqrt() * CONFLICTING.powf(conflicts / others);
    ways.map(|way| way * cohesion / others)
}

/// A record's document, and 1/θ of its rarest text.
#[derive(Clone, Copy)]
struct Entry {
    document: u32,
    rarity: f32,
}

/// Buffers that a thread reuses from set to set.
#[derive(Default)]
pub struct DocumentBuffers {
    members: Vec<u32>,
    entries: Vec<Entry>,
    /// The ways of a record after a full window, by a hash of both. A move leaves most windows as they were.
    windows: Vec<(u64, LevelRatios)>,
}

/// The documents of some records.
pub struct DocumentTerm {
    look_alikes: Arc<LookAlikes>,
    entries: Vec<Entry>,
    /// The documents that the corpus lacks. Their numbers follow its own.
    queries: Vec<Query>,
    /// Its fields, each by itself. The first is the name, under which the rates are kept.
    fields: Vec<FieldTerm>,
    first_rate: usize,
    /// Tells this model's windows from another's.
    salt: u64,
}

impl DocumentTerm {
    pub fn new(
        cells: &Cells,
        look_alikes: Arc<LookAlikes>,
        records: &Records,
        queries: Vec<Query>,
        mut fields: Vec<FieldTerm>,
    ) -> Self {
        let corpus = &look_alikes.corpus;
        fields.sort_by_key(|term| term.field != corpus.name());
        static MADE: AtomicU64 = AtomicU64::new(1);
        let numbers: FxHashMap<u64, u32> =
            queries.iter().map(|query| query.key).zip(corpus.len() as u32..).collect();
        let unseen = |row| numbers.get(&corpus.key_of(row)).copied();
        let columns: Vec<usize> = fields.iter().map(|term| cells.column(term.field)).collect();
        let entry = |record: u32| {
            let rarities = columns.iter().map(|&column| cells.cell(record, column).rarity_repeated);
            Entry {
                document: corpus
                    .document(records.row(record))
                    .or_else(|| unseen(records.row(record)))
                    .unwrap_or(MISSING),
                rarity: rarities.fold(1.0, f32::max),
            }
        };
        Self {
            entries: (0..records.len() as u32).into_par_iter().with_min_len(STRETCH).map(entry).collect(),
            fields,
            queries,
            first_rate: RateIndex::new(&cells.catalog).first_rate(corpus.name(), Given::Nothing),
            look_alikes,
            salt: mix(MADE.fetch_add(1, Ordering::Relaxed)),
        }
    }

    pub fn has(&self, field: usize) -> bool {
        self.fields.iter().any(|term| term.field == field)
    }

    /// One of its fields as the search takes it, apart from the others.
    pub fn by_itself(&self, field: usize) -> &FieldTerm {
        self.fields.iter().find(|term| term.field == field).expect("a field of the document")
    }

    /// 1/θ of a record's rarest text.
    pub fn rarity(&self, record: u32) -> f32 {
        self.entries[record as usize].rarity
    }

    #[inline]
    fn subject(&self, document: u32) -> Subject<'_> {
        let query = (document as usize).checked_sub(self.look_alikes.corpus.len());
        query.map_or(Subject::Held(document), |at| Subject::Unseen(&self.queries[at]))
    }

    /// The ways of the last of the `window`'s records, after the others.
    #[inline]
    fn ways(&self, window: &[Entry]) -> LevelRatios {
        let (&last, earlier) = window.split_last().expect("a record");
        let beside = |other: &Entry| {
            let pair = [last.document.min(other.document), last.document.max(other.document)]
                .map(|at| self.subject(at));
            (self.look_alikes.pair(pair), last.rarity.min(other.rarity))
        };
        ways(earlier.iter().map(beside))
    }

    #[inline]
    fn weighed(&self, rates: &[f64], ways: LevelRatios) -> [f64; LEVELS] {
        let rates = &rates[self.first_rate..][..LEVELS];
        std::array::from_fn(|level| rates[level] * f64::from(ways[level]))
    }

    /// None unless both have text.
    #[inline]
    fn ways_of_pair(&self, pair: [u32; 2]) -> Option<LevelRatios> {
        let entries = pair.map(|record| self.entries[record as usize]);
        entries.iter().all(|entry| entry.document != MISSING).then(|| self.ways(&entries))
    }

    pub fn score_pair(&self, rates: &[f64], pair: [u32; 2], ratio: &mut Product) {
        if let Some(ways) = self.ways_of_pair(pair) {
            ratio.multiply(self.weighed(rates, ways).iter().sum());
        }
    }

    /// The name's evidence is that of the whole document.
    pub fn evidence(&self, rates: &[f64], pair: [u32; 2], field: usize) -> Evidence {
        let name = &self.fields[0];
        let Some(ways) = self.ways_of_pair(pair).filter(|_| field == name.field) else {
            return self.by_itself(field).no_evidence(pair, "read together with the name");
        };
        let likeliest = (0..LEVELS).max_by(|&a, &b| ways[a].total_cmp(&ways[b])).filter(|_| ways[HIT] == 0.0);
        evidence(name.about(), likeliest.unwrap_or(HIT), self.weighed(rates, ways).iter().sum())
    }

    /// Tells `each(member, ways)` of every record with text but the first.
    #[inline]
    fn later(
        &self,
        order: &[Member],
        buffers: &mut DocumentBuffers,
        mut each: impl FnMut(usize, LevelRatios),
    ) {
        let DocumentBuffers { members, entries, windows } = buffers;
        members.clear();
        entries.clear();
        for member in order.iter().filter(|member| self.entries[member.record as usize].document != MISSING) {
            members.push(member.place);
            entries.push(self.entries[member.record as usize]);
        }
        (1..entries.len().min(LOOK_BACK))
            .for_each(|at| each(members[at] as usize, self.ways(&entries[..=at])));
        if entries.len() <= LOOK_BACK {
            return;
        }
        windows.resize(REMEMBERED, Default::default());
        let part = |entry: &Entry| mix(self.salt ^ u64::from(entry.document));
        let mut hash =
            entries[..LOOK_BACK].iter().fold(0u64, |hash, entry| hash.rotate_left(TURN) ^ part(entry));
        for (window, &member) in entries.windows(LOOK_BACK + 1).zip(&members[LOOK_BACK..]) {
            hash = hash.rotate_left(TURN) ^ part(&window[LOOK_BACK]);
            let slot = &mut windows[hash as usize % REMEMBERED];
            if slot.0 != hash {
                *slot = (hash, self.ways(window));
            }
            each(member as usize, slot.1);
            hash ^= part(&window[0]).rotate_left(TURN * LOOK_BACK as u32);
        }
    }

    /// The ratio of the records in `order`.
    #[inline]
    pub fn ratio(&self, rates: &[f64], order: &[Member], buffers: &mut DocumentBuffers) -> Product {
        let mut ratio = Product::ONE;
        self.later(order, buffers, |_, ways| ratio.multiply(self.weighed(rates, ways).iter().sum()));
        ratio
    }

    /// Draws each record's level.
    pub fn mark(
        &self,
        rates: &[f64],
        order: &[Member],
        buffers: &mut DocumentBuffers,
        random: &mut Random,
        marks: &mut Marks,
    ) {
        self.later(order, buffers, |place, ways| {
            let outcome = Outcome::First(weighted(random, &self.weighed(rates, ways)));
            marks.set(place, self.fields[0].field, outcome.mark(Given::Nothing));
        });
    }

    /// For each record in `order`: the chance that another, taken at random, is modelled on it.
    fn models(&self, rates: &[f64], order: &[Member]) -> Vec<f64> {
        let mut chances = vec![f64::MIN_POSITIVE; order.len()];
        for later in order.iter().step_by(order.len().div_ceil(LOOK_BACK)) {
            let ratio = |model: &Member| {
                let ways =
                    self.ways_of_pair([model.record, later.record]).filter(|_| model.place != later.place);
                ways.map_or(0.0, |ways| self.weighed(rates, ways).iter().sum())
            };
            let ratios: Vec<f64> = order.iter().map(ratio).collect();
            let all = ratios.iter().sum::<f64>().max(f64::MIN_POSITIVE);
            chances.iter_mut().zip(ratios).for_each(|(chance, ratio)| *chance += ratio / all);
        }
        chances
    }

    /// No text is the true one. That of the record on which another is modelled stands for it, and a cell is
    /// distorted unless it has the same words.
    pub fn cells(&self, rates: &[f64], order: &[Member], field: usize, found: Found) {
        self.by_itself(field).cells_by_weight(order, &self.models(rates, order), signature, found);
    }

    pub fn count(&self, record: u32, mark: u8, times: i32, changes: &mut Changes) {
        self.fields[0].count(record, mark, times, changes);
    }
}
