//! A rough log ratio for a pair, in a few vector instructions.
//!
//! A cell becomes three 16-bit tokens: for its value, its start and its end. Below the sign, five bits are
//! the evidence that sharing it gives, in half nats, and the rest are a hash. Eight fields fill a 128-bit
//! register, which every 64-bit processor has. The search's loop over it is also compiled for AVX2, which is
//! chosen at run time and gives the same pairs.

use rayon::prelude::*;
use wide::i16x8;

use super::Index;
use crate::data::catalog::{Catalog, Field};
use crate::data::records::Records;
use crate::model::Outline;
use crate::support::lists::blank;
use crate::support::random::mix;

pub(super) const LANES: usize = 8;
const HASH_BITS: u32 = 10;

/// The tokens of up to eight fields of one record. A token of zero matches nothing.
#[derive(Clone, Copy, Default)]
pub struct Tokens([i16x8; 3]);

impl Tokens {
    /// From the three tokens of each field.
    #[inline]
    pub(super) fn new(fields: impl Iterator<Item = [i16; 3]>) -> Self {
        let mut parts = [[0; LANES]; 3];
        for (lane, tokens) in fields.enumerate() {
            [parts[0][lane], parts[1][lane], parts[2][lane]] = tokens;
        }
        Self(parts.map(i16x8::from))
    }

    /// The evidence in each field: -1 where it is missing in either record, 0 where nothing is shared.
    #[inline(always)]
    fn shared(&self, other: &Self) -> i16x8 {
        let part = |part: usize| self.0[part].simd_eq(other.0[part]) & self.0[part];
        let missing = self.0[0].min(other.0[0]).simd_eq(i16x8::ZERO);
        (part(0).max(part(1)).max(part(2)) >> HASH_BITS) | missing
    }
}

fn half_nats(log_ratio: f64) -> i16 {
    (2.0 * log_ratio).round().clamp(-60.0, 60.0) as i16
}

fn token(hash: u64, log_ratio: f64) -> i16 {
    half_nats(log_ratio).clamp(1, 31) << HASH_BITS | (hash >> (64 - HASH_BITS)) as i16
}

/// The two hashes of a value's parts, unless the field is not searched by parts.
pub(super) fn parts(field: &Field) -> Option<impl Fn(&str) -> [u64; 2]> {
    let (parts, length) = (field.comparison.keys.parts().filter(|_| !field.blocking)?, field.half_length());
    Some(move |value: &str| (parts.hashes)(value, length))
}

/// The three tokens of each of a field's values.
fn tokens(field: &Field) -> Vec<[i16; 3]> {
    let (codes, share) =
        (0..field.levels() as u32, |code| f64::from(field.holders(code).max(1)) / field.observed);
    let mut tokens: Vec<[i16; 3]> =
        codes.clone().map(|c| [token(mix(c.into()), -share(c).ln()), 0, 0]).collect();
    if let Some(hashes) = parts(field) {
        let parts: Vec<[u64; 2]> = field.iter().map(hashes).collect();
        let buckets = (4 * field.levels()).next_power_of_two();
        for side in [0, 1] {
            let mut shares = vec![0f32; buckets];
            let bucket = |code: u32| parts[code as usize][side] as usize & (buckets - 1);
            codes.clone().for_each(|code| shares[bucket(code)] += share(code) as f32);
            for code in codes.clone() {
                // A near miss is a good deal rarer than a hit.
                let log_ratio = -f64::from(shares[bucket(code)].ln()) - 2.5;
                tokens[code as usize][1 + side] = token(parts[code as usize][side], log_ratio);
            }
        }
    }
    tokens
}

/// The tokens of every field's values.
pub(super) struct ByValue(pub Vec<Vec<[i16; 3]>>);

impl ByValue {
    pub fn new(catalog: &Catalog) -> Self {
        Self(catalog.fields.par_iter().map(tokens).collect())
    }
}

/// A dependent field: its lane, its parent's, and the half nats when both hit, and when it alone misses.
struct Dependent {
    field: usize,
    parent: usize,
    both_hit: i16,
    lone_miss: i16,
}

