//! A fitted model with the tables that follow from it and a catalog. It gives the likelihood of any records.

use std::sync::Arc;

use super::cells::Cells;
use super::frequencies::Frequencies;
use super::group::Group;
use super::rates::{Given, RateIndex};
use super::structure::Structure;
use super::term::Term;
use super::term::document::{self, DocumentTerm, LOOK_BACK, LookAlikes};
use super::term::field::FieldTerm;
use super::term::paper::PaperTerm;
use super::{Fitted, Likelihood, Surroundings};
use crate::data::catalog::Catalog;
use crate::data::comparers::Comparers;
use crate::data::excerpt::Excerpt;
use crate::data::records::{MISSING, Records};
use crate::documents::Corpus;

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
    /// For records that are `is_counted` in the catalog, or for those that are not.
    pub fn new(model: &Fitted, inputs: Inputs, is_counted: bool) -> Self {
        let (structure, catalog) = (model.structure(), &inputs.catalog);
        let look_alikes = |(corpus, structure)| Arc::new(LookAlikes::new(catalog, corpus, structure));
        Self {
            frequencies: structure.map(|structure| Frequencies::new(catalog, structure, is_counted)),
            look_alikes: inputs.corpus.clone().zip(structure).map(look_alikes),
            model: model.clone(),
            inputs,
        }
    }

    /// The likelihood of records whose values are all in the catalog.
    pub fn over(&self, records: &Arc<Records>) -> Likelihood {
        let Some((structure, frequencies)) = self.model.structure().zip(self.frequencies.as_ref()) else {
            return self.of_the_paper(records);
        };
        let cells = Cells::new(&self.inputs.catalog, &self.inputs.comparers, frequencies, records);
        self.of_cells(structure, Arc::new(cells), Some(records))
    }

    /// The likelihood of an excerpt's fields. A thing's document is left to [`Self::document_ratio`].
    pub fn over_excerpt(&self, excerpt: &Excerpt) -> Likelihood {
        let Some((structure, frequencies)) = self.model.structure().zip(self.frequencies.as_ref()) else {
            return self.of_the_paper(&excerpt.rows);
        };
        self.of_cells(
            structure,
            Arc::new(Cells::of_excerpt(excerpt, &self.inputs.comparers, frequencies)),
            None,
        )
    }

    fn of_the_paper(&self, records: &Arc<Records>) -> Likelihood {
        let terms = PaperTerm::all(&self.inputs.catalog, records).into_iter().map(Term::Paper);
        Likelihood::new(records.fields(), terms.collect(), None, (None, false))
    }

    fn of_cells(&self, structure: &Structure, cells: Arc<Cells>, records: Option<&Records>) -> Likelihood {
        let line = Group::of_one_line(&cells.catalog);
        let (is_within_sources, group) = (line.is_some(), line.or_else(|| structure.group.clone()));
        let documents = self.look_alikes.clone().zip(records);
        let (text, others): (Vec<_>, Vec<_>) = FieldTerm::all(&cells, structure, group.as_ref())
            .into_iter()
            .partition(|term| term.about().scope.is_text() && documents.is_some());
        let document =
            documents.map(|(look_alikes, records)| DocumentTerm::new(&cells, look_alikes, records, text));
        let others = others.into_iter().map(|term| {
            let is_unused = structure.varying.contains(&term.field) || term.about().scope.is_text();
            if is_unused { Term::Unused(term) } else { Term::Field(term) }
        });
        let terms = document.map(Term::Document).into_iter().chain(others).collect();
        Likelihood::new(cells.fields(), terms, Some(cells), (group, is_within_sources))
    }

    /// A query's document among its look-alikes. None unless its `values`, by field, have any of a thing's text.
    pub fn surroundings<'a>(&'a self, values: &[Option<&'a str>]) -> Option<Surroundings<'a>> {
        self.look_alikes.as_ref()?.surroundings(values)
    }

    /// The log ratio of a query's document as the last after these `documents`. `row` has its codes.
    pub fn document_ratio(&self, rates: &[f64], query: &Surroundings, row: &[u32], documents: &[u32]) -> f64 {
        let catalog = &self.inputs.catalog;
        let name = catalog.name().filter(|_| !documents.is_empty());
        let Some((name, frequencies)) = name.zip(self.frequencies.as_ref()) else { return 0.0 };
        let held =
            (0..catalog.fields.len()).filter(|&at| catalog.fields[at].scope.is_text() && row[at] != MISSING);
        let rarity = held.map(|at| frequencies.of(at, row[at]).recip()).fold(1.0, f32::max);
        let ways =
            document::ways(documents.iter().take(LOOK_BACK).map(|&document| (query.pair(document), rarity)));
        let rates = &rates[RateIndex::new(catalog).first_rate(name, Given::Nothing)..];
        ways.iter().zip(rates).map(|(&way, rate)| f64::from(way) * rate).sum::<f64>().ln()
    }
}
