//! Chooses each field's parent, by leave-one-out gain on one record for each individual of a pilot run.

use std::ops::Range;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::compare::HIT;
use crate::data::catalog::Catalog;
use crate::data::records::{MISSING, Records};
use crate::model::frequencies::Parent;
use crate::support::packing::{pack, unpack};
use crate::support::random::{derive, unit};
use crate::support::search::maximise;

/// The rows sampled for any one parent value. More would only sharpen frequencies that are already sharp.
const ROWS_A_VALUE: f64 = 3000.0;
/// A column with more values than this is sampled by whole values, and any other by rows.
const MANY_VALUES: usize = 1000;

/// A gain must rest on this many individuals that repeat another's two values, lest they be a few duplicates.
const FEWEST_REPEATS: usize = 20;
/// And it must come to so many nats in all, lest it be luck.
const FEWEST_NATS: f64 = 30.0;
/// The cells in all the columns' samples together, and the bounds on the rows of one.
const CELLS: f64 = 8e6;
const ROWS: (f64, f64) = (2000.0, 60_000.0);
/// Where the log smoothing is sought: from a parent that fixes the field to one that says nothing.
const LOG_SMOOTHING: Range<f64> = -5.0..11.0;
/// The [`Parent::growth`] that is tried too, once a parent gains this share of the entropy without any.
const GROWTH: f64 = 0.75;
const PROMISING: f64 = 0.01;
/// A field with less entropy is nearly constant, and any gain would be a large share of it.
const LEAST_ENTROPY: f64 = 0.05;

/// For each of some columns, the rows of a sample of individuals in those columns, end to end.
/// The sample takes parent values whole,
/// since the gain lies in the individuals that share one.
#[derive(Default, Serialize, Deserialize)]
pub struct Sample(Vec<Vec<u32>>);

/// The records that hold each value of a column.
fn holders(catalog: &Catalog, column: usize, code: u32) -> f64 {
    match catalog.fields.get(column) {
        Some(field) => f64::from(field.counts[code as usize]),
        None => catalog.source_sizes[code as usize] as f64,
    }
}

impl Sample {
    /// Samples the `chosen` records, of which each stands for an individual. The size does not grow with the catalog.
    pub fn draw(catalog: &Catalog, records: &Records, chosen: &[u32], columns: &[usize], seed: u64) -> Self {
        let width = columns.len();
        let target = (CELLS / (width * width) as f64).clamp(ROWS.0, ROWS.1);
        let by_column = records.columns(chosen, columns);
        let sample = |(&column, own): (&usize, &Vec<u32>)| {
            let codes = 0..catalog.levels(column) as u32;
            let capped: f64 = codes.map(|code| holders(catalog, column, code).min(ROWS_A_VALUE)).sum();
            // With few values, thin each one's rows instead of losing whole values.
            let share = target / capped;
            let (values, rows) =
                if catalog.levels(column) > MANY_VALUES { (share, 1.0) } else { (1.0, share.min(1.0)) };
            let taken = |&at: &usize| {
                let (record, code) = (chosen[at], own[at]);
                code != MISSING
                    && unit(derive(code.into(), column)) < values
                    && unit(seed ^ u64::from(record))
                        < rows * (ROWS_A_VALUE / holders(catalog, column, code)).min(1.0)
            };
            (0..chosen.len())
                .filter(taken)
                .flat_map(|at| by_column.iter().map(move |codes| codes[at]))
                .collect()
        };
        Self(columns.par_iter().zip(&by_column).map(sample).collect())
    }

    /// Adds a sample of other individuals.
    pub fn absorb(&mut self, other: Self) {
        self.0.iter_mut().zip(other.0).for_each(|(rows, more)| rows.extend(more));
    }

    /// How much better each field is predicted given each other column. `individuals` hold each value.
    pub fn gains(&self, catalog: &Catalog, columns: &[usize], individuals: &[Vec<u32>]) -> Vec<Gain> {
        let fields = columns.len() - 1;
        let entropies: Vec<f64> = catalog.fields.par_iter().map(|field| field.entropy()).collect();
        let pairs: Vec<_> =
            (0..fields).flat_map(|f| (0..=fields).map(move |c| (f, c))).filter(|(f, c)| f != c).collect();
        pairs
            .into_par_iter()
            .map(|(own, parent)| {
                self.gain(
                    catalog,
                    columns,
                    [own, parent],
                    &individuals[columns[own]],
                    entropies[columns[own]],
                )
            })
            .collect()
    }

