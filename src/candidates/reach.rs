//! How many true links the search cannot reach, by planting individuals and seeing which it would find.
//!
//! A planted individual takes each field from another linked individual with the same sources. It thus has
//! the errors that the links show, in combinations of which the worst are never found.

use std::collections::BTreeMap;
use std::sync::Arc;

use rand::RngExt;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::{Search, Stages};
use crate::compare::MISS;
use crate::data::records::{MISSING, Records};
use crate::model::{Outline, Scratch};
use crate::support::lists::Lists;
use crate::support::random::{Random, derive, unit};
use crate::support::union_find::UnionFind;

/// An individual with more records than this has too many ways to be reached.
const LARGEST: usize = 8;

/// By the ascending sources of an individual's records: how many more such there are than a draw holds.
/// An individual that the search leaves in pieces counts once, and each piece minus once.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Unreached(pub BTreeMap<Vec<u32>, f64>);

impl Unreached {
    /// Adds the counts of other records.
    pub fn absorb(&mut self, other: Self) {
        other.0.into_iter().for_each(|(sources, more)| *self.0.entry(sources).or_default() += more);
    }
}

/// Made-up individuals.
pub struct Planted {
    /// Their records, one individual after another.
    pub records: Arc<Records>,
    /// Where each starts, and last the number of records.
    starts: Vec<u32>,
    /// The real individuals that they stand for together.
    stand_for: f64,
}

impl Planted {
    /// Plants up to `most`, or three times as many records, on the pattern of the linked `individuals`.
    /// Fields with the same number in `ties` come from one individual, and those with none from the one that
    /// gives the block. None if none is linked.
    pub fn new(
        records: &Records,
        individuals: &Lists,
        ties: &[Option<usize>],
        most: usize,
        random: &mut Random,
    ) -> Option<Self> {
        let mut by_sources = BTreeMap::<Vec<u32>, Vec<u32>>::new();
        let (mut members, mut sources) = (Vec::new(), Vec::new());
        for set in individuals.iter().filter(|set| (2..=LARGEST).contains(&set.len())) {
            set.clone_into(&mut members);
            members.sort_by_key(|&record| (records.source(record), derive(0, record as usize)));
            sources.clear();
            sources.extend(members.iter().map(|&record| records.source(record)));
            match by_sources.get_mut(&sources) {
                Some(alike) => alike.extend(&members),
                None => drop(by_sources.insert(sources.clone(), members.clone())),
            }
        }
        let sets = by_sources
            .iter()
            .flat_map(|(sources, alike)| alike.chunks(sources.len()).map(move |set| (set, alike)));
        let sets: Vec<_> = sets.collect();
        let (mut order, mut donors, mut starts) = (Vec::new(), Vec::new(), vec![0]);
        while starts.len() <= most.min(10 * sets.len()) && order.len() < 3 * most {
            let (set, alike) = sets[random.random_range(0..sets.len())];
            // The donor, and the member with which its records begin if they are all of one source.
            let is_one_source = records.source(set[0]) == records.source(set[set.len() - 1]);
            let turns = if is_one_source { set.len() } else { 1 };
            let mut draw =
                |_| [random.random_range(0..alike.len() / set.len()), random.random_range(0..turns)];
            let drawn: Vec<[usize; 2]> = ties.iter().map(&mut draw).collect();
            for (member, &record) in set.iter().enumerate() {
                let given =
                    |[donor, turn]: [usize; 2]| alike[donor * set.len() + (member + turn) % set.len()];
                donors.extend(ties.iter().map(|tie| tie.map_or(record, |tie| given(drawn[tie]))));
            }
            order.extend_from_slice(set);
            starts.push(order.len() as u32);
        }
        let records = records.recombined(&order, |position, field| donors[position * ties.len() + field]);
        (!sets.is_empty()).then_some(Self {
            records: Arc::new(records),
            starts,
            stand_for: sets.len() as f64,
        })
    }

    /// `search` is over the planted records. `stages`, `outline` and `blocks` are those of the real ones.
    pub fn unreached(
        &self,
        search: &Search,
        stages: &Stages,
        outline: &[Outline],
        blocks: &Lists,
    ) -> Unreached {
        let (sketch, orders, records) = (search.sketch(outline), search.orders(stages), &self.records);
        let is_reached = |[a, b]: [u32; 2], scratch: &mut Scratch| {
            let crowd = blocks.get(records.block(a)).len();
            let mut missed_so_far = orders.iter().scan(1.0, |missed, order| {
                let rows = [records.row(a), records.row(b)];
                *missed *= 1.0 - order.chance_within(rows, crowd, search.settings.window);
                Some(*missed)
            });
            // A planted document or vector is a real one, whose neighbours were found.
            let is_near = |(field, _): (usize, _)| {
                let [x, y] = [a, b].map(|record| records.row(record)[field]);
                x.max(y) != MISSING && search.comparers.level(field, x, y) != MISS
            };
            let is_met = search.corpus.is_some()
                || search.comparers.indexed().any(is_near)
                || sketch.score(sketch.row(a), sketch.row(b)).is_some()
                    && missed_so_far.any(|missed| missed < unit(u64::from(a) << 32 | u64::from(b)));
            is_met
                && search.log_prior_odds + search.model.log_ratio(search.parameters, &[a, b], scratch)
                    >= search.settings.floor
        };
        let pieces = |scratch: &mut Scratch, ends: &[u32]| {
            let (first, size) = (ends[0], ends[1] - ends[0]);
            let mut joined = UnionFind::new(size as usize);
            for [a, b] in (0..size).flat_map(|b| (0..b).map(move |a| [a, b])) {
                if joined.root(a) != joined.root(b) && is_reached([first + a, first + b], scratch) {
                    joined.join(a, b);
                }
            }
            let roots: Vec<u32> = (0..size).map(|member| joined.root(member)).collect();
            let sources = (ends[0]..ends[1]).map(|record| records.source(record));
            let is_whole = joined.size(roots[0]) == size as usize;
            (!is_whole).then(|| Lists::grouped(size as usize, roots.into_iter().zip(sources)))
        };
        let broken: Vec<Lists> =
            self.starts.par_windows(2).map_init(Scratch::default, pieces).flatten().collect();
        // The real individuals that are linked are those that did not fall wholly apart.
        let dissolved = broken.iter().filter(|pieces| pieces.iter().all(|piece| piece.len() == 1)).count();
        let planted = self.starts.len() - 1;
        let weight = self.stand_for / (planted - dissolved.min(planted / 2)) as f64;
        let mut unreached = Unreached::default();
        for pieces in broken {
            let mut whole = pieces.items.clone();
            whole.sort_unstable();
            *unreached.0.entry(whole).or_default() += weight;
            for piece in pieces.iter().filter(|piece| !piece.is_empty()) {
                *unreached.0.entry(piece.to_vec()).or_default() -= weight;
            }
        }
        unreached
    }
}
