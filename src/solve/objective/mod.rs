//! What a value means, a file for each objective. Each proves its own error.

mod discounted;
mod finite_horizon;
mod solution;
mod total_reward;

pub(super) use discounted::Discounted;
pub(super) use solution::Solution;

use std::borrow::Borrow;

use super::bellman::{Extent, Iterate, longest_row, rounding, row_rounding};
use super::options::SolveError;
use super::task::Task;
use super::tolerance::too_fine;
use crate::estimate::Counts;
use crate::model::{Ambiguity, Model, Objective, RewardKind, Source};

/// A tolerance this many times the rounding leaves room for the gap at which every kernel can stop.
const HEADROOM: f64 = 32.0;
/// An open row is taken to see at most this many successors. A longer one can earn a warning.
const LIKELY_LONGEST: usize = 1000;

/// Solves one bound. The iterate may be a warm start, and is left as one.
pub(super) fn solve(task: &mut Task<'_>, iterate: &mut Iterate) -> Result<Solution, SolveError> {
    let model = task.problem.model;
    match model.objective() {
        Objective::Discounted { .. } => Discounted::new(model).solve(task, iterate),
        Objective::FiniteHorizon { horizon, .. } => finite_horizon::solve(task, iterate, horizon),
        Objective::TotalReward => total_reward::solve(task, iterate),
    }
}

/// Refuses what a solver that is kept could not go on solving. A single solve finds out by trying.
///
/// Only total reward goes by the counts.
pub(crate) fn check_solvable<C: Borrow<Counts>>(
    model: &Model,
    ambiguity: Ambiguity,
    counts: impl FnOnce() -> C,
) -> Result<(), SolveError> {
    match model.objective() {
        Objective::Discounted { .. } => check_tolerance(model, model.census.terminal_states == 0),
        Objective::FiniteHorizon { .. } => check_tolerance(model, false),
        Objective::TotalReward if !model.census.has_rewards_of_both_signs() => Ok(()),
        Objective::TotalReward => total_reward::check_end_components(counts().borrow(), ambiguity),
    }
}

/// Refuses a tolerance that some data could put out of reach.
///
/// `is_centred` says that the iteration keeps the values around 0, so that only their span is rounded.
fn check_tolerance(model: &Model, is_centred: bool) -> Result<(), SolveError> {
    let Some(tolerance) = model.settings().tolerance else {
        return Ok(());
    };
    let rewards = rewards_worth_taking(model);
    let steps = model.objective().effective_horizon();
    let finals = Extent::of(model.final_rewards.iter().copied()).magnitude();
    let values = if is_centred {
        0.5 * rewards.span() * steps
    } else {
        rewards.magnitude() * steps + finals
    };

    let terms = longest_row(model).min(LIKELY_LONGEST.max(model.census.longest_list))
        + model.census.most_scenarios;
    let each = rounding(model, values + rewards.magnitude()) + row_rounding(terms, values, 0.0);
    let provable = HEADROOM * each * steps;
    if tolerance < provable {
        return Err(too_fine(tolerance, provable));
    }
    Ok(())
}

/// A good policy earns, on the whole, no less a step than the least that each state can make sure of.
fn rewards_worth_taking(model: &Model) -> Extent {
    let [least, greatest] = model.census.rewards;
    let least_of = |pair: usize| {
        let record = &model.pairs[pair];
        match record.reward_kind {
            _ if record.source == Source::Scenarios || !model.schedules.is_empty() => least,
            RewardKind::Fixed => record.reward,
            RewardKind::ByOutcome => {
                Extent::of(model.outcome_rewards[record.span()].iter().copied()).least
            }
            RewardKind::Learned => model.reward_range()[0],
        }
    };
    let assured = (0..model.states().len())
        .filter_map(|state| model.pairs_of(state).map(least_of).reduce(f64::max));
    Extent::new(assured.fold(greatest, f64::min), greatest)
}
