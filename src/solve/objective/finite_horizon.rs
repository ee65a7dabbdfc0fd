//! The sum up to a horizon, by the backward recursion: equation 16 of the paper.
//!
//! Each epoch's values are rounded the way of the stance. The backup is monotone, so they stay on that
//! side, and the errors of the epochs add up.

use super::solution::Solution;
use crate::model::Model;
use crate::solve::bellman::{Extent, Iterate, Request, Rule, sweep};
use crate::solve::options::SolveError;
use crate::solve::task::Task;
use crate::solve::tolerance::too_fine;

pub(super) fn solve(
    task: &mut Task<'_>,
    iterate: &mut Iterate,
    epochs: usize,
) -> Result<Solution, SolveError> {
    let model = task.problem.model;
    let states = model.states().len();
    let discount = model.discount();
    let stance = iterate.stance;
    let possible = possible_values(model);
    *iterate = Iterate::new(model, stance);
    iterate.advance(discount, |state, _, _| {
        model.final_rewards.get(state).copied().unwrap_or(0.0)
    });
    let picks_actions = matches!(task.rule, Rule::Best);
    let mut solution = Solution {
        values: vec![0.0; model.entries()],
        actions: vec![0; if picks_actions { model.entries() } else { 0 }],
        error: 0.0,
        // The default is not known before there are values, so the last epoch is solved exactly.
        tolerance: task.tolerance.given.unwrap_or(0.0),
        iterations: epochs,
        residuals: None,
    };

    let mut error = 0.0;
    for epoch in (0..epochs).rev() {
        let precision = solution.tolerance / model.objective().effective_horizon() / 16.0;
        let request = Request {
            rule: task.rule,
            epoch,
            precision,
            slack: precision,
            writes_chain: false,
        };
        let partition = &mut task.workspace.partition;
        let residual = sweep(&task.problem, partition, iterate, &request);
        let rounding = residual.rounding;
        iterate.advance(discount, |_, _, choice| {
            let bound = stance.bound(choice.lower - rounding, choice.upper + rounding);
            choice.unless_terminal(possible.limit(bound))
        });

        let entries = epoch * states..(epoch + 1) * states;
        solution.values[entries.clone()].copy_from_slice(&iterate.values);
        let actions = solution.actions.get_mut(entries).unwrap_or_default();
        for (state, (held, choice)) in actions.iter_mut().zip(&iterate.choices).enumerate() {
            *held = choice.action(model, state);
        }

        error = discount * error + residual.gap + 2.0 * rounding;
        solution.error = solution.error.max(error);
        let size = iterate.extent.magnitude();
        let value = |state: usize| iterate.values[state];
        let tolerance = task.tolerance.for_values(model, size, value);
        solution.tolerance = solution.tolerance.max(tolerance);
        task.report(error, solution.tolerance)?;
    }
    if task.tolerance.is_strict && solution.error > solution.tolerance {
        return Err(too_fine(solution.tolerance, 4.0 * solution.error));
    }
    Ok(solution)
}

/// Values have the sign that all rewards share, if they do. That keeps a floor of 0 from showing as -1e-12.
fn possible_values(model: &Model) -> Extent {
    let rewards = model.census.rewards.iter().chain(&model.final_rewards);
    let rewards = Extent::of(rewards.copied());
    let mut possible = Extent::new(f64::NEG_INFINITY, f64::INFINITY);
    if rewards.least >= 0.0 {
        possible.least = 0.0;
    }
    if rewards.greatest <= 0.0 {
        possible.greatest = 0.0;
    }
    possible
}
