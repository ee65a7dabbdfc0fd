//! A solver that takes observations as the readers do, and solves again.

use std::time::Instant;

use super::advice;
use super::answer::Answer;
use super::binding::Sighting;
use super::explanation::Explanation;
use super::input::Input;
use super::monitor::Monitor;
use super::problem::Problem;
use crate::diagnostics::Error;
use crate::estimate::checks::drift::Detector;
use crate::format::check_options;
use crate::format::data::Data;
use crate::format::log::count::report_drift;
use crate::format::print::explanation::Question;
use crate::format::table::refuse_as_log;
use crate::options::Options;
use crate::{Counts, Solver};

/// Fewer observations may teach nothing by chance.
const FIRST_REVIEW: u64 = 100;

/// A policy that is kept up to date as data comes, with a watch for drift across all of it.
#[derive(Debug)]
pub struct Learner {
    solver: Solver,
    solving: crate::Options,
    detector: Detector,
    /// The number of observations at which to look again at whether they teach anything.
    next_review: u64,
}

impl Learner {
    /// Starts from the problem's counts. Drift is watched for from here on.
    ///
    /// # Errors
    /// As [`Solver::new`].
    pub fn new(problem: &Problem) -> Result<Self, Error> {
        Ok(Self {
            solver: Solver::new(Counts::clone(&problem.counts), problem.solving.clone())?,
            solving: problem.solving.clone(),
            detector: Detector::new(problem.model()),
            next_review: FIRST_REVIEW,
        })
    }

    /// Counts one observation, or its rejection.
    #[doc(hidden)]
    pub fn observe_one(&mut self, sighting: &Sighting, monitor: &Monitor) -> Result<(), Error> {
        let (step, counts) = (sighting.step(), self.solver.counts_mut());
        let located = step
            .record(counts)
            .map_err(|rejection| Error::input(rejection.reason))?;
        let mut alarms = Vec::new();
        let raise = |alarm| alarms.push(alarm);
        self.detector
            .observe(counts.model(), &located, step.count, raise);
        monitor.tell(report_drift(counts, &alarms, true));
        // Looking takes a pass over the model, so it is done ever more rarely.
        if counts.observations() >= self.next_review {
            self.next_review = counts.observations().saturating_mul(4);
            monitor.tell(advice::of_counts(counts));
        }
        Ok(())
    }

    /// Counts a log, a panel or a series. The options say how to read it.
    ///
    /// # Errors
    /// At the first row that cannot be used, unless `skip_invalid` is set. The rows before it are counted.
    pub fn observe(
        &mut self,
        data: &Input,
        options: &Options,
        monitor: &Monitor,
    ) -> Result<(), Error> {
        check_options(options)?;
        let counts = self.solver.counts_mut();
        monitor.read(options, |reading| match data.open(options)? {
            Some(Data::Log(log)) => log.count_after(&mut self.detector, counts, reading),
            Some(Data::Table(sheet)) => Err(refuse_as_log(&sheet, "not a log", &mut reading.notes)),
            None => Ok(()),
        })?;
        monitor.tell(advice::of_counts(counts));
        Ok(())
    }

    /// The policy for the counts so far. Each solve starts from the last.
    ///
    /// # Errors
    /// If the monitor stops it. It can then be called again.
    pub fn solve(&mut self, monitor: &Monitor) -> Result<Answer, Error> {
        let start = Instant::now();
        self.solver.set_options(monitor.watching(&self.solving));
        let policy = self.solver.solve()?.clone();
        let counts = self.solver.counts();
        Ok(Answer::of_solve(policy, counts, &self.solving, start))
    }

    /// Solves, and explains a state or, with none, the model.
    ///
    /// # Errors
    /// As [`solve`](Self::solve), or if the model has no such state or epoch.
    pub fn explain(
        &mut self,
        question: &Question,
        monitor: &Monitor,
    ) -> Result<Explanation, Error> {
        let solving = monitor.watching(&self.solving);
        self.solver.set_options(solving.clone());
        let policy = self.solver.solve()?.clone();
        Explanation::new(self.solver.counts(), &policy, &solving, question)
    }
}
