//! The linkage with the fewest expected pair errors (Binder's loss), by local search.
//!
//! Linking a pair gains its probability less a *bar*, which is ½ by default. A set that is surer than the bar, and
//! than one less the bar, is then a cluster. The rest are searched.
//! Pairs are never listed, since one large set has too many. A group's
//! affinity for a cluster is summed over the sampled sets instead, each of which knows how many of its
//! records every cluster holds.

use rustc_hash::FxHashMap;

use crate::data::constraints::Constraints;
use crate::prior::patterns::Classifier;
use crate::support::lists::Lists;

const PASSES: usize = 8;
/// A group whose sets are spread over more clusters than this, in all and for each of its records, stays put.
const MOST_WORK: usize = 4096;

/// A trace, and the rules that a linkage must obey.
pub struct Binder<'a> {
    /// The distinct sets.
    pub sets: &'a Lists,
    /// The draws in which each held.
    pub held: &'a [u32],
    /// The number of draws.
    pub draws: u32,
    /// The bar, in halves of a draw.
    pub bar: u32,
    /// Each record's source.
    pub sources: &'a [u32],
    /// The patterns that the sources allow.
    pub classifier: &'a Classifier,
    /// The user's constraints.
    pub constraints: &'a Constraints,
}

impl Binder<'_> {
    /// Whether a set that held in so many draws is a cluster, whatever the others are.
    fn is_settled(&self, held: u32) -> bool {
        2 * held > self.bar.max(2 * self.draws - self.bar)
    }

    /// Labels each record by the first record of its cluster, and gives the chance that this very set is
    /// an individual.
    pub fn solve(&self) -> (Vec<u32>, Vec<f64>) {
        let mut search = Descent::new(self);
        for _ in 0..PASSES {
            if !search.pass() {
                break;
            }
        }
        let mut labels: Vec<u32> = (0..self.sources.len() as u32).collect();
        let certain =
            self.sets.iter().zip(self.held).filter(|&(_, &held)| self.is_settled(held)).map(|(set, _)| set);
        let mut sizes = vec![0; labels.len()];
        for cluster in certain.chain(search.clusters.iter().map(Vec::as_slice)).filter(|set| !set.is_empty())
        {
            cluster.iter().for_each(|&record| labels[record as usize] = cluster[0]);
            sizes[cluster[0] as usize] = cluster.len();
        }
        let mut chances = vec![0.0; labels.len()];
        for (set, &held) in self.sets.iter().zip(self.held) {
            if sizes[set[0] as usize] == set.len()
                && set.iter().all(|&record| labels[record as usize] == set[0])
            {
                set.iter()
                    .for_each(|&record| chances[record as usize] = f64::from(held) / f64::from(self.draws));
            }
        }
        (labels, chances)
    }
}

/// The clusters of the records that are in no settled set.
struct Descent<'a> {
    binder: &'a Binder<'a>,
    clusters: Vec<Vec<u32>>,
    cluster_of: Vec<u32>,
    /// The draws in which each doubtful set of several records held, and its records in each cluster.
    overlaps: Vec<(u32, Vec<(u32, u32)>)>,
    /// Those sets, by record.
    sets_of: Lists,
    touched: Vec<u32>,
    affinity: FxHashMap<u32, i64>,
}

impl<'a> Descent<'a> {
    /// Starts from the likeliest sets, each less the records that a likelier one has taken. A must-link group is taken
    /// whole, as every set holds it whole, and any part of a set obeys the other rules.
    fn new(binder: &'a Binder) -> Self {
        let mut settled = vec![false; binder.sources.len()];
        for (set, _) in binder.sets.iter().zip(binder.held).filter(|&(_, &held)| binder.is_settled(held)) {
            set.iter().for_each(|&record| settled[record as usize] = true);
        }
        let open =
            |set: u32| binder.sets.get(set).iter().copied().filter(|&record| !settled[record as usize]);
        let mut doubtful: Vec<u32> =
            (0..binder.sets.len() as u32).filter(|&set| open(set).next().is_some()).collect();
        doubtful.sort_by_key(|&set| (std::cmp::Reverse(binder.held[set as usize]), binder.sets.get(set)));
        let (mut clusters, mut cluster_of) = (Vec::new(), vec![u32::MAX; binder.sources.len()]);
        for &set in &doubtful {
            let cluster: Vec<u32> =
                open(set).filter(|&record| cluster_of[record as usize] == u32::MAX).collect();
            cluster.iter().for_each(|&record| cluster_of[record as usize] = clusters.len() as u32);
            clusters.extend(Some(cluster).filter(|cluster| !cluster.is_empty()));
        }
        doubtful.retain(|&set| open(set).count() > 1);
        let mut labels = Vec::new();
        let overlap = |&set: &u32| {
            labels.clear();
            labels.extend(open(set).map(|record| cluster_of[record as usize]));
            labels.sort_unstable();
            (
                binder.held[set as usize],
                labels.chunk_by(u32::eq).map(|run| (run[0], run.len() as u32)).collect(),
            )
        };
        let overlaps = doubtful.iter().map(overlap).collect();
        let entries = (0..).zip(&doubtful).flat_map(|(index, &set)| open(set).map(move |r| (r, index)));
        let sets_of = Lists::grouped(cluster_of.len(), entries);
        Self {
            binder,
            clusters,
            cluster_of,
            overlaps,
            sets_of,
            touched: Vec::new(),
            affinity: FxHashMap::default(),
        }
    }

