//! How to solve, and how a solve can fail.

use std::fmt;
use std::num::NonZeroUsize;
use std::ops::ControlFlow;
use std::sync::Arc;

use crate::limits;
use crate::model::{Ambiguity, Baseline, CheckedBaseline, Model, ModelError, require, worded_enum};

worded_enum! {
    /// How an endless horizon is solved. A finite one, and total reward, each have one way of their own.
    Method, "method" {
        /// The fastest: improvement sweeps, with the linear system of each solved in between.
        Auto = "auto",
        /// Plain robust value iteration, Figure 1 of the paper.
        ValueIteration = "value-iteration",
        /// Robust policy iteration, Figure 2 of the paper.
        PolicyIteration = "policy-iteration",
    }
}

worded_enum! {
    /// When value iteration or policy iteration stops. The bounds are sound under every rule.
    Stopping, "stopping rule" {
        /// When the proved error is within the tolerance.
        Proved = "proved",
        /// As in the paper's figures, with the tolerance as their epsilon.
        Paper = "paper",
        /// As in the paper's experiments: when no value moves by as much as the tolerance.
        Difference = "difference",
    }
}

/// How far a solve has come.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Progress {
    /// Sweeps or epochs done, over all bounds.
    pub iterations: usize,
    /// The error proved so far for the bound in hand.
    pub error: f64,
    /// The error at which it will stop.
    pub tolerance: f64,
}

type Watcher = Arc<dyn Fn(Progress) -> ControlFlow<()> + Send + Sync>;

/// How to solve.
#[derive(Clone)]
#[non_exhaustive]
pub struct Options {
    /// Default: [`Method::Auto`].
    pub method: Method,
    /// Default: [`Stopping::Proved`], the only rule that [`Method::Auto`] knows.
    pub stopping: Stopping,
    /// The most threads to use. Default: one for each core. A small model uses only the caller's.
    pub threads: Option<NonZeroUsize>,
    /// Sets to use in place of the model's.
    pub ambiguity: Option<Ambiguity>,
    /// A baseline to use in place of the model's.
    pub baseline: Option<Baseline>,
    /// How far the gain follows two policies that have parted. Default: [`limits::GAIN_BUDGET`].
    pub gain_budget: usize,
    /// For solves whose gain nobody would read.
    pub(crate) skips_gain: bool,
    watcher: Option<Watcher>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            method: Method::Auto,
            stopping: Stopping::Proved,
            threads: None,
            ambiguity: None,
            baseline: None,
            gain_budget: limits::GAIN_BUDGET,
            skips_gain: false,
            watcher: None,
        }
    }
}

impl Options {
    /// Calls `watcher` after every sweep. If it breaks, the solve ends with [`SolveError::Stopped`].
    pub fn watch(&mut self, watcher: impl Fn(Progress) -> ControlFlow<()> + Send + Sync + 'static) {
        self.watcher = Some(Arc::new(watcher));
    }

    /// The sets in force for a model.
    pub(crate) fn ambiguity_for(&self, model: &Model) -> Ambiguity {
        self.ambiguity.unwrap_or(model.settings().ambiguity)
    }

    /// The baseline in force for a model.
    pub(super) fn baseline_for(
        &self,
        model: &Model,
    ) -> Result<Option<CheckedBaseline>, ModelError> {
        match &self.baseline {
            _ if self.skips_gain => Ok(None),
            Some(baseline) => baseline.checked(model).map(Some),
            None => Ok(model.baseline.clone()),
        }
    }

    /// For a solve that is no part of what the user's method and stopping rule are about.
    pub(super) fn auxiliary(&self) -> Self {
        Self {
            threads: self.threads,
            gain_budget: self.gain_budget,
            watcher: self.watcher.clone(),
            ..Self::default()
        }
    }

    /// Tells the watcher, who may stop the solve.
    pub(super) fn report(&self, progress: Progress) -> Result<(), SolveError> {
        match &self.watcher {
            Some(watcher) if watcher(progress).is_break() => Err(SolveError::Stopped),
            _ => Ok(()),
        }
    }

    pub(crate) fn check(&self, model: &Model) -> Result<(), ModelError> {
        require!(
            self.method != Method::Auto || self.stopping == Stopping::Proved,
            "the stopping rule {} needs the method value-iteration or policy-iteration",
            self.stopping
        );
        if let Some(ambiguity) = &self.ambiguity {
            ambiguity.check()?;
            model.check_ordered_laws(ambiguity)?;
        }
        Ok(())
    }
}

impl fmt::Debug for Options {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Options")
            .field("method", &self.method)
            .field("stopping", &self.stopping)
            .field("threads", &self.threads)
            .field("ambiguity", &self.ambiguity)
            .field("baseline", &self.baseline)
            .field("gain_budget", &self.gain_budget)
            .finish_non_exhaustive()
    }
}

/// Why a solve gave no policy.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum SolveError {
    /// The options, or a policy to evaluate, do not fit the model.
    #[error(transparent)]
    Invalid(#[from] ModelError),
    /// Rounding alone may cause a larger error than the tolerance.
    #[error(
        "the tolerance {tolerance:e} is finer than the arithmetic can prove for this model; use {provable:.0e} or more"
    )]
    #[non_exhaustive]
    ToleranceTooFine {
        /// What was asked for.
        tolerance: f64,
        /// A tolerance that is within reach.
        provable: f64,
    },
    /// The watcher ended the solve.
    #[error("the solve was stopped")]
    Stopped,
}
