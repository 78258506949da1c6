//! A document that is not in the corpus, set against those that are.

use super::corpus::{Corpus, Similarity, signature_of};
use super::neighbours::Neighbour;
use crate::text::codes;

/// The text of a row that is looked up.
pub struct Query<'a> {
    /// Its text fields that are not missing, the name first, and their values.
    values: Vec<(usize, &'a str)>,
    vector: Vec<u32>,
    signature: u64,
}

impl Corpus {
    /// None if a row's `values`, by field, have none of the text.
    pub fn query<'a>(&self, values: &[Option<&'a str>]) -> Option<Query<'a>> {
        let values: Vec<_> = self.fields.iter().filter_map(|&field| Some((field, values[field]?))).collect();
        let vector = self.vector(values.iter().copied(), &mut Vec::new()).collect();
        (!values.is_empty()).then(|| Query {
            signature: signature_of(values.iter().copied()),
            values,
            vector,
        })
    }

    /// The records of all the sources.
    pub fn all_records(&self) -> f32 {
        self.catalog.records() as f32
    }

    /// As [`Self::nearest`], in any source.
    pub fn nearest_to(&self, query: &Query) -> Box<[Neighbour]> {
        self.neighbours.of_query(self, &query.vector, |document| self.compare_with(query, document))
    }

    /// As [`Self::compare`].
    pub fn compare_with(&self, query: &Query, document: u32) -> Similarity {
        let signatures = [query.signature, self.documents[document as usize].signature];
        Similarity::new([&query.vector, self.vectors.get(document)], signatures, || {
            let theirs: Vec<_> = self.values(self.documents[document as usize].record).collect();
            codes::conflict([&query.values, &theirs].map(|values| self.decisive(values.iter().copied())))
        })
    }

    /// As [`Self::chance_of_the_rest`].
    pub fn chance_of_the_rest_with(&self, query: &Query, document: u32) -> Option<f32> {
        self.chance_of_shared_words([query.values[0].1, self.first_value(document)])
    }
}
