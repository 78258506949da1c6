//! A few rows with a small catalog of their own. Rows with values that the whole catalog lacks can thus be
//! scored beside its records, and nothing that was worked out from it has to change.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::catalog::{Catalog, Field};
use super::records::{MISSING, Records};
use crate::compare::Variants;

/// For each field, values that the catalog lacks. Their codes follow the field's own.
pub type Unseen = [Vec<String>];

/// Some rows, coded anew.
pub struct Excerpt {
    /// Their values, with the counts that those have in the whole.
    pub catalog: Arc<Catalog>,
    /// The rows in the new codes.
    pub records: Arc<Records>,
    /// For each field, the old code of each new one.
    pub codes: Vec<Vec<u32>>,
    /// The rows in the old codes.
    pub rows: Arc<Records>,
}

impl Excerpt {
    /// Each of the `rows` has a code for every field, and then its source.
    pub fn new(whole: &Catalog, variants: &[Variants], unseen: &Unseen, rows: Vec<u32>) -> Self {
        let (width, mut recoded, mut codes) = (whole.fields.len() + 1, rows.clone(), Vec::new());
        let excerpt = |(at, field): (usize, &Field)| {
            let (mut numbers, mut old, mut sources) = (FxHashMap::default(), Vec::new(), Vec::new());
            for row in recoded.chunks_mut(width).filter(|row| row[at] != MISSING) {
                row[at] = *numbers.entry(row[at]).or_insert_with(|| {
                    old.push(row[at]);
                    sources.push(row[width - 1]);
                    old.len() as u32 - 1
                });
            }
            let excerpt =
                Field { values: field.excerpt(&old, sources, &unseen[at], variants[at].clone()), ..*field };
            codes.push(old);
            excerpt
        };
        let fields = whole.fields.iter().enumerate().map(excerpt).collect();
        let catalog = Catalog {
            fields,
            source_sizes: whole.source_sizes.clone(),
            duplicates: whole.duplicates.clone(),
        };
        Self {
            catalog: Arc::new(catalog),
            records: Arc::new(Records::in_one_block(width, recoded)),
            codes,
            rows: Arc::new(Records::in_one_block(width, rows)),
        }
    }
}
