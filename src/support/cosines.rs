//! The nearest of many unit vectors, in time that does not grow with their number.
//!
//! Each vector has a *signature*: the signs of its projections on random directions (Charikar, 2002). The share
//! of bits in which two differ is their angle over π. The vectors are sorted under many choices of those bits,
//! a query reads a window of each order, and the nearest by signature are compared in full.

use std::cell::RefCell;

use multiversion::multiversion;
use rand::RngExt;
use rayon::prelude::*;
use wide::{i16x8, i32x4};

use super::packing::{pack, unpack};
use super::random::stream;

/// The projections. They are a Walsh-Hadamard transform, after random changes of sign, so many times over.
const BITS: usize = 512;
const ROUNDS: usize = 3;
/// The orders, and the vectors read in each. Far neighbours are missed more often than near ones.
const ORDERS: usize = 64;
const WINDOW: usize = 32;
/// For each neighbour that is wanted, so many are compared in full, since a signature is rough.
const COMPARED: usize = 2;
/// The bits of a key that lead straight to its part of an order.
const LEADING: u32 = 15;
/// The vectors whose mean is taken out before they are projected. Embeddings all point much the same way.
const CENTRED: usize = 1000;
/// The length of a vector.
const UNIT: f32 = i16::MAX as f32;

/// It fills one line of the cache.
#[derive(Clone, Copy)]
#[repr(align(64))]
struct Signature([u64; BITS / 64]);

/// The bits in which each of the `others` differs from a `signature`.
#[multiversion(targets("x86_64+avx2+popcnt"))]
fn apart(signature: &Signature, others: &[Signature]) -> Vec<u32> {
    let mut counts = vec![0; others.len()];
    for (count, other) in counts.iter_mut().zip(others) {
        for (a, b) in signature.0.iter().zip(&other.0) {
            *count += (a ^ b).count_ones();
        }
    }
    counts
}

/// The vectors, sorted by some bits of their signatures.
struct Sorting {
    bits: [u16; 32],
    /// Each vector's key and number.
    keys: Vec<u64>,
    /// Where the keys with each value of the top `LEADING` bits start, and last where they end.
    starts: Vec<u32>,
}

thread_local! {
    /// Whether each vector has been met, all false between searches.
    static MET: RefCell<Vec<bool>> = const { RefCell::new(Vec::new()) };
}

/// The cosine of two vectors of length `i16::MAX`. Whole numbers make it the same on every machine.
#[inline]
pub fn cosine(a: &[i16x8], b: &[i16x8]) -> f32 {
    let sums = a.iter().zip(b).fold(i32x4::ZERO, |sums, (&a, &b)| sums + a.dot(b));
    sums.reduce_add() as f32 / (UNIT * UNIT)
}

/// Some vectors of one length.
pub struct CosineIndex {
    vectors: Vec<Box<[i16x8]>>,
    centre: Vec<f32>,
    /// For each round, the sign by which each coordinate is multiplied.
    signs: [Vec<f32>; ROUNDS],
    signatures: Vec<Signature>,
    /// Empty if the vectors are few.
    orders: Vec<Sorting>,
}

fn coordinates(vector: &[i16x8]) -> impl Iterator<Item = f32> {
    vector.iter().flat_map(|lanes| lanes.to_array()).map(f32::from)
}

#[multiversion(targets("x86_64+avx2"))]
fn hadamard(values: &mut [f32; BITS]) {
    for half in (0..BITS.ilog2()).map(|power| 1 << power) {
        for (low, high) in values.chunks_exact_mut(2 * half).map(|both| both.split_at_mut(half)) {
            low.iter_mut().zip(high).for_each(|(a, b)| (*a, *b) = (*a + *b, *a - *b));
        }
    }
}

fn key(signature: &Signature, bits: &[u16; 32]) -> u32 {
    bits.iter()
        .fold(0, |key, &bit| key << 1 | (signature.0[usize::from(bit) % BITS / 64] >> (bit % 64)) as u32 & 1)
}

