//! Robust policy iteration: Figure 2 of the paper.

use super::proof::Proof;
use super::run::Run;
use super::stall::{PATIENCE, Stall};
use super::{newton, value_iteration};
use crate::solve::bellman::Rule;
use crate::solve::options::{SolveError, Stopping};

/// Each policy is evaluated to this share of the aim.
const EVALUATION_SHARE: f64 = 0.25;

/// Evaluates and improves in turn, and counts the policies evaluated.
pub(super) fn solve(
    run: &mut Run<'_, '_>,
    rule: Rule<'_>,
    stopping: Stopping,
    evaluations: &mut usize,
) -> Result<Proof, SolveError> {
    let picks_actions = matches!(rule, Rule::Best);
    let held = if picks_actions { Rule::Held } else { rule };
    let mut stall = Stall::default();
    run.sweep(rule)?;
    loop {
        // With the policy held only nature plays, and then Newton's method cannot cycle.
        match stopping {
            Stopping::Difference => value_iteration::solve(run, held, stopping)?,
            Stopping::Proved | Stopping::Paper => newton::solve(run, held, EVALUATION_SHARE)?,
        };
        *evaluations += 1;

        let proof = run.sweep(rule)?;
        let is_done = match stopping {
            Stopping::Proved => proof.error <= run.tolerance,
            Stopping::Paper | Stopping::Difference => {
                proof.residual.switched == 0 || proof.residual.extent.span() <= run.tolerance
            }
        };
        if is_done || stall.note(run, &proof) >= PATIENCE {
            return Ok(proof);
        }
    }
}
