//! The term of a set's documents.
//!
//! A thing's text has many styles and no true one. So each record is modelled on one of the records before
//! it, any with equal chance: as a hit, as a stranger's would be, or as nearer than all but a few strangers,
//! at one of four levels. Each level's ratio rises steadily as the two documents grow more alike.

mod look_alikes;

use std::cmp::Reverse;
use std::ops::Range;
use std::sync::Arc;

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
use crate::support::packing::{pack, unpack};
use crate::support::random::{Random, weighted};
use crate::text::terms::signature;
pub use look_alikes::LookAlikes;
use look_alikes::Nearness;

/// How a document stands to another, beside their look-alikes.
pub const LEVEL_NAMES: [&str; 4] = ["unmistakable", "very close", "close", "among the closest"];

/// c: at each level, about so many strangers would be as near.
const STRANGERS: [f32; 4] = [0.008, 0.04, 0.2, 1.0];
/// A document is set against at most so many earlier ones that recur in the set, and so many of the rest.
const LOOK_BACK: usize = 16;
/// Two documents count as half close if so many strangers would be as near.
const CLOSE: f32 = 3.0;
/// The factor for a record whose codes conflict with those of all the records before it, if they are several.
const CONFLICTING: f32 = 0.01;
/// Fewer records than this are not worth a second thread.
const STRETCH: usize = 1 << 16;

/// A record's ratio under each level.
type LevelRatios = [f32; LEVELS];

/// Sums over the records before one.
#[derive(Clone, Copy, Default)]
struct Earlier {
    records: f32,
    ways: LevelRatios,
    close: f32,
    closest: f32,
    conflicts: f32,
}

impl Earlier {
    /// With so many more `records`, each of which makes this pair with it. 1/θ is the pair's if they are the same.
    #[inline]
    fn with(mut self, records: f32, (pair, rarity): (Nearness, f32)) -> Self {
        for (way, strangers) in self.ways[HIT + 1..].iter_mut().zip(STRANGERS) {
            *way += records * (pair.crowd + strangers) * strangers / (strangers + pair.strangers).powi(2);
        }
        self.ways[HIT] += if pair.are_same { records * rarity } else { 0.0 };
        self.ways[MISS] += records;
        let closeness = CLOSE / (CLOSE + pair.strangers);
        Self {
            records: self.records + records,
            close: self.close + records * closeness,
            closest: self.closest.max(closeness),
            conflicts: self.conflicts + records * f32::from(pair.conflict),
            ..self
        }
    }

