//! Places, which are near by the distance between them.

use crate::compare::keys::{Keys, Parts, UNKEYED_SLIPS, hash, packed};
use crate::compare::{Comparer, Comparison, HIT, Kin, Level, MISS, Values, Words};

/// A latitude and a longitude in degrees, with a space between.
pub static POINT: Comparison = Comparison {
    name: "point",
    levels: &["within 25 m", "within 100 m", "within 500 m", "within 5 km"],
    prepare: |values| Box::new(Points::new(values)),
    keys: Keys::Parts(Parts { hashes: squares, second_order: by_longitude, unkeyed: UNKEYED_SLIPS }),
    words: Words::Irrelevant,
    house_style: HIT,
    is_seldom_equal: false,
    kin: Kin::Nothing,
};

const METRES: [f64; 4] = [25.0, 100.0, 500.0, 5000.0];
const EARTH_RADIUS: f64 = 6_371_000.0;

/// A point's latitude and longitude.
fn degrees(value: &str) -> Option<[f64; 2]> {
    let (latitude, longitude) = value.split_once(' ')?;
    Some([latitude.parse().ok()?, longitude.parse().ok()?])
}

/// A point's square, of about a kilometre, in each of two grids whose lines do not meet.
fn squares(value: &str, _length: usize) -> [u64; 2] {
    let point = degrees(value).unwrap_or_default();
    [0.0, 0.5].map(|shift| hash(point.map(|degrees| (100.0 * degrees + shift).floor() as i32)))
}

fn by_longitude(value: &str) -> u128 {
    packed(value.bytes().skip_while(|&byte| byte != b' '))
}

/// Each point in metres from the Earth's centre. At these distances a chord is as long as its arc.
struct Points(Vec<[f64; 3]>);

impl Points {
    fn new(values: &Values) -> Self {
        let place = |code: u32| {
            let [north, east] = degrees(values.value(code)).unwrap_or([f64::NAN; 2]).map(f64::to_radians);
            [north.cos() * east.cos(), north.cos() * east.sin(), north.sin()].map(|part| part * EARTH_RADIUS)
        };
        Self((0..values.levels() as u32).map(place).collect())
    }
}

impl Comparer for Points {
    fn level(&self, x: u32, y: u32) -> Level {
        let square: f64 =
            self.0[x as usize].iter().zip(self.0[y as usize]).map(|(a, b)| (a - b).powi(2)).sum();
        METRES.iter().position(|metres| square <= metres * metres).map_or(MISS, |level| level + 1)
    }
}
