//! The parts of the default model that are fitted before sampling.

use std::collections::BTreeSet;
use std::sync::Arc;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::Rate;
use super::context::{Context, Part};
use super::correction::Correction;
use super::fit::dependence::Stated;
use super::frequencies::{Joint, Parent, Surplus, Urn};
use super::rates::{self, CASES, Given, RateIndex};
use super::term::field::bounds::{self, Bound, Bounds};
use crate::compare::{LEVELS, Words};
use crate::data::catalog::{Catalog, Field};
use crate::support::error::{Result, require};
use crate::support::random::Random;

/// The share of misspellings is shrunk as if so many more cells had none. The prior has as many hits.
const WELL_SPELT: f64 = 20.0;
/// Where more are near misses, no one spelling is the true one.
const MOST_MISSPELT: f64 = 0.5;

/// How common each value is, which fields depend on which, and how the context counts.
#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Structure {
    /// What the user said of each field's parent.
    pub stated: Vec<Stated>,
    /// Each field's parent.
    pub parents: Vec<Option<Parent>>,
    /// The counts behind each dependent field's frequencies.
    pub joint: Arc<Joint>,
    /// What turns the catalog's counts of records into counts of individuals.
    pub surplus: Arc<Surplus>,
    /// Whether that is from a pilot's individuals. Until then only copies of a row count as one.
    pub is_surveyed: bool,
    /// Each field's urn. Empty until they are fitted.
    pub urns: Vec<Urn>,
    /// Which fields are context, and what their score is worth.
    pub context: Context,
    /// For each field and case, the rate of hits that each source's own leans towards. While it is empty,
    /// the sources have one rate.
    pub centres: Vec<f64>,
    /// Each field's bounds on its near misses. Empty until they are fitted.
    pub bounds: Vec<Bounds>,
    /// What answers have taught.
    pub correction: Option<Correction>,
}

impl Structure {
    /// Independent fields with plain frequencies, and all of them identity.
    pub fn unfitted(stated: Vec<Stated>) -> Self {
        Self { parents: vec![None; stated.len()], stated, ..Self::default() }
    }

    /// The columns that scoring reads: the fields that are used and their parents, and last the source.
    pub fn columns(&self) -> Vec<usize> {
        let used = (0..self.parents.len()).filter(|&field| self.context.part(field) != Part::Unused);
        let parents = used.clone().filter_map(|field| Some(self.parents[field].as_ref()?.column));
        let columns: BTreeSet<usize> = used.chain(parents).chain([self.parents.len()]).collect();
        columns.into_iter().collect()
    }

    /// The columns among which parents are sought: the fields that are used or stated to be, and last the source.
    pub fn related(&self) -> Vec<usize> {
        let is_stated = |field: usize| {
            matches!(self.stated[field], Stated::Column(_)) || self.stated.contains(&Stated::Column(field))
        };
        let fields = (0..self.parents.len())
            .filter(|&field| self.context.part(field) != Part::Unused || is_stated(field));
        fields.chain([self.parents.len()]).collect()
    }

    /// The individuals that hold each value of each field.
    pub fn individuals(&self, catalog: &Catalog) -> Vec<Vec<u32>> {
        catalog.fields.par_iter().enumerate().map(|(at, field)| self.surplus.individuals(at, field)).collect()
    }

    /// Takes the frequencies from the individuals that leave this `surplus` of records.
    pub fn fit_frequencies(&mut self, catalog: &Catalog, surplus: Surplus) {
        self.surplus = Arc::new(surplus);
        let fit = |(at, field): (usize, &Field)| {
            Urn::fit(field, &self.surplus.individuals(at, field), self.surplus.holders(at, field))
        };
        self.urns = catalog.fields.par_iter().enumerate().map(fit).collect();
    }

    /// Tells the urns of the identity's words how often the pilot's `marks` show them misspelt. A wrong date or
    /// number is another that individuals have, so those lose no more than they gain. The context has its curve.
    pub fn allow_for_misspellings(&mut self, catalog: &Catalog, marks: &[f64]) {
        for (at, (field, urn)) in catalog.fields.iter().zip(&mut self.urns).enumerate() {
            if field.is_identity && !field.scope.is_text() && field.comparison.words != Words::Irrelevant {
                urn.misspelt =
                    RateIndex::new(catalog).share_of_near_misses(at, marks, WELL_SPELT).min(MOST_MISSPELT);
            }
        }
    }

