//! Places, which are near by the distance between them.

use super::{Level, MISS, Values};
use crate::data::catalog::Field;

pub(super) const NAMES: [&str; 4] = ["within 25 m", "within 100 m", "within 500 m", "within 5 km"];
const METRES: [f64; 4] = [25.0, 100.0, 500.0, 5000.0];
const EARTH_RADIUS: f64 = 6_371_000.0;

/// A point's latitude and longitude.
pub fn degrees(value: &str) -> Option<[f64; 2]> {
    let (latitude, longitude) = value.split_once(' ')?;
    Some([latitude.parse().ok()?, longitude.parse().ok()?])
}

/// Each point in metres from the Earth's centre. At these distances a chord is as long as its arc.
pub(super) struct Points(Vec<[f64; 3]>);

impl Points {
    pub fn new(field: &Field) -> Self {
        let place = |code: u32| {
            let [north, east] = degrees(field.value(code)).unwrap_or([f64::NAN; 2]).map(f64::to_radians);
            [north.cos() * east.cos(), north.cos() * east.sin(), north.sin()].map(|part| part * EARTH_RADIUS)
        };
        Self((0..field.levels() as u32).map(place).collect())
    }
}

impl Values for Points {
    fn level(&self, x: u32, y: u32) -> Level {
        let square: f64 =
            self.0[x as usize].iter().zip(self.0[y as usize]).map(|(a, b)| (a - b).powi(2)).sum();
        METRES.iter().position(|metres| square <= metres * metres).map_or(MISS, |level| level + 1)
    }
}
