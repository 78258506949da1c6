//! What is worked out from a process's whole input. Each part is made when it is first needed, and then
//! serves every search and every model, also those over only some of the records.

use std::sync::{Arc, OnceLock};

use crate::candidates::Index;
use crate::data::catalog::Catalog;
use crate::data::comparers::Comparers;
use crate::data::records::Records;
use crate::documents::Corpus;
use crate::model::{Fitted, Inputs, Likelihood, Outline, Prepared};
use crate::support::error::Interrupt;

/// The records from which a model's outline is taken.
const SAMPLED: usize = 1000;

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
    pub fn comparers(&self) -> &Arc<Comparers> {
        self.shared.comparers.get_or_init(|| Arc::new(Comparers::new(&self.catalog)))
    }

    /// What a model is prepared from.
    pub fn inputs(&self, interrupt: &Interrupt) -> Inputs {
        let (comparers, corpus) = (self.comparers().clone(), self.corpus(interrupt).cloned());
        Inputs { catalog: self.catalog.clone(), comparers, corpus }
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
        model: &Fitted,
        parameters: &[f64],
        records: &Records,
        interrupt: &Interrupt,
    ) -> Vec<Outline> {
        self.of_a_sample(model, records, interrupt)
            .outline(&model.with_error_floor(&self.catalog, parameters))
    }

    /// The likelihood of a sample of the records, which is enough for its outline.
    pub fn of_a_sample(&self, model: &Fitted, records: &Records, interrupt: &Interrupt) -> Likelihood {
        let sample: Vec<u32> = (0..records.len() as u32).step_by(records.len() / SAMPLED + 1).collect();
        self.likelihood(model, &Arc::new(records.reordered(&sample)), interrupt)
    }

    /// The likelihood of some of the records.
    pub fn likelihood(&self, model: &Fitted, records: &Arc<Records>, interrupt: &Interrupt) -> Likelihood {
        Prepared::new(model, self.inputs(interrupt), interrupt).over(records)
    }
}
