//! A fitted model with the tables that follow from it and a catalog. It gives the likelihood of any records.

use std::sync::Arc;

use super::cells::Cells;
use super::context::Part;
use super::correction::{CorrectionTerm, PairWorths, Signs};
use super::frequencies::Frequencies;
use super::term::Term;
use super::term::document::{DocumentTerm, LookAlikes};
use super::term::field::FieldTerm;
use super::term::paper::PaperTerm;
use super::term::unused::UnusedTerm;
use super::{Fitted, Likelihood};
use crate::data::catalog::Catalog;
use crate::data::comparers::Comparers;
use crate::data::excerpt::Excerpt;
use crate::data::records::Records;
use crate::documents::{Corpus, Query};
use crate::support::error::Interrupt;

/// What is known of a run's records before any model is.
#[derive(Clone)]
pub struct Inputs {
    /// The values and their counts.
    pub catalog: Arc<Catalog>,
    /// Their near misses.
    pub comparers: Arc<Comparers>,
    /// The documents, if the records are of things.
    pub corpus: Option<Arc<Corpus>>,
}

/// A model that is ready to score.
pub struct Prepared {
    model: Fitted,
    inputs: Inputs,
    /// None under the paper's model, whose frequencies are among its parameters.
    frequencies: Option<Frequencies>,
    look_alikes: Option<Arc<LookAlikes>>,
}

impl Prepared {
    /// Works out how common each value is, and each near miss between strangers.
    pub fn new(model: &Fitted, inputs: Inputs, interrupt: &Interrupt) -> Self {
        let (structure, catalog) = (model.structure(), &inputs.catalog);
        if let Some(structure) = structure {
            inputs.comparers.count_strangers(catalog, &structure.columns(), interrupt);
        }
        let look_alikes = |(corpus, structure)| Arc::new(LookAlikes::new(catalog, corpus, structure));
        Self {
            frequencies: structure.map(|structure| Frequencies::new(catalog, structure)),
            look_alikes: inputs.corpus.clone().zip(structure).map(look_alikes),
            model: model.clone(),
            inputs,
        }
    }

    /// The likelihood of records whose values are all in the catalog.
    pub fn over(&self, records: &Arc<Records>) -> Likelihood {
        let Inputs { catalog, comparers, .. } = &self.inputs;
        self.likelihood(records, None, Vec::new(), |frequencies, columns| {
            Cells::new(catalog, comparers, frequencies, records, columns)
        })
    }

    /// The likelihood of an excerpt, whose values may be unseen. The `queries` are its documents that are.
    pub fn over_excerpt(&self, excerpt: &Excerpt, queries: Vec<Query>) -> Likelihood {
        self.likelihood(&excerpt.rows, Some(excerpt), queries, |frequencies, columns| {
            Cells::of_excerpt(excerpt, &self.inputs.comparers, frequencies, columns)
        })
    }

    fn likelihood(
        &self,
        records: &Arc<Records>,
        excerpt: Option<&Excerpt>,
        queries: Vec<Query>,
        cells: impl FnOnce(&Frequencies, Vec<usize>) -> Cells,
    ) -> Likelihood {
        let Some((structure, frequencies)) = self.model.structure().zip(self.frequencies.as_ref()) else {
            let terms = PaperTerm::all(&self.inputs.catalog, records).into_iter().map(Term::Paper);
            return Likelihood::new(records.fields(), terms.collect(), None, Default::default(), None);
        };
        let (catalog, context) = (&self.inputs.catalog, &structure.context);
        let has_lines = catalog.name().is_some() && catalog.source_sizes.len() > 1;
        let cells = Arc::new(cells(frequencies, structure.columns()));
        let (text, others): (Vec<_>, Vec<_>) =
            FieldTerm::all(&cells, structure, has_lines || context.relatives > 0.0)
                .into_iter()
                .partition(|term| term.about().scope.is_text() && self.look_alikes.is_some());
        let document =
            |look_alikes| Term::Document(DocumentTerm::new(&cells, look_alikes, records, queries, text));
        let unused = (0..records.fields()).filter(|&field| context.part(field) == Part::Unused);
        let unused = unused.map(|field| Term::Unused(UnusedTerm { field, records: records.clone() }));
        let used =
            self.look_alikes.clone().map(document).into_iter().chain(others.into_iter().map(Term::Field));
        let correction = structure.correction.clone().map(|correction| {
            let excerpt = excerpt.map(|excerpt| (excerpt, &cells.comparers));
            CorrectionTerm {
                signs: Signs::new(&correction.fields, &self.inputs, records, excerpt),
                worths: PairWorths::new(records.len()),
                correction,
            }
        });
        Likelihood::new(
            records.fields(),
            used.chain(unused).collect(),
            Some(cells),
            (context.clone(), has_lines),
            correction,
        )
    }
}
