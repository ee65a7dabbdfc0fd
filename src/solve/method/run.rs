//! The two moves that every method is made of: a sweep, and a solve of the chain that it froze.

use rayon::prelude::*;

use super::proof::{ErrorBound, Proof};
use crate::solve::bellman::{Extent, Iterate, Request, Residual, Rule, sweep, work};
use crate::solve::linear::{RightSide, System};
use crate::solve::options::{Method, SolveError};
use crate::solve::task::Task;
use crate::solve::tolerance::too_fine;

/// Up to this much work, a sweep costs so little that `auto` goes far past the tolerance. That settles ties.
const POLISHED_WORK: usize = 20_000;
/// An error within this factor of what rounding alone causes is not worth improving.
const NEAR_FLOOR: f64 = 4.0;
/// Once the error is within this factor of it, the values have settled, and so has the rounding.
const SETTLED: f64 = 500.0;
/// The mass that a row of the chain may leave out, as a share of what the discount takes in a step.
const NEGLIGIBLE: f64 = 1e-3;

/// One bound's way to the tolerance.
pub(super) struct Run<'a, 'b> {
    pub task: &'a mut Task<'b>,
    bound: &'a dyn ErrorBound,
    pub iterate: &'a mut Iterate,
    /// The error that must be reached, as of the last sweep.
    pub tolerance: f64,
    /// About the least error that rounding allows, as of the last sweep.
    floor: f64,
    /// The share of the tolerance to go for, as long as that is easy.
    ambition: f64,
    has_chain: bool,
}

impl<'a, 'b> Run<'a, 'b> {
    pub fn new(
        task: &'a mut Task<'b>,
        bound: &'a dyn ErrorBound,
        iterate: &'a mut Iterate,
    ) -> Self {
        let ambition = match task.options.method {
            Method::Auto if work(task.problem.counts) <= POLISHED_WORK => {
                (1.0 / bound.steps()).max(0.01) / 256.0
            }
            Method::Auto if task.is_pushed => 0.25,
            Method::Auto | Method::ValueIteration | Method::PolicyIteration => 1.0,
        };
        let size = iterate.extent.magnitude();
        let value = |state: usize| iterate.values[state];
        let tolerance = task.tolerance.for_values(task.problem.model, size, value);
        task.workspace.linear.reset();
        Self {
            task,
            bound,
            iterate,
            tolerance,
            floor: 0.0,
            ambition,
            has_chain: false,
        }
    }

    /// The error to go for.
    pub fn aim(&self) -> f64 {
        self.ambition * self.tolerance
    }

    /// Whether rounding leaves next to nothing to gain.
    pub fn is_exhausted(&self, proof: &Proof) -> bool {
        proof.error <= NEAR_FLOOR * self.floor
    }

    /// The span of the residual that gives about this error.
    pub fn span_for(&self, error: f64) -> f64 {
        error / self.bound.steps()
    }

    /// Backs up every state, as closely as the aim needs.
    pub fn sweep(&mut self, rule: Rule<'_>) -> Result<Proof, SolveError> {
        self.sweep_with(rule, 0.0, false)
    }

    /// Backs up every state to this precision, and keeps the chain of both players' choices.
    pub fn freeze(&mut self, rule: Rule<'_>, precision: f64) -> Result<Proof, SolveError> {
        if !std::mem::replace(&mut self.has_chain, true) {
            let negligible = NEGLIGIBLE / self.bound.steps();
            let partition = &mut self.task.workspace.partition;
            partition.lay_out_chain(&self.task.problem, rule, negligible);
        }
        self.sweep_with(rule, precision, true)
    }

