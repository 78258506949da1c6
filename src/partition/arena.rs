//! The latent individuals: 32-bit ids, a free list, and members in linked lists. Nothing here allocates
//! after [`Arena::new`].
//!
//! Records and ids are cut into the same ranges, one for each shard. An individual's id lies in the range
//! of its first record, so a shard never runs out of ids and can be lent to a thread of its own.
//! No result depends on which id an individual has.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::support::lists::cut;

const NONE: u32 = u32::MAX;

/// The id of a latent individual.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Individual(u32);

#[derive(Clone, Copy, Serialize, Deserialize)]
struct Place {
    individual: Individual,
    /// The individual's next record, in ascending order.
    next: u32,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
struct Slot {
    /// The first record or, in a free slot, the next free id.
    first: u32,
    size: u32,
    /// Whether its records lie in more than one shard.
    straddles: bool,
    /// The sweep for whose parameters `log_weight` holds, counted from 1.
    #[serde(skip)]
    stamp: u32,
    #[serde(skip)]
    log_weight: f64,
}

/// A partition of the records into individuals.
#[derive(Serialize, Deserialize)]
pub struct Arena {
    places: Vec<Place>,
    slots: Vec<Slot>,
    /// The head of each shard's free list.
    free: Vec<u32>,
    starts: Vec<u32>,
}

impl Arena {
    /// Every record alone. `starts` gives each shard's first record, and last the number of records.
    pub fn new(starts: &[u32]) -> Self {
        let records = 0..starts[starts.len() - 1];
        let alone = |first| Slot { first, size: 1, straddles: false, stamp: 0, log_weight: 0.0 };
        Self {
            places: records
                .clone()
                .map(|record| Place { individual: Individual(record), next: NONE })
                .collect(),
            slots: records.map(alone).collect(),
            free: vec![NONE; starts.len() - 1],
            starts: starts.to_vec(),
        }
    }

    /// A view in which every individual can change.
    pub fn whole(&mut self) -> Linkage<'_> {
        let Self { places, slots, free, starts } = self;
        Linkage { base: 0, places, slots, free, starts }
    }

    /// A view of each shard, in which the individuals that lie wholly inside it can change.
    pub fn shards(&mut self) -> Vec<Linkage<'_>> {
        let pieces =
            cut(&mut self.places, &self.starts, 1).into_iter().zip(cut(&mut self.slots, &self.starts, 1));
        let views = pieces.zip(self.free.chunks_mut(1)).zip(self.starts.windows(2));
        views
            .map(|(((places, slots), free), starts)| Linkage { base: starts[0], places, slots, free, starts })
            .collect()
    }

    /// The ascending records of the individual whose first record this is. None if it is not a first.
    pub fn led_by(&self, record: u32) -> Option<impl Iterator<Item = u32>> {
        let Individual(id) = self.places[record as usize].individual;
        (self.slots[id as usize].first == record).then(|| walk(&self.places, 0, record))
    }

    /// The ids on the free lists.
    #[cfg(test)]
    pub fn free_ids(&self) -> Vec<Individual> {
        let linked = |id: u32| (id != NONE).then_some(id);
        let list =
            |&head| std::iter::successors(linked(head), move |&id| linked(self.slots[id as usize].first));
        self.free.iter().flat_map(list).map(Individual).collect()
    }
}

fn walk(places: &[Place], base: u32, first: u32) -> impl Iterator<Item = u32> {
    std::iter::successors(Some(first), move |&record| {
        Some(places[(record - base) as usize].next).filter(|&next| next != NONE)
    })
}

/// A range of the arena, lent to one thread.
pub struct Linkage<'a> {
    base: u32,
    places: &'a mut [Place],
    slots: &'a mut [Slot],
    free: &'a mut [u32],
    starts: &'a [u32],
}

impl Linkage<'_> {
    /// The records in view.
    pub fn records(&self) -> Range<u32> {
        self.base..self.base + self.places.len() as u32
    }

    /// The individual that holds `record`, if all of it is in view. No move changes whether it is.
    pub fn individual(&self, record: u32) -> Option<Individual> {
        let individual = self.places.get(record.wrapping_sub(self.base) as usize)?.individual;
        let slot = self.slots.get(individual.0.wrapping_sub(self.base) as usize)?;
        (!slot.straddles || self.free.len() > 1).then_some(individual)
    }

    /// Whether `record` is in view, in an individual whose records lie in more than one shard.
    pub fn straddles(&self, record: u32) -> bool {
        self.individual(record).is_some_and(|individual| self.slot(individual).straddles)
    }

    fn slot(&self, individual: Individual) -> &Slot {
        &self.slots[(individual.0 - self.base) as usize]
    }

    fn shard(&self, index: u32) -> usize {
        self.starts[1..self.free.len()].partition_point(|&start| start <= index)
    }

    /// The number of an individual's records.
    pub fn size(&self, individual: Individual) -> usize {
        self.slot(individual).size as usize
    }

    /// An individual's first record.
    pub fn first(&self, individual: Individual) -> u32 {
        self.slot(individual).first
    }

    /// Fills `set` with an individual's records, ascending.
    pub fn members(&self, individual: Individual, set: &mut Vec<u32>) {
        set.clear();
        set.extend(walk(self.places, self.base, self.first(individual)));
    }

    /// An individual's weight, if it was stored under this stamp.
    pub fn cached(&self, individual: Individual, stamp: u32) -> Option<f64> {
        let slot = self.slot(individual);
        (slot.stamp == stamp).then_some(slot.log_weight)
    }

    /// Stores an individual's weight.
    pub fn cache(&mut self, individual: Individual, stamp: u32, log_weight: f64) {
        let slot = &mut self.slots[(individual.0 - self.base) as usize];
        (slot.stamp, slot.log_weight) = (stamp, log_weight);
    }

    /// Frees an id. Each of its records must then go into [`Self::create`].
    pub fn release(&mut self, individual: Individual) {
        let free = &mut self.free[self.shard(individual.0)];
        self.slots[(individual.0 - self.base) as usize].first = std::mem::replace(free, individual.0);
    }

    /// Makes an individual of an ascending set of released records.
    pub fn create(&mut self, set: &[u32]) -> Individual {
        let shard = self.shard(set[0]);
        let individual = Individual(self.free[shard]);
        let slot = &mut self.slots[(individual.0 - self.base) as usize];
        self.free[shard] = slot.first;
        let straddles = set[set.len() - 1] >= self.starts[shard + 1];
        *slot = Slot { first: set[0], size: set.len() as u32, straddles, stamp: 0, log_weight: 0.0 };
        for (&record, &next) in set.iter().zip(set[1..].iter().chain([&NONE])) {
            self.places[(record - self.base) as usize] = Place { individual, next };
        }
        individual
    }
}