    fn gain(
        &self,
        catalog: &Catalog,
        columns: &[usize],
        [own, other]: [usize; 2],
        individuals: &[u32],
        entropy: f64,
    ) -> Gain {
        let all: f64 = individuals.iter().map(|&count| f64::from(count)).sum();
        let (field, column) = (columns[own], columns[other]);
        let rows = self.0[other].chunks(self.0.len()).filter(|row| row[own] != MISSING);
        let mut keys: Vec<u64> = rows.map(|row| pack(row[other], row[own])).collect();
        keys.sort_unstable();
        // A value that no one else in its group holds loses α / (n − 1 + α) whatever it is, so those go by
        // the group. `weight` undoes the cap on a common parent value's rows.
        let (mut terms, mut total) = (Vec::new(), f64::MIN_POSITIVE);
        for group in keys.chunk_by(|&a, &b| unpack(a)[0] == unpack(b)[0]) {
            let weight = (holders(catalog, column, unpack(group[0])[0]) / ROWS_A_VALUE).max(1.0);
            let size = group.len() as f64;
            total += weight * size;
            if group.len() > 1 {
                terms.push((-weight * size, size - 1.0, size));
            }
            terms.extend(group.chunk_by(u64::eq).filter(|run| run.len() > 1).map(|run| {
                (
                    weight * run.len() as f64,
                    (run.len() as f64 - 1.0) * all / f64::from(individuals[run[0] as u32 as usize].max(1)),
                    size,
                )
            }));
        }
        let fit = |growth: f64| {
            let scale = Parent { column, smoothing: 1.0, growth };
            let terms: Vec<_> = terms
                .iter()
                .map(|&(weight, count, size)| (weight, count / scale.smoothing_among(size)))
                .collect();
            let gain = |smoothing: f64| {
                terms.iter().map(|(weight, count)| weight * (1.0 + count / smoothing).ln()).sum::<f64>()
            };
            let (log_smoothing, gain) = maximise(LOG_SMOOTHING, |log_smoothing| gain(log_smoothing.exp()));
            (Parent { smoothing: log_smoothing.exp(), ..scale }, gain / total)
        };
        let (mut parent, mut nats) = fit(0.0);
        // A thinned sample hides the sizes of the groups, by which the smoothing would grow.
        if catalog.levels(column) > MANY_VALUES && nats > PROMISING * entropy {
            (parent, nats) = Some(fit(GROWTH)).filter(|growing| growing.1 > nats).unwrap_or((parent, nats));
        }
        let share = nats / entropy.max(LEAST_ENTROPY);
        let usable = |column: usize| {
            catalog.fields.get(column).is_none_or(|field| field.wording == HIT && !field.scope.is_text())
        };
        let observed = catalog.fields.get(column).map_or(1.0, |parent| parent.observed / catalog.records());
        let repeats: usize = keys.chunk_by(u64::eq).map(|run| run.len() - 1).sum();
        let worth =
            if usable(field) && usable(column) && repeats >= FEWEST_REPEATS { share * observed } else { 0.0 };
        Gain { field, parent, nats, share, worth, rows: keys.len() }
    }
}

/// What one parent does for one field.
pub struct Gain {
    /// The dependent field.
    pub field: usize,
    /// The parent, with the smoothing that gains most.
    pub parent: Parent,
    /// The mean gain in log predictive probability.
    pub nats: f64,
    /// That gain as a share of the field's entropy.
    pub share: f64,
    /// That share over all records, some of which lack the parent. Zero for long text, whose values are
    /// too loose to count by, and for a gain that rests on few individuals.
    pub worth: f64,
    /// The individuals that it was measured on.
    pub rows: usize,
}

impl Gain {
    /// Whether the gain is at least `share` of the entropy, and too large in all to be luck.
    pub fn exceeds(&self, share: f64) -> bool {
        self.worth > 0.0 && self.share >= share && self.nats * self.rows as f64 >= FEWEST_NATS
    }
}

/// A forest of parents: first those `stated` by the user, then the `wanted` ones by falling worth.
pub fn choose(gains: &[Gain], stated: &[Stated], wanted: impl Fn(&Gain) -> bool) -> Vec<Option<Parent>> {
    let is_stated = |gain: &Gain| stated[gain.field] == Stated::Column(gain.parent.column);
    let open = |gain: &&Gain| is_stated(gain) || (stated[gain.field] == Stated::Learn && wanted(gain));
    let mut ranked: Vec<&Gain> = gains.iter().filter(open).collect();
    ranked.sort_by(|a, b| is_stated(b).cmp(&is_stated(a)).then(b.worth.total_cmp(&a.worth)));
    let mut parents: Vec<Option<Parent>> = vec![None; stated.len()];
    for gain in ranked {
        if parents[gain.field].is_none()
            && !ancestry(&parents, gain.parent.column).any(|column| column == gain.field)
        {
            parents[gain.field] = Some(gain.parent.clone());
        }
    }
    parents
}

/// A column, its parent, and so on.
pub fn ancestry(parents: &[Option<Parent>], column: usize) -> impl Iterator<Item = usize> {
    std::iter::successors(Some(column), |&column| Some(parents.get(column)?.as_ref()?.column))
}

/// What the user said of a field's parent.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Stated {
    /// Nothing.
    Learn,
    /// That it has none.
    Independent,
    /// That it is this column.
    Column(usize),
}