    /// One close record is enough to model a record on, so unrelated things would merge over any one link. The ways
    /// are therefore lowered where few of the others are close, and where their codes conflict.
    #[inline]
    fn ways(self) -> LevelRatios {
        let Self { records, ways, close, closest, conflicts } = self;
        if records == 1.0 {
            return ways;
        }
        let conflicting = if conflicts > 0.0 { CONFLICTING.powf(conflicts / records) } else { 1.0 };
        ways.map(|way| way * (close / records / closest).sqrt().sqrt() * conflicting / records)
    }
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
    /// Each record's document, and its place in the order.
    members: Vec<u64>,
    /// The runs of those with one document.
    runs: Vec<Range<usize>>,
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
        }
    }

    pub fn has(&self, field: usize) -> bool {
        self.fields.iter().any(|term| term.field == field)
    }

    /// One of its fields as the search takes it, apart from the others.
    pub fn by_itself(&self, field: usize) -> &FieldTerm {
        self.fields.iter().find(|term| term.field == field).expect("a field of the document")
    }

    /// The number of a record's document.
    pub fn document(&self, record: u32) -> u32 {
        self.entries[record as usize].document
    }

    /// The numbers of two records' documents, the lower first. None unless both have text.
    #[inline]
    pub fn documents(&self, pair: [u32; 2]) -> Option<[u32; 2]> {
        let [a, b] = pair.map(|record| self.document(record));
        (a.max(b) != MISSING).then_some([a.min(b), a.max(b)])
    }

    /// The similarity of two such documents, and whether their codes conflict.
    pub fn cosine(&self, documents: [u32; 2]) -> (f32, bool) {
        let found = self.look_alikes.corpus.similarity(documents.map(|at| self.subject(at)));
        (found.similarity, found.conflict)
    }

    /// The highest similarity that either has with another document: of its own source if they share that.
    #[inline]
    pub fn best_cosine(&self, documents: [u32; 2]) -> f32 {
        let (corpus, pair) = (&self.look_alikes.corpus, documents.map(|at| self.subject(at)));
        let best = |subject| {
            corpus.nearest_to(subject, corpus.are_foreign(pair)).first().map(|near| near.similarity)
        };
        pair.into_iter().filter_map(best).fold(0.0, f32::max)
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

    #[inline]
    fn beside(&self, [a, b]: [Entry; 2]) -> (Nearness, f32) {
        let pair = [a.document.min(b.document), a.document.max(b.document)].map(|at| self.subject(at));
        (self.look_alikes.pair(pair), a.rarity.min(b.rarity))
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
        entries
            .iter()
            .all(|entry| entry.document != MISSING)
            .then(|| Earlier::default().with(1.0, self.beside(entries)).ways())
    }

    /// The most that a record's own text can count for beside it, at any rates.
    pub fn most_for_itself(&self, record: u32) -> f64 {
        self.ways_of_pair([record; 2]).into_iter().flatten().fold(1.0, f32::max).into()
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

    /// Tells `each(member, ways)` of every record with text but the first. The commonest documents are taken first.
    #[inline]
    fn later(
        &self,
        order: &[Member],
        buffers: &mut DocumentBuffers,
        mut each: impl FnMut(usize, LevelRatios),
    ) {
        let DocumentBuffers { members, runs } = buffers;
        let documents = order.iter().map(|member| self.entries[member.record as usize].document).zip(0..);
        members.clear();
        members.extend(documents.filter(|held| held.0 != MISSING).map(|(document, at)| pack(document, at)));
        members.sort_unstable();
        runs.clear();
        for run in members.chunk_by(|&a, &b| unpack(a)[0] == unpack(b)[0]) {
            let start = runs.last().map_or(0, |last| last.end);
            runs.push(start..start + run.len());
        }
        let member = |at: usize| &order[unpack(members[at])[1] as usize];
        let repeats = |run: &Range<usize>| run.clone().map(|at| member(at).repeats as usize).sum::<usize>();
        let rows = |run: &Range<usize>| run.len() + repeats(run);
        runs.sort_unstable_by_key(|run| (Reverse(rows(run)), unpack(members[run.start])[1]));
        let entry = |run: &Range<usize>| self.entries[member(run.start).record as usize];
        let (recurring, mut before) = (runs.partition_point(|run| rows(run) > 1).min(LOOK_BACK), 0);
        for (at, run) in runs.iter().enumerate() {
            let add = |earlier: Earlier, other: &Range<usize>, scale: f32| {
                earlier.with(scale * other.len() as f32, self.beside([entry(other), entry(run)]))
            };
            let (first, rest) = runs[..at].split_at(recurring.min(at));
            let earlier = first.iter().fold(Earlier::default(), |earlier, other| add(earlier, other, 1.0));
            // The last few stand for all the rest.
            let last = &rest[rest.len().saturating_sub(LOOK_BACK)..];
            let scale = (before as f32 - earlier.records) / last.iter().map(Range::len).sum::<usize>() as f32;
            let earlier = last.iter().fold(earlier, |earlier, other| add(earlier, other, scale));
            if at > 0 {
                // A new spelling comes of the earlier ones in proportion to all their rows.
                let repeated =
                    first.iter().map(|other| (other, repeats(other) as f32)).filter(|more| more.1 > 0.0);
                let all = repeated.fold(earlier, |all, (other, more)| {
                    all.with(more, self.beside([entry(other), entry(run)]))
                });
                each(member(run.start).place as usize, all.ways());
            }
            if run.len() > 1 {
                let itself = self.beside([entry(run); 2]);
                for copies in 1..run.len() {
                    each(
                        member(run.start + copies).place as usize,
                        earlier.with(copies as f32, itself).ways(),
                    );
                }
            }
            before += run.len();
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
