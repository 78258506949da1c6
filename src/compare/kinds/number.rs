//! Numbers, which are near by size or by their digits. The scale comes from the field's own spread.

use crate::compare::keys::ENDS;
use crate::compare::spellings::Spellings;
use crate::compare::{Comparer, Comparison, HIT, Kin, Level, MISS, Values, Words};

/// A wrong digit, or a number nearby.
pub static NUMBER: Comparison = Comparison {
    name: "number",
    levels: &["next", "one digit", "nearby"],
    prepare: |values| Box::new(Numbers::new(values, distances(values))),
    keys: ENDS,
    words: Words::Irrelevant,
    house_style: HIT,
    is_seldom_equal: false,
    kin: Kin::Nothing,
};

struct Numbers {
    /// NaN where the value is not a number.
    numbers: Vec<f64>,
    digits: Spellings,
    next: f64,
    nearby: f64,
}

fn parse(values: &Values) -> Vec<f64> {
    (0..values.levels() as u32).map(|code| values.value(code).parse().unwrap_or(f64::NAN)).collect()
}

/// How far apart a field's numbers may be to be next to each other, and to be nearby.
fn distances(values: &Values) -> [f64; 2] {
    let numbers = values.seen().filter_map(|code| values.value(code).parse::<f64>().ok());
    let mut sorted: Vec<f64> = numbers.filter(|number| number.is_finite()).collect();
    sorted.sort_by(f64::total_cmp);
    let mut gaps: Vec<f64> = sorted.windows(2).map(|pair| pair[1] - pair[0]).collect();
    gaps.sort_by(f64::total_cmp);
    let quantile =
        |sorted: &[f64], quarter: usize| sorted.get(sorted.len() * quarter / 4).copied().unwrap_or(0.0);
    let (step, spread) = (quantile(&gaps, 2), quantile(&sorted, 3) - quantile(&sorted, 1));
    [(1.01 * step).max(spread / 100.0), (3.01 * step).max(spread / 10.0)]
}

impl Numbers {
    fn new(values: &Values, [next, nearby]: [f64; 2]) -> Self {
        Self { numbers: parse(values), digits: Spellings::new(values), next, nearby }
    }
}

impl Comparer for Numbers {
    fn level(&self, x: u32, y: u32) -> Level {
        let apart = (self.numbers[x as usize] - self.numbers[y as usize]).abs();
        if apart <= self.next {
            1
        } else if self.digits.within(x, y, 1).is_some() {
            2
        } else if apart <= self.nearby {
            3
        } else {
            MISS
        }
    }

    fn excerpt(&self, values: &Values, _codes: &[u32]) -> Option<Box<dyn Comparer>> {
        Some(Box::new(Self::new(values, [self.next, self.nearby])))
    }
}
