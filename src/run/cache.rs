//! What is worked out from a process's whole input. Each part is made when it is first needed, and then
//! serves every search and every model, also those over only some of the records.

use std::sync::{Arc, OnceLock};

use crate::candidates::Index;
use crate::data::catalog::Catalog;
use crate::data::records::Records;
use crate::documents::Corpus;
use crate::model::adaptive::Comparers;
use crate::model::{Model, Outline, Spec};
use crate::support::error::Interrupt;

/// A catalog, and what follows from it alone. Every table of a process shares one. If an interrupt cuts the
/// making of a part short, the cache is of no more use.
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
}

/// The same, with what follows from some whole blocks of the catalog's records.
pub struct Cache {
    /// The values and their counts.
    pub catalog: Arc<Catalog>,
    shared: Arc<CatalogCache>,
    records: Arc<Records>,
    corpus: OnceLock<Option<Arc<Corpus>>>,
}

impl Cache {
    /// With nothing worked out from the records yet.
    pub fn new(shared: Arc<CatalogCache>, records: Arc<Records>) -> Arc<Self> {
        Arc::new(Self { catalog: shared.catalog.clone(), shared, records, corpus: OnceLock::new() })
    }

    /// Each field's near misses.
    pub fn comparers(&self, interrupt: &Interrupt) -> &Arc<Comparers> {
        self.shared.comparers.get_or_init(|| Arc::new(Comparers::new(&self.catalog, interrupt)))
    }

    /// What the search for candidates sorts and sketches by.
    pub fn index(&self) -> &Index {
        self.shared.index.get_or_init(|| Index::new(&self.catalog))
    }

    /// The records' documents, if they are of things.
    pub fn corpus(&self, interrupt: &Interrupt) -> Option<&Arc<Corpus>> {
        self.corpus
            .get_or_init(|| Corpus::new(&self.catalog, &self.records, interrupt).map(Arc::new))
            .as_ref()
    }

    /// A model's outline, from a sample of the records, with no rate of error near zero.
    pub fn outline(
        &self,
        spec: &Spec,
        parameters: &[f64],
        records: &Records,
        interrupt: &Interrupt,
    ) -> Vec<Outline> {
        self.sample_model(spec, records, interrupt).outline(&spec.with_error_floor(&self.catalog, parameters))
    }

    /// A model over a sample of the records, which is enough for its outline.
    pub fn sample_model(&self, spec: &Spec, records: &Records, interrupt: &Interrupt) -> Box<dyn Model> {
        let sample: Vec<u32> = (0..records.len() as u32).step_by(records.len() / 1000 + 1).collect();
        self.model(spec, &Arc::new(records.reordered(&sample)), interrupt)
    }

    /// A model over some of the records.
    pub fn model(&self, spec: &Spec, records: &Arc<Records>, interrupt: &Interrupt) -> Box<dyn Model> {
        spec.build(&self.catalog, records, || {
            (self.comparers(interrupt).clone(), self.corpus(interrupt).cloned())
        })
    }
}
