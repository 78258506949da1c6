//! The likelihood of a set's documents.
//!
//! A thing's text has many styles and no true one. So each record is modelled on one of the records before
//! it, any with equal chance: as a hit, as a stranger's would be, or as nearer than all but a few strangers,
//! at one of four levels. Each level's ratio rises steadily as the two documents grow more alike.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use rayon::prelude::*;

use super::Structure;
use super::cells::{Cells, Member};
use super::look_alikes::{LookAlikes, Pair};
use super::rates::{Given, Layout, Outcome};
use crate::compare::{HIT, LEVELS, Level, MISS};
use crate::data::records::{MISSING, Records};
use crate::documents::Corpus;
use crate::model::product::Product;
use crate::support::random::{Random, mix, weighted};

/// c: at each level, about so many strangers would be as near.
const STRANGERS: [f32; 4] = [0.008, 0.04, 0.2, 1.0];
/// A record is modelled on one of at most this many before it.
pub const LOOK_BACK: usize = 16;
/// Two documents count as half close if so many strangers would be as near.
const CLOSE: f32 = 3.0;
/// The factor for a record whose codes conflict with those of all the records before it, if they are several.
const CONFLICTING: f32 = 0.01;
/// The windows that a thread remembers.
const REMEMBERED: usize = 1 << 12;

/// A record's ratio under each level.
type Ways = [f32; LEVELS];

/// The ways of a record, given its pair with each record before it, and that pair's 1/θ were they the same.
///
/// One close record is enough to model it on, so unrelated things would merge over any one link. The ways
/// are therefore lowered where few of the others are close, and where their codes conflict.
#[inline]
pub fn ways(earlier: impl ExactSizeIterator<Item = (Pair, f32)>) -> Ways {
    let (mut ways, mut close, mut closest, mut conflicts) = (Ways::default(), 0.0, 0f32, 0.0);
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
pub struct Space {
    members: Vec<u32>,
    entries: Vec<Entry>,
    /// The ways of a record after a full window, by a hash of both. A move leaves most windows as they were.
    windows: Vec<(u64, Ways)>,
}

/// The documents of some records.
pub struct Text {
    look_alikes: LookAlikes,
    entries: Vec<Entry>,
    /// The field under which the rates are kept.
    pub name: usize,
    first_rate: usize,
    /// Tells this model's windows from another's.
    salt: u64,
}

impl Text {
    pub fn new(cells: &Cells, corpus: Arc<Corpus>, records: &Records, structure: &Structure) -> Self {
        static MADE: AtomicU64 = AtomicU64::new(1);
        let entry = |record: u32| {
            let fields = cells.catalog.fields.iter().zip(cells.row(record));
            let rarities =
                fields.filter(|(field, _)| field.scope.is_text()).map(|(_, cell)| cell.rarity_repeated);
            Entry {
                document: corpus.document(records.row(record)).unwrap_or(MISSING),
                rarity: rarities.fold(1.0, f32::max),
            }
        };
        Self {
            entries: (0..records.len() as u32).into_par_iter().map(entry).collect(),
            name: corpus.name(),
            first_rate: Layout::new(&cells.catalog).first_rate(corpus.name(), Given::Nothing),
            look_alikes: LookAlikes::new(&cells.catalog, corpus, structure),
            salt: mix(MADE.fetch_add(1, Ordering::Relaxed)),
        }
    }

    /// 1/θ of a record's rarest text.
    pub fn rarity(&self, record: u32) -> f32 {
        self.entries[record as usize].rarity
    }

    /// The ways of the last of the `window`'s records, after the others.
    #[inline]
    fn ways(&self, window: &[Entry]) -> Ways {
        let (&last, earlier) = window.split_last().expect("a record");
        let beside = |other: &Entry| {
            (self.look_alikes.pair([last.document, other.document]), last.rarity.min(other.rarity))
        };
        ways(earlier.iter().map(beside))
    }

    #[inline]
    fn weighed(&self, rates: &[f64], ways: Ways) -> [f64; LEVELS] {
        let rates = &rates[self.first_rate..][..LEVELS];
        std::array::from_fn(|level| rates[level] * f64::from(ways[level]))
    }

    /// A pair's level, and its ratio. None unless both have text.
    #[inline]
    pub fn pair(&self, rates: &[f64], pair: [u32; 2]) -> Option<(Level, f64)> {
        let entries = pair.map(|record| self.entries[record as usize]);
        let ways = entries.iter().all(|entry| entry.document != MISSING).then(|| self.ways(&entries))?;
        let likeliest = (0..LEVELS).max_by(|&a, &b| ways[a].total_cmp(&ways[b]))?;
        Some((if ways[HIT] > 0.0 { HIT } else { likeliest }, self.weighed(rates, ways).iter().sum()))
    }

    /// Tells `each(member, ways)` of every record with text but the first.
    #[inline]
    fn later(&self, order: &[Member], space: &mut Space, mut each: impl FnMut(usize, Ways)) {
        let Space { members, entries, windows } = space;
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
            entries[..LOOK_BACK].iter().fold(0u64, |hash, entry| hash.rotate_left(3) ^ part(entry));
        for (window, &member) in entries.windows(LOOK_BACK + 1).zip(&members[LOOK_BACK..]) {
            hash = hash.rotate_left(3) ^ part(&window[LOOK_BACK]);
            let slot = &mut windows[hash as usize % REMEMBERED];
            if slot.0 != hash {
                *slot = (hash, self.ways(window));
            }
            each(member as usize, slot.1);
            hash ^= part(&window[0]).rotate_left(3 * LOOK_BACK as u32);
        }
    }

    /// The ratio of the records in `order`.
    #[inline]
    pub fn ratio(&self, rates: &[f64], order: &[Member], space: &mut Space) -> Product {
        let mut ratio = Product::ONE;
        self.later(order, space, |_, ways| ratio.multiply(self.weighed(rates, ways).iter().sum()));
        ratio
    }

    /// Draws each record's level, and tells `found(member, mark)`.
    pub fn mark(
        &self,
        rates: &[f64],
        order: &[Member],
        space: &mut Space,
        random: &mut Random,
        mut found: impl FnMut(usize, u8),
    ) {
        self.later(order, space, |member, ways| {
            found(member, Outcome::First(weighted(random, &self.weighed(rates, ways))).mark(Given::Nothing))
        });
    }
}
