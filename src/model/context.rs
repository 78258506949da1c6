//! The context: every field that does not say who or what a row is.
//!
//! Its fields depend on each other, and are shared by households, events and batches. So their log ratios are
//! weighted and added into one *score* for each record, and a [`Curve`] says what that score is worth, by how
//! many links and how many strangers reach it.

use serde::{Deserialize, Serialize};

use crate::compare::Words;
use crate::data::catalog::{Catalog, Field};
use crate::data::scope::Scope;

/// The most fields that count as context. Any more would add little but time.
pub const MOST_FIELDS: usize = 32;
/// A curve has a knot at each whole score from zero to this, and is flat beyond.
pub const HIGHEST: u32 = 40;
/// A second identifying field is needed to differ if over this share of the records have it.
const FULL: f64 = 0.25;

/// How a field counts.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Part {
    /// In full, by itself.
    Identity,
    /// With this weight in the score. A family name is here too, at a weight of one, since a household shares it.
    Context(f64),
    /// Not at all.
    Unused,
}

impl Part {
    /// Its log ratio's share in the evidence, before any curve.
    pub fn weight(self) -> f64 {
        match self {
            Self::Identity => 1.0,
            Self::Context(weight) => weight,
            Self::Unused => 0.0,
        }
    }
}

/// The log ratio of a score, at each knot. Below zero, or without knots, it is the score itself.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Curve(pub Vec<f64>);

impl Curve {
    #[inline(always)]
    pub fn at(&self, score: f64) -> f64 {
        let Some(last) = self.0.len().checked_sub(1).filter(|_| score > 0.0) else { return score };
        let place = score.min(last as f64);
        let knot = (place as usize).min(last - 1);
        self.0[knot] + (place - knot as f64) * (self.0[knot + 1] - self.0[knot])
    }
}

/// How the context counts.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Context {
    /// Each field's part. Empty if all are identity.
    pub parts: Vec<Part>,
    pub curve: Curve,
    /// ε: the chance that two different people are relatives.
    pub relatives: f64,
    /// The part of ε that the curve knows nothing of, and so has not limited.
    #[serde(default)]
    pub unseen: f64,
}

/// The fields in all of which two records must differ outright to be taken for strangers: the two fullest of
/// those that identify best, or only one if the second is mostly empty.
pub fn deciding(catalog: &Catalog) -> Vec<usize> {
    if let Some(name) = catalog.name() {
        return vec![name];
    }
    let with = |is_wanted: fn(&Field) -> bool| {
        let fields =
            catalog.fields.iter().enumerate().filter(|(_, field)| field.is_identity && !field.blocking);
        fields.filter(|(_, field)| is_wanted(field)).map(|(at, _)| at).collect::<Vec<_>>()
    };
    let mut fields = with(|field| field.scope == Scope::Identity);
    if fields.is_empty() {
        fields = with(|field| field.scope != Scope::Family);
    }
    let observed = |at: usize| catalog.fields[at].observed;
    fields.sort_by(|&a, &b| observed(b).total_cmp(&observed(a)));
    let is_full = fields.get(1).is_some_and(|&second| observed(second) > FULL * catalog.records());
    fields.truncate(1 + usize::from(is_full));
    fields
}

impl Context {
    /// What the first links are found by: the identity, and the fields whose roles say that they stay with an
    /// individual. Only if those cannot tell the records apart do the fields of which nothing is known join in.
    pub fn initial(catalog: &Catalog) -> Self {
        let (fields, may_be_shared) = (&catalog.fields, !deciding(catalog).is_empty());
        let part = |field: &Field| match field.scope {
            _ if field.blocking || field.scope.is_text() || !may_be_shared => Part::Identity,
            Scope::Family => Part::Context(1.0),
            _ if field.is_identity => Part::Identity,
            Scope::Unknown | Scope::Row => Part::Unused,
            _ => Part::Context(1.0),
        };
        let mut parts: Vec<Part> = fields.iter().map(part).collect();
        let telling: Vec<f64> =
            fields.iter().map(|field| field.entropy() * field.observed / catalog.records()).collect();
        let used = || (0..fields.len()).filter(|&at| parts[at] != Part::Unused);
        let is_a_name = |field: &Field| {
            field.scope.is_text()
                || field.comparison.words == Words::OfNames
                || field.comparison.is_seldom_equal
        };
        let is_enough = used().any(|at| is_a_name(&fields[at]))
            || used().map(|at| telling[at]).sum::<f64>() >= catalog.records().ln();
        let is_wanted = |&at: &usize| {
            !fields[at].is_identity
                && parts[at] != Part::Identity
                && (parts[at] != Part::Unused || !is_enough && fields[at].scope == Scope::Unknown)
        };
        let mut wanted: Vec<usize> = (0..fields.len()).filter(is_wanted).collect();
        wanted.sort_by(|&a, &b| telling[b].total_cmp(&telling[a]));
        for (place, field) in wanted.into_iter().enumerate() {
            parts[field] = if place < MOST_FIELDS { Part::Context(1.0) } else { Part::Unused };
        }
        if parts.iter().all(|&part| part == Part::Identity) {
            return Self::default();
        }
        let relatives = if catalog.name().is_some() { 0.0 } else { (catalog.records() + 1.0).recip() };
        Self { parts, curve: Curve::default(), relatives, unseen: 0.0 }
    }

    pub fn part(&self, field: usize) -> Part {
        self.parts.get(field).copied().unwrap_or(Part::Identity)
    }

    /// The fields that make the score.
    pub fn fields(&self) -> Vec<usize> {
        (0..self.parts.len()).filter(|&field| matches!(self.parts[field], Part::Context(_))).collect()
    }

    pub fn is_sound(&self, fields: usize) -> bool {
        let shares = self.parts.iter().map(|part| part.weight()).chain([self.relatives, self.unseen]);
        [0, fields].contains(&self.parts.len())
            && shares.into_iter().all(|share| (0.0..=1.0).contains(&share))
            && [0, HIGHEST as usize + 1].contains(&self.curve.0.len())
            && self.curve.0.iter().all(|value| value.abs() <= f64::from(HIGHEST))
    }
}