    fn sweep_with(
        &mut self,
        rule: Rule<'_>,
        precision: f64,
        writes_chain: bool,
    ) -> Result<Proof, SolveError> {
        let request = Request {
            rule,
            epoch: 0,
            precision: precision.max(self.span_for(self.aim()) / 8.0),
            slack: self.span_for(self.tolerance) / 64.0,
            writes_chain,
        };
        let partition = &mut self.task.workspace.partition;
        let residual = sweep(&self.task.problem, partition, self.iterate, &request);
        let proof = self.bound.prove(residual);

        // What the precision and the ties do not explain of the gap is the rounding of some row.
        let unexplained = (residual.gap - 2.0 * request.precision - 4.0 * request.slack).max(0.0);
        self.floor = (2.0 * residual.rounding + unexplained) * self.bound.steps();
        self.follow_values(&proof);
        if self.floor > self.tolerance && proof.error < SETTLED * self.floor {
            return Err(too_fine(self.tolerance, 4.0 * NEAR_FLOOR * self.floor));
        }
        self.task.report(proof.error, self.tolerance)?;
        Ok(proof)
    }

    /// Sets the tolerance for the values that a sweep points to.
    fn follow_values(&mut self, proof: &Proof) {
        let model = self.task.problem.model;
        let shift = 0.5 * (proof.below + proof.above);
        let backups = proof.residual.backups;
        // While the error is large, its middle can lie far beyond any value that is possible.
        let [least, most] = model.value_range();
        let shifted = |backup: f64| Extent::new(least, most).limit(backup + shift);
        let greatest = Extent::new(shifted(backups.least), shifted(backups.greatest)).magnitude();
        let value = |state: usize| shifted(self.iterate.choices[state].lower);
        self.tolerance = self.task.tolerance.for_values(model, greatest, value);
        if !self.task.tolerance.is_strict && self.tolerance < 2.0 * self.floor {
            self.tolerance = NEAR_FLOOR * self.floor;
        }
    }

    pub fn is_centred(&self) -> bool {
        self.task.problem.model.census.terminal_states == 0
    }

    /// Moves the values towards those of the frozen chain, until this share of the residual is left.
    ///
    /// `damping` is a further discount on the correction. Returns about the span of the new residual.
    pub fn solve_chain(&mut self, residual: &Residual, share: f64, damping: f64, aim: f64) -> f64 {
        let span = residual.extent.span();
        let finest = (self.span_for(aim) / 3.0).max(residual.rounding / 8.0);
        // So close to the end, going all the way may save a sweep.
        let is_near_end = span * share < 8.0 * finest;
        // The part of the residual that only shifts the values: its mean, unless a terminal state pins them.
        let mean = residual.sum / self.iterate.values.len() as f64;
        let constant = if self.is_centred() { mean } else { 0.0 };
        let workspace = &mut *self.task.workspace;
        let reached = workspace.linear.solve(&System {
            partition: &workspace.partition,
            residual: RightSide::OfSweep {
                choices: &self.iterate.choices,
                values: &self.iterate.values,
                constant,
            },
            discount: self.task.problem.model.discount() * (1.0 - damping),
            span,
            goal: if is_near_end { finest } else { span * share },
            finest,
            level: self.task.problem.level,
        });
        self.correct();
        reached
    }

    /// Adds the linear solver's correction to the values.
    fn correct(&mut self) {
        let model = self.task.problem.model;
        let correction = &self.task.workspace.linear.correction;
        let is_centred = self.is_centred();
        let mut shift = 0.0;
        if is_centred {
            let size = self.task.workspace.partition.size;
            let values = self.iterate.values.par_chunks(size);
            let parts = values.zip(correction.par_chunks(size));
            let extents = parts.map(|(values, changes)| {
                let terms = values.iter().zip(changes);
                Extent::of(terms.map(|(value, change)| value + change))
            });
            shift = extents.reduce(|| Extent::EMPTY, Extent::join).middle();
        }

        // The bound is sound for any finite values, and a failed solve must not leave others.
        let [least, greatest] = model.value_range();
        let limit = 2.0 * Extent::new(least, greatest).magnitude();
        let discount = model.discount();
        self.iterate.advance(discount, |state, value, choice| {
            let new = value + (correction[state] - shift);
            let is_kept = new.abs() <= limit && (is_centred || !choice.is_terminal());
            if is_kept { new } else { 0.0 }
        });
    }
}
