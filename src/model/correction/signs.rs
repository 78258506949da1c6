//! The *signs* of a pair: plain measures of how alike it is, each from −1 to 1, and zero where a value is missing.

use std::sync::Arc;

use rayon::prelude::*;

use crate::compare::{MISS, PairMemo, TermCosines, Words};
use crate::data::catalog::Catalog;
use crate::data::comparers::Comparers;
use crate::data::excerpt::Excerpt;
use crate::data::records::{MISSING, Records};
use crate::model::Inputs;
use crate::model::cells::Member;
use crate::model::term::document::DocumentTerm;

/// The places of the signs: one for any pair; whether it is within one of several sources; its documents'
/// cosine, how far that is under the best that either has, and whether their codes conflict; and then the fields'.
const ANY_PAIR: usize = 0;
const ONE_SOURCE: usize = 1;
const TEXT: usize = 2;
const MARGIN: usize = 3;
const CONFLICT: usize = 4;
pub const FIRST_FIELD: usize = 5;
pub const MOST_SIGNS: usize = FIRST_FIELD + 32;
/// A cosine this far under the best is as far as any.
const WIDEST_MARGIN: f32 = 0.4;
/// The steps in which the memo holds a document's cosine. Its last bit is the conflict.
const STEPS: f32 = 127.0;

/// Those of some records.
pub struct Signs {
    catalog: Arc<Catalog>,
    comparers: Arc<Comparers>,
    records: Arc<Records>,
    /// Each field that has a sign. One with words goes by their cosine, and any other by its level.
    fields: Vec<(usize, Option<Arc<TermCosines>>)>,
    documents: PairMemo,
}

impl Signs {
    /// For the `records`, or else for an `excerpt` with comparers of its own.
    pub fn new(
        fields: &[usize],
        inputs: &Inputs,
        records: &Arc<Records>,
        excerpt: Option<(&Excerpt, &Arc<Comparers>)>,
    ) -> Self {
        let cosines = |&field: &usize| {
            let has_words = inputs.catalog.fields[field].comparison.words != Words::Irrelevant;
            let whole = has_words.then(|| inputs.comparers.cosines(&inputs.catalog, field));
            let own = |whole: &Arc<TermCosines>| match excerpt {
                Some((excerpt, _)) => Arc::new(whole.excerpt(&excerpt.catalog.fields[field])),
                None => whole.clone(),
            };
            (field, whole.map(own))
        };
        let (catalog, comparers, records) = match excerpt {
            Some((excerpt, comparers)) => (&excerpt.catalog, comparers, &excerpt.records),
            None => (&inputs.catalog, &inputs.comparers, records),
        };
        Self {
            catalog: catalog.clone(),
            comparers: comparers.clone(),
            records: records.clone(),
            fields: match excerpt {
                Some(_) => fields.iter().map(cosines).collect(),
                None => fields.par_iter().map(cosines).collect(),
            },
            documents: PairMemo::new(if inputs.corpus.is_some() { records.len() } else { 0 }),
        }
    }

    /// Fills in a pair's `signs`. Gives its closeness, in which the documents count twice and each field once.
    #[inline]
    pub fn fill(&self, pair: [&Member; 2], documents: Option<&DocumentTerm>, signs: &mut [f32]) -> f32 {
        let (records, centred) = (pair.map(|member| member.record), |share: f32| 2.0 * share - 1.0);
        signs.fill(0.0);
        signs[ANY_PAIR] = 1.0;
        signs[ONE_SOURCE] =
            f32::from(self.catalog.source_sizes.len() > 1 && pair[0].source == pair[1].source);
        if let Some((term, numbers)) = documents.and_then(|term| Some((term, term.documents(records)?))) {
            let packed = || {
                let (cosine, conflict) = term.cosine(numbers);
                ((cosine * STEPS).round() as u8) << 1 | u8::from(conflict)
            };
            let packed = if numbers[0] == numbers[1] {
                (STEPS as u8) << 1
            } else {
                self.documents.get(numbers, packed)
            };
            let cosine = f32::from(packed >> 1) / STEPS;
            signs[TEXT] = centred(cosine);
            signs[MARGIN] = ((cosine - term.best_cosine(numbers)) / WIDEST_MARGIN).clamp(-1.0, 0.0);
            signs[CONFLICT] = f32::from(packed & 1);
        }
        let (rows, mut closeness) = (records.map(|record| self.records.row(record)), 2.0 * signs[TEXT]);
        for (sign, (field, cosines)) in signs[FIRST_FIELD..].iter_mut().zip(&self.fields) {
            *sign = match (rows.map(|row| row[*field]), cosines) {
                ([MISSING, _] | [_, MISSING], _) => 0.0,
                ([x, y], _) if x == y => 1.0,
                (codes, Some(cosines)) => centred(cosines.between(&self.catalog.fields[*field], codes)),
                ([x, y], None) => centred(1.0 - self.comparers.level(*field, x, y) as f32 / MISS as f32),
            };
            closeness += *sign;
        }
        closeness
    }
}
