//! What is known of all the records of a run: each field's distinct values and their counts, and the sources.

use std::ops::Deref;

use super::scope::Scope;
use crate::compare::{Values, Words};
use crate::support::error::{Result, require};

/// The most fields in a table.
pub const MAX_FIELDS: usize = 1000;

/// One column that is matched on. It can be read as its [`Values`].
pub struct Field {
    /// Its distinct values, and how they are compared.
    pub values: Values,
    /// Whose value it holds.
    pub scope: Scope,
    /// Whether linked records must agree on it.
    pub blocking: bool,
    /// Whether it says who or what a row is. Any other field is context.
    pub is_identity: bool,
}

impl Field {
    /// Whether a value is plainly a part of a person's name: an initial, or one word of a whole name.
    #[inline]
    pub fn is_a_fragment(&self, code: u32) -> bool {
        match self.comparison.words {
            Words::OfNames => !self.value(code).contains(' '),
            Words::Free => self.scope.is_own() && self.value(code).len() == 1,
            Words::Irrelevant => false,
        }
    }
}

impl From<Values> for Field {
    /// A field of which nothing more is known.
    fn from(values: Values) -> Self {
        Self { values, scope: Scope::Unknown, blocking: false, is_identity: true }
    }
}

impl Deref for Field {
    type Target = Values;

    fn deref(&self) -> &Values {
        &self.values
    }
}

/// What is known of all the records of a run, wherever they are held.
pub struct Catalog {
    /// The columns that are matched on.
    pub fields: Vec<Field>,
    /// The records in each source.
    pub source_sizes: Vec<u64>,
    /// Whether each source may hold two records of one individual.
    pub duplicates: Vec<bool>,
}

impl Catalog {
    /// Checks that the parts fit together.
    pub fn new(fields: Vec<Field>, source_sizes: Vec<u64>, duplicates: Vec<bool>) -> Result<Self> {
        require((1..=MAX_FIELDS).contains(&fields.len()), "there must be between 1 and 1,000 fields")?;
        require(source_sizes.len() == duplicates.len(), "each source needs a setting for duplicates")?;
        require(source_sizes.len() <= 1 << 16, "there are too many sources")?;
        require(source_sizes.iter().any(|&size| size > 0), "there are no records")?;
        Ok(Self { fields, source_sizes, duplicates })
    }

    /// The number of records.
    pub fn records(&self) -> f64 {
        self.source_sizes.iter().sum::<u64>() as f64
    }

    /// The field that names a thing. None if the records are of people, or have no text.
    pub fn name(&self) -> Option<usize> {
        self.fields.iter().position(|field| field.scope == Scope::ThingName)
    }

    /// Whether a field may tell a thing's branches apart, as an address or a phone does and a town does not. It
    /// must be mostly filled, and have at least half as many values as the name.
    pub fn is_a_site(&self, field: usize) -> bool {
        let field = &self.fields[field];
        matches!(field.scope, Scope::Home | Scope::Contact)
            && 2.0 * field.observed > self.records()
            && self.name().is_some_and(|name| 2 * field.levels() >= self.fields[name].levels())
    }

    /// The number of distinct codes in a column of [`super::records::Records::row`].
    pub fn levels(&self, column: usize) -> usize {
        self.fields.get(column).map_or(self.source_sizes.len(), |field| field.levels())
    }
}
