//! The adaptive model for queries: rows that are not among the records, and may have unseen values.

use std::sync::Arc;

use super::cells::{Cells, Frequencies};
use super::look_alikes::{LookAlikes, Surroundings};
use super::rates::{Given, Layout};
use super::text::{self, LOOK_BACK};
use super::{Adaptive, Comparers, Structure};
use crate::data::catalog::Catalog;
use crate::data::excerpt::Excerpt;
use crate::data::records::MISSING;
use crate::documents::Corpus;

/// All that is needed to build the model over any excerpt.
pub struct ForQueries {
    catalog: Arc<Catalog>,
    comparers: Arc<Comparers>,
    frequencies: Frequencies,
    structure: Structure,
    look_alikes: Option<LookAlikes>,
}

impl ForQueries {
    /// With a corpus, the records are of things.
    pub fn new(
        catalog: Arc<Catalog>,
        comparers: Arc<Comparers>,
        corpus: Option<Arc<Corpus>>,
        structure: &Structure,
    ) -> Self {
        Self {
            frequencies: Frequencies::new(&catalog, structure, false),
            look_alikes: corpus.map(|corpus| LookAlikes::new(&catalog, corpus, structure)),
            structure: structure.clone(),
            catalog,
            comparers,
        }
    }

    /// The model of an excerpt's fields. A thing's document is left to [`Self::document_ratio`].
    pub fn over(&self, excerpt: &Excerpt) -> Adaptive {
        Adaptive::of_cells(
            Cells::of_excerpt(excerpt, &self.frequencies, &self.comparers),
            None,
            &self.structure,
        )
    }

    /// A query's document among its look-alikes. None unless its `values`, by field, have any of a thing's text.
    pub fn surroundings<'a>(&'a self, values: &[Option<&'a str>]) -> Option<Surroundings<'a>> {
        self.look_alikes.as_ref()?.surroundings(values)
    }

    /// The log ratio of a query's document as the last after these `documents`. `row` has its codes.
    pub fn document_ratio(&self, rates: &[f64], query: &Surroundings, row: &[u32], documents: &[u32]) -> f64 {
        let Some(name) = self.catalog.name().filter(|_| !documents.is_empty()) else { return 0.0 };
        let held = (0..self.catalog.fields.len())
            .filter(|&at| self.catalog.fields[at].scope.is_text() && row[at] != MISSING);
        let rarity = held.map(|at| self.frequencies.of(at, row[at]).recip()).fold(1.0, f32::max);
        let ways =
            text::ways(documents.iter().take(LOOK_BACK).map(|&document| (query.pair(document), rarity)));
        let rates = &rates[Layout::new(&self.catalog).first_rate(name, Given::Nothing)..];
        ways.iter().zip(rates).map(|(&way, rate)| f64::from(way) * rate).sum::<f64>().ln()
    }
}
