//! Robust value iteration: Figure 1 of the paper.

use super::proof::Proof;
use super::run::Run;
use crate::solve::bellman::Rule;
use crate::solve::options::{SolveError, Stopping};
use crate::solve::tolerance::too_fine;

/// After this many sweeps without progress, rounding has the upper hand.
const MOST_IDLE_SWEEPS: usize = 160;

/// Sweeps until the stopping rule is met.
pub(super) fn solve(
    run: &mut Run<'_, '_>,
    rule: Rule<'_>,
    stopping: Stopping,
) -> Result<Proof, SolveError> {
    // But for rounding, every sweep would do better than the last.
    iterate(run, rule, stopping, 1.0)
}

/// Takes over from a method that stalled, for as long as the error falls at a pace worth waiting for.
pub(super) fn finish(run: &mut Run<'_, '_>, rule: Rule<'_>) -> Result<Proof, SolveError> {
    iterate(run, rule, Stopping::Proved, 0.999)
}

/// It is progress to get below `progress` times the best so far.
fn iterate(
    run: &mut Run<'_, '_>,
    rule: Rule<'_>,
    stopping: Stopping,
    progress: f64,
) -> Result<Proof, SolveError> {
    let discount = run.task.problem.model.discount();
    let mut best = f64::INFINITY;
    let mut idle = 0;
    loop {
        let proof = run.sweep(rule)?;
        let difference = proof.residual.extent.magnitude();
        let (measure, bar) = match stopping {
            Stopping::Proved => (proof.error, run.tolerance),
            Stopping::Paper => (4.0 * discount * difference, run.span_for(run.tolerance)),
            Stopping::Difference => (difference, run.tolerance),
        };
        if measure < bar {
            return Ok(proof);
        }

        idle += 1;
        if measure < progress * best {
            best = measure;
            idle = 0;
        }
        if idle > MOST_IDLE_SWEEPS {
            if run.task.tolerance.is_strict {
                return Err(too_fine(run.tolerance, 2.0 * run.tolerance * best / bar));
            }
            return Ok(proof);
        }
        run.iterate
            .advance(discount, |_, _, choice| choice.middle());
    }
}
