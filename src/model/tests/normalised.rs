//! Each field's likelihood is a distribution: over strangers' values, its ratio has a mean of one.

use std::sync::Arc;

use super::words;
use crate::compare::Values;
use crate::compare::kinds::named;
use crate::data::catalog::{Catalog, Field};
use crate::data::comparers::Comparers;
use crate::data::records::{MISSING, Records};
use crate::model::context::{Context, Curve, HIGHEST, Part};
use crate::model::fit::dependence::Stated;
use crate::model::frequencies::{Joint, Parent};
use crate::model::structure::Structure;
use crate::model::term::field::bounds::Bound;
use crate::model::{Fitted, Inputs, Prepared, Scratch};
use crate::support::error::Interrupt;

/// Each has one near miss, of one typo. The counts are so large that leaving a record out changes nothing.
const VALUES: &str = "anna\nanne\notto\notta";
/// The individuals with each value, under each of two parent values.
const COUNTS: [[u32; 4]; 2] = [[600_000, 100_000, 250_000, 50_000], [100_000, 200_000, 300_000, 400_000]];
const RECORDS: usize = 4;

/// The mean ratio of a set whose records have these parent values.
fn mean_ratio(kind: &'static str, parents: &[u32], bound: Option<Bound>) -> f64 {
    mean_ratio_as(Part::Identity, Curve::default(), kind, parents, bound)
}

/// The same for a field that has any part.
fn mean_ratio_as(part: Part, curve: Curve, kind: &'static str, parents: &[u32], bound: Option<Bound>) -> f64 {
    let both = |code: usize| COUNTS[0][code] + COUNTS[1][code];
    // The field, its parent, and fields that one record alone holds. Those fix the order of the records.
    let mut fields = vec![Field::from(
        Values::new(named(kind).unwrap(), VALUES.into(), (0..4).map(both).collect()).unwrap(),
    )];
    let plain =
        |_| Field::from(Values::new(named("category").unwrap(), "p\nq".into(), vec![1_000_000; 2]).unwrap());
    fields.extend((0..=2 * RECORDS * RECORDS).map(plain));
    let catalog = Arc::new(Catalog::new(fields, vec![1_000_000; 2], vec![true; 2]).unwrap());
    let mut structure = Structure::unfitted(vec![Stated::Learn; catalog.fields.len()]);
    structure.parents[0] = Some(Parent { column: 1, smoothing: 1.0, growth: 0.0 });
    let joint = (0..8).map(|at| [at / 4, at % 4, COUNTS[at as usize / 4][at as usize % 4]]);
    structure.joint = Arc::new(Joint(vec![joint.collect()]));
    structure.bounds = bound.map_or(Vec::new(), |bound| vec![vec![[bound; 3]]; catalog.fields.len()]);
    if part != Part::Identity {
        let parts = [vec![part], vec![Part::Identity; catalog.fields.len() - 1]].concat();
        structure.context = Context { parts, curve, relatives: 0.0, unseen: 0.0 };
    }
    let near = if kind == "category" { 0.0 } else { 0.15 };
    let case = |hit: f64| [hit, near, 0.0, 0.0, 0.0, 0.0, 1.0 - hit - near, 0.6, 1.3];
    let rates = [&case(0.7)[..], &case(0.8), &case(0.3), &[0.35]].concat().repeat(catalog.fields.len());

    let (size, comparers) = (parents.len(), Arc::new(Comparers::new(&catalog)));
    let inputs = Inputs { catalog: catalog.clone(), comparers, corpus: None };
    let (prepared, set): (_, Vec<u32>) =
        (Prepared::new(&Fitted::of(structure), inputs, &Interrupt::default()), (0..size as u32).collect());
    let ratio = |values: Vec<u32>| {
        let mut columns = vec![values, parents.to_vec()];
        columns.extend((0..2 * RECORDS * RECORDS).map(|at| {
            let holds = |record: usize| record == at % RECORDS && at / RECORDS < 2 * (RECORDS - record);
            (0..size).map(|record| if holds(record) { 0 } else { MISSING }).collect()
        }));
        let columns: Vec<&[u32]> = columns.iter().map(Vec::as_slice).collect();
        let records = Records::new(&catalog, &columns, &[0, 1, 1, 0][..size], &vec![0; size]).unwrap();
        let model = prepared.over(&Arc::new(records));
        model.log_ratio(&rates, &set, &mut Scratch::default()).exp()
    };
    let chance = |(&code, &parent): (&usize, &u32)| match COUNTS.get(parent as usize) {
        Some(counts) => f64::from(counts[code]) / 1e6,
        None => f64::from(both(code)) / 2e6,
    };
    let term = |values: Vec<usize>| {
        let chances: f64 = values.iter().zip(parents).map(chance).product();
        chances * ratio(values.into_iter().map(|code| code as u32).collect())
    };
    words(4, size).map(term).sum::<f64>() / ratio(vec![MISSING; size])
}

#[track_caller]
fn assert_normalised(kind: &'static str, parents: &[u32]) {
    let mean = mean_ratio(kind, parents, None);
    assert!((mean - 1.0).abs() < 1e-3, "{kind:?} under {parents:?}: {mean}");
}

#[test]
fn a_field_without_a_parent() {
    for size in 2..=RECORDS {
        assert_normalised("category", &[MISSING; RECORDS][..size]);
        assert_normalised("string", &[MISSING; RECORDS][..size]);
    }
}

#[test]
fn a_noisy_field() {
    for size in 2..=RECORDS {
        let mean = mean_ratio("string", &[MISSING; RECORDS][..size], Some(Bound::Noise));
        assert!((mean - 1.0).abs() < 1e-3, "{size} records: {mean}");
    }
}

#[test]
fn a_field_with_a_parent() {
    for parents in [&[0, 0][..], &[0, 1], &[1, MISSING], &[MISSING, 1], &[0, 0, 0], &[1, 1, 1, 1]] {
        assert_normalised("category", parents);
    }
}

/// Where parent values differ, a miss that happens to show the true value is weighed a little wrongly.
#[test]
fn a_field_whose_parent_differs_within_a_larger_set_is_nearly_so() {
    for parents in [&[0, 1, 0][..], &[0, 0, 1], &[0, MISSING, 1], &[0, 1, 1, 0]] {
        let mean = mean_ratio("category", parents, None);
        assert!((mean - 1.0).abs() < 0.03, "{parents:?}: {mean}");
    }
}

#[test]
fn the_steps_of_a_field_of_the_context() {
    for (size, bound) in (2..=RECORDS).flat_map(|size| [(size, None), (size, Some(Bound::Noise))]) {
        let mean =
            mean_ratio_as(Part::Context(1.0), Curve::default(), "string", &[MISSING; RECORDS][..size], bound);
        assert!((mean - 1.0).abs() < 1e-3, "{size} records: {mean}");
    }
}

/// Neither leaves a distribution. They only take evidence away, and more from a larger set.
#[test]
fn a_weight_or_a_curve_lowers_the_mean() {
    let flat = Curve((0..=HIGHEST).map(|knot| f64::from(knot).min(1.0)).collect());
    for (weight, curve) in [(0.5, Curve::default()), (1.0, flat)] {
        let mean = |size| {
            mean_ratio_as(Part::Context(weight), curve.clone(), "string", &[MISSING; RECORDS][..size], None)
        };
        let means: Vec<f64> = [1.0].into_iter().chain((2..=RECORDS).map(mean)).collect();
        assert!(means.is_sorted_by(|a, b| a - b > 0.01), "{means:?}");
    }
}
