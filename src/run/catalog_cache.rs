//! What is worked out from the distinct values alone. Each part is made when it is first needed, and then
//! serves every search and every worker of the process.

use std::sync::{Arc, OnceLock};

use crate::candidates::Index;
use crate::data::catalog::Catalog;
use crate::data::records::Records;
use crate::model::adaptive::Comparers;
use crate::model::{Model, Spec};
use crate::support::error::Interrupt;

/// A catalog, and what follows from it.
pub struct CatalogCache {
    /// The values and their counts.
    pub catalog: Arc<Catalog>,
    comparers: OnceLock<Arc<Comparers>>,
    index: OnceLock<Index>,
}

impl CatalogCache {
    /// With nothing worked out yet.
    pub fn new(catalog: Arc<Catalog>) -> Arc<Self> {
        Arc::new(Self { catalog, comparers: OnceLock::new(), index: OnceLock::new() })
    }

    /// Each field's near misses. If `interrupt` cuts their making short, the cache is of no more use.
    pub fn comparers(&self, interrupt: &Interrupt) -> &Arc<Comparers> {
        self.comparers.get_or_init(|| Arc::new(Comparers::new(&self.catalog, interrupt)))
    }

    /// What the search for candidates sorts and sketches by.
    pub fn index(&self) -> &Index {
        self.index.get_or_init(|| Index::new(&self.catalog))
    }

    /// A model over some of the catalog's records.
    pub fn model(&self, spec: &Spec, records: &Arc<Records>, interrupt: &Interrupt) -> Box<dyn Model> {
        spec.build(&self.catalog, records, || self.comparers(interrupt).clone())
    }
}
