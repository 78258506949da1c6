//! A model apart from any records: all that is needed to draw its parameters, or to score with them.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::context::deciding;
use super::fit::dependence::{Stated, ancestry};
use super::rates::RateIndex;
use super::structure::Structure;
use super::term::field::bounds::{self, Bounds};
use super::term::paper::Hyperparameters;
use super::{Correction, Rate};
use crate::data::catalog::Catalog;
use crate::support::error::Result;
use crate::support::random::Random;

/// The least rate of any error that a search assumes, under the paper's model and under the default.
const LEAST_DISTORTION: f64 = 0.02;
const LEAST_ERROR: f64 = 0.001;
/// Relatives are worth a word from so many pairs for each record, and so many more.
const COMMON: (f64, f64) = (0.02, 10.0);

/// The model that a user asks for, as JSON: its `name`, and what was said of each field.
#[derive(Deserialize)]
#[serde(transparent)]
pub struct Choice(Named);

#[derive(Deserialize)]
#[serde(tag = "name", rename_all = "lowercase")]
enum Named {
    Paper(Hyperparameters),
    Adaptive { parents: Vec<Stated> },
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Form {
    Paper(Hyperparameters),
    Adaptive(Structure),
}

/// A model. Nothing changes it: a stage of fitting, or a [`Tuning`], makes another. It is cheap to clone.
#[derive(Clone, Serialize, Deserialize)]
pub struct Fitted(pub(super) Arc<Form>);

/// What warm-up adds to a model. The marks of a chain hold under either.
#[derive(Clone, Serialize, Deserialize)]
pub struct Tuning {
    centres: Vec<f64>,
    bounds: Vec<Bounds>,
}

impl From<Choice> for Fitted {
    /// Before anything is fitted.
    fn from(choice: Choice) -> Self {
        match choice.0 {
            Named::Paper(prior) => Self(Arc::new(Form::Paper(prior))),
            Named::Adaptive { parents } => Self::of(Structure::unfitted(parents)),
        }
    }
}

impl Default for Fitted {
    /// A model of no fields, to stand in until the real one is known.
    fn default() -> Self {
        Self::of(Structure::default())
    }
}

impl Fitted {
    pub(super) fn of(structure: Structure) -> Self {
        Self(Arc::new(Form::Adaptive(structure)))
    }

    /// None under the paper's model.
    pub(super) fn structure(&self) -> Option<&Structure> {
        if let Form::Adaptive(structure) = &*self.0 { Some(structure) } else { None }
    }

    /// Fails unless the model fits the catalog.
    pub fn check(&self, catalog: &Catalog) -> Result<()> {
        match &*self.0 {
            Form::Paper(prior) => prior.check(catalog),
            Form::Adaptive(structure) => structure.check(catalog),
        }
    }

    /// The number of leading parameters that are error rates. Any others are the values' frequencies.
    pub fn rate_parameters(&self, catalog: &Catalog) -> usize {
        catalog.fields.len() * self.structure().map_or(1, |_| RateIndex::new(catalog).rates())
    }

    /// The number of leading counts that bear on the error rates.
    pub fn rate_counts(&self, catalog: &Catalog) -> usize {
        catalog.fields.len() * self.structure().map_or(2, |_| RateIndex::new(catalog).counts())
    }

    /// The number of counts.
    pub fn counts(&self, catalog: &Catalog) -> usize {
        let values = catalog.fields.iter().map(|field| field.levels()).sum();
        self.rate_counts(catalog) + self.structure().map_or(values, |_| 0)
    }

    /// The parameters' conditional given the counts of marks: a draw or, without `random`, its mean.
    pub fn parameters(&self, catalog: &Catalog, counts: &[f64], random: Option<&mut Random>) -> Vec<f64> {
        match &*self.0 {
            Form::Paper(prior) => prior.parameters(catalog, counts, random),
            Form::Adaptive(structure) => structure.parameters(catalog, counts, random),
        }
    }

    fn prior_mean(&self, catalog: &Catalog) -> Vec<f64> {
        self.parameters(catalog, &vec![0.0; self.counts(catalog)], None)
    }

    /// The parameters before any link is known.
    pub fn initial(&self, catalog: &Catalog) -> Vec<f64> {
        let mut parameters = self.prior_mean(catalog);
        if let Some(structure) = self.structure() {
            RateIndex::new(catalog).allow_for_noise(&catalog.fields, &structure.context, &mut parameters);
        }
        parameters
    }

    /// Puts back the context's rates from the `held` parameters. Its curve leaves them no exact draw.
    pub fn hold(&self, catalog: &Catalog, held: &[f64], parameters: &mut [f64]) {
        let width = RateIndex::new(catalog).rates();
        for field in self.structure().map_or(Vec::new(), |structure| structure.context.fields()) {
            parameters[field * width..][..width].copy_from_slice(&held[field * width..][..width]);
        }
    }

