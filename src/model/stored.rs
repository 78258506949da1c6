//! A fitted model as it is saved: JSON, and beside it the tables that have a row for each of many values.

use std::sync::Arc;

use super::fitted::{Fitted, Form};
use super::frequencies::{Joint, Surplus};
use super::structure::Structure;
use crate::data::catalog::Catalog;
use crate::support::error::{Error, Result};

const JOINT: (&str, &[&str]) = ("joint", &["parent_code", "code", "count"]);
const SURPLUS: (&str, &[&str]) = ("surplus", &["code", "count"]);

/// Counts by the codes of values. Whoever changes the codes has to change these too.
pub struct CountTable {
    /// Which counts they are.
    pub name: &'static str,
    /// A `code` is the field's own, and a `parent_code` is that of the column on which it depends.
    pub columns: &'static [&'static str],
    /// Each field's rows, end to end.
    pub by_field: Vec<Vec<u32>>,
}

fn table<const WIDTH: usize>(
    (name, columns): (&'static str, &'static [&'static str]),
    by_field: &[Vec<[u32; WIDTH]>],
) -> CountTable {
    CountTable { name, columns, by_field: by_field.iter().map(|rows| rows.as_flattened().to_vec()).collect() }
}

fn rows<const WIDTH: usize>(by_field: Vec<&[u32]>) -> Vec<Vec<[u32; WIDTH]>> {
    by_field.into_iter().map(|rows| rows.as_chunks().0.to_vec()).collect()
}

fn unusable(error: serde_json::Error) -> Error {
    Error::Input(format!("the fitted model cannot be used: {error}"))
}

impl Fitted {
    /// Its JSON and its tables.
    pub fn stored(&self) -> Result<(String, Vec<CountTable>)> {
        let whole = self.structure().cloned().unwrap_or_default();
        let tables = vec![table(JOINT, &whole.joint.0), table(SURPLUS, &whole.surplus.by_value)];
        let (joint, surplus) = Default::default();
        let rest = if self.structure().is_some() {
            Self::of(Structure { joint, surplus, ..whole })
        } else {
            self.clone()
        };
        Ok((serde_json::to_string(&*rest.0).map_err(unusable)?, tables))
    }

    /// The inverse of [`Self::stored`]. `table` gives each field's rows of the table of some name.
    pub fn restored<'a>(
        catalog: &Catalog,
        json: &str,
        table: impl Fn(&str) -> Vec<&'a [u32]>,
    ) -> Result<Self> {
        let mut form: Form = serde_json::from_str(json).map_err(unusable)?;
        if let Form::Adaptive(structure) = &mut form {
            structure.joint = Arc::new(Joint(rows(table(JOINT.0))));
            structure.surplus = Arc::new(Surplus { by_value: rows(table(SURPLUS.0)), by_field: Vec::new() });
        }
        let model = Self(Arc::new(form));
        model.check(catalog)?;
        Ok(model)
    }
}
