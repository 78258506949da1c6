//! The level of two values, in any column.

use rayon::prelude::*;

use super::catalog::{Catalog, Field};
use super::excerpt::Excerpt;
use crate::compare::{HIT, Level, MISS, NearMisses};
use crate::support::error::Interrupt;

/// Each field's near misses. They depend on the catalog alone, and are built once for a run.
pub struct Comparers(Vec<Option<NearMisses>>);

impl Comparers {
    /// For the catalog's fields.
    pub fn new(catalog: &Catalog, interrupt: &Interrupt) -> Self {
        let near = |field: &Field| {
            (!field.blocking && !field.scope.is_text()).then(|| NearMisses::new(field, interrupt)).flatten()
        };
        Self(catalog.fields.par_iter().map(near).collect())
    }

    /// For an excerpt of the catalog.
    pub fn excerpt(&self, excerpt: &Excerpt) -> Self {
        let fields = self.0.iter().zip(&excerpt.catalog.fields).zip(&excerpt.codes);
        Self(fields.map(|((near, field), codes)| Some(near.as_ref()?.excerpt(field, codes))).collect())
    }

    /// A column's near misses, if it has any.
    #[inline]
    pub fn near(&self, column: usize) -> Option<&NearMisses> {
        self.0.get(column)?.as_ref()
    }

    /// The fields whose near misses are found by an index of their own.
    pub fn indexed(&self) -> impl Iterator<Item = (usize, &NearMisses)> + Clone {
        let fields = self.0.iter().enumerate().filter_map(|(field, near)| Some((field, near.as_ref()?)));
        fields.filter(|(_, near)| near.neighbourhood().is_some())
    }

    /// The level of two observed values in a column.
    #[inline]
    pub fn level(&self, column: usize, x: u32, y: u32) -> Level {
        if x == y { HIT } else { self.near(column).map_or(MISS, |similarity| similarity.level(x, y)) }
    }
}
