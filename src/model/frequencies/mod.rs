//! θ: how common each value is among individuals, by itself ([`urn`]) and under its parent's ([`joint`]).

mod joint;
mod surplus;
mod urn;

use std::sync::Arc;

use rayon::prelude::*;

use super::structure::Structure;
use crate::data::catalog::{Catalog, Field};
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
    /// θ of a value that the catalog lacks: that of its rarest.
    unseen: Vec<f32>,
}

impl Frequencies {
    /// For a record that `is_counted` in the catalog, or for one that is not.
    pub fn new(catalog: &Catalog, structure: &Structure, is_counted: bool) -> Self {
        let marginal = |(index, field): (usize, &Field)| {
            let urn = structure.urns.get(index).copied().unwrap_or_default();
            urn.frequencies(field, &structure.surplus.individuals(index, field), is_counted)
        };
        let conditional = |(field, parent): (usize, &Option<Parent>)| {
            let parent = parent.as_ref()?;
            Some(structure.joint.conditional(field, parent, catalog.levels(parent.column)))
        };
        let (marginal, conditional): (Vec<Vec<f32>>, _) = rayon::join(
            || catalog.fields.par_iter().enumerate().map(marginal).collect(),
            || structure.parents.par_iter().enumerate().map(conditional).collect(),
        );
        let unseen = marginal.iter().map(|values| values.iter().copied().fold(1.0, f32::min)).collect();
        Self { marginal: Arc::new(marginal), conditional, unseen }
    }

    /// θ of a value, whatever the parent.
    #[inline]
    pub fn of(&self, field: usize, code: u32) -> f32 {
        self.marginal[field].get(code as usize).copied().unwrap_or(self.unseen[field])
    }

    /// As [`Conditional::frequencies`], for a row's value whose θ by itself is `marginal`.
    #[inline]
    pub fn given_parent(&self, field: usize, row: &[u32], marginal: f64) -> [f64; 2] {
        let table = self.conditional[field].as_ref();
        table.and_then(|table| table.frequencies(row, row[field], marginal)).unwrap_or([marginal; 2])
    }
}
