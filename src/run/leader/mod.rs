//! The order of a run.

mod rounds;
mod sweeps;

use std::sync::Arc;
use std::time::Instant;

use serde::{Deserialize, Serialize};

use super::{Instruction, Proposals, Report, Settings, Start, decode, encode, out_of_step};
use crate::candidates::SearchSettings;
use crate::candidates::reach::Unreached;
use crate::chain::adapt::{History, OPTIONS, VisitLimits};
use crate::chain::context::MoveWeights;
use crate::chain::{Counts, Sweep};
use crate::data::catalog::Catalog;
use crate::estimate;
use crate::model::{Applied, FitStep, Stage, Tuning};
use crate::moves::Acceptance;
use crate::prior;
use crate::prior::patterns::Classes;
use crate::support::error::Result;
use crate::support::random::{derive, mix};
use rounds::Rounds;

/// Without a pilot to tell how much is in doubt, one record in so many may be.
const DOUBTFUL_ONE_IN: u64 = 10;

/// One step of the plan, which takes one instruction or, for sweeps, one each.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
enum Step {
    SetModel,
    Summarise(Stage),
    StartPilot,
    /// So many sweeps of the pilot chain.
    Pilot(u32),
    Start,
    Sample,
    /// The end of a round, between two sweeps of warm-up.
    Expect,
    DrawSmall,
    Plant,
}

/// The steps that carry out some steps of fitting.
fn steps(fitting: Vec<FitStep>) -> Vec<Step> {
    let steps = |step| match step {
        FitStep::SetModel => vec![Step::SetModel],
        FitStep::Summarise(stage) => vec![Step::Summarise(stage)],
        FitStep::StartPilot => vec![Step::StartPilot, Step::Pilot(OPTIONS.initial_sweeps)],
        FitStep::Sweeps(sweeps) => vec![Step::Pilot(sweeps)],
    };
    fitting.into_iter().flat_map(steps).collect()
}

/// The parameters of the draws that were kept.
#[derive(Default, Serialize, Deserialize)]
pub struct ParameterDraws {
    /// For each chain, the error rates of each draw in turn.
    pub rates: Vec<Vec<f64>>,
    /// The sum and the sum of squares of each other parameter.
    pub moments: Vec<[f64; 2]>,
    /// The moves since warm-up.
    pub acceptance: Acceptance,
    /// The log odds that two given records are one individual, before their values are seen.
    pub log_prior_odds: f64,
    /// Under a correction, the individuals in each class without it. They give the prior's rates.
    pub classes: Option<Classes>,
    /// The individuals that the search leaves in pieces.
    pub unreached: Unreached,
    /// The seconds spent in each phase.
    pub seconds: Vec<(String, f64)>,
}

#[derive(Serialize, Deserialize)]
struct LeaderState {
    settings: Settings,
    /// The steps still to take, the next one last.
    plan: Vec<Step>,
    /// The sweeps that the present chains have made, and those of them that the present step made.
    sweeps: [u32; 2],
    instructions: usize,
    instruction: Option<Instruction>,
    counts: Vec<Counts>,
    /// The parameters as last estimated. They serve a new chain's first sweeps, and those that are not drawn.
    parameters: Vec<f64>,
    /// How the present chains were started.
    start: Option<Start>,
    history: History,
    /// None unless the parameters are held, and the chains have started.
    rounds: Option<Rounds>,
    /// What the workers have yet to hear of.
    tuning: Option<Tuning>,
    kept: ParameterDraws,
}

/// Gives the instructions. It holds the catalog but no records.
pub struct Leader {
    catalog: Arc<Catalog>,
    state: LeaderState,
    clock: Instant,
}

impl Leader {
    /// A leader with its first instruction ready.
    pub fn new(catalog: Arc<Catalog>, mut settings: Settings) -> Result<Self> {
        settings.check(&catalog)?;
        let mut fitting = vec![FitStep::SetModel];
        if settings.fixed.is_none() {
            (settings.model, fitting) = settings.model.plan(&catalog);
        }
        let mut plan = steps(fitting);
        plan.extend([Step::Start, Step::Sample]);
        plan.extend(settings.is_held().then_some(Step::DrawSmall));
        let searches = settings.fixed.is_none() && matches!(settings.proposals, Proposals::Informed);
        plan.extend(searches.then_some(Step::Plant));
        plan.reverse();
        let log_prior_odds =
            settings.fixed.as_ref().map_or(-catalog.records().ln(), |fixed| fixed.log_prior_odds);
        let kept = ParameterDraws {
            rates: vec![Vec::new(); settings.chains],
            log_prior_odds,
            classes: settings.fixed.as_ref().and_then(|fixed| fixed.classes.clone()),
            ..ParameterDraws::default()
        };
        let parameters = settings.model.initial(&catalog);
        let state = LeaderState {
            settings,
            plan,
            sweeps: [0; 2],
            instructions: 0,
            instruction: None,
            counts: Vec::new(),
            parameters,
            start: None,
            history: History::default(),
            rounds: None,
            tuning: None,
            kept,
        };
        let mut leader = Self { catalog, state, clock: Instant::now() };
        if let Some(fixed) = leader.fixed(0, 0) {
            leader.state.parameters = fixed;
        }
        leader.state.instruction = leader.next_instruction();
        Ok(leader)
    }

