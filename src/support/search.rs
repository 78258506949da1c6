//! The peak of a function of one number.

use std::ops::Range;

/// Where in `range` a function with one peak is highest, to within a hundredth, and its height there.
pub fn maximise(range: Range<f64>, function: impl Fn(f64) -> f64) -> (f64, f64) {
    let middle = range.start.midpoint(range.end);
    let (mut best, mut step) = ((middle, function(middle)), (range.end - range.start) / 4.0);
    while step > 0.005 {
        for tried in [best.0 - step, best.0 + step] {
            best = Some((tried, function(tried))).filter(|found| found.1 > best.1).unwrap_or(best);
        }
        step /= 2.0;
    }
    best
}