/// A row's tokens, each with its evidence scaled by its field's weight.
#[inline]
fn in_lanes(lanes: &[(usize, f64)], cell: impl Fn(usize) -> [i16; 3]) -> impl Iterator<Item = Tokens> {
    let scaled = |token: i16, weight: f64| match token >> HASH_BITS {
        0 => token,
        evidence => ((weight * f64::from(evidence)) as i16).max(1) << HASH_BITS | (token % (1 << HASH_BITS)),
    };
    lanes.chunks(LANES).map(move |lanes| {
        Tokens::new(lanes.iter().map(|&(field, weight)| {
            if weight == 1.0 { cell(field) } else { cell(field).map(|token| scaled(token, weight)) }
        }))
    })
}

/// The tokens of every record.
pub struct Sketch {
    tokens: Vec<Tokens>,
    /// The field in each lane, and its weight.
    lanes: Vec<(usize, f64)>,
    /// For each group of fields, the least that a miss can cost.
    misses: Vec<i16x8>,
    dependents: Vec<Dependent>,
    floor: i16,
}

impl Sketch {
    /// Passes the pairs whose rough log ratio reaches `floor`.
    pub fn new(index: &Index, records: &Records, outline: &[Outline], floor: f64) -> Self {
        let weights = outline.iter().map(|outline| outline.weight).enumerate();
        let lanes: Vec<(usize, f64)> = weights.filter(|lane| lane.1 > 0.0).collect();
        let groups = lanes.len().div_ceil(LANES);
        let mut tokens: Vec<Tokens> = blank(groups * records.len());
        tokens.par_chunks_mut(groups).enumerate().for_each(|(record, row)| {
            let codes = records.row(record as u32);
            let cell = |field: usize| *index.tokens.0[field].get(codes[field] as usize).unwrap_or(&[0; 3]);
            row.iter_mut().zip(in_lanes(&lanes, cell)).for_each(|(slot, tokens)| *slot = tokens);
        });
        let (mut misses, mut dependents) = (vec![[0; LANES]; groups], Vec::new());
        let lane_of = |field: usize| lanes.iter().position(|lane| lane.0 == field);
        for (field, outline) in lanes.iter().map(|lane| &outline[lane.0]).enumerate() {
            let mut least = half_nats(outline.miss);
            if let Some((parent, lane)) =
                outline.parent.and_then(|parent| Some((parent, lane_of(parent.column)?)))
            {
                least = least.max(half_nats(parent.both_miss));
                let (both_hit, lone_miss) = (half_nats(parent.both_hit), half_nats(outline.miss) - least);
                dependents.push(Dependent { field, parent: lane, both_hit, lone_miss });
            }
            misses[field / LANES][field % LANES] = least;
        }
        Self {
            tokens,
            lanes,
            misses: misses.into_iter().map(i16x8::from).collect(),
            dependents,
            floor: (2.0 * floor) as i16,
        }
    }

    /// The tokens of a row that is no record, from those of each field.
    pub(super) fn row_of(&self, cells: &[[i16; 3]]) -> Vec<Tokens> {
        in_lanes(&self.lanes, |field| cells[field]).collect()
    }

    /// The number of [`Tokens`] in a row.
    pub fn width(&self) -> usize {
        self.misses.len()
    }

    /// A record's tokens.
    pub fn row(&self, record: u32) -> &[Tokens] {
        &self.tokens[record as usize * self.width()..][..self.width()]
    }

    /// The rough log ratio of two rows, in half nats, if it reaches the floor.
    #[inline(always)]
    pub fn score(&self, a: &[Tokens], b: &[Tokens]) -> Option<i16> {
        let mut sums = i16x8::ZERO;
        for ((a, b), &misses) in a.iter().zip(b).zip(&self.misses) {
            let shared = a.shared(b);
            sums += shared.max(i16x8::ZERO) + (shared.simd_eq(i16x8::ZERO) & misses);
        }
        let score = sums.reduce_add();
        if score < self.floor { None } else { self.discount(score, a, b) }
    }

    /// Takes out what dependent fields have counted twice.
    fn discount(&self, mut score: i16, a: &[Tokens], b: &[Tokens]) -> Option<i16> {
        for &Dependent { field, parent, both_hit, lone_miss } in &self.dependents {
            let value = |row: &[Tokens]| row[parent / LANES].0[0].as_array()[parent % LANES];
            if value(a) != 0 && value(a) == value(b) {
                score += match a[field / LANES].shared(&b[field / LANES]).as_array()[field % LANES] {
                    0 => lone_miss,
                    shared => (both_hit - shared).min(0),
                };
            }
        }
        (score >= self.floor).then_some(score)
    }
}
