//! A solver that takes observations as the readers do, and solves again.

use std::ffi::OsString;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Instant;

use anyhow::{anyhow, bail};

use super::flags::parse;
use super::problem::{GivenPolicy, Problem, remarks};
use super::report::{Explained, Report};
use super::stop::Stop;
use crate::cli::file_flags::FileFlags;
use crate::cli::held::{Input, Value};
use crate::cli::output;
use crate::estimate::checks::drift::Detector;
use crate::format::data::Data;
use crate::format::dialect::cell::DecimalMark;
use crate::format::log::count::report_drift;
use crate::format::log::step::{Extras, Step};
use crate::format::options::Endings;
use crate::format::print::explanation::{Explanation, Question};
use crate::{Counts, Options, Solver};

/// Fewer observations may teach nothing by chance.
const FIRST_REVIEW: u64 = 100;

/// One observation: a step, or a draw of a law.
#[derive(Debug)]
pub struct Sighting {
    /// Present for a draw.
    pub law: Option<String>,
    /// The state, the action and the next state.
    pub names: [String; 3],
    /// The reward, its variance, the count, the outcome and the epoch.
    pub extras: [Value; 5],
}

/// A policy that is kept up to date.
pub struct Learner {
    solver: Solver,
    options: Options,
    /// Watches for drift across all calls.
    detector: Detector,
    /// The number of observations at which to look again at whether they teach anything.
    next_review: u64,
    /// That of the call in hand, since the solver keeps its watcher.
    stop: Arc<Mutex<Stop>>,
}

impl Sighting {
    pub(super) fn step(&self) -> Step<'_> {
        let [reward, reward_variance, count, outcome, epoch] =
            self.extras.each_ref().map(Value::cell);
        let extras = Extras {
            reward,
            reward_variance,
            count,
            outcome,
            epoch,
            ..Extras::default()
        };
        match &self.law {
            Some(law) => Step::draw(law.into(), &extras, DecimalMark::Point),
            None => Step::new(
                self.names.each_ref().map(Into::into),
                &extras,
                DecimalMark::Point,
            ),
        }
    }
}

impl Learner {
    /// Starts from the problem's counts.
    pub fn new(problem: &Problem, baseline: Option<GivenPolicy>) -> anyhow::Result<Self> {
        let stop = Arc::new(Mutex::new(Stop::default()));
        let current = Arc::clone(&stop);
        let mut options = problem.options(baseline)?;
        options.watch(move |_| {
            current
                .lock()
                .unwrap_or_else(PoisonError::into_inner)
                .flow()
        });
        let counts = Counts::clone(&problem.counts);
        Ok(Self {
            detector: Detector::new(counts.model()),
            solver: Solver::new(counts, options.clone())?,
            options,
            next_review: FIRST_REVIEW,
            stop,
        })
    }

    /// Counts one observation, or its rejection.
    pub fn observe(&mut self, sighting: &Sighting) -> anyhow::Result<()> {
        let (step, counts) = (sighting.step(), self.solver.counts_mut());
        let located = step.record(counts)?;
        let mut alarms = Vec::new();
        let raise = |alarm| alarms.push(alarm);
        self.detector
            .observe(counts.model(), &located, step.count, raise);
        output::notes(report_drift(counts, &alarms, true));
        // Looking takes a pass over the model, so it is done ever more rarely.
        if counts.observations() >= self.next_review {
            self.next_review = counts.observations().saturating_mul(4);
            output::notes(counts.untaught());
            output::notes(counts.censored_outcomes());
        }
        Ok(())
    }

    /// Counts a log, as far as its first row that cannot be used. The flags say how to read it.
    pub fn observe_all(&mut self, input: &Input, flags: Vec<OsString>) -> anyhow::Result<()> {
        let flags: FileFlags = parse(flags)?;
        flags.read(
            |reading| match input.open(&flags.options(Endings::default()))? {
                Some(Data::Log(log)) => {
                    Ok(log.count_after(&mut self.detector, self.solver.counts_mut(), reading)?)
                }
                Some(Data::Table(sheet)) => {
                    bail!("{} is a table of probabilities, not a log", sheet.name)
                }
                None => Ok(()),
            },
        )
    }

    /// The policy for the counts so far.
    pub fn solve(&mut self, stop: &Stop) -> anyhow::Result<Report> {
        *self.stop.lock().unwrap_or_else(PoisonError::into_inner) = stop.clone();
        let start = Instant::now();
        let policy = self.solver.solve()?;
        output::notes(remarks(policy));
        Ok(Report::of(policy, start.elapsed().as_secs_f64()))
    }

    /// Solves, and explains a state or, with none, the model.
    pub fn explain(
        &mut self,
        (state, epoch, top): (Option<String>, Option<usize>, Option<usize>),
        stop: &Stop,
    ) -> anyhow::Result<Explained> {
        *self.stop.lock().unwrap_or_else(PoisonError::into_inner) = stop.clone();
        let policy = self.solver.solve()?.clone();
        let question = Question { state, epoch, top };
        let explanation = Explanation::new(self.solver.counts(), &policy, &self.options, &question);
        Explained::new(explanation.map_err(|cause| anyhow!(cause))?)
    }
}
