//! The mean and the covariance of the counts given the parameters, over a sample of one worker's records.
//!
//! The covariance is that of the links. It leaves out how the marks of one set vary, such as which of two records
//! erred. Each set is marked only once, and a step that allowed for that would multiply the noise.

use std::ops::Range;

use rayon::prelude::*;
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use super::Expected;
use crate::chain::context::SweepContext;
use crate::model::Changes;
use crate::moves::{Estimate, Target, WeightBuffers, pairs_among};
use crate::partition::trace::Trace;
use crate::small::{Component, LARGEST, Table, subsets};
use crate::support::error::{Interrupt, Result};
use crate::support::lists::Lists;
use crate::support::random::{Random, chance, derive, stream, unit, weighted};
use crate::support::union_find::UnionFind;

/// A set that is less probable than this is counted at this, by a chance in proportion.
const LEAST_PROBABLE: f64 = 0.02;
/// The same for the chance that two draws of a component differ.
const LEAST_DIFFERING: f64 = 0.1;
/// The sets or the regions of the chains that make one task.
const TASK: usize = 256;

/// One of the counts.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(super) enum CountName {
    Mark(u32),
    Class(u64),
}

/// Those of different records add up.
#[derive(Default, Serialize, Deserialize)]
pub struct Moments {
    /// The mean.
    pub mean: Expected,
    /// The covariance is the sum of each of these times itself. Each is the difference between two draws of a few
    /// records, scaled by what it stands for.
    pub(super) differences: Lists<(CountName, f32)>,
    /// The individuals and the linked pairs that the small components are expected to have.
    pub of_small: [f64; 2],
}

impl Moments {
    /// Over a `share` of the small components, and of the `recent` draws of the chains, which go by position.
    /// The model has so many `marks` to count.
    pub fn new(
        context: &SweepContext,
        estimate: &Estimate,
        (recent, chains): (&Trace, usize),
        (share, marks): (f64, usize),
        seed: u64,
        interrupt: &Interrupt,
    ) -> Result<Self> {
        let (target, components) = (context.target_at(estimate), &context.search.small);
        let is_sampled = |position: u32| unit(context.search.layout.order[position as usize].into()) < share;
        let task_sums =
            |part: usize, task: usize| TaskSums::new(target, marks, stream(derive(seed, part), task));
        let of_components = |(task, range): (usize, Range<usize>)| {
            let (mut task_sums, mut table) = (task_sums(0, task), Table::default());
            for component in range.map(|index| components.get(index)).filter(|each| is_sampled(each.first)) {
                interrupt.check()?;
                table.fill(component, &target)?;
                task_sums.component(component, &table);
            }
            Ok(task_sums.finish())
        };
        let draws = recent.span_stop.iter().copied().max().unwrap_or(0);
        let held: Vec<(u32, u32)> =
            (0..).zip(recent.held()).filter(|&(set, _)| is_sampled(recent.sets.get(set)[0])).collect();
        let of_sets = |(task, sets): (usize, &[(u32, u32)])| {
            let mut task_sums = task_sums(1, task);
            for &(set, times) in sets {
                let (set, probability) = (recent.sets.get(set), f64::from(times) / f64::from(draws));
                task_sums.mark(set);
                task_sums.add_to_mean(0, probability);
                task_sums.counts = Lists::default();
            }
            interrupt.check().map(|()| task_sums.finish())
        };
        let of_a_chain = draws / chains as u32;
        let ends =
            (0..chains as u32).map(|chain| [chain * of_a_chain, ((chain + 1) * of_a_chain).max(1) - 1]);
        let regions = ends.flat_map(|ends| differing(recent, ends, context.search.layout.chained()));
        let regions: Vec<_> = regions.filter(|sets| is_sampled(recent.sets.get(sets[0].0)[0])).collect();
        let of_regions = |(task, regions): (usize, &[Vec<(u32, f32)>])| {
            let mut task_sums = task_sums(2, task);
            for sets in regions {
                sets.iter().for_each(|&(set, _)| task_sums.mark(recent.sets.get(set)));
                task_sums.add_difference((0..).zip(sets.iter().map(|set| set.1)), (chains as f64).recip());
                task_sums.counts = Lists::default();
            }
            interrupt.check().map(|()| task_sums.finish())
        };
        let parts = (components.tasks().into_par_iter().enumerate().map(of_components))
            .chain(held.par_chunks(TASK).enumerate().map(of_sets))
            .chain(regions.par_chunks(TASK).enumerate().map(of_regions));
        let mut sum = task_sums(0, 0).finish();
        parts.with_max_len(1).collect::<Result<Vec<Self>>>()?.into_iter().for_each(|part| sum.absorb(part));
        Ok(sum)
    }

