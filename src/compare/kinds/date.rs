//! Dates written YYYY-MM-DD. An impossible date is still compared by its digits.

use crate::compare::keys::ENDS;
use crate::compare::{Comparer, Comparison, HIT, Kin, Level, MISS, VARIANT, Values, Variants, Words};

/// A wrong digit, day and month swapped, or a day nearby.
pub static DATE: Comparison = Comparison {
    name: "date",
    levels: &["one digit", "day and month swapped", "within a month", "one part"],
    prepare: |values| Box::new(Dates::new(values)),
    keys: ENDS,
    words: Words::Irrelevant,
    house_style: HIT,
    is_seldom_equal: false,
    kin: Kin::Nothing,
};

const DAYS_BEFORE: [i32; 12] = [0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334];

#[derive(Clone, Copy)]
struct Date {
    digits: [u8; 8],
    year: i32,
    month: i32,
    day: i32,
}

impl Date {
    fn parse(text: &str) -> Option<Self> {
        let &[y0, y1, y2, y3, b'-', m0, m1, b'-', d0, d1] = text.as_bytes() else { return None };
        let digits = [y0, y1, y2, y3, m0, m1, d0, d1];
        let number = |digits: &[u8]| digits.iter().fold(0, |sum, &digit| sum * 10 + i32::from(digit - b'0'));
        digits.iter().all(u8::is_ascii_digit).then(|| Self {
            digits,
            year: number(&digits[..4]),
            month: number(&digits[4..6]),
            day: number(&digits[6..]),
        })
    }

    /// YYYY or YYYY-MM, with 0 for what is not known.
    fn parse_partial(text: &str) -> Option<Self> {
        Self::parse(&format!("{text}{}", "-00-00".get(text.len().checked_sub(4)?..)?))
    }

    /// Days since the year 0, with every year 365 days long.
    fn days(self) -> i32 {
        self.year * 365 + DAYS_BEFORE[(self.month.clamp(1, 12) - 1) as usize] + self.day
    }
}

/// Whether two rows of digits differ in one place, or by two neighbours having changed places.
fn one_slip(a: &[u8], b: &[u8]) -> bool {
    let mut differing = (0..a.len()).filter(|&at| a[at] != b[at]);
    match (differing.next(), differing.next(), differing.next()) {
        (_, None, _) => true,
        (Some(i), Some(j), None) => j == i + 1 && a[i] == b[j] && a[j] == b[i],
        _ => false,
    }
}

struct Dates {
    dates: Vec<Option<Date>>,
    /// Whether a date may be partial, and 1 January may stand for its year.
    years: bool,
}

impl Dates {
    fn new(values: &Values) -> Self {
        let years = matches!(values.variants, Variants::Years);
        let parse = |text| Date::parse(text).or_else(|| Date::parse_partial(text).filter(|_| years));
        Self { dates: (0..values.levels() as u32).map(|code| parse(values.value(code))).collect(), years }
    }
}

impl Comparer for Dates {
    fn level(&self, x: u32, y: u32) -> Level {
        let (Some(a), Some(b)) = (self.dates[x as usize], self.dates[y as usize]) else { return MISS };
        if self.years && (a.day == 0 || b.day == 0) {
            return match (a.year - b.year).abs() {
                0 if a.month == b.month || a.month * b.month == 0 => VARIANT,
                1 if a.month * b.month == 0 => 4,
                _ => MISS,
            };
        }
        if self.years && a.year == b.year && [a, b].iter().any(|date| (date.month, date.day) == (1, 1)) {
            return VARIANT;
        }
        let apart = (a.days() - b.days()).abs();
        let parts = [a.year == b.year, a.month == b.month, a.day == b.day];
        // A wrong year may come with a day's slip, where the date was worked out from an age.
        let wrong_year = apart <= 3660 && (apart + 1) % 365 <= 2;
        if one_slip(&a.digits, &b.digits) {
            1
        } else if (a.year, a.month, a.day) == (b.year, b.day, b.month) {
            2
        } else if apart <= 31 {
            3
        } else if parts.iter().filter(|&&same| same).count() == 2 || wrong_year {
            4
        } else {
            MISS
        }
    }
}
