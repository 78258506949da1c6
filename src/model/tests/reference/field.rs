//! One field, by a sum over every way in which a set's values can come about.

use super::Reference;
use super::rates::FieldRates;
use crate::compare::{HIT, LEVELS, MISS};
use crate::data::records::MISSING;
use crate::model::term::field::bounds::Bound;

/// A record that has the field.
#[derive(Clone)]
pub struct Holder {
    pub record: usize,
    pub source: usize,
    pub code: u32,
    /// Its case among all the holders, and among the earlier ones.
    pub cases: [usize; 2],
    /// 1/θ, given the earlier holders.
    pub rarity: f64,
    /// Its level from each value that may be true, and one over a stranger's chance of that.
    pub near: Vec<(usize, f64)>,
    /// The same at each level, for noise that left the true value as it was.
    unchanged: [f64; LEVELS],
}

/// One field of one set.
pub struct Holders {
    pub holders: Vec<Holder>,
    pub truths: Vec<u32>,
}

impl Reference<'_> {
    fn same_parent(&self, field: usize, a: usize, b: usize) -> bool {
        let (Some(x), Some(y)) = (self.parent(field, a), self.parent(field, b)) else { return false };
        self.level(self.structure.parents[field].as_ref().unwrap().column, x, y) <= 2
    }

    /// 1/θ of the last of some holders of one value.
    fn rarity(&self, field: usize, holders: &[usize]) -> f64 {
        let (&record, earlier) = holders.split_last().unwrap();
        let is_new = |at: usize| !holders[..at].iter().any(|&s| self.same_parent(field, holders[at], s));
        if !is_new(earlier.len()) {
            return self.conditional(field, record, true).recip();
        }
        let shown = (0..earlier.len()).filter(|&at| is_new(at) && self.parent(field, earlier[at]).is_some());
        let before: Vec<f64> = shown.map(|at| self.conditional(field, earlier[at], false)).collect();
        if before.is_empty() || self.parent(field, record).is_none() {
            return self.marginal(field, record).recip();
        }
        let (own, sum, count) =
            (self.conditional(field, record, false), before.iter().sum::<f64>(), before.len());
        (sum + own) / (count + 1) as f64 / (sum / count as f64) / own
    }

    fn bound(&self, field: usize, record: usize, case: usize) -> Bound {
        let bounds = &self.structure.bounds[field];
        bounds.get(self.problem.sources[record] as usize).or(bounds.last()).unwrap()[case]
    }

    /// The case of two records.
    fn case(&self, field: usize, pair: [usize; 2]) -> usize {
        match pair.map(|record| self.parent(field, record)) {
            [Some(x), Some(y)] => 1 + usize::from(x != y),
            _ => 0,
        }
    }

    /// θ of a record's value, had the `other` record shown it first, and the part of u_k that is that value.
    fn beside(&self, field: usize, record: usize, other: usize) -> [f64; 2] {
        if self.same_parent(field, record, other) {
            return [true, false].map(|with_itself| self.conditional(field, record, with_itself));
        }
        let codes = &self.columns[field];
        let is_unique = codes.iter().filter(|&&code| code == codes[record]).count() == 1;
        let frequency = match self.parent(field, other) {
            Some(_) => self.conditional(field, record, false),
            None => self.marginal(field, record),
        };
        [frequency, if is_unique { 0.0 } else { frequency }]
    }

    fn near(&self, field: usize, record: usize, truth: usize) -> (usize, f64) {
        let (x, y) = (self.columns[field][record], self.columns[field][truth]);
        let level = self.level(field, x, y);
        if level == HIT || level == MISS {
            return (level, 0.0);
        }
        let ([theta_x, own_x], [theta_y, own_y]) =
            (self.beside(field, record, truth), self.beside(field, truth, record));
        let unbounded = |slips: f32| {
            (self.stranger_chance((field, y), level, self.records_with(field, x), slips.into()) + own_x)
                .recip()
        };
        let mut rarity = unbounded(0.0);
        match [record, truth].map(|side| self.bound(field, side, self.case(field, [record, truth]))) {
            [Bound::Slips { odds, partner: of_record }, Bound::Slips { odds: back, partner: of_truth }] => {
                let most = |odds: f32| (f64::from(odds) * theta_x.max(theta_y)).recip();
                let used = f64::min(own_y.recip() / most(back[level - 1] * of_record), 1.0);
                let slips = odds[level - 1] * of_truth;
                rarity = unbounded(slips).min((2.0 - used) * most(slips));
            }
            _ => {
                rarity = (rarity.recip() + theta_y).recip();
                for (code, theta) in [(x, theta_x), (y, theta_y)] {
                    rarity =
                        rarity.min((theta + self.stranger_chance((field, code), level, 1.0, 0.0)).recip());
                }
            }
        }
        (level, rarity)
    }

    /// One over a stranger's chance of being within each level of a record's value, if noise can leave it as it is.
    fn unchanged(&self, field: usize, record: usize, case: usize, rarity: f64) -> [f64; LEVELS] {
        let mut unchanged = [0.0; LEVELS];
        if matches!(self.bound(field, record, case), Bound::Noise) && self.has_near_misses(field) {
            for (level, ratio) in unchanged.iter_mut().enumerate().take(MISS).skip(1) {
                *ratio = (rarity.recip()
                    + self.stranger_chance((field, self.columns[field][record]), level, 1.0, 0.0))
                .recip();
            }
        }
        unchanged
    }

    pub fn holders(&self, field: usize, set: &[usize]) -> Holders {
        let codes = &self.columns[field];
        let set: Vec<usize> = self.ordered(set).into_iter().filter(|&r| codes[r] != MISSING).collect();
        let with =
            |set: &[usize], code: u32| set.iter().copied().filter(|&r| codes[r] == code).collect::<Vec<_>>();
        let count = |record: usize| with(&set, codes[record]).len();
        let mut truths: Vec<usize> = set.iter().copied().filter(|&r| with(&set, codes[r])[0] == r).collect();
        truths.sort_by_key(|&record| std::cmp::Reverse(count(record)));
        // In the context, the first holder's value may always be true.
        let is_kept = |record: usize| record == set[0] && !self.identity().contains(&field);
        let is_whole = |record: usize| {
            let (kind, values) = &self.problem.columns[field];
            *kind != "person_name" || values[record].contains(' ')
        };
        let only_whole = truths.iter().filter(|&&record| is_whole(record)).count() > 1;
        let may_be_true = |record: usize| is_whole(record) || !only_whole;
        let most = truths.iter().find(|&&record| may_be_true(record)).map_or(0, |&record| count(record));
        truths.retain(|&record| is_kept(record) || may_be_true(record) && count(record) + 2 >= most);
        truths.sort_by_key(|&record| !is_kept(record));
        truths.truncate(4);
        let parents = |set: &[usize]| set.iter().filter_map(|&r| self.parent(field, r)).collect::<Vec<u32>>();
        let holder = |(at, &record): (usize, &usize)| {
            let (all, earlier, alike) =
                (parents(&set), parents(&set[..at]), with(&set[..=at], codes[record]));
            let held = |parent: u32| all.iter().filter(|&&other| other == parent).count();
            let cases = self.parent(field, record).map_or([0, 0], |own| {
                let agrees = [
                    all.iter().all(|&other| other == own || held(other) < held(own)),
                    earlier.contains(&own),
                ];
                let known = [all.len() > 1, !earlier.is_empty()];
                [0, 1].map(|among| usize::from(known[among]) * (2 - usize::from(agrees[among])))
            });
            let near = truths.iter().map(|&truth| self.near(field, alike[0], truth)).collect();
            let source = self.problem.sources[record] as usize;
            let twins = with(&set, codes[record]);
            let beside_one = self.rarity(field, &twins[..alike.len().max(2).min(twins.len())]);
            let unchanged = self.unchanged(field, record, cases[0], beside_one);
            let rarity = self.rarity(field, &alike);
            Holder { record, source, code: codes[record], cases, rarity, near, unchanged }
        };
        Holders {
            holders: set.iter().enumerate().map(holder).collect(),
            truths: truths.iter().map(|&record| codes[record]).collect(),
        }
    }
}