    /// Offers every cluster, and every record or must-link group in it, a better place. Gives whether any took one.
    fn pass(&mut self) -> bool {
        let (mut moved, mut members) = (false, Vec::new());
        let constraints = self.binder.constraints;
        for cluster in 0..self.clusters.len() {
            members.clone_from(&self.clusters[cluster]);
            if members.len() > 1 {
                moved |= self.improve(&members);
            }
            members.sort_by_key(|&record| constraints.must_link_group(record).unwrap_or(record));
            for unit in members.chunk_by(|&a, &b| {
                constraints
                    .must_link_group(a)
                    .is_some_and(|must_link_group| constraints.must_link_group(b) == Some(must_link_group))
            }) {
                moved |= self.improve(unit);
            }
        }
        moved
    }

    /// Moves an ascending group from one cluster to wherever it gains most. A tie leaves it unlinked.
    fn improve(&mut self, group: &[u32]) -> bool {
        let home = self.cluster_of[group[0] as usize];
        self.touched.clear();
        group.iter().for_each(|&record| self.touched.extend_from_slice(self.sets_of.get(record)));
        self.touched.sort_unstable();
        let runs =
            || self.touched.chunk_by(u32::eq).map(|run| (&self.overlaps[run[0] as usize], run.len() as i64));
        if runs().map(|((_, overlap), _)| overlap.len()).sum::<usize>()
            > group.len() * MOST_WORK.max(8 * self.binder.draws as usize)
        {
            return false;
        }
        self.affinity.clear();
        for ((held, overlap), own) in runs() {
            for &(cluster, records) in overlap {
                let others = i64::from(records) - if cluster == home { own } else { 0 };
                *self.affinity.entry(cluster).or_default() += i64::from(*held) * own * others;
            }
        }
        let gain = |cluster: u32| {
            let others =
                self.clusters[cluster as usize].len() - if cluster == home { group.len() } else { 0 };
            2 * self.affinity.get(&cluster).unwrap_or(&0)
                - i64::from(self.binder.bar) * (others * group.len()) as i64
        };
        let (staying, alone) = (gain(home), self.clusters[home as usize].len() == group.len());
        let better = self.affinity.keys().copied().filter(|&cluster| gain(cluster) > staying.max(0));
        let best = better
            .filter(|&cluster| self.may_join(group, cluster))
            .max_by_key(|&cluster| (gain(cluster), cluster));
        if best.is_none() && (alone || staying > 0) {
            return false;
        }
        let destination = best.unwrap_or_else(|| {
            self.clusters.push(Vec::new());
            self.clusters.len() as u32 - 1
        });
        self.transfer(group, home, destination);
        true
    }

    fn may_join(&self, group: &[u32], cluster: u32) -> bool {
        let mut joined = [&self.clusters[cluster as usize], group].concat();
        joined.sort();
        let sources = joined.iter().map(|&record| self.binder.sources[record as usize]);
        self.binder.classifier.classify(sources, &mut Vec::new()).is_some()
            && self.binder.constraints.allow(&joined)
    }

    fn transfer(&mut self, group: &[u32], from: u32, to: u32) {
        self.clusters[from as usize].retain(|record| group.binary_search(record).is_err());
        self.clusters[to as usize].extend_from_slice(group);
        self.clusters[to as usize].sort();
        group.iter().for_each(|&record| self.cluster_of[record as usize] = to);
        for run in self.touched.chunk_by(u32::eq) {
            let (overlap, moved) = (&mut self.overlaps[run[0] as usize].1, run.len() as u32);
            overlap.iter_mut().filter(|entry| entry.0 == from).for_each(|entry| entry.1 -= moved);
            overlap.retain(|entry| entry.1 > 0);
            match overlap.iter_mut().find(|entry| entry.0 == to) {
                Some(entry) => entry.1 += moved,
                None => overlap.push((to, moved)),
            }
        }
    }
}
