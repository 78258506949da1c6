//! Lists of numbers, such as embeddings, by their cosine.
//!
//! A cosine means little by itself: that depends on what made the vectors, and on how crowded their part of the
//! space is. So it is turned into τ, the number of strangers that would be as near. Around any vector, the number
//! within a distance grows as a power of that distance, which is fitted to its nearest (Hill's estimator). Each source
//! has a style of its own, so its vectors are counted apart from the other sources'.
//!
//! A value is Base64 for 16-bit coordinates, low byte first, of a vector of length `i16::MAX`.

use std::sync::{Arc, OnceLock};

use base64::prelude::{BASE64_STANDARD, Engine};
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use wide::i16x8;

use crate::compare::keys::Keys;
use crate::compare::{Comparer, Comparison, HIT, Kin, Level, MISS, Neighbourhood, Values, Words};
use crate::support::cosines::{CosineIndex, cosine};

/// By how few strangers would be as near.
pub static VECTOR: Comparison = Comparison {
    name: "vector",
    levels: &["unmistakable", "very close", "close", "among the closest"],
    prepare: |values| Box::new(Vectors { field: Arc::new(Indexed::new(values)), excerpt: None }),
    keys: Keys::Nearest,
    words: Words::Irrelevant,
    house_style: HIT,
    is_seldom_equal: true,
    kin: Kin::Nothing,
};

/// The τ at which each level begins, and at which the last ends.
const EDGES: [f64; 5] = [0.0, 0.03, 0.3, 3.0, 30.0];
/// Among links, the density of τ falls as the power 3/2 of τ + `SHIFT`, so that nearer is always better.
const SHIFT: f64 = EDGES[1] / 10.0;
/// The vectors to which a tail is fitted.
const NEAREST: usize = 20;
/// A tail's scale is shrunk halfway to the field's. That comes from the first decile of so many vectors' own,
/// since an individual's other records widen most tails. Among strangers, that decile is this share of the scale.
const POOLED: usize = 256;
const FIRST_DECILE: f64 = 0.675;
/// Strangers' chance is raised by this factor. A tail is noisy, which on the whole favours a link: without the
/// margin, up to a third of random vectors in a few dimensions are linked.
const MARGIN: f64 = 1.4;
/// The field's scale is no less than this. Narrower tails, as in many dimensions, do not last beyond the nearest.
const LEAST_SCALE: f64 = 0.1;
/// What keeps the closeness finite for vectors that are all but equal. It is above the error of 16-bit coordinates.
const LEAST_DISTANCE: f32 = 1e-4;
const LANES: usize = 8;

fn decoded(value: &str) -> Box<[i16x8]> {
    let mut bytes = BASE64_STANDARD.decode(value).unwrap_or_default();
    bytes.resize(bytes.len().next_multiple_of(2 * LANES), 0);
    let lanes =
        |bytes: &[u8]| std::array::from_fn(|at| i16::from_le_bytes([bytes[2 * at], bytes[2 * at + 1]]));
    bytes.chunks(2 * LANES).map(|bytes| i16x8::new(lanes(bytes))).collect()
}

/// Minus the logarithm of a squared distance. On this scale strangers thin out exponentially.
fn closeness(cosine: f32) -> f64 {
    -f64::from((1.0 - cosine).max(LEAST_DISTANCE)).ln()
}

/// The least closeness of a list's strangers, their summed excess over that, and their number. The nearest of all
/// may be the vector's own individual, and is left out.
fn excess(nearest: &[(f32, u32)]) -> [f64; 3] {
    let strangers = nearest.get(1..).unwrap_or_default();
    let floor = strangers.last().map_or(0.0, |last| closeness(last.0));
    [floor, strangers.iter().map(|other| closeness(other.0) - floor).sum(), strangers.len() as f64]
}

/// How the strangers of some crowd thin out towards a vector.
#[derive(Clone, Copy)]
struct Tail {
    /// The closeness that one stranger is expected to reach, and that by which their number falls by a factor e.
    first: f64,
    scale: f64,
}

impl Tail {
    fn new(nearest: &[(f32, u32)], pooled: f64) -> Self {
        let [floor, excess, strangers] = excess(nearest);
        let scale = (excess + NEAREST as f64 * pooled) / (strangers + NEAREST as f64);
        Self { first: floor + scale * strangers.max(1.0).ln(), scale }
    }

    /// The same for a `share` of the crowd.
    fn thinned(self, share: f64) -> Self {
        Self { first: self.first + self.scale * share.ln(), ..self }
    }

    fn log_as_near(&self, cosine: f32) -> f64 {
        (self.first - closeness(cosine)) / self.scale
    }
}

/// What lies around a vector. Each pair of things is for its own source, and then for the others.
#[derive(Clone)]
struct Surroundings {
    source: u32,
    nearest: Box<[u32]>,
    crowds: [f64; 2],
    tails: [Tail; 2],
}

/// All of a field's vectors. Each one's surroundings are found when they are first needed.
struct Indexed {
    index: CosineIndex,
    sources: Vec<u32>,
    /// The vectors of each source.
    sizes: FxHashMap<u32, usize>,
    scale: f64,
    surroundings: Vec<OnceLock<Surroundings>>,
}

