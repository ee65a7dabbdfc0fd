//! The iterations for an endless horizon, and the bound that ends them.
//!
//! For any values `V`, with `d = TV - V` and `s = discount / (1 - discount)`, the value of the greedy
//! policy and the best value both lie between `TV + s min(d)` and `TV + s max(d)`. That holds however
//! `V` was reached, so nothing here but the last sweep has to be exact.

use super::crew::{Blocks, Extent};
use super::headway::Headway;
use super::linear::{Linear, System};
use super::sweep::{Problem, Request, Residual, Rule};
use super::tolerance::{HEADROOM, too_fine};
use super::track::Track;
use super::{Method, SolveError, Stopping};

/// After this many iterations without progress, a method makes way for a safer one.
const PATIENCE: usize = 16;
/// The range of the share of a sweep's residual that the solve of its chain may leave.
const CLOSEST_SHARE: f64 = 1e-3;
const LOOSEST_SHARE: f64 = 0.05;

/// What a sweep proves: the values are between its backups plus `below` and plus `above`.
#[derive(Debug, Clone, Copy)]
pub(super) struct Proof {
    pub below: f64,
    pub above: f64,
    pub error: f64,
    pub residual: Residual,
}

/// One bound's way to the tolerance.
pub(super) struct Run<'a> {
    pub problem: Problem<'a>,
    pub blocks: &'a mut Blocks,
    pub linear: &'a mut Linear,
    pub track: &'a mut Track,
    /// The error that must be reached.
    pub tolerance: f64,
    /// A smaller one, to go for as long as that is easy.
    pub aim: f64,
    /// Counts on from the bounds that were solved before.
    pub sweeps: &'a mut usize,
}

