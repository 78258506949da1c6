//! A near miss counts for no more than an exact match on either of its values.

use std::sync::Arc;

use super::problem::inputs;
use crate::compare::kinds::named;
use crate::compare::{LEVELS, MISS, Values};
use crate::data::catalog::{Catalog, Field};
use crate::data::records::Records;
use crate::model::fit::dependence::Stated;
use crate::model::rates::RateIndex;
use crate::model::structure::Structure;
use crate::model::term::field::bounds::{self, Bound, Bounds};
use crate::model::{Fitted, Prepared};

/// Common values with rare neighbours, neighbours that are both rare or both common, and a crowd of strangers.
const FIELDS: [(&str, [&str; 8]); 4] = [
    ("string", ["matthias", "mattyhias", "mathias", "matt", "zelda", "zeldo", "jan", "jon"]),
    ("text", ["villa 3", "villq 3", "3 villa", "villa 4", "rose lodge", "rose oldge", "elm row", "row elm"]),
    ("number", ["50", "51", "52", "59", "700", "701", "300", "301"]),
    ("person_name", ["ann lee", "anne lee", "lee ann", "a lee", "ugo voss", "ugo vos", "bo li", "li bo"]),
];
const COUNTS: [u32; 8] = [900, 1, 5, 30, 1, 1, 200, 300];

/// Rare slips, frequent ones, near misses that outnumber the hits, and hardly any hit.
const RATES: [[f64; LEVELS]; 4] = [
    [0.9, 0.04, 0.01, 0.01, 0.01, 0.01, 0.02],
    [0.65, 0.2, 0.05, 0.03, 0.02, 0.02, 0.03],
    [0.2, 0.1, 0.1, 0.4, 0.05, 0.05, 0.1],
    [0.01, 0.9, 0.02, 0.02, 0.01, 0.01, 0.03],
];

/// The marks behind each rate, where the margin is to be the least.
const MANY: f64 = 1e6;

/// One field's rates as the sampler lays them out. The second source errs far more, where the hits leave room.
fn laid_out(rates: [f64; LEVELS]) -> Vec<f64> {
    let ratios = if rates[0] > 0.5 { [0.4, 2.4] } else { [1.0; 2] };
    [[&rates[..], &ratios].concat().repeat(3), vec![0.2]].concat()
}

/// The bounds that are fitted to some rates, with so many marks behind each.
fn fitted(rates: [f64; LEVELS], marks: f64) -> impl Fn(&Catalog) -> Vec<Bounds> {
    move |catalog| {
        let counts = vec![marks; RateIndex::new(catalog).counts()];
        bounds::fit(catalog, &Structure::unfitted(vec![Stated::Learn]), &laid_out(rates), &counts)
    }
}

/// The most by which a near miss exceeds an exact match, in nats, within either source or between them.
fn excess(
    (kind, values): (&str, [&str; 8]),
    rates: [f64; LEVELS],
    bounds: impl Fn(&Catalog) -> Vec<Bounds>,
) -> f64 {
    let strangers = (0..300).map(|at: u32| (2000 + 37 * at * at).to_string());
    let all: Vec<String> = values.map(str::to_owned).into_iter().chain(strangers).collect();
    let counts: Vec<u32> = (0..all.len()).map(|code| COUNTS.get(code).copied().unwrap_or(20)).collect();
    let size = u64::from(counts.iter().sum::<u32>());
    let field = Field::from(Values::new(named(kind).unwrap(), all.join("\n"), counts).unwrap());
    let catalog =
        Arc::new(Catalog::new(vec![field], vec![size / 2, size - size / 2], vec![true; 2]).unwrap());
    // Each value is twice in each source.
    let codes: Vec<u32> = (0..32).map(|record| record / 4).collect();
    let records = Arc::new(Records::new(&catalog, &[&codes], &[0, 1].repeat(16), &[0; 32]).unwrap());
    let fitted =
        Fitted::of(Structure { bounds: bounds(&catalog), ..Structure::unfitted(vec![Stated::Learn]) });
    let (model, rates) = (
        Prepared::new(&fitted, inputs(&catalog, &records), &Default::default()).over(&records),
        laid_out(rates),
    );
    let between = |[a, b]: [u32; 2]| {
        let evidence = |x: u32, y: u32| model.evidence(&rates, [4 * x + a, 4 * y + 2 + b], 0);
        let pairs = (0..8).flat_map(|x| (0..8).map(move |y| (x, y)));
        let near = pairs.filter(|&(x, y)| x != y && evidence(x, y).level != Some(MISS));
        near.map(|(x, y)| evidence(x, y).log_ratio - evidence(x, x).log_ratio.min(evidence(y, y).log_ratio))
            .reduce(f64::max)
            .unwrap()
    };
    [[0, 0], [0, 1], [1, 1]].map(between).into_iter().fold(f64::MIN, f64::max)
}

#[test]
fn in_any_kind_of_field_at_the_rates_that_the_bounds_were_fitted_to() {
    for (field, rates) in FIELDS.into_iter().flat_map(|field| RATES.map(|rates| (field, rates))) {
        let excess = excess(field, rates, fitted(rates, MANY));
        assert!(excess <= 0.0, "{:?} at {rates:?}: {excess}", field.0);
    }
}

#[test]
fn a_rate_that_rests_on_few_marks_has_room_to_double() {
    let mut doubled = RATES[0];
    (doubled[0], doubled[1]) = (doubled[0] - doubled[1], 2.0 * doubled[1]);
    let [few, many] = [4.0, MANY].map(|marks| excess(FIELDS[0], doubled, fitted(RATES[0], marks)));
    assert!(few <= 0.0 && many > 0.0, "{few} and {many}");
}

#[test]
fn control_without_a_bound_it_can_count_for_more() {
    let none = |_: &Catalog| vec![vec![[Bound::Slips { odds: [0.0; MISS - 1], partner: 0.0 }; 3]]];
    let exceeds = |field, rates| excess(field, rates, none) > 0.0;
    assert!(FIELDS.iter().all(|&field| RATES.iter().any(|&rates| exceeds(field, rates))));
    assert!(RATES.iter().all(|&rates| FIELDS.iter().any(|&field| exceeds(field, rates))));
}
