//! A model with its counts, read once and then solved, evaluated or exported.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Instant;

use super::answer::Answer;
use super::declaration::Declaration;
use super::input::Input;
use super::monitor::Monitor;
use super::{advice, load};
use crate::diagnostics::{Error, Note, Remedy, wording};
use crate::format::policy_file::{self, GivenPolicy, ReadPolicy};
use crate::format::umb::Export;
use crate::format::write;
use crate::options::Options;
use crate::solve::evaluate_checked;
use crate::{Baseline, Counts, Method, Model, Policy, Stopping};

/// A model with its data, and how to solve it. Clones share the counts.
#[derive(Debug, Clone)]
pub struct Problem {
    pub(super) counts: Arc<Counts>,
    pub(super) solving: crate::Options,
    options: Arc<Options>,
    notes: Vec<Note>,
    /// The files that it came from.
    sources: Vec<PathBuf>,
}

impl Problem {
    /// Reads the data. With no model, one is inferred from it, and there is no guarantee.
    ///
    /// # Errors
    /// If the options do not fit together, or the data, the model or the baseline cannot be used.
    pub fn load(
        data: &Input,
        model: Option<&Declaration>,
        options: &Options,
        monitor: &Monitor,
    ) -> Result<Self, Error> {
        load::check(options, model.is_some())?;
        let (counts, notes) = monitor.read(options, |reading| {
            load::counts(data, model, options, reading)
        })?;
        let definition = model.and_then(|model| model.definition().ok());
        let mut problem = Self::of_counts(counts, options);
        problem.notes = notes;
        problem.sources.push(data.path().to_owned());
        let model_file = definition.map(|it| PathBuf::from(&it.file));
        problem.sources.extend(model_file);
        match options.baseline.clone() {
            None => {}
            Some(word) if word == Path::new(Baseline::LOG) => {
                problem.solving.baseline = Some(Baseline::Log)
            }
            Some(path) => problem.set_baseline(&GivenPolicy::Path(path), monitor)?,
        }
        Ok(problem)
    }

    pub(crate) fn of_counts(counts: Counts, options: &Options) -> Self {
        let mut solving = crate::Options::default();
        solving.gain_budget = options.gain_budget.unwrap_or(solving.gain_budget);
        solving.method = options.method.unwrap_or(solving.method);
        solving.stopping = options.stopping.unwrap_or(solving.stopping);
        solving.threads = options.threads;
        // The paper's rules belong to its methods.
        if solving.method == Method::Auto && solving.stopping != Stopping::Proved {
            solving.method = Method::ValueIteration;
        }
        Self {
            counts: Arc::new(counts),
            solving,
            options: Arc::new(options.clone()),
            notes: Vec::new(),
            sources: Vec::new(),
        }
    }

    /// The model, which may have been inferred.
    pub fn model(&self) -> &Arc<Model> {
        self.counts.model()
    }

    /// What happened.
    pub fn counts(&self) -> &Counts {
        &self.counts
    }

    /// What was assumed, skipped or noticed in reading the data.
    pub fn notes(&self) -> &[Note] {
        &self.notes
    }

    /// Measures the gain over this policy from now on.
    ///
    /// # Errors
    /// If it cannot be read, or does not fit the model.
    pub fn set_baseline(&mut self, baseline: &GivenPolicy, monitor: &Monitor) -> Result<(), Error> {
        self.solving.baseline = Some(self.read(baseline, monitor)?.baseline);
        Ok(())
    }

    fn read(&self, policy: &GivenPolicy, monitor: &Monitor) -> Result<ReadPolicy, Error> {
        let code_page = self.options.encoding.unwrap_or_default();
        let (policy, _) = monitor.read(&self.options, |reading| {
            policy_file::read(policy, self.model(), code_page, &mut reading.notes)
        })?;
        Ok(policy)
    }

    /// Finds a policy and its bounds.
    ///
    /// # Errors
    /// As [`solve`](crate::solve()).
    pub fn solve(&self, monitor: &Monitor) -> Result<Answer, Error> {
        let start = Instant::now();
        let policy = crate::solve(&self.counts, &monitor.watching(&self.solving))?;
        Ok(self.answer(policy, start, None))
    }

    /// Finds the worst, nominal and best value of a given policy.
    ///
    /// # Errors
    /// As [`solve`](Self::solve), or if the policy cannot be read or does not fit the model.
    pub fn evaluate(&self, given: &GivenPolicy, monitor: &Monitor) -> Result<Answer, Error> {
        let given = self.read(given, monitor)?;
        let start = Instant::now();
        let solving = monitor.watching(&self.solving);
        let policy = evaluate_checked(&self.counts, given.checked, &solving)?;
        Ok(self.answer(policy, start, Some(given.baseline)))
    }

    fn answer(&self, policy: Policy, start: Instant, given: Option<Baseline>) -> Answer {
        let answer = Answer::of_solve(policy, &self.counts, &self.solving, start);
        answer.holding((self.counts.clone(), self.solving.clone()), given)
    }

    /// Writes it as an interval MDP in UMB, for a model checker.
    ///
    /// # Errors
    /// If UMB cannot hold the model, or the file is one that was read, or cannot be written.
    pub fn export(&self, path: &Path, monitor: &Monitor) -> Result<(), Error> {
        let target = path.canonicalize().ok();
        let is_target = |source: &PathBuf| source.canonicalize().ok() == target;
        if target.is_some() && self.sources.iter().any(is_target) {
            let clash = format!("{} is an input; give ", path.display());
            let cause = wording![clash, Remedy::named("output"), " another name"];
            return Err(Error::usage(cause));
        }
        write::save(path, &self.archive(monitor)?)
    }

    pub(crate) fn archive(&self, monitor: &Monitor) -> Result<Export, Error> {
        monitor.tell(advice::of_counts(&self.counts));
        let archive = Export::new(&self.counts, &self.options)?;
        monitor.tell(archive.notes.clone());
        Ok(archive)
    }
}