impl CosineIndex {
    /// The directions are fixed, so the index follows from the vectors alone.
    pub fn new(vectors: Vec<Box<[i16x8]>>) -> Self {
        let (mut random, sample) = (stream(0, 0), vectors.iter().step_by(vectors.len() / CENTRED + 1));
        let mut centre = vec![0.0; vectors.first().map_or(0, |vector| coordinates(vector).count())];
        for vector in sample.clone() {
            centre.iter_mut().zip(coordinates(vector)).for_each(|(mean, x)| *mean += x / sample.len() as f32);
        }
        let signs = [(); ROUNDS].map(|()| {
            (0..centre.len().max(BITS)).map(|_| if random.random() { 1.0 } else { -1.0 }).collect()
        });
        let mut index = Self { vectors, centre, signs, signatures: Vec::new(), orders: Vec::new() };
        index.signatures = index.vectors.par_iter().map(|vector| index.signature(vector)).collect();
        let order = |number: usize| {
            let mut random = stream(1, number);
            let bits = [(); 32].map(|()| random.random_range(0..BITS as u16));
            let mut keys: Vec<u64> =
                index.signatures.iter().zip(0..).map(|(own, at)| pack(key(own, &bits), at)).collect();
            keys.sort_unstable();
            let start = |top: u64| keys.partition_point(|&key| key >> (u64::BITS - LEADING) < top) as u32;
            Sorting { bits, starts: (0..=1 << LEADING).map(start).collect(), keys }
        };
        let orders = if index.vectors.len() > ORDERS * WINDOW { ORDERS } else { 0 };
        index.orders = (0..orders).into_par_iter().map(order).collect();
        index
    }

    /// One of the vectors.
    pub fn get(&self, number: u32) -> &[i16x8] {
        &self.vectors[number as usize]
    }

    fn signature(&self, vector: &[i16x8]) -> Signature {
        let mut values = [0.0; BITS];
        for (at, ((x, mean), sign)) in coordinates(vector).zip(&self.centre).zip(&self.signs[0]).enumerate() {
            values[at % BITS] += (x - mean) * sign;
        }
        hadamard(&mut values);
        for signs in &self.signs[1..] {
            values.iter_mut().zip(signs).for_each(|(value, sign)| *value *= sign);
            hadamard(&mut values);
        }
        let word =
            |at: usize| values[64 * at..][..64].iter().fold(0, |bits, &x| bits << 1 | u64::from(x > 0.0));
        Signature(std::array::from_fn(word))
    }

    /// The vectors that sort beside a signature in any order.
    fn beside(&self, signature: &Signature) -> Vec<u32> {
        if self.orders.is_empty() {
            return (0..self.vectors.len() as u32).collect();
        }
        // Each loop is plain, so that the processor waits for many orders at once.
        let own: [u64; ORDERS] = std::array::from_fn(|at| pack(key(signature, &self.orders[at].bits), 0));
        let parts: [[usize; 2]; ORDERS] = std::array::from_fn(|at| {
            [0, 1]
                .map(|end| self.orders[at].starts[(own[at] >> (u64::BITS - LEADING)) as usize + end] as usize)
        });
        let places: [usize; ORDERS] = std::array::from_fn(|at| {
            parts[at][0]
                + self.orders[at].keys[parts[at][0]..parts[at][1]].partition_point(|&key| key < own[at])
        });
        MET.with_borrow_mut(|met| {
            met.resize(met.len().max(self.vectors.len()), false);
            let mut found = Vec::with_capacity(ORDERS * WINDOW);
            for (Sorting { keys, .. }, place) in self.orders.iter().zip(places) {
                let start = place.saturating_sub(WINDOW / 2).min(keys.len() - WINDOW);
                let window = keys[start..][..WINDOW].iter().map(|&entry| unpack(entry)[1]);
                found.extend(window.filter(|&other| !std::mem::replace(&mut met[other as usize], true)));
            }
            found.iter().for_each(|&other| met[other as usize] = false);
            found
        })
    }

    /// About the nearest so many to any vector, each after its cosine, the nearest first. There is a list for each
    /// of two classes, and a vector of neither is left out.
    pub fn nearest(
        &self,
        vector: &[i16x8],
        wanted: usize,
        class: impl Fn(u32) -> Option<usize>,
    ) -> [Vec<(f32, u32)>; 2] {
        let (signature, mut rough) = (self.signature(vector), [Vec::new(), Vec::new()]);
        let beside = self.beside(&signature);
        let signatures: Vec<Signature> =
            beside.iter().map(|&other| self.signatures[other as usize]).collect();
        for (other, bits) in beside.into_iter().zip(apart(&signature, &signatures)) {
            if let Some(class) = class(other) {
                rough[class].push(pack(bits, other));
            }
        }
        rough.map(|mut rough| {
            if rough.len() > COMPARED * wanted {
                rough.select_nth_unstable(COMPARED * wanted);
            }
            let best = rough.into_iter().take(COMPARED * wanted).map(|entry| unpack(entry)[1]);
            let mut nearest: Vec<(f32, u32)> =
                best.map(|other| (cosine(vector, self.get(other)), other)).collect();
            nearest.sort_unstable_by(|a, b| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1)));
            nearest.truncate(wanted);
            nearest
        })
    }
}
