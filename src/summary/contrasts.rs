//! What a pair's being linked, or not, would do to a linkage. Answers are fitted to that, and not to the pair
//! alone, so that the weights mean in the fit what they will mean in the sampler.
//!
//! Each *way* regroups the pair's own clusters, and leaves all others as they are.

use rayon::prelude::*;

use crate::model::{Likelihood, Scratch};
use crate::prior::Prior;
use crate::prior::patterns::Classifier;
use crate::support::lists::Lists;
use crate::support::random::mix;

/// The ways that link a pair: its clusters are one, or either record moves to the other's. A record that must then
/// give way is left alone, or takes the place of the one that moved.
pub const LINKING: usize = 5;
/// Those, and the ways that do not: each is with its own side, or either is alone.
pub const WAYS: usize = LINKING + 3;
/// A larger cluster is represented by so many of its records.
const MOST_RECORDS: usize = 16;

/// Some pairs, with the records of their clusters. Those go by their places among the `records`.
pub struct PairsInClusters {
    /// Ascending.
    pub records: Vec<u32>,
    /// Each pair, and the clusters of its records. The second is empty if they share one.
    pairs: Vec<([u32; 2], [Vec<u32>; 2])>,
}

/// For each pair and way, the log weight without the correction and then each feature.
pub struct Contrasts {
    /// The log weight of a way that is forbidden is minus infinity.
    pub ways: Vec<f64>,
    /// For each pair, the records on its smaller side.
    pub sizes: Vec<u32>,
}

/// What weighs the sets of some [`PairsInClusters`].
pub struct Weigher<'a> {
    /// It must have a correction.
    pub model: &'a Likelihood,
    /// Its parameters.
    pub parameters: &'a [f64],
    /// The prior.
    pub prior: &'a dyn Prior,
    /// The patterns that the sources allow.
    pub classifier: &'a Classifier,
    /// Each record's source.
    pub sources: &'a [u32],
}

impl PairsInClusters {
    /// `leaders` names each record's cluster by one of its records.
    pub fn new(pairs: &[[u32; 2]], leaders: &[u32]) -> Self {
        let members = Lists::grouped(leaders.len(), leaders.iter().copied().zip(0..));
        let around = |record: u32, other: u32| {
            let mut cluster = members.get(leaders[record as usize]).to_vec();
            if cluster.len() > MOST_RECORDS {
                let rank = |&each: &u32| (each != record && each != other, mix(each.into()));
                cluster.select_nth_unstable_by_key(MOST_RECORDS, rank);
                cluster.truncate(MOST_RECORDS);
            }
            cluster
        };
        let sides = |&[a, b]: &[u32; 2]| {
            let is_linked = leaders[a as usize] == leaders[b as usize];
            ([a, b], [around(a, b), if is_linked { Vec::new() } else { around(b, a) }])
        };
        let mut pairs: Vec<_> = pairs.par_iter().map(sides).collect();
        let mut records: Vec<u32> = pairs.iter().flat_map(|(_, sides)| sides.concat()).collect();
        records.sort_unstable();
        records.dedup();
        for (pair, sides) in &mut pairs {
            for record in pair.iter_mut().chain(sides.iter_mut().flatten()) {
                *record = records.partition_point(|other| other < record) as u32;
            }
        }
        Self { records, pairs }
    }

    /// Weighs every way of every pair.
    pub fn contrasts(&self, weigher: &Weigher) -> Contrasts {
        let of_pair = |scratch: &mut Scratch, (pair, sides): &([u32; 2], [Vec<u32>; 2])| {
            let (ways, size) = weigher.ways(*pair, sides, scratch);
            (weigher.weigh(ways, scratch), size as u32)
        };
        let (ways, sizes): (Vec<Vec<f64>>, _) =
            self.pairs.par_iter().map_init(Scratch::default, of_pair).unzip();
        Contrasts { ways: ways.concat(), sizes }
    }
}

/// The sets that one way makes. Empty if there is no such way.
type Way = Vec<Vec<u32>>;

fn without(set: &[u32], record: u32) -> Vec<u32> {
    set.iter().copied().filter(|&other| other != record).collect()
}

impl Weigher<'_> {
    /// The ways of a pair, and the records on its smaller side.
    fn ways(&self, pair: [u32; 2], sides: &[Vec<u32>; 2], scratch: &mut Scratch) -> ([Way; WAYS], usize) {
        let mut ways: [Way; WAYS] = Default::default();
        ways[0] = vec![sides.concat()];
        if sides[1].is_empty() {
            let mut beside = |seed: u32, record: u32| {
                self.model.log_ratio(self.parameters, &[seed.min(record), seed.max(record)], scratch)
            };
            let is_with_first = |&record: &u32| {
                record == pair[0] || record != pair[1] && beside(pair[0], record) >= beside(pair[1], record)
            };
            let (first, second): (Vec<u32>, Vec<u32>) = sides[0].iter().copied().partition(is_with_first);
            let size = first.len().min(second.len());
            ways[LINKING] = vec![first, second];
            for (way, record) in ways[LINKING + 1..].iter_mut().zip(pair) {
                *way = vec![vec![record], without(&sides[0], record)];
            }
            return (ways, size);
        }
        ways[LINKING] = sides.to_vec();
        for (side, record) in pair.into_iter().enumerate() {
            let source = self.sources[record as usize];
            let gives_way = |&other: &u32| {
                self.sources[other as usize] == source
                    && !self.classifier.allows_duplicates(source)
                    && !pair.contains(&other)
            };
            let (left, mut joined): (Vec<u32>, Vec<u32>) =
                sides[1 - side].iter().copied().partition(gives_way);
            let rest = without(&sides[side], record);
            joined.push(record);
            ways[2 + 2 * side] = vec![joined.clone(), [&rest[..], &left].concat()];
            ways[1 + 2 * side] = vec![joined, rest, left];
        }
        (ways, sides[0].len().min(sides[1].len()))
    }

    /// Each way's log weight and features, end to end.
    fn weigh(&self, ways: [Way; WAYS], scratch: &mut Scratch) -> Vec<f64> {
        let (width, mut known) = (1 + self.model.features(), Vec::<(Vec<u32>, Vec<f64>)>::new());
        let mut all = vec![0.0; WAYS * width];
        for (sums, way) in all.chunks_mut(width).zip(ways) {
            sums[0] = if way.is_empty() { f64::NEG_INFINITY } else { 0.0 };
            for mut set in way.into_iter().filter(|set| !set.is_empty()) {
                set.sort_unstable();
                let at = known.iter().position(|(other, _)| *other == set).unwrap_or_else(|| {
                    known.push((set.clone(), self.weigh_set(&set, scratch)));
                    known.len() - 1
                });
                sums.iter_mut().zip(&known[at].1).for_each(|(sum, more)| *sum += more);
            }
        }
        all
    }

    fn weigh_set(&self, set: &[u32], scratch: &mut Scratch) -> Vec<f64> {
        let sources = set.iter().map(|&record| self.sources[record as usize]);
        let Some(pattern) = self.classifier.classify(sources, &mut Vec::new()) else {
            return vec![f64::NEG_INFINITY];
        };
        let (log_ratio, features) = self.model.uncorrected(self.parameters, set, scratch);
        [&[self.prior.log_weight(&pattern) + log_ratio], features].concat()
    }
}