impl Run<'_> {
    /// Returns the proof of the last sweep, and the method's number of iterations.
    pub fn converge(&mut self, rule: Rule<'_>) -> Result<(Proof, usize), SolveError> {
        let (start, options) = (*self.sweeps, self.problem.options);
        let mut proof = match options.method {
            Method::Auto => self.newton(rule, self.aim)?,
            Method::ValueIteration => {
                return Ok((
                    self.value_iteration(rule, options.stopping)?,
                    *self.sweeps - start,
                ));
            }
            Method::PolicyIteration => {
                let (proof, evaluations) = self.policy_iteration(rule, options.stopping)?;
                let is_done = options.stopping != Stopping::Proved || proof.error <= self.tolerance;
                return Ok((
                    if is_done {
                        proof
                    } else {
                        self.value_iteration(rule, Stopping::Proved)?
                    },
                    evaluations,
                ));
            }
        };
        // Freezing both players at once can cycle. Freezing one cannot, and value iteration contracts outright.
        if proof.error > self.tolerance {
            proof = self.policy_iteration(rule, Stopping::Proved)?.0;
        }
        if proof.error > self.tolerance {
            proof = self.value_iteration(rule, Stopping::Proved)?;
        }
        Ok((proof, *self.sweeps - start))
    }

    fn discount(&self) -> f64 {
        self.problem.counts.model().discount()
    }

    fn headway(&self) -> Headway {
        Headway::new(self.track.values.len(), self.discount(), self.tolerance)
    }

    /// The span of the residual that gives about this error.
    fn span_for(&self, error: f64) -> f64 {
        error * (1.0 - self.discount())
    }

    fn sweep(
        &mut self,
        rule: Rule<'_>,
        precision: f64,
        writes_chain: bool,
    ) -> Result<Proof, SolveError> {
        let slack = self.span_for(self.tolerance) / 64.0;
        let precision = precision.max(self.span_for(self.aim) / 8.0);
        let request = Request {
            rule,
            epoch: 0,
            precision,
            slack,
            writes_chain,
        };
        let residual = self.problem.sweep(self.blocks, self.track, &request);
        let steps = 1.0 / (1.0 - self.discount());
        let (later, rounding) = (self.discount() * steps, residual.rounding * steps);
        let (below, above) = (
            later * residual.extent.least - rounding,
            later * residual.extent.greatest + rounding,
        );
        let error = residual.gap + (above - below);
        // Once the values have settled, so has the rounding.
        if 2.0 * rounding > self.tolerance && error < 1000.0 * rounding {
            return Err(too_fine(self.tolerance, HEADROOM * rounding));
        }
        *self.sweeps += 1;
        self.problem.report(*self.sweeps, error, self.tolerance)?;
        Ok(Proof {
            below,
            above,
            error,
            residual,
        })
    }

    /// Freezes the policy and nature's choices, solves that chain, and sweeps again: Newton's method.
    fn newton(&mut self, rule: Rule<'_>, aim: f64) -> Result<Proof, SolveError> {
        let (mut headway, mut precision, mut span_before, mut loosest) =
            (self.headway(), 0.0, None::<f64>, LOOSEST_SHARE);
        let [least, greatest] = self.problem.counts.model().value_range();
        loop {
            let proof = self.sweep(rule, precision, true)?;
            let idle = headway.note(&proof);
            let is_exhausted =
                idle > 0 || self.span_for(proof.error) < HEADROOM * proof.residual.rounding;
            if proof.error <= aim
                || idle >= PATIENCE
                || (is_exhausted && proof.error <= self.tolerance)
            {
                return Ok(proof);
            }
            // While the policy is still moving, a closer solve of this chain would be wasted.
            let span = proof.residual.extent.span();
            let share = span_before.map_or(0.03, |before| {
                (span / before).powi(2).max(CLOSEST_SHARE).min(loosest)
            });
            let share = share * 0.1f64.powi(idle.saturating_sub(PATIENCE / 2) as i32);
            let (extent, reached) = self.solve_chain(&proof.residual, share, aim);
            // No policy has such values, so the errors of rough solves are building up.
            if extent.span() > greatest - least {
                loosest = CLOSEST_SHARE;
            }
            (precision, span_before) = (reached / 16.0, Some(span));
        }
    }

    /// Moves the values to those of the frozen chain, until this share of the residual is left.
    ///
    /// Returns their extent, and about the span of the new residual.
    fn solve_chain(&mut self, residual: &Residual, share: f64, aim: f64) -> (Extent, f64) {
        let (model, states, span) = (
            self.problem.counts.model(),
            self.track.values.len() as f64,
            residual.extent.span(),
        );
        let is_centred = model.census.terminal_states == 0;
        let finest = (self.span_for(aim) / 3.0).max(residual.rounding / 8.0);
        let system = System {
            discount: self.discount(),
            level: self.problem.level,
            goal: if span * share < 8.0 * finest {
                finest
            } else {
                span * share
            },
            share,
            finest,
            caution: 0.1 * residual.switched as f64 / states,
            constant: if is_centred {
                residual.rise / states
            } else {
                0.0
            },
        };
        let (extent, reached) = self.linear.solve(self.blocks, self.track, system, span);
        let (solution, shift) = (
            &self.linear.solution,
            if is_centred { extent.middle() } else { 0.0 },
        );
        // The bound is sound for any finite values, and a failed solve must not leave others.
        let [least, greatest] = model.value_range();
        let limit = 2.0 * greatest.max(-least);
        self.track
            .advance(system.discount, self.blocks.size, |state, _| {
                let value = solution[state] - shift;
                if value.abs() <= limit && (is_centred || !model.is_terminal(state)) {
                    value
                } else {
                    0.0
                }
            });
        (extent, reached)
    }

    /// Figure 1 of the paper.
    fn value_iteration(&mut self, rule: Rule<'_>, stopping: Stopping) -> Result<Proof, SolveError> {
        let (mut least_error, mut idle, discount) = (f64::INFINITY, 0, self.discount());
        loop {
            let proof = self.sweep(rule, 0.0, false)?;
            let difference = proof.residual.extent.magnitude();
            let (measure, bar) = match stopping {
                Stopping::Proved => (proof.error, self.tolerance),
                Stopping::Paper => (
                    4.0 * discount * difference,
                    (1.0 - discount) * self.tolerance,
                ),
                Stopping::Difference => (difference, self.tolerance),
            };
            if measure < bar {
                return Ok(proof);
            }
            // But for rounding, every sweep would do better than the last.
            (least_error, idle) = if measure < least_error {
                (measure, 0)
            } else {
                (least_error, idle + 1)
            };
            if idle > 10 * PATIENCE {
                return Err(too_fine(
                    self.tolerance,
                    2.0 * self.tolerance * least_error / bar,
                ));
            }
            self.track
                .advance(discount, self.blocks.size, |_, choice| choice.middle());
        }
    }

    /// Figure 2 of the paper. Also returns the number of policies evaluated.
    fn policy_iteration(
        &mut self,
        rule: Rule<'_>,
        stopping: Stopping,
    ) -> Result<(Proof, usize), SolveError> {
        let held = if matches!(rule, Rule::Best) {
            Rule::Held
        } else {
            rule
        };
        let (mut headway, mut evaluations) = (self.headway(), 0);
        self.sweep(rule, 0.0, false)?;
        loop {
            match stopping {
                Stopping::Difference => self.value_iteration(held, stopping)?,
                Stopping::Proved | Stopping::Paper => self.newton(held, self.tolerance / 4.0)?,
            };
            evaluations += 1;
            let proof = self.sweep(rule, 0.0, false)?;
            let is_done = match stopping {
                Stopping::Proved => proof.error <= self.tolerance,
                _ => proof.residual.switched == 0 || proof.residual.extent.span() <= self.tolerance,
            };
            if is_done || headway.note(&proof) >= PATIENCE {
                return Ok((proof, evaluations));
            }
        }
    }
}