impl Holders {
    /// The first so many, with the cases and the true values of the whole set.
    pub fn first(&self, holders: usize) -> Self {
        Self { holders: self.holders[..holders].to_vec(), truths: self.truths.clone() }
    }

    /// The ratio, summed over the true value and over which of its holders are hits or stand in.
    pub fn ratio(&self, rates: &FieldRates) -> f64 {
        if self.holders.len() < 2 {
            return 1.0;
        }
        let stand_ins =
            self.holders.iter().filter(|holder| self.truths.contains(&holder.code)).count() as f64;
        let given = |(truth, &code): (usize, &u32)| {
            let held = self.holders.iter().filter(|holder| holder.code == code).count() as u32;
            let hit: f64 = (1..1u32 << held).map(|hits| self.one_way(rates, truth, hits, None)).sum();
            hit + (0..held).map(|at| self.one_way(rates, truth, 0, Some(at))).sum::<f64>() / stand_ins
        };
        self.truths.iter().enumerate().map(given).sum()
    }

    /// `hits` has a bit for each holder of the true value.
    fn one_way(&self, rates: &FieldRates, truth: usize, hits: u32, stand_in: Option<u32>) -> f64 {
        let (mut weight, mut held, mut errors) = (1.0, 0, 0.0);
        for (at, holder) in self.holders.iter().enumerate() {
            let levels = rates.levels[holder.source][holder.cases[0]];
            let repeat = if errors > 0.0 { rates.repeat } else { 0.0 };
            if holder.code != self.truths[truth] {
                let (level, rarity) = holder.near[truth];
                let same = self.holders[..at].iter().filter(|other| other.code == holder.code).count() as f64;
                let repeated = (1.0 - levels[HIT]) * repeat * same / f64::max(errors, 1.0) * holder.rarity;
                weight *= (1.0 - repeat) * (levels[MISS] + levels[level] * rarity) + repeated;
                errors += 1.0;
                continue;
            }
            weight *= match hits >> held & 1 {
                1 if hits.trailing_zeros() == held => levels[HIT],
                1 => levels[HIT] * holder.rarity,
                _ if stand_in == Some(held) => 1.0 - levels[HIT],
                _ => {
                    let noise: f64 =
                        levels.iter().zip(holder.unchanged).map(|(rate, ratio)| rate * ratio).sum();
                    (1.0 - repeat) * (levels[MISS] + noise)
                }
            };
            held += 1;
        }
        weight
    }
}
