//! The level of two values, in any column.

use std::sync::{Arc, OnceLock};

use rayon::prelude::*;

use super::catalog::{Catalog, Field};
use super::excerpt::Excerpt;
use crate::compare::{HIT, Level, MISS, NearMisses, TermCosines};
use crate::support::error::Interrupt;

/// Each field's near misses. They depend on the catalog alone, and are built once for a run.
pub struct Comparers {
    near: Vec<Option<NearMisses>>,
    /// Only answers need these, so each is made when it is first asked for. An excerpt has none.
    cosines: Vec<OnceLock<Arc<TermCosines>>>,
}

impl Comparers {
    /// For the catalog's fields.
    pub fn new(catalog: &Catalog) -> Self {
        let near = |field: &Field| {
            (!field.blocking && !field.scope.is_text()).then(|| NearMisses::new(field)).flatten()
        };
        let cosines = catalog.fields.iter().map(|_| OnceLock::new()).collect();
        Self { near: catalog.fields.par_iter().map(near).collect(), cosines }
    }

    /// Works out the strangers' chances in some `columns`. Those of a wide table that no model reads need none.
    pub fn count_strangers(&self, catalog: &Catalog, columns: &[usize], interrupt: &Interrupt) {
        let fields = columns.par_iter().filter_map(|&at| Some((self.near(at)?, &catalog.fields[at])));
        fields.for_each(|(near, field)| near.count_strangers(field, interrupt));
    }

    /// For an excerpt of the catalog.
    pub fn excerpt(&self, excerpt: &Excerpt) -> Self {
        let fields = self.near.iter().zip(&excerpt.catalog.fields).zip(&excerpt.codes);
        let near = fields.map(|((near, field), codes)| Some(near.as_ref()?.excerpt(field, codes)));
        Self { near: near.collect(), cosines: Vec::new() }
    }

    /// The cosines of a field of the catalog.
    pub fn cosines(&self, catalog: &Catalog, field: usize) -> &Arc<TermCosines> {
        self.cosines[field].get_or_init(|| Arc::new(TermCosines::new(&catalog.fields[field])))
    }

    /// A column's near misses, if it has any.
    #[inline]
    pub fn near(&self, column: usize) -> Option<&NearMisses> {
        self.near.get(column)?.as_ref()
    }

    /// The fields whose near misses are found by an index of their own.
    pub fn indexed(&self) -> impl Iterator<Item = (usize, &NearMisses)> + Clone {
        let fields = self.near.iter().enumerate().filter_map(|(field, near)| Some((field, near.as_ref()?)));
        fields.filter(|(_, near)| near.is_indexed())
    }

    /// The level of two observed values in a column.
    #[inline]
    pub fn level(&self, column: usize, x: u32, y: u32) -> Level {
        if x == y { HIT } else { self.near(column).map_or(MISS, |similarity| similarity.level(x, y)) }
    }
}
