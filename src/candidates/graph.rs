//! The candidates of each record, as the moves read them.

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::Edge;
use crate::lists::Lists;

/// Among this many of a record's best candidates, those of one source may be rivals for it.
const CONTENDERS: usize = 8;
/// The log odds above which a link is likely enough to be competed for.
const SERIOUS: f32 = -3.0;
/// A contender this many nats behind another is no rival to it.
const OUTCLASSED: f32 = 7.0;

/// Each record's neighbours, by the numbers of a [`crate::shards::Layout`].
#[derive(Serialize, Deserialize)]
pub struct Graph {
    /// The records that each may be linked to. Symmetric.
    pub candidates: Lists,
    /// The later records of its own source that compete with each for a candidate, and may swap with it.
    pub rivals: Lists,
    /// The records with a neighbour in another shard, and the odds of their best link there.
    pub seam: Vec<(u32, f32)>,
}

impl Graph {
    /// `edges` has the likeliest first. `starts` gives the shards.
    pub fn new(edges: &[Edge], sources: &[u32], starts: &[u32]) -> Self {
        let both_ways = edges
            .iter()
            .flat_map(|&Edge { pair: [a, b], log_odds }| [(a, (b, log_odds)), (b, (a, log_odds))]);
        let weighted = Lists::grouped(sources.len(), both_ways);
        let rivals = rivals(&weighted, sources);
        let crossing = |ends: &[u32]| {
            let (inside, mut seam) = (ends[0]..ends[1], Vec::new());
            for record in inside.clone() {
                let outside = weighted.get(record).iter().find(|(other, _)| !inside.contains(other));
                if let Some(&(_, log_odds)) = outside {
                    seam.push((record, log_odds.exp()));
                    // Its individual may straddle for long, and its other records can then move only here.
                    let likely = weighted.get(record).iter().filter(|edge| edge.1.min(log_odds) > 0.0);
                    seam.extend(likely.map(|&(other, _)| (other, 0.01)));
                }
                if rivals.get(record).iter().any(|rival| !inside.contains(rival)) {
                    seam.push((record, 0.01));
                }
            }
            seam
        };
        let mut seam: Vec<_> = starts.par_windows(2).flat_map_iter(crossing).collect();
        seam.sort_unstable_by(|a, b| a.0.cmp(&b.0).then(b.1.total_cmp(&a.1)));
        seam.dedup_by_key(|(record, _)| *record);
        let items = weighted.items.iter().map(|&(other, _)| other).collect();
        Self { candidates: Lists { offsets: weighted.offsets, items }, rivals, seam }
    }
}

fn rivals(weighted: &Lists<(u32, f32)>, sources: &[u32]) -> Lists {
    let contest = |prize: u32| {
        let all = weighted.get(prize);
        let contenders = &all[..all.partition_point(|edge| edge.1 > SERIOUS).min(CONTENDERS)];
        let foreign = contenders
            .iter()
            .enumerate()
            .filter(move |(_, edge)| sources[edge.0 as usize] != sources[prize as usize]);
        foreign.flat_map(move |(rank, &(a, best))| {
            let close = contenders[rank + 1..].iter().filter(move |edge| edge.1 > best - OUTCLASSED);
            close
                .filter(move |edge| sources[edge.0 as usize] == sources[a as usize])
                .take(2)
                .map(move |&(b, _)| (a.min(b), a.max(b)))
        })
    };
    let mut pairs: Vec<(u32, u32)> =
        (0..sources.len() as u32).into_par_iter().flat_map_iter(contest).collect();
    pairs.par_sort_unstable();
    pairs.dedup();
    Lists::grouped(sources.len(), pairs.iter().copied())
}
