//! The iterations for a discounted, endless horizon, a file for each.
//!
//! They only steer the values. What a sweep proves is up to the objective, through [`ErrorBound`],
//! and holds however the values were reached.

mod newton;
mod policy_iteration;
mod proof;
mod propagation;
mod run;
mod stall;
mod value_iteration;

pub(super) use proof::{ErrorBound, Proof};
use run::Run;

use super::bellman::Iterate;
use super::options::{Method, SolveError, Stopping};
use super::task::Task;
use super::tolerance::too_fine;

/// Where an iteration ended.
pub(super) struct Convergence {
    /// That of the last sweep, whose backups the iterate holds.
    pub proof: Proof,
    /// The tolerance for the values that were found.
    pub tolerance: f64,
    pub iterations: usize,
}

/// Iterates by the method of the options, until their stopping rule is met.
pub(super) fn converge(
    task: &mut Task<'_>,
    bound: &dyn ErrorBound,
    iterate: &mut Iterate,
) -> Result<Convergence, SolveError> {
    let (rule, options) = (task.rule, task.options);
    let first_sweep = task.workspace.sweeps;
    let mut run = Run::new(task, bound, iterate);
    let mut evaluations = None;
    let mut proof = match options.method {
        Method::Auto => newton::solve(&mut run, rule, 1.0)?,
        Method::ValueIteration => value_iteration::solve(&mut run, rule, options.stopping)?,
        Method::PolicyIteration => {
            policy_iteration::solve(&mut run, rule, options.stopping, evaluations.insert(0))?
        }
    };

    // Freezing both players at once can cycle. Freezing one cannot, and value iteration contracts outright.
    if options.stopping == Stopping::Proved {
        if proof.error > run.tolerance && options.method == Method::Auto {
            proof = policy_iteration::solve(&mut run, rule, Stopping::Proved, &mut 0)?;
        }
        if proof.error > run.tolerance && options.method != Method::ValueIteration {
            proof = value_iteration::finish(&mut run, rule)?;
        }
        if proof.error > run.tolerance && run.task.tolerance.is_strict {
            return Err(too_fine(run.tolerance, 2.0 * proof.error));
        }
    }
    let iterations = evaluations.unwrap_or(run.task.workspace.sweeps - first_sweep);
    Ok(Convergence {
        proof,
        tolerance: run.tolerance,
        iterations,
    })
}
