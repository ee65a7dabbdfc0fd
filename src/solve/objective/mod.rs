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
use crate::model::{Ambiguity, Model, RewardKind, Source};

/// A tolerance this many times the rounding leaves room for the gap at which every kernel can stop.
const HEADROOM: f64 = 32.0;
/// An open row is taken to see at most this many successors. A longer one can earn a warning.
const LIKELY_LONGEST: usize = 1000;

#[derive(Debug, Clone, Copy)]
pub(super) enum Objective {
    Discounted(Discounted),
    FiniteHorizon { epochs: usize },
    TotalReward,
}

impl Objective {
    pub fn of(model: &Model) -> Self {
        match model.settings().horizon {
            Some(epochs) => Self::FiniteHorizon { epochs },
            None if model.has_total_reward() => Self::TotalReward,
            None => Self::Discounted(Discounted::new(model)),
        }
    }

    /// Solves one bound. The iterate may be a warm start, and is left as one.
    pub fn solve(self, task: &mut Task<'_>, iterate: &mut Iterate) -> Result<Solution, SolveError> {
        match self {
            Self::Discounted(discounted) => discounted.solve(task, iterate),
            Self::FiniteHorizon { epochs } => finite_horizon::solve(task, iterate, epochs),
            Self::TotalReward => total_reward::solve(task, iterate),
        }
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
    let objective = Objective::of(model);
    let steps = match objective {
        Objective::Discounted(discounted) => discounted.steps,
        Objective::FiniteHorizon { epochs } => finite_horizon::steps(model, epochs),
        Objective::TotalReward => {
            return Ok(total_reward::check_loops(counts().borrow(), ambiguity)?);
        }
    };
    check_tolerance(model, objective, steps)
}

/// Refuses a tolerance that some data could put out of reach, if an error in every backup adds up `steps` times.
fn check_tolerance(model: &Model, objective: Objective, steps: f64) -> Result<(), SolveError> {
    let Some(tolerance) = model.settings().tolerance else {
        return Ok(());
    };
    let rewards = rewards_worth_taking(model);
    let is_centred =
        model.census.terminal_states == 0 && matches!(objective, Objective::Discounted(_));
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
        Err(too_fine(tolerance, provable))
    } else {
        Ok(())
    }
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
