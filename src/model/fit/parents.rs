//! Which gains are large enough to make a parent.

use super::dependence::{Gain, Stated, choose};
use crate::compare::HIT;
use crate::data::catalog::Catalog;
use crate::data::scope::Scope;
use crate::model::context::{Context, Part};
use crate::model::frequencies::Parent;

/// The share of a field's entropy that a parent must gain.
const LEAST_GAIN: f64 = 0.08;
/// Beyond that, it must gain so many times its baseline: the gain of the field at the end of the first of so
/// many equal parts, when the fields are sorted by their gains.
const BASELINES: f64 = 5.0;
const QUARTERS: usize = 4;

/// The smoothing of a coarse part of an address under a finer one, where too few neighbours were found to fit it.
const NESTED: f64 = 0.1;

/// Each field's parent, where it gains enough. `witnesses` are the fields that duplicates mostly agree on,
/// since no other can show how many duplicates the pilot missed.
///
/// The parts of an address are joined whatever they gain, since they all change when someone moves. That
/// a family name goes with an address is left to the curve: as a child of the address, it would say nothing
/// for a family that has moved.
pub fn parents(
    catalog: &Catalog,
    (stated, context): (&[Stated], &Context),
    gains: &[Gain],
    witnesses: &[bool],
) -> Vec<Option<Parent>> {
    let is_identity = |column: usize| {
        catalog
            .fields
            .get(column)
            .is_none_or(|field| field.is_identity || context.part(column) == Part::Identity)
    };
    let scope = |column: usize| {
        let field = catalog.fields.get(column).filter(|field| field.wording == HIT && !field.blocking);
        field.map_or(Scope::Unknown, |field| field.scope)
    };
    let mut parents = choose(gains, stated, |gain| match [gain.field, gain.parent.column].map(scope) {
        _ if is_identity(gain.field) && !is_identity(gain.parent.column) => false,
        [Scope::Home, Scope::Home] => true,
        [Scope::Home, Scope::Family] if !context.parts.is_empty() => false,
        // Duplicates that the pilot missed make every field seem to depend on a parent with rare values.
        _ => gain.exceeds(LEAST_GAIN + BASELINES * baseline(gains, gain, witnesses)),
    });
    for (field, parent) in parents.iter_mut().enumerate() {
        let Some(parent) =
            parent.as_mut().filter(|parent| [field, parent.column].map(scope) == [Scope::Home; 2])
        else {
            continue;
        };
        let gain = gains.iter().find(|gain| [gain.field, gain.parent.column] == [field, parent.column]);
        let is_finer = catalog.levels(parent.column) > catalog.levels(field);
        if is_finer && !gain.is_some_and(|gain| gain.exceeds(LEAST_GAIN)) {
            (parent.smoothing, parent.growth) = (NESTED, 0.0);
        }
    }
    parents
}

/// The share that `gain`'s parent gains for the `witnesses` that depend on it least: the lower quartile.
fn baseline(gains: &[Gain], gain: &Gain, witnesses: &[bool]) -> f64 {
    let siblings =
        || gains.iter().filter(|other| other.parent.column == gain.parent.column && witnesses[other.field]);
    let fullest = siblings().map(|other| other.rows).max().unwrap_or(0);
    let others = siblings().filter(|other| other.field != gain.field && 2 * other.rows >= fullest);
    let mut shares: Vec<f64> = others.map(|other| other.share.max(0.0)).collect();
    shares.sort_by(f64::total_cmp);
    shares.get(shares.len() / QUARTERS).copied().unwrap_or(0.0)
}
