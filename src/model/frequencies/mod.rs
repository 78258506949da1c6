//! θ: how common each value is among individuals, by itself ([`urn`]) and under its parent's ([`joint`]).

mod joint;
mod surplus;
mod urn;

use std::sync::Arc;

use rayon::prelude::*;

use super::structure::Structure;
use crate::data::catalog::{Catalog, Field};
use crate::data::excerpt::Excerpt;
use joint::Conditional;
pub use joint::{Joint, Parent};
pub use surplus::Surplus;
pub use urn::Urn;

/// No value is rarer, so that 1/θ stays well within an `f32`.
const LEAST_FREQUENCY: f64 = 1e-12;

/// How common the values of a whole catalog are.
pub struct Frequencies {
    /// θ of each field's values, whatever the parent.
    pub marginal: Arc<Vec<Vec<f32>>>,
    conditional: Vec<Option<Conditional>>,
    /// Each field's urn, and its denominator.
    urns: Vec<(Urn, f64)>,
}

impl Frequencies {
    pub fn new(catalog: &Catalog, structure: &Structure) -> Self {
        let urn = |field: usize| structure.urns.get(field).copied().unwrap_or_default();
        let marginal = |(index, field): (usize, &Field)| {
            let urn = urn(index);
            let individuals = structure.surplus.individuals(index, field);
            let total = urn.total(&individuals);
            let each = (0..)
                .zip(individuals)
                .map(|(code, individuals)| urn.frequency(total, field, code, individuals));
            (each.collect(), (urn, total))
        };
        let conditional = |(field, parent): (usize, &Option<Parent>)| {
            let parent = parent.as_ref()?;
            Some(structure.joint.conditional(
                field,
                parent,
                catalog.levels(parent.column),
                urn(field).misspelt,
            ))
        };
        let ((marginal, urns), conditional) = rayon::join(
            || catalog.fields.par_iter().enumerate().map(marginal).unzip(),
            || structure.parents.par_iter().enumerate().map(conditional).collect(),
        );
        Self { marginal: Arc::new(marginal), conditional, urns }
    }

    /// As [`Self::marginal`], for the values of an excerpt. Some may be unseen.
    pub fn of_excerpt(&self, excerpt: &Excerpt) -> Vec<Vec<f32>> {
        let of_field = |(index, field): (usize, &Field)| {
            let (urn, total) = self.urns[index];
            let known =
                excerpt.codes[index].iter().map(|&old| self.marginal[index].get(old as usize).copied());
            (0..)
                .zip(known)
                .map(|(code, known)| known.unwrap_or_else(|| urn.frequency(total, field, code, 0)))
                .collect()
        };
        excerpt.catalog.fields.iter().enumerate().map(of_field).collect()
    }

    /// As [`Conditional::frequencies`], for a row's value whose θ by itself is `marginal`.
    #[inline]
    pub fn given_parent(&self, field: usize, row: &[u32], marginal: f64) -> [f64; 2] {
        let table = self.conditional[field].as_ref();
        table.and_then(|table| table.frequencies(row, row[field], marginal)).unwrap_or([marginal; 2])
    }
}