    /// The state, for [`Self::restore`].
    pub fn store(&self) -> Result<Vec<u8>> {
        encode(&self.state)
    }

    /// Goes on from a stored state of the same run.
    pub fn restore(&mut self, bytes: &[u8]) -> Result<()> {
        (self.state, self.clock) = (decode(bytes)?, Instant::now());
        Ok(())
    }

    /// What the workers are to do next. None once the run is over.
    pub fn instruction(&self) -> Option<&Instruction> {
        self.state.instruction.as_ref()
    }

    /// The same, to be changed.
    #[cfg(test)]
    pub fn instruction_mut(&mut self) -> Option<&mut Instruction> {
        self.state.instruction.as_mut()
    }

    /// The settings, with the model as fitted so far.
    pub fn settings(&self) -> &Settings {
        &self.state.settings
    }

    /// The parameters kept so far.
    pub fn draws(&self) -> &ParameterDraws {
        &self.state.kept
    }

    /// The name of the present phase, and the share of the chains' sweeps that is done.
    pub fn progress(&self) -> (&'static str, f64) {
        let LeaderState { plan, settings, sweeps: [_, done], .. } = &self.state;
        match plan.last() {
            None => ("done", 1.0),
            Some(Step::DrawSmall | Step::Plant) => ("sampling", 1.0),
            Some(Step::Expect) => ("warm-up", f64::from(*done) / settings.sweeps() as f64),
            Some(Step::Sample) => (
                if *done < settings.warmup { "warm-up" } else { "sampling" },
                f64::from(*done) / settings.sweeps() as f64,
            ),
            Some(_) if plan.iter().any(|step| matches!(step, Step::Pilot(_))) => ("pilot", 0.0),
            Some(_) => ("candidates", 0.0),
        }
    }

    /// Takes the sum of the answers to the present instruction, and makes the next one.
    pub fn receive(&mut self, report: Report) -> Result<()> {
        let phase = self.progress().0;
        let state = &mut self.state;
        let step = state.plan.pop().ok_or_else(out_of_step)?;
        match report {
            Report::Chains(counts, acceptance) => {
                (state.counts, state.kept.acceptance) = (counts, acceptance)
            }
            Report::Summary(summary) => {
                let marks = state.counts.first().map_or(Vec::new(), Counts::marks);
                let Applied { model, log_prior_odds, first } =
                    summary.apply(&state.settings.model, &self.catalog, &marks)?;
                state.settings.model = model;
                state.kept.log_prior_odds = log_prior_odds.unwrap_or(state.kept.log_prior_odds);
                state.plan.extend(steps(first).into_iter().rev());
            }
            Report::Moments(moments) => self.end_round(moments),
            Report::Unreached(unreached) => state.kept.unreached = unreached,
        }
        let state = &mut self.state;
        if step == Step::Sample && state.sweeps[1] < state.settings.warmup {
            let beside = state.rounds.as_ref().map_or([0.0; 2], |rounds| rounds.of_small(&self.catalog));
            state.history.note(&state.counts, state.settings.workers.iter().sum::<u64>() as f64, beside);
            let Settings { warmup, most_warmup, .. } = &mut state.settings;
            if state.sweeps[1] + 1 == *warmup && 2 * *warmup <= *most_warmup && state.history.still_moves() {
                *warmup *= 2;
            }
        }
        let length = match step {
            Step::Pilot(sweeps) => u64::from(sweeps),
            Step::Sample => state.settings.sweeps(),
            _ => 0,
        };
        state.sweeps = state.sweeps.map(|done| done + u32::from(length > 0));
        if u64::from(state.sweeps[1]) < length {
            state.plan.push(step);
        } else if step != Step::Expect {
            state.sweeps[1] = 0;
        }
        if state.rounds.as_ref().is_some_and(|rounds| rounds.is_due(state.sweeps[1])) {
            state.plan.push(Step::Expect);
        } else if step == Step::Expect && state.rounds.as_ref().is_some_and(Rounds::are_over) {
            self.take_correction();
        }
        self.state.instruction = self.next_instruction();
        self.clock_phase(phase);
        Ok(())
    }

    fn clock_phase(&mut self, phase: &str) {
        let elapsed = std::mem::replace(&mut self.clock, Instant::now()).elapsed().as_secs_f64();
        match self.state.kept.seconds.iter_mut().find(|(name, _)| name == phase) {
            Some((_, seconds)) => *seconds += elapsed,
            None => self.state.kept.seconds.push((phase.to_owned(), elapsed)),
        }
    }