impl Indexed {
    fn new(values: &Values) -> Self {
        let vectors = (0..values.levels() as u32).into_par_iter().map(|code| decoded(values.value(code)));
        let (mut sources, mut sizes) = (values.sources.clone(), FxHashMap::default());
        sources.resize(values.levels(), 0);
        sources.iter().for_each(|&source| *sizes.entry(source).or_default() += 1);
        let (index, surroundings) =
            (CosineIndex::new(vectors.collect()), vec![OnceLock::new(); sources.len()]);
        let unscaled = Self { index, sources, sizes, scale: LEAST_SCALE, surroundings };
        let sample = values.seen().step_by(values.seen().count() / POOLED + 1);
        let lists = sample.flat_map(|code| {
            unscaled.lists(unscaled.index.get(code), unscaled.sources[code as usize], Some(code))
        });
        let full = lists.filter(|list| list.len() == NEAREST).map(|list| excess(&list));
        let mut scales: Vec<f64> = full.map(|[_, excess, strangers]| excess / strangers).collect();
        scales.sort_by(f64::total_cmp);
        let low = scales.get(scales.len() / 10);
        Self { scale: low.map_or(LEAST_SCALE, |low| (low / FIRST_DECILE).max(LEAST_SCALE)), ..unscaled }
    }

    fn lists(&self, vector: &[i16x8], source: u32, own: Option<u32>) -> [Vec<(f32, u32)>; 2] {
        let class = |other| (Some(other) != own).then(|| usize::from(self.sources[other as usize] != source));
        self.index.nearest(vector, NEAREST, class)
    }

    /// A crowd of which too few are found takes its share of the tail of all.
    fn around(&self, vector: &[i16x8], source: u32, own: Option<u32>) -> Surroundings {
        let (lists, size) = (self.lists(vector, source, own), self.sizes.get(&source).copied().unwrap_or(0));
        let crowds = [size, self.sources.len() - size].map(|size| size.max(1) as f64);
        let mut all = lists.concat();
        all.sort_by(|a, b| b.0.total_cmp(&a.0));
        let of_all = Tail::new(&all[..all.len().min(NEAREST)], self.scale);
        let tail = |side: usize| match lists[side].len() {
            NEAREST => Tail::new(&lists[side], self.scale),
            _ => of_all.thinned(crowds[side] / self.sources.len() as f64),
        };
        Surroundings {
            source,
            nearest: all.iter().map(|other| other.1).collect(),
            crowds,
            tails: [0, 1].map(tail),
        }
    }

    fn get(&self, code: u32) -> (&[i16x8], &Surroundings) {
        let (vector, source) = (self.index.get(code), self.sources[code as usize]);
        (vector, self.surroundings[code as usize].get_or_init(|| self.around(vector, source, Some(code))))
    }
}

enum Excerpted {
    Known(u32),
    Unseen(Box<[i16x8]>, Surroundings),
}

struct Vectors {
    field: Arc<Indexed>,
    /// What the codes stand for, unless they are the field's own.
    excerpt: Option<Vec<Excerpted>>,
}

impl Vectors {
    fn get(&self, code: u32) -> (&[i16x8], &Surroundings) {
        match self.excerpt.as_ref().map(|excerpt| &excerpt[code as usize]) {
            None => self.field.get(code),
            Some(&Excerpted::Known(code)) => self.field.get(code),
            Some(Excerpted::Unseen(vector, surroundings)) => (vector, surroundings),
        }
    }

    /// τ, and the crowd in which those strangers are. Each is the geometric mean of the two vectors' own.
    fn strangers(&self, x: u32, y: u32) -> (f64, f64) {
        let ((a, around_a), (b, around_b)) = (self.get(x), self.get(y));
        let (cosine, side) = (cosine(a, b), usize::from(around_a.source != around_b.source));
        let log = around_a.tails[side].log_as_near(cosine).midpoint(around_b.tails[side].log_as_near(cosine));
        (log.exp(), (around_a.crowds[side] * around_b.crowds[side]).sqrt())
    }
}

/// One over the density of τ within a level, as a share of the crowd.
fn chance(level: Level, strangers: f64, crowd: f64) -> f64 {
    let integral = |edge: f64| -2.0 / (SHIFT + edge).sqrt();
    let (low, high) = (EDGES[level - 1], EDGES[level]);
    let density = (SHIFT + strangers.max(low)).sqrt().powi(-3) / (integral(high) - integral(low));
    (MARGIN / (density * crowd)).min(1.0)
}

impl Comparer for Vectors {
    fn level(&self, x: u32, y: u32) -> Level {
        let (strangers, _) = self.strangers(x, y);
        (1..EDGES.len()).find(|&level| strangers < EDGES[level]).unwrap_or(MISS)
    }

    fn excerpt(&self, values: &Values, codes: &[u32]) -> Option<Box<dyn Comparer>> {
        let one = |((value, &source), &code): ((&str, &u32), &u32)| {
            if (code as usize) < self.field.sources.len() {
                return Excerpted::Known(code);
            }
            let vector = decoded(value);
            let surroundings = self.field.around(&vector, source, None);
            Excerpted::Unseen(vector, surroundings)
        };
        let excerpt = Some(values.iter().zip(&values.sources).zip(codes).map(one).collect());
        Some(Box::new(Self { field: self.field.clone(), excerpt }))
    }

    fn neighbourhood(&self) -> Option<&dyn Neighbourhood> {
        Some(self)
    }
}

impl Neighbourhood for Vectors {
    fn nearest(&self, code: u32) -> Vec<u32> {
        self.get(code).1.nearest.to_vec()
    }

    fn nearest_to(&self, value: &str) -> Vec<u32> {
        let [nearest, _] = self.field.index.nearest(&decoded(value), NEAREST, |_| Some(0));
        nearest.into_iter().map(|other| other.1).collect()
    }

    fn stranger_chance(&self, x: u32, y: u32, level: Level) -> f64 {
        let (strangers, crowd) = self.strangers(x, y);
        chance(level, strangers, crowd)
    }

    fn least_chance(&self, level: Level) -> f64 {
        if level < EDGES.len() { chance(level, 0.0, self.field.sources.len() as f64) } else { 1.0 }
    }
}
