//! Fitting, in stages. Each worker summarises its own records, the summaries are merged, and the sum makes
//! the next model. Most stages look at the individuals of a short *pilot* chain.

mod context;
mod copies;
pub(super) mod dependence;
mod keys;
pub(super) mod pairs;
mod parents;
mod screening;

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::context::{Context, Part};
use super::frequencies::{Joint, Surplus};
use super::rates::RateIndex;
use super::structure::Structure;
use super::{Fitted, Inputs};
use crate::data::catalog::Catalog;
use crate::data::records::{MISSING, Records};
use crate::support::error::{Error, Interrupt, Result};
use crate::support::lists::Lists;
use crate::support::random::derive;
use context::Examples;
use dependence::Sample;
use keys::KeySample;
use screening::Agreement;

/// The sweeps in which the pilot chain learns the rates of the model that was fitted to it.
const PILOT_SWEEPS: u32 = 6;
/// If the pilot finds this many times fewer individuals than its frequencies assumed, it starts again with
/// the new ones. Large individuals had made their own values seem common, and kept their stray records out.
/// A pilot over things has a first guess at those already, and goes on for longer instead.
const RESTART: f64 = 2.0;
/// A field can show how many duplicates the pilot missed if over this share of its cells are hits.
const MOSTLY: f64 = 0.5;
/// A record counts towards the prior odds of a link with at most so many partners, lest one huge individual
/// make every pair seem likely; and records have at least so many on average, lest a pilot without links
/// keep the search from finding any.
const MOST_PARTNERS: usize = 32;
const LEAST_PARTNERS: f64 = 0.5;

/// One step of fitting.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub enum FitStep {
    /// The workers' summaries make the next model.
    Summarise(Stage),
    /// The workers take the model as it stands.
    SetModel,
    /// A new pilot chain finds its first links.
    StartPilot,
    /// It makes so many more sweeps.
    Sweeps(u32),
}

/// One thing that is learned.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Stage(Topic);

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
enum Topic {
    /// The columns that are the row's own, where no name can show that.
    Keys,
    /// The columns that are worth a place in the context.
    Screening,
    /// The first frequencies, in which exact copies of a row are one individual.
    Copies,
    /// The frequencies among the pilot's individuals, and the parents.
    Frequencies,
    /// The frequencies under each parent value, and the prior odds of a link.
    Joint,
    /// The context's weights and curve.
    Context,
}

/// What a stage needs to know of some records.
#[derive(Serialize, Deserialize)]
pub struct Summary(Findings);

#[derive(Serialize, Deserialize)]
enum Findings {
    Keys(KeySample),
    Screening(Agreement),
    Copies(Surplus),
    Frequencies(Surplus, Sample),
    Joint { joint: Joint, links: u64 },
    Context(Examples),
}

/// One worker's records.
pub struct Shard<'a> {
    /// Its place among the workers.
    pub index: usize,
    /// What is known of all the records.
    pub inputs: Inputs,
    /// Its own.
    pub records: &'a Records,
    /// The model's parameters, as far as they are known.
    pub parameters: &'a [f64],
    /// The pilot's sets of those. Empty until it has started.
    pub individuals: Lists,
    /// The last so many were taken as their pairs suggest, and so lack the weaker links.
    pub settled: usize,
    /// Raised to stop early.
    pub interrupt: &'a Interrupt,
}

/// What a stage has made.
pub struct Applied {
    /// The next model.
    pub model: Fitted,
    /// The log odds that two given records are one individual, if the stage has learned those.
    pub log_prior_odds: Option<f64>,
    /// Steps to take before the rest of the plan.
    pub first: Vec<FitStep>,
}

fn summarise(topic: Topic) -> FitStep {
    FitStep::Summarise(Stage(topic))
}

fn mismatch() -> Error {
    Error::Input("a summary does not fit its stage".into())
}

impl Fitted {
    /// The model with which fitting starts, and the steps. The paper's model has nothing to fit.
    pub fn plan(&self, catalog: &Catalog) -> (Self, Vec<FitStep>) {
        let Some(structure) = self.structure() else { return (self.clone(), vec![FitStep::SetModel]) };
        let context = Context::initial(catalog);
        let of_context = |topic| (!context.parts.is_empty()).then_some(summarise(topic));
        let mut plan =
            Vec::from_iter((!keys::columns(catalog, &context).is_empty()).then_some(summarise(Topic::Keys)));
        plan.push(summarise(Topic::Copies));
        plan.extend(of_context(Topic::Context));
        plan.extend(new_pilot(catalog));
        plan.extend(of_context(Topic::Screening));
        plan.extend(survey());
        plan.extend(of_context(Topic::Context).into_iter().flat_map(|step| [step, FitStep::SetModel]));
        (Self::of(Structure { context, ..structure.clone() }), plan)
    }

    /// The sets of rows of one identity, where chance would hardly make them so. None under the paper's model.
    pub fn of_one_identity(&self, catalog: &Catalog, records: &Records) -> Lists {
        self.structure().map_or(Lists::default(), |own| copies::individuals(catalog, records, &own.context))
    }
}

/// A pilot over things takes longer to gather its individuals.
fn new_pilot(catalog: &Catalog) -> Vec<FitStep> {
    let longer = catalog.name().map(|_| FitStep::Sweeps(PILOT_SWEEPS));
    [FitStep::SetModel, FitStep::StartPilot].into_iter().chain(longer).collect()
}