    /// The individuals that the frequencies count, summed over the fields.
    pub fn holders(&self, catalog: &Catalog) -> f64 {
        catalog.fields.iter().enumerate().map(|(at, field)| self.surplus.holders(at, field)).sum()
    }

    /// The Dirichlet prior of a field's rates under one case.
    pub fn prior(&self, catalog: &Catalog, field: usize, given: Given) -> [f64; LEVELS] {
        let by_field =
            self.parents[field].as_ref().is_some_and(|parent| parent.column < catalog.fields.len());
        rates::prior(&catalog.fields[field], by_field && given == Given::ParentDiffers)
    }

    /// The rates' conditional given the counts of marks: a draw or, without `random`, its mean.
    pub fn parameters(&self, catalog: &Catalog, counts: &[f64], mut random: Option<&mut Random>) -> Vec<f64> {
        let places = RateIndex::new(catalog);
        let mut all = Vec::with_capacity(catalog.fields.len() * places.rates());
        for (index, (field, parent)) in catalog.fields.iter().zip(&self.parents).enumerate() {
            for given in CASES {
                if field.blocking
                    || self.context.part(index) == Part::Unused
                    || (parent.is_none() && given != Given::Nothing)
                {
                    places.certain_case(&mut all);
                    continue;
                }
                let prior = self.prior(catalog, index, given);
                let centre = self
                    .centres
                    .get(index * CASES.len() + given as usize)
                    .copied()
                    .filter(|_| !field.scope.is_text());
                places.draw_case((index, given), prior, centre, counts, &mut random, &mut all);
            }
            all.push(places.draw_repeat(index, counts, &mut random));
        }
        all
    }

    pub fn check(&self, catalog: &Catalog) -> Result<()> {
        let fields = catalog.fields.len();
        let sound = |(field, parent): (usize, &Option<Parent>)| {
            parent.as_ref().is_none_or(|parent| {
                let (column, levels) = (parent.column, catalog.levels(parent.column));
                column <= fields
                    && column != field
                    && parent.smoothing > 0.0
                    && self.joint.fits(field, levels)
            })
        };
        require(
            self.parents.len() == fields && self.parents.iter().enumerate().all(sound),
            "the fields' parents do not fit the fields",
        )?;
        let is_known = |stated: &Stated| !matches!(stated, Stated::Column(column) if *column > fields);
        require(self.stated.iter().all(is_known), "a stated parent is not a column")?;
        let fits = self.surplus.fits(&catalog.fields)
            && self.urns.iter().all(Urn::is_sound)
            && self.context.is_sound(fields)
            && self.correction.as_ref().is_none_or(|correction| correction.is_sound(fields))
            && self.centres.iter().all(|centre| (0.0..=1.0).contains(centre))
            && [0, fields].contains(&self.bounds.len())
            && self
                .bounds
                .iter()
                .all(|bounds| !bounds.is_empty() && bounds.iter().flatten().all(Bound::is_sound));
        require(fits, "the fitted model does not fit the fields")
    }

    /// The fitted bounds, or else the prior's.
    pub fn bounds(&self, catalog: &Catalog) -> Vec<Bounds> {
        if self.bounds.is_empty() { bounds::initial(catalog, self) } else { self.bounds.clone() }
    }

    pub fn rates(&self, catalog: &Catalog) -> Vec<Rate> {
        let complete = |column: usize| {
            catalog.fields.get(column).is_none_or(|field| field.observed >= catalog.records())
        };
        let describe = |(index, (field, parent)): (usize, (&Field, &Option<Parent>))| {
            let cases = match parent {
                None => &CASES[..1],
                Some(parent) if complete(parent.column) => &CASES[1..],
                Some(_) => &CASES[..],
            };
            RateIndex::new(catalog).describe(index, field, cases)
        };
        catalog
            .fields
            .iter()
            .zip(&self.parents)
            .enumerate()
            .filter(|(at, _)| self.context.part(*at) != Part::Unused)
            .flat_map(describe)
            .collect()
    }
}