    /// Adds those of other records.
    pub fn absorb(&mut self, other: Self) {
        self.mean.marks.iter_mut().zip(other.mean.marks).for_each(|(sum, more)| *sum += more);
        for (class, more) in other.mean.classes {
            *self.mean.classes.entry(class).or_default() += more;
        }
        self.differences.append(other.differences);
        self.of_small = [0, 1].map(|at| self.of_small[at] + other.of_small[at]);
    }
}

/// The smallest regions of the `records` on which two draws differ. Each has the sets of the first with a sign
/// of one, and those of the second with minus one.
fn differing(trace: &Trace, draws: [u32; 2], records: usize) -> Vec<Vec<(u32, f32)>> {
    let mut signs = vec![0.0; trace.sets.len()];
    for (draw, sign) in draws.into_iter().zip([1.0, -1.0]) {
        trace.sets_in(draw).for_each(|set| signs[set as usize] += sign);
    }
    let mut sets: Vec<(u32, f32)> = (0..).zip(signs).filter(|set| set.1 != 0.0).collect();
    let mut regions = UnionFind::new(records);
    for members in sets.iter().map(|set| trace.sets.get(set.0)) {
        members.iter().for_each(|&record| _ = regions.join(members[0], record));
    }
    let mut region = |set: &(u32, f32)| regions.root(trace.sets.get(set.0)[0]);
    sets.sort_by_cached_key(&mut region);
    sets.chunk_by(|a, b| region(a) == region(b)).map(<[_]>::to_vec).collect()
}

/// One task's sums.
struct TaskSums<'a> {
    target: Target<'a>,
    random: Random,
    moments: Moments,
    classes: FxHashMap<u64, f64>,
    /// The counts of each set that was marked.
    counts: Lists<(CountName, f32)>,
    buffers: WeightBuffers,
    marks: Vec<u8>,
    changes: Changes,
    difference: Vec<(CountName, f32)>,
    set: Vec<u32>,
    chances: Vec<f64>,
}

impl<'a> TaskSums<'a> {
    fn new(target: Target<'a>, marks: usize, random: Random) -> Self {
        let mean = Expected { marks: vec![0.0; marks], ..Expected::default() };
        Self {
            target,
            random,
            moments: Moments { mean, ..Moments::default() },
            classes: FxHashMap::default(),
            counts: Lists::default(),
            buffers: WeightBuffers::default(),
            marks: Vec::new(),
            changes: Changes::default(),
            difference: Vec::new(),
            set: Vec::new(),
            chances: Vec::new(),
        }
    }

    fn finish(mut self) -> Moments {
        self.moments.mean.classes.extend(self.classes);
        self.moments
    }

    /// Draws a set's marks, and appends its counts.
    fn mark(&mut self, set: &[u32]) {
        let (Target { model, parameters, .. }, fields) = (self.target, self.target.records.fields());
        self.changes.values.clear();
        if set.len() > 1 {
            self.marks.clear();
            self.marks.resize(set.len() * fields, 0);
            model.mark(parameters, set, &mut self.random, &mut self.buffers.scratch, &mut self.marks);
            for (&record, marks) in set.iter().zip(self.marks.chunks_exact(fields)) {
                for (field, &mark) in marks.iter().enumerate().filter(|(_, mark)| **mark != 0) {
                    model.count(record, field, mark, 1, &mut self.changes);
                }
            }
        }
        let marks = self.changes.values.iter().map(|&(at, times)| (CountName::Mark(at as u32), times as f32));
        let class =
            self.target.pattern(set, &mut self.buffers).map(|pattern| (CountName::Class(pattern.class), 1.0));
        self.counts.push(marks.chain(class));
    }

