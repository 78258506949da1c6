//! The parts of the adaptive model that are fitted before sampling.

use std::sync::Arc;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::bounds::{self, Bound, Bounds};
use super::frequencies::{Surplus, Urn};
use super::group::Group;
use super::joint::{Conditional, Joint};
use super::rates::{self, CASES, Given, Layout};
use crate::compare::LEVELS;
use crate::data::catalog::{Catalog, Field};
use crate::model::Rate;
use crate::support::error::{Result, require};
use crate::support::random::Random;

/// The column that a field depends on.
#[derive(Clone, Serialize, Deserialize)]
pub struct Parent {
    /// Another field or, one past the last field, the source.
    pub column: usize,
    /// The number of individuals that the field's own frequencies count for within each parent value.
    pub smoothing: f64,
    /// The power of the number of individuals with that parent value by which the smoothing grows. Above
    /// zero where a crowded parent value holds more values, and not more holders of each.
    pub growth: f64,
}

impl Parent {
    /// The smoothing within a parent value that so many individuals hold.
    pub fn smoothing_among(&self, individuals: f64) -> f64 {
        if self.growth == 0.0 { self.smoothing } else { self.smoothing * individuals.powf(self.growth) }
    }
}

/// How common each value is, which fields depend on which, and what relatives share.
#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Structure {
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
    /// The group, if the fields can show one.
    pub group: Option<Group>,
    /// The fields that vary under one name, and count for nothing.
    pub varying: Vec<usize>,
    /// For each field and case, the rate of hits that each source's own leans towards. While it is empty,
    /// the sources have one rate.
    pub centres: Vec<f64>,
    /// Each field's bounds on its near misses. Empty until they are fitted.
    pub bounds: Vec<Bounds>,
}

impl Structure {
    /// Independent fields with plain frequencies, and no group.
    pub fn independent(fields: usize) -> Self {
        Self { parents: vec![None; fields], ..Self::default() }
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

    /// The individuals that the frequencies count, summed over the fields.
    pub fn holders(&self, catalog: &Catalog) -> f64 {
        catalog.fields.iter().enumerate().map(|(at, field)| self.surplus.holders(at, field)).sum()
    }

    /// Gives each source rates of its own, which lean towards these `rates` of them all.
    pub fn part_sources(&mut self, catalog: &Catalog, rates: &[f64]) {
        let layout = Layout::new(catalog);
        let centres = (0..catalog.fields.len())
            .flat_map(|field| CASES.map(|given| rates[layout.first_rate(field, given)]));
        self.centres = if catalog.source_sizes.len() > 1 { centres.collect() } else { Vec::new() };
    }

    /// The Dirichlet prior of a field's rates under one case.
    pub(super) fn prior(&self, catalog: &Catalog, field: usize, given: Given) -> [f64; LEVELS] {
        let by_field =
            self.parents[field].as_ref().is_some_and(|parent| parent.column < catalog.fields.len());
        rates::prior(&catalog.fields[field], by_field && given == Given::ParentDiffers)
    }

    /// The rates' conditional given the counts of marks: a draw or, without `random`, its mean.
    pub(in crate::model) fn parameters(
        &self,
        catalog: &Catalog,
        counts: &[i64],
        mut random: Option<&mut Random>,
    ) -> Vec<f64> {
        let layout = Layout::new(catalog);
        let mut all = Vec::with_capacity(catalog.fields.len() * layout.rates());
        for (index, (field, parent)) in catalog.fields.iter().zip(&self.parents).enumerate() {
            for given in CASES {
                if field.blocking || (parent.is_none() && given != Given::Nothing) {
                    layout.certain_case(&mut all);
                    continue;
                }
                let prior = self.prior(catalog, index, given);
                let centre = self
                    .centres
                    .get(index * CASES.len() + given as usize)
                    .copied()
                    .filter(|_| !field.scope.is_text());
                layout.draw_case((index, given), prior, centre, counts, &mut random, &mut all);
            }
            all.push(layout.draw_repeat(index, counts, &mut random));
        }
        all
    }

    pub(in crate::model) fn check(&self, catalog: &Catalog) -> Result<()> {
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
        let fits = self.surplus.fits(&catalog.fields)
            && self.urns.iter().all(Urn::is_sound)
            && self.group.as_ref().is_none_or(|group| group.is_sound(fields))
            && self.centres.iter().all(|centre| (0.0..=1.0).contains(centre))
            && [0, fields].contains(&self.bounds.len())
            && self
                .bounds
                .iter()
                .all(|bounds| !bounds.is_empty() && bounds.iter().flatten().all(Bound::is_sound));
        require(fits, "the fitted model does not fit the fields")
    }

    /// θ of each value of each field, for a record that `is_counted` in the catalog or for one that is not.
    pub fn frequencies(&self, catalog: &Catalog, is_counted: bool) -> Vec<Vec<f32>> {
        let table = |(index, field): (usize, &Field)| {
            let urn = self.urns.get(index).copied().unwrap_or_default();
            urn.frequencies(field, &self.surplus.individuals(index, field), is_counted)
        };
        catalog.fields.par_iter().enumerate().map(table).collect()
    }

    /// The fitted bounds, or else the prior's.
    pub fn bounds(&self, catalog: &Catalog) -> Vec<Bounds> {
        if self.bounds.is_empty() { bounds::initial(catalog, self) } else { self.bounds.clone() }
    }

    pub(super) fn conditionals(&self, catalog: &Catalog) -> Vec<Option<Conditional>> {
        let table = |(field, parent): (usize, &Option<Parent>)| {
            parent.as_ref().map(|parent| self.joint.conditional(field, parent, catalog.levels(parent.column)))
        };
        self.parents.par_iter().enumerate().map(table).collect()
    }

    pub(in crate::model) fn rates(&self, catalog: &Catalog) -> Vec<Rate> {
        let complete = |column: usize| {
            catalog.fields.get(column).is_none_or(|field| field.observed >= catalog.records())
        };
        let describe = |(index, (field, parent)): (usize, (&Field, &Option<Parent>))| {
            let cases = match parent {
                None => &CASES[..1],
                Some(parent) if complete(parent.column) => &CASES[1..],
                Some(_) => &CASES[..],
            };
            Layout::new(catalog).describe(index, field, cases)
        };
        catalog
            .fields
            .iter()
            .zip(&self.parents)
            .enumerate()
            .filter(|(at, _)| !self.varying.contains(at))
            .flat_map(describe)
            .collect()
    }
}
