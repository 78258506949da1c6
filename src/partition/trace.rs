//! What is kept: the distinct sets, and the spans of draws in which each held. Never records × draws.

use std::ops::Range;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::partition::arena::Arena;
use crate::support::lists::Lists;

/// The draws of one shard of one chain. A set is logged under its first record, and only when it changes.
#[derive(Serialize, Deserialize)]
pub struct DrawLog {
    records: Range<u32>,
    draws: u32,
    /// The records whose sets have changed since the last draw.
    changed: Vec<u32>,
    /// Whether each record was the first of a set in the last draw.
    leading: Vec<bool>,
    /// Entries of `record, draw, size, other members…`. Size 0 says that the record is no longer a first.
    entries: Vec<u32>,
}

impl DrawLog {
    /// An empty log.
    pub fn new(records: Range<u32>) -> Self {
        Self {
            leading: vec![false; records.len()],
            records,
            draws: 0,
            changed: Vec::new(),
            entries: Vec::new(),
        }
    }

    /// Notes records whose sets have changed.
    pub fn note(&mut self, records: &[u32]) {
        if self.draws > 0 {
            self.changed.extend_from_slice(records);
        }
    }

    /// Gives up the draws so far, and starts again.
    pub fn take(&mut self) -> Self {
        std::mem::replace(self, Self::new(self.records.clone()))
    }

    /// Keeps the present partition as a draw.
    pub fn keep(&mut self, arena: &Arena) {
        if self.draws == 0 {
            self.changed.extend(self.records.clone());
        }
        self.changed.sort();
        self.changed.dedup();
        for record in self.changed.drain(..) {
            let members = arena.led_by(record);
            let was_leading = std::mem::replace(
                &mut self.leading[(record - self.records.start) as usize],
                members.is_some(),
            );
            if let Some(members) = members {
                self.entries.extend([record, self.draws, 0]);
                let size = self.entries.len() - 1;
                self.entries.extend(members.skip(1));
                self.entries[size] = (self.entries.len() - size) as u32;
            } else if was_leading {
                self.entries.extend([record, self.draws, 0]);
            }
        }
        self.draws += 1;
    }

    /// Where each entry starts.
    fn starts(&self) -> impl Iterator<Item = usize> + Clone {
        let next = |&at: &usize| Some(at + 3 + self.entries[at + 2].saturating_sub(1) as usize);
        let within = |at: &usize| *at < self.entries.len();
        std::iter::successors(Some(0).filter(within), move |at| next(at).filter(within))
    }
}

/// In every draw, each record is in exactly one set that holds. Draws lie on one axis, chain after chain.
#[derive(Default, Serialize, Deserialize)]
pub struct Trace {
    /// The distinct sets, each ascending.
    pub sets: Lists,
    /// The set of each span.
    pub span_set: Vec<u32>,
    /// Its first draw.
    pub span_start: Vec<u32>,
    /// The draw after its last.
    pub span_stop: Vec<u32>,
}

impl Trace {
    /// Joins the logs of each shard, one for each chain. `number` gives the record at each position.
    pub fn new(shards: Vec<Vec<DrawLog>>, number: impl Fn(u32) -> u32 + Sync) -> Self {
        Self::joined(shards.into_par_iter().map(|logs| Self::of_shard(&logs, &number)).collect())
    }

    /// The same draws of different records, as one trace.
    pub fn joined(mut parts: Vec<Self>) -> Self {
        parts.retain(|part| !part.sets.is_empty());
        if parts.len() == 1 {
            return parts.remove(0);
        }
        let mut trace = Self::default();
        let spans = parts.iter().map(|part| part.span_set.len()).sum();
        for column in [&mut trace.span_set, &mut trace.span_start, &mut trace.span_stop] {
            column.reserve_exact(spans);
        }
        for part in parts {
            let sets = trace.sets.len() as u32;
            trace.sets.append(part.sets);
            trace.span_set.extend(part.span_set.iter().map(|set| set + sets));
            trace.span_start.extend(part.span_start);
            trace.span_stop.extend(part.span_stop);
        }
        trace
    }

    fn of_shard(logs: &[DrawLog], number: impl Fn(u32) -> u32) -> Self {
        let (records, draws) = (logs[0].records.clone(), logs[0].draws);
        let entries = logs.iter().enumerate().flat_map(|(chain, log)| {
            log.starts()
                .map(move |at| (log.entries[at] - records.start, (chain as u32, &log.entries[at + 1..])))
        });
        let (mut trace, mut known) = (Self::default(), Vec::<&[u32]>::new());
        for (history, record) in Lists::grouped(records.len(), entries).iter().zip(records.clone()) {
            known.clear();
            let first_set = trace.sets.len();
            for (at, &(chain, entry)) in history.iter().enumerate() {
                let Some(others) = (entry[1] as usize).checked_sub(1).map(|others| &entry[2..2 + others])
                else {
                    continue;
                };
                let index = known.iter().position(|&set| set == others).unwrap_or_else(|| {
                    known.push(others);
                    trace.add_set(others.iter().copied().chain([record]).map(&number));
                    known.len() - 1
                });
                let until =
                    history.get(at + 1).filter(|next| next.0 == chain).map_or(draws, |next| next.1[0]);
                trace.hold(
                    (first_set + index) as u32,
                    chain * draws + entry[0]..chain * draws + until,
                    entry[0] > 0,
                );
            }
        }
        trace
    }

    /// The sets that hold in one draw.
    pub fn sets_in(&self, draw: u32) -> impl Iterator<Item = u32> {
        let spans = self.span_set.iter().zip(self.span_start.iter().zip(&self.span_stop));
        spans.filter(move |&(_, (&start, &stop))| (start..stop).contains(&draw)).map(|(&set, _)| set)
    }

    /// The number of draws in which each set holds.
    pub fn held(&self) -> Vec<u32> {
        let mut held = vec![0; self.sets.len()];
        for (span, &set) in self.span_set.iter().enumerate() {
            held[set as usize] += self.span_stop[span] - self.span_start[span];
        }
        held
    }

    /// Adds a set of records in any order, and gives its number.
    pub fn add_set(&mut self, records: impl Iterator<Item = u32>) -> u32 {
        let start = self.sets.items.len();
        self.sets.push(records);
        self.sets.items[start..].sort_unstable();
        self.sets.len() as u32 - 1
    }

    /// Adds a span. Within a chain, it may only prolong the last one.
    pub fn hold(&mut self, set: u32, draws: Range<u32>, within_chain: bool) {
        match self.span_stop.last_mut() {
            Some(stop) if within_chain && *stop == draws.start && self.span_set.last() == Some(&set) => {
                *stop = draws.end
            }
            _ => {
                self.span_set.push(set);
                self.span_start.push(draws.start);
                self.span_stop.push(draws.end);
            }
        }
    }
}