    fn add_to_mean(&mut self, marked: u32, probability: f64) {
        for &(count, times) in self.counts.get(marked) {
            *match count {
                CountName::Mark(at) => &mut self.moments.mean.marks[at as usize],
                CountName::Class(class) => self.classes.entry(class).or_default(),
            } += probability * f64::from(times);
        }
    }

    /// The covariance is half the mean square of the difference between two draws. This one has such a `weight`.
    fn add_difference(&mut self, marked: impl Iterator<Item = (u32, f32)>, weight: f64) {
        let scale = (weight / 2.0).sqrt() as f32;
        self.difference.clear();
        for (set, sign) in marked {
            self.difference.extend(self.counts.get(set).iter().map(|&(count, times)| (count, sign * times)));
        }
        self.difference.sort_unstable_by_key(|entry| entry.0);
        let sum = |run: &[(CountName, f32)]| (run[0].0, scale * run.iter().map(|entry| entry.1).sum::<f32>());
        let sums = self.difference.chunk_by(|a, b| a.0 == b.0).map(sum);
        let mut sums = sums.filter(|entry| entry.1 != 0.0).peekable();
        if sums.peek().is_some() {
            self.moments.differences.push(sums);
        }
    }

    /// A `value`, or else the `least` one or nothing, with the same mean.
    fn at_least(&mut self, value: f64, least: f64) -> Option<f64> {
        chance(&mut self.random, value / least).then_some(value.max(least))
    }

    fn component(&mut self, component: Component, table: &Table) {
        let (total, mut of_sets, mut all) = (1.0 + table.doubt(), [0.0; 1 << LARGEST], 0);
        for partition in &table.partitions {
            subsets(partition.sets).for_each(|subset| of_sets[usize::from(subset)] += partition.odds / total);
            all |= partition.sets;
        }
        let (differs, ends) = self.two_partitions(table, total).unwrap_or_default();
        let (mut set, mut signs) = (std::mem::take(&mut self.set), [(0, 0.0); 2 * LARGEST]);
        let mut differing = 0;
        self.counts.offsets.truncate(1);
        self.counts.items.clear();
        for subset in subsets(all) {
            let probability = of_sets[usize::from(subset)];
            self.moments.of_small[0] += probability;
            self.moments.of_small[1] += probability * pairs_among(subset.count_ones() as usize) as f64;
            let sign = (ends[0] >> subset & 1) as f32 - (ends[1] >> subset & 1) as f32;
            let (counted, marked) = (self.at_least(probability, LEAST_PROBABLE), self.counts.len() as u32);
            if counted.is_some() || sign != 0.0 {
                component.records(subset, &mut set);
                self.mark(&set);
                self.add_to_mean(marked, counted.unwrap_or(0.0));
            }
            if sign != 0.0 {
                (signs[differing], differing) = ((marked, sign), differing + 1);
            }
        }
        if differing > 0 {
            self.add_difference(signs[..differing].iter().copied(), differs);
        }
        self.set = set;
    }

    /// The chance that two draws of a component differ, and two that do.
    fn two_partitions(&mut self, table: &Table, total: f64) -> Option<(f64, [u64; 2])> {
        let differs = |odds: f64| odds * (total - odds) / total.powi(2);
        self.chances.clear();
        self.chances.extend(table.partitions.iter().map(|partition| differs(partition.odds)));
        let weight = self.at_least(self.chances.iter().sum(), LEAST_DIFFERING)?;
        let first = weighted(&mut self.random, &self.chances);
        self.chances
            .iter_mut()
            .zip(&table.partitions)
            .for_each(|(chance, partition)| *chance = partition.odds);
        self.chances[first] = 0.0;
        Some((weight, [first, weighted(&mut self.random, &self.chances)].map(|at| table.partitions[at].sets)))
    }
}
