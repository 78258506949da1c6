//! A whole run, as messages between one [`Leader`] and some [`Worker`]s.
//!
//! A worker holds whole blocks of records. The leader holds none: it gives every worker the same
//! [`Instruction`], adds up their [`Report`]s, and draws the parameters. On one machine there is one worker,
//! and [`advance`] passes the messages; on a cluster they travel as bytes. Both sides are deterministic and
//! can be stored between two instructions, which is all that a checkpoint is.

pub mod cache;
mod leader;
mod settings;
mod worker;

use serde::{Deserialize, Serialize};

use crate::candidates::SearchSettings;
use crate::candidates::reach::Unreached;
use crate::chain::adapt::VisitLimits;
use crate::chain::context::MoveWeights;
use crate::chain::shards::ShardSizes;
use crate::chain::{Counts, Sweep};
use crate::estimate::{Doubt, Moments};
use crate::model::{Fitted, Stage, Summary, Tuning};
use crate::moves::{Acceptance, Estimate};
use crate::prior::patterns::Classes;
use crate::support::error::{Error, Interrupt, Result};
pub use leader::{Leader, ParameterDraws};
pub use settings::{FixedParameters, Proposals, Settings};
pub use worker::Worker;

/// How a worker is to start its chains.
#[derive(Clone, Serialize, Deserialize)]
pub struct Start {
    /// The model's parameters, by which candidates are weighed.
    pub parameters: Vec<f64>,
    /// The log odds that two given records are one individual, before their values are seen.
    pub log_prior_odds: f64,
    /// How hard to look for candidates.
    pub settings: SearchSettings,
    /// The moves.
    pub moves: MoveWeights,
    /// How often records are visited.
    pub limits: VisitLimits,
    /// The shards' sizes, if not those that suit the worker's records.
    pub sizes: Option<ShardSizes>,
    /// If the parameters will be held, and the small components drawn apart from the chains: the pilot's
    /// individuals in each class.
    pub held: Option<Classes>,
    /// For a pilot: the share of the small components that it samples. The others are taken as their pairs suggest.
    pub sampled: Option<f64>,
    /// The number of chains.
    pub chains: usize,
    /// The most individuals that each worker may start with.
    pub most_individuals: Vec<u64>,
    /// Whether to start from the worker's earlier linkages, if it has any.
    pub from_earlier: bool,
    /// Whether to start otherwise from the pilot's linkage, if there is one.
    pub from_pilot: bool,
    /// The seed of the first marks.
    pub seed: u64,
}

/// What the leader asks of every worker.
#[derive(Clone, Serialize, Deserialize)]
pub enum Instruction {
    /// Use this model from now on, and draw any chain's marks afresh if there are parameters.
    SetModel(Fitted, Option<Vec<f64>>),
    /// Summarise the records, and the first chain's individuals, for a stage of fitting this model, with these parameters.
    Summarise(Stage, Fitted, Vec<f64>),
    /// Find candidates, lay out the shards, and start new chains.
    Start(Start),
    /// Sweep each chain. Any tuning is the model's from now on.
    Sweep(Vec<Sweep>, Option<Tuning>),
    /// Offer each chain the others' sets. Only the sweeps' parameters and seeds are read.
    Reconcile(Vec<Sweep>),
    /// End a round: find the counts' moments under this estimate, with this seed. Any tuning comes first.
    Expect(Estimate, u64, Option<Tuning>),
    /// Make every draw of the small components, with this seed.
    DrawSmall(Doubt, u64),
    /// Plant individuals, and count those that the search of this start would not have found whole.
    Plant(Start),
}

/// A worker's answer. Answers to one instruction add up.
#[derive(Serialize, Deserialize)]
pub enum Report {
    /// Each chain's counts, and all their moves since warm-up.
    Chains(Vec<Counts>, Acceptance),
    /// What a stage of fitting needs.
    Summary(Summary),
    /// What a round needs.
    Moments(Moments),
    /// The individuals that the search leaves in pieces.
    Unreached(Unreached),
}

impl Report {
    /// The sum of every worker's answer to one instruction.
    pub fn sum(reports: impl IntoIterator<Item = Result<Self>>) -> Result<Self> {
        let mut reports = reports.into_iter();
        let mut sum = reports.next().ok_or_else(out_of_step)??;
        for report in reports {
            match (&mut sum, report?) {
                (Self::Chains(counts, acceptance), Self::Chains(more, moves)) => {
                    counts.iter_mut().zip(&more).for_each(|(counts, more)| counts.absorb(more));
                    acceptance.absorb(&moves);
                }
                (Self::Summary(summary), Self::Summary(more)) => summary.absorb(more)?,
                (Self::Moments(moments), Self::Moments(more)) => moments.absorb(more),
                (Self::Unreached(counts), Self::Unreached(more)) => counts.absorb(more),
                _ => return Err(out_of_step()),
            }
        }
        Ok(sum)
    }
}

fn out_of_step() -> Error {
    Error::Input("the leader and its workers are out of step".into())
}

/// Has a lone worker carry out instructions while `go_on` says so. Gives whether the run is over.
pub fn advance(
    leader: &mut Leader,
    worker: &mut Worker,
    interrupt: &Interrupt,
    go_on: impl Fn(&Leader) -> bool,
) -> Result<bool> {
    while let Some(instruction) = leader.instruction() {
        let report = worker.execute(instruction, interrupt)?;
        leader.receive(report)?;
        if !go_on(leader) {
            break;
        }
    }
    Ok(leader.instruction().is_none())
}

/// A message or a state as bytes. Only the same version of the crate can read them.
pub fn encode(value: &impl Serialize) -> Result<Vec<u8>> {
    postcard::to_stdvec(value).map_err(|error| Error::Input(error.to_string()))
}

/// The inverse of [`encode`].
pub fn decode<'a, T: Deserialize<'a>>(bytes: &'a [u8]) -> Result<T> {
    postcard::from_bytes(bytes).map_err(|error| Error::Input(format!("a stored state is damaged: {error}")))
}