    /// Whether the parameters may be fitted once and held. The paper's model is always sampled exactly.
    pub fn can_be_held(&self) -> bool {
        self.structure().is_some()
    }

    /// For each count of a model that can be held, what it multiplies in the log likelihood. For a field of the
    /// context that is as if the curve were a straight line.
    pub fn log_chances(&self, catalog: &Catalog, parameters: &[f64]) -> Vec<f64> {
        let index = RateIndex::new(catalog);
        let of_field = |(field, weight): (usize, f64)| {
            index.log_chances(parameters, field).map(move |each| weight * each)
        };
        self.weights(catalog).into_iter().enumerate().flat_map(of_field).collect()
    }

    /// The share that each field's log ratio has in the evidence.
    pub fn weights(&self, catalog: &Catalog) -> Vec<f64> {
        let weight = |field| self.structure().map_or(1.0, |structure| structure.context.part(field).weight());
        (0..catalog.fields.len()).map(weight).collect()
    }

    /// The parameters with no rate of error near zero, and a shared field's misses no rarer than the prior
    /// expects. A pilot may have missed a kind of error altogether, and without candidates that show it the
    /// chains would seldom find it.
    pub fn with_error_floor(&self, catalog: &Catalog, parameters: &[f64]) -> Vec<f64> {
        let least = self.structure().map_or(LEAST_DISTORTION, |_| LEAST_ERROR);
        let mut parameters = parameters.to_vec();
        let rates = parameters[..self.rate_parameters(catalog)].iter_mut();
        rates.filter(|rate| **rate > 0.0).for_each(|rate| *rate = rate.max(least));
        if self.structure().is_some() {
            RateIndex::new(catalog).raise_misses(&catalog.fields, &self.prior_mean(catalog), &mut parameters);
        }
        parameters
    }

    /// What these counts of `marks` teach that a pilot cannot, since it sees too few of the worst links. With
    /// `by_source`, each source has rates of its own from now on. None if the model has nothing to tune.
    pub fn tuning(&self, catalog: &Catalog, marks: &[f64], by_source: bool) -> Option<Tuning> {
        let structure = self.structure()?;
        let rates = structure.parameters(catalog, marks, None);
        let centres = if by_source {
            RateIndex::new(catalog).centres(catalog, &rates)
        } else {
            structure.centres.clone()
        };
        Some(Tuning { centres, bounds: bounds::fit(catalog, structure, &rates, marks) })
    }

    /// The model with a tuning of its own.
    pub fn tuned(&self, tuning: &Tuning) -> Self {
        let Tuning { centres, bounds } = tuning.clone();
        self.structure()
            .map_or(self.clone(), |structure| Self::of(Structure { centres, bounds, ..structure.clone() }))
    }

    /// The model with this correction in place of any other. The paper's takes none.
    pub fn corrected(&self, correction: Correction) -> Self {
        let corrected = |own: &Structure| Self::of(Structure { correction: Some(correction), ..own.clone() });
        self.structure().map_or(self.clone(), corrected)
    }

    /// For each field, the first of those that depend on each other with it. None for those that go with a
    /// record's block or its document.
    pub fn ties(&self, catalog: &Catalog) -> Vec<Option<usize>> {
        let (fields, parents) = (catalog.fields.len(), self.structure().map_or(&[][..], |own| &own.parents));
        let root =
            |field: usize| ancestry(parents, field).filter(|&column| column < fields).last().unwrap_or(field);
        let is_held = |field: usize| catalog.fields[field].blocking || catalog.fields[field].scope.is_text();
        let is_free = |&tie: &usize| !(0..fields).any(|field| root(field) == tie && is_held(field));
        (0..fields).map(|field| Some(root(field)).filter(is_free)).collect()
    }

    /// The error rates that the model uses.
    pub fn rates(&self, catalog: &Catalog) -> Vec<Rate> {
        let distortion = |field| Rate { parameter: "beta", index: field, field, ..Rate::default() };
        match self.structure() {
            Some(structure) => structure.rates(catalog),
            None => (0..catalog.fields.len()).map(distortion).collect(),
        }
    }

    /// Each field that depends on a column, and that column. One past the last field is the source.
    pub fn dependencies(&self) -> Vec<(usize, usize)> {
        let parents = self.structure().into_iter().flat_map(|structure| &structure.parents).enumerate();
        parents.filter_map(|(field, parent)| Some((field, parent.as_ref()?.column))).collect()
    }

    /// The fields that tell relatives apart, if relatives are common enough to be worth a word.
    pub fn personal(&self, catalog: &Catalog) -> Vec<usize> {
        let share =
            self.structure().map_or(0.0, |structure| structure.context.relatives - structure.context.unseen);
        let are_common = share * catalog.records().powi(2) / 2.0 > COMMON.0 * catalog.records() + COMMON.1;
        if are_common { deciding(catalog) } else { Vec::new() }
    }
}
