//! How near two values are, and how common a value and its near misses are.

use super::Reference;
use crate::compare::{HIT, MISS};
use crate::data::records::MISSING;

/// Every near miss in the problems, with its level.
const NEAR: [(&str, &str, usize); 13] = [
    ("marta", "martha", 1),
    ("olaf", "olav", 1),
    ("lund", "lunde", 1),
    ("1971-11-20", "1971-11-21", 1),
    ("1980-03-04", "1980-04-03", 2),
    ("1980-03-04", "1980-04-04", 1),
    ("1980-04-03", "1980-04-04", 1),
    ("lund marta", "marta lund", 1),
    ("lund", "marta lund", 4),
    ("lund", "olaf lund", 4),
    ("o berg", "olaf berg", 3),
    ("60 10", "60.0001 10", 1),
    ("61 9", "61.002 9", 3),
];

/// The level of any two of a problem's serial numbers.
const NEXT_IN_TURN: usize = 4;

impl Reference<'_> {
    pub fn level(&self, column: usize, x: u32, y: u32) -> usize {
        if x == y || !self.has_near_misses(column) {
            return if x == y { HIT } else { MISS };
        }
        let values = self.problem.values(column);
        if self.problem.columns[column].0 == "serial" {
            return NEXT_IN_TURN;
        }
        let pair = (values[x.min(y) as usize], values[x.max(y) as usize]);
        NEAR.iter().find(|near| (near.0, near.1) == pair).map_or(MISS, |near| near.2)
    }

    pub fn has_near_misses(&self, column: usize) -> bool {
        self.problem.columns.get(column).is_some_and(|(kind, _)| *kind != "category")
    }

    pub fn records_with(&self, field: usize, code: u32) -> f64 {
        self.columns[field].iter().filter(|&&other| other == code).count() as f64
    }

    fn codes(&self, field: usize) -> std::ops::Range<u32> {
        0..self.problem.values(field).len() as u32
    }

    /// The records with a value beyond one for each of the pilot's individuals.
    pub fn surplus(&self, field: usize, code: u32) -> f64 {
        let rows = self.structure.surplus.by_value.get(field).into_iter().flatten();
        let parts = rows.filter(|row| row[0] == code).map(|row| f64::from(row[1])).sum::<f64>();
        if self.is_text(field) { parts / 1024.0 } else { parts }
    }

    /// P₀: the chance of the value's number of words, times that of each word.
    fn base_measure(&self, field: usize, code: u32) -> f64 {
        let values: Vec<Vec<&str>> =
            self.problem.values(field).iter().map(|value| value.split(' ').collect()).collect();
        let share_of_length =
            |length| values.iter().filter(|words| words.len() == length).count() as f64 / values.len() as f64;
        if !["string", "text", "person_name"].contains(&self.problem.columns[field].0)
            || share_of_length(1) >= 0.5
        {
            return 0.0;
        }
        let share = |word| {
            values.iter().flatten().filter(|&other| other == word).count() as f64
                / (values.len() as f64 + 100.0)
        };
        let own = &values[code as usize];
        share_of_length(own.len()) * own.iter().map(share).product::<f64>()
    }

    /// θ of a record's value, by the urn.
    pub fn marginal(&self, field: usize, record: usize) -> f64 {
        let (urn, code) = (self.structure.urns[field], self.columns[field][record]);
        let individuals =
            |code| (self.records_with(field, code) - self.surplus(field, code).floor()).max(1.0);
        let others = (individuals(code) * (1.0 - 1.0 / self.records_with(field, code))).max(1.0);
        let all = self.codes(field).map(|code| individuals(code) + urn.offset).sum::<f64>() + urn.unseen;
        let own = (others + urn.offset) * (1.0 + urn.excess) + urn.unseen * self.base_measure(field, code);
        (own / all * (1.0 - urn.misspelt)).min(1.0)
    }

    /// θ(x | parent) from the other individuals, or from those and the record's own.
    pub fn conditional(&self, field: usize, record: usize, with_itself: bool) -> f64 {
        let Some(value) = self.parent(field, record) else { return self.marginal(field, record) };
        let under = || self.structure.joint.0[field].iter().filter(|row| row[0] == value);
        let all: f64 = under().map(|row| f64::from(row[2])).sum();
        let same: f64 =
            under().filter(|row| row[1] == self.columns[field][record]).map(|row| f64::from(row[2])).sum();
        let (parent, left_out) = (self.structure.parents[field].as_ref().unwrap(), f64::from(!with_itself));
        let smoothing = parent.smoothing * all.powf(parent.growth);
        let holders = (same - left_out) * (1.0 - self.structure.urns[field].misspelt);
        (holders + smoothing * self.marginal(field, record)) / (all - left_out + smoothing)
    }

    pub fn parent(&self, field: usize, record: usize) -> Option<u32> {
        Some(self.columns[self.structure.parents[field].as_ref()?.column][record])
            .filter(|&code| code != MISSING)
    }

    /// u_k(y), with so many records `left_out`. It is shrunk towards the field's mean, and that towards a guess. The
    /// mean is without the near pairs that so many `slips` for each equal pair explain.
    pub fn stranger_chance(&self, (field, y): (usize, u32), level: usize, left_out: f64, slips: f64) -> f64 {
        let around = |y| {
            let near = self.codes(field).filter(|&x| self.level(field, x, y) == level);
            near.map(|x| self.records_with(field, x)).sum::<f64>()
        };
        let observed: f64 = self.codes(field).map(|code| self.records_with(field, code)).sum();
        let near_pairs =
            self.codes(field).map(|y| self.records_with(field, y) * around(y)).sum::<f64>() / 2.0;
        let length = |value: &str| value.chars().filter(char::is_ascii_alphanumeric).count() as i32;
        let mut lengths: Vec<i32> = self.problem.values(field).into_iter().map(length).collect();
        lengths.sort_unstable();
        let (pairs, variety) = (observed * observed / 2.0, 4f64.powi(lengths[lengths.len() / 2]));
        let mean = ((near_pairs + 1.0) / (pairs + variety / 30.0)).max((near_pairs - observed) / pairs);
        let holders = self.codes(field).map(|code| self.records_with(field, code));
        let equal_pairs: f64 = holders.map(|count| count * (count - 1.0) / 2.0).sum();
        let is_whole_name = self.problem.columns[field].0 == "person_name";
        let explained = if is_whole_name { 0.0 } else { slips * equal_pairs / (near_pairs + 1.0) };
        ((around(y) - left_out).max(0.0) + (1.0 - explained).max(0.1)) / (observed + 1.0 / mean)
    }
}