    fn next_instruction(&mut self) -> Option<Instruction> {
        self.state.instructions += 1;
        // The pilot's streams are fixed, so that the model which it fits is a function of the data alone.
        let seed = derive(
            if self.progress().0 == "pilot" { 0 } else { mix(self.state.settings.seed) },
            self.state.instructions,
        );
        let step = *self.state.plan.last()?;
        let is_warm = step == Step::Sample && self.state.sweeps[1] == self.state.settings.warmup;
        if is_warm || matches!(step, Step::SetModel | Step::Summarise(_) | Step::StartPilot | Step::Start) {
            self.estimate();
        }
        Some(match step {
            Step::SetModel => {
                let LeaderState { settings, plan, parameters, .. } = &self.state;
                let is_last = settings.is_held() && plan.ends_with(&[Step::Start, Step::SetModel]);
                Instruction::SetModel(settings.model.clone(), (!is_last).then(|| parameters.clone()))
            }
            Step::Summarise(stage) => Instruction::Summarise(
                stage,
                self.state.settings.model.clone(),
                self.state.parameters.clone(),
            ),
            Step::StartPilot | Step::Start => {
                if step == Step::Start && self.state.settings.is_held() && self.state.rounds.is_none() {
                    self.begin_rounds();
                }
                let start = self.start(step == Step::StartPilot, seed);
                Instruction::Start(self.state.start.insert(start).clone())
            }
            Step::Expect => Instruction::Expect(
                self.state.rounds.as_ref()?.doubt.estimate.clone(),
                seed,
                self.state.tuning.take(),
            ),
            Step::DrawSmall => Instruction::DrawSmall(self.state.rounds.as_ref()?.doubt.clone(), seed),
            Step::Plant => Instruction::Plant(self.state.start.take()?),
            Step::Pilot(_) | Step::Sample => {
                if step == Step::Sample {
                    self.tune();
                }
                let sweep = |chain| self.sweep(step == Step::Sample, chain, derive(seed, chain));
                let sweeps: Vec<Sweep> = (0..self.state.counts.len()).map(sweep).collect();
                self.keep(&sweeps);
                if step == Step::Sample && self.reconciles() {
                    Instruction::Reconcile(sweeps)
                } else {
                    Instruction::Sweep(sweeps, self.state.tuning.take())
                }
            }
        })
    }

    fn start(&mut self, pilot: bool, seed: u64) -> Start {
        let LeaderState { settings, counts, parameters, sweeps, kept, .. } = &mut self.state;
        *sweeps = [0; 2];
        let is_held = !pilot && settings.is_held();
        // The pilot's last sweep tells how much is in doubt.
        let visits = if counts.is_empty() {
            settings.workers.iter().sum::<u64>() / DOUBTFUL_ONE_IN
        } else {
            kept.acceptance.visits()
        };
        let (visits, partners) = (visits as f64, kept.log_prior_odds.exp() * self.catalog.records());
        let population = match settings.prior {
            prior::Spec::Uniform(labels) if !pilot => labels,
            _ => u64::MAX,
        };
        let others = settings.fixed.iter().flat_map(|fixed| fixed.others.values()).sum::<i64>() as u64;
        let room = u128::from(population.saturating_sub(others));
        let total = u128::from(settings.workers.iter().sum::<u64>());
        Start {
            parameters: settings.model.with_error_floor(&self.catalog, parameters),
            log_prior_odds: kept.log_prior_odds.max(-(population as f64).ln()),
            settings: if pilot {
                SearchSettings::pilot(&self.catalog, &settings.model)
            } else {
                SearchSettings::full(&self.catalog, &settings.model)
            },
            moves: if is_held {
                MoveWeights::WITH_GROUPS
            } else if pilot || matches!(settings.proposals, Proposals::Informed) {
                MoveWeights::INFORMED
            } else {
                MoveWeights::UNIFORM
            },
            limits: VisitLimits::new(
                total as f64,
                visits,
                partners,
                if pilot { 1 } else { settings.spread },
                is_held,
            ),
            sizes: None,
            held: kept
                .classes
                .as_ref()
                .or(counts.first().map(|pilot| &pilot.classes))
                .filter(|_| is_held)
                .cloned(),
            sampled: Some(estimate::share(self.catalog.records()))
                .filter(|&share| pilot && settings.is_held() && share < 1.0),
            chains: if pilot { 1 } else { settings.chains },
            most_individuals: settings
                .workers
                .iter()
                .map(|&size| (room * u128::from(size) / total) as u64)
                .collect(),
            from_earlier: !pilot,
            from_pilot: settings.is_held(),
            seed,
        }
    }
}