/// Fits the frequencies to the pilot's individuals, and lets the pilot learn the rates that go with those.
fn survey() -> Vec<FitStep> {
    vec![
        summarise(Topic::Frequencies),
        summarise(Topic::Joint),
        FitStep::SetModel,
        FitStep::Sweeps(PILOT_SWEEPS),
    ]
}

impl Stage {
    /// Summarises one worker's records, under the `model` that the earlier stages made.
    pub fn summarise(self, model: &Fitted, shard: &Shard) -> Result<Summary> {
        let (structure, Shard { inputs, records, individuals, .. }) =
            (model.structure().ok_or_else(mismatch)?, shard);
        let catalog = &inputs.catalog;
        Ok(Summary(match self.0 {
            Topic::Keys => Findings::Keys(KeySample::draw(&structure.context, shard)),
            Topic::Screening => Findings::Screening(Agreement::count(shard)),
            Topic::Copies => Findings::Copies(Surplus::count(
                catalog,
                records,
                &copies::individuals(catalog, records, &structure.context),
            )),
            Topic::Frequencies => {
                let (surplus, sample) = rayon::join(
                    || Surplus::count(catalog, records, individuals),
                    || {
                        Sample::draw(
                            catalog,
                            records,
                            &shard.fullest(),
                            &structure.related(),
                            derive(0, shard.index),
                        )
                    },
                );
                Findings::Frequencies(surplus, sample)
            }
            Topic::Joint => {
                let links = |set: &[u32]| (set.len() * (set.len() - 1).min(MOST_PARTNERS) / 2) as u64;
                let joint = Joint::count(records, individuals, &structure.parents);
                Findings::Joint { joint, links: individuals.iter().map(links).sum() }
            }
            Topic::Context => Findings::Context(Examples::new(model, &structure.context, shard)),
        }))
    }
}

impl Shard<'_> {
    /// The record of each individual that has the fewest gaps.
    fn fullest(&self) -> Vec<u32> {
        let gaps = |&&record: &&u32| self.records.row(record).iter().filter(|&&code| code == MISSING).count();
        self.individuals.iter().filter_map(|set| set.iter().min_by_key(gaps).copied()).collect()
    }
}

impl Summary {
    /// Adds the summary of other records.
    pub fn absorb(&mut self, other: Self) -> Result<()> {
        match (&mut self.0, other.0) {
            (Findings::Keys(rows), Findings::Keys(more)) => rows.absorb(more),
            (Findings::Screening(counts), Findings::Screening(more)) => counts.absorb(more),
            (Findings::Copies(surplus), Findings::Copies(more)) => surplus.absorb(more),
            (Findings::Frequencies(surplus, sample), Findings::Frequencies(more, rows)) => {
                surplus.absorb(more);
                sample.absorb(rows);
            }
            (Findings::Joint { joint, links }, Findings::Joint { joint: more, links: others }) => {
                joint.absorb(more);
                *links += others;
            }
            (Findings::Context(examples), Findings::Context(more)) => examples.absorb(more),
            _ => return Err(mismatch()),
        }
        Ok(())
    }

    /// Makes the next model of the summary of all the records. `marks` are the pilot's counts.
    pub fn apply(self, model: &Fitted, catalog: &Catalog, marks: &[f64]) -> Result<Applied> {
        let mut structure = model.structure().ok_or_else(mismatch)?.clone();
        let (mut log_prior_odds, mut first) = (None, Vec::new());
        match self.0 {
            Findings::Keys(rows) => rows.set_aside(catalog, &mut structure.context),
            Findings::Screening(counts) => counts.admit(catalog, &mut structure.context),
            Findings::Copies(surplus) => structure.fit_frequencies(catalog, surplus),
            Findings::Frequencies(surplus, sample) => {
                let before = structure.holders(catalog);
                structure.fit_frequencies(catalog, surplus);
                structure.is_surveyed = true;
                if catalog.name().is_none() && structure.holders(catalog) < before / RESTART {
                    first = vec![FitStep::SetModel, FitStep::StartPilot, summarise(Topic::Frequencies)];
                } else {
                    let gains = sample.gains(catalog, &structure.related(), &structure.individuals(catalog));
                    let is_witness = |field| RateIndex::new(catalog).share_of_hits(field, marks) > MOSTLY;
                    let witnesses: Vec<bool> = (0..catalog.fields.len()).map(is_witness).collect();
                    structure.parents = parents::parents(
                        catalog,
                        (&structure.stated, &structure.context),
                        &gains,
                        &witnesses,
                    );
                }
            }
            Findings::Joint { joint, links } => {
                structure.joint = Arc::new(joint);
                let partners = (2.0 * links as f64 / catalog.records()).max(LEAST_PARTNERS);
                log_prior_odds = Some(partners.ln() - catalog.records().ln());
            }
            Findings::Context(examples) => {
                let before = structure.context.parts.clone();
                examples.fit(catalog, &mut structure.context);
                // The links so far were found without the columns that have just gained a weight.
                let is_new = |(before, now): (&Part, &Part)| before.weight() == 0.0 && now.weight() > 0.0;
                if before.iter().zip(&structure.context.parts).any(is_new) {
                    first = [new_pilot(catalog), survey(), vec![summarise(Topic::Context)]].concat();
                }
            }
        }
        if !marks.is_empty() {
            structure.allow_for_misspellings(catalog, marks);
        }
        Ok(Applied { model: Fitted::of(structure), log_prior_odds, first })
    }
}
