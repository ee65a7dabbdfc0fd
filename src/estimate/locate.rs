//! Finds the place in a model that an observation speaks of.

use super::observation::{Observation, Rejection, RejectionKind};
use super::sent::Sent;
use crate::limits;
use crate::model::{Key, Model, Names, Order, RewardKind, Schedule, Source};

/// What an accepted observation adds, in indices.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct Located {
    /// For a draw of a law, the law's first pair.
    pub pair: usize,
    /// Whether it is a draw of a law, and no step of the pair.
    pub is_draw: bool,
    /// The position in `next`, or the state itself where successors are open.
    pub outcome: usize,
    /// False if `next` repeats a state and no outcome was sent, so that the position is only the
    /// first of those that lead to the successor.
    pub clear: bool,
    /// Present only where the pair learns its reward.
    pub reward: Option<f64>,
    pub reward_variance: Option<f64>,
    pub sent: Sent,
}

macro_rules! reject {
    ($kind:ident, $($reason:tt)+) => {
        return Err(Rejection::new(RejectionKind::$kind, format_args!($($reason)+)))
    };
}
pub(super) use reject;

/// A key as a message shows it: by name, if it has one.
fn shown(names: &Names, key: Key<'_>) -> String {
    match names.find(key) {
        Some(index) => Key::Name(&names.name(index)).to_string(),
        None => key.to_string(),
    }
}

/// The index of a pair's law, if it has one.
pub(crate) fn law_index(model: &Model, pair: usize) -> Option<usize> {
    let record = &model.pairs[pair];
    (record.source == Source::Law).then_some(record.source_index as usize)
}

#[inline]
pub(crate) fn find_pair(model: &Model, observation: &Observation<'_>) -> Result<usize, Rejection> {
    let (state_key, action_key) = (observation.state, observation.action);
    let Some(state) = model.states().find(state_key) else {
        reject!(UnknownState, "unknown state {state_key}")
    };
    let Some(action) = model.actions().find(action_key) else {
        reject!(UnknownAction, "unknown action {action_key}")
    };
    let mut pairs = model.pairs_with(state, action);
    if pairs.is_empty() {
        let is_terminal = model.is_terminal(state);
        let state = shown(model.states(), state_key);
        if is_terminal {
            reject!(
                UnknownAction,
                "state {state} is terminal, so it has no actions"
            );
        }
        let action = shown(model.actions(), action_key);
        reject!(
            UnknownAction,
            "state {state} does not have the action {action}"
        );
    }
    let first = pairs.start;
    if model.schedules.is_empty() {
        return Ok(first);
    }
    let place = || model.describe_pair(first);
    let horizon = model.settings().horizon.unwrap_or(1);
    match observation.epoch {
        None if pairs.len() == 1 => Ok(first),
        None => reject!(
            Epoch,
            "{} differs by epoch, so the epoch is needed",
            place()
        ),
        Some(_) if model.schedules[first] == Schedule::Always => Ok(first),
        Some(epoch) => match pairs.find(|&pair| epoch < horizon && model.applies(pair, epoch)) {
            Some(pair) => Ok(pair),
            None => reject!(Epoch, "{} does not apply at epoch {epoch}", place()),
        },
    }
}

/// Finds the outcome, and checks the reward.
#[inline]
pub(super) fn locate(
    model: &Model,
    pair: usize,
    observation: &Observation<'_>,
) -> Result<Located, Rejection> {
    let outcome = find_outcome(model, pair, observation)?;
    let reward = learned_reward(model, pair, observation.reward)?;
    let reward_variance = reward.and(observation.reward_variance);
    if let Some(variance) = reward_variance {
        check_variance(model, pair, variance)?;
    }
    Ok(Located {
        pair,
        is_draw: false,
        outcome,
        clear: is_clear(model, pair, observation),
        reward,
        reward_variance,
        sent: Sent::by(observation),
    })
}

#[cold]
fn check_variance(model: &Model, pair: usize, variance: f64) -> Result<(), Rejection> {
    if !(0.0..=limits::REWARD.powi(2)).contains(&variance) {
        reject!(
            Reward,
            "{}: reward_variance is {variance:?}; it must be finite and at least 0",
            model.describe_pair(pair)
        );
    }
    Ok(())
}

#[inline]
pub(super) fn is_clear(model: &Model, pair: usize, observation: &Observation<'_>) -> bool {
    model.pairs[pair].order != Order::Repeating || observation.outcome.is_some()
}

#[inline]
pub(super) fn find_outcome(
    model: &Model,
    pair: usize,
    observation: &Observation<'_>,
) -> Result<usize, Rejection> {
    let record = &model.pairs[pair];
    let place = || model.describe_pair(pair);
    let next_key = observation.next_state;
    let Some(next_state) = model.states().find(next_key) else {
        reject!(Successor, "{}: unknown next_state {next_key}", place());
    };
    let (next, wanted) = (model.successors(pair), next_state as u32);
    let open = record.source == Source::Open;
    let found = match (observation.outcome, record.order) {
        (Some(outcome), _) if open => Some(outcome).filter(|_| outcome == next_state),
        (Some(outcome), _) => Some(outcome).filter(|_| next.get(outcome) == Some(&wanted)),
        (None, _) if open => Some(next_state),
        (None, Order::Consecutive) => next_state
            .checked_sub(next[0] as usize)
            .filter(|&it| it < next.len()),
        (None, Order::Ascending) => next.binary_search(&wanted).ok(),
        (None, Order::Distinct | Order::Repeating) => {
            next.iter().position(|&state| state == wanted)
        }
    };
    if let Some(outcome) = found {
        return Ok(outcome);
    }
    let (place, name) = (place(), shown(model.states(), next_key));
    match observation.outcome {
        Some(outcome) => reject!(
            Successor,
            "{place}: outcome {outcome} is not a position of {name} in next"
        ),
        None => reject!(Successor, "{place}: {name} is not a possible successor"),
    }
}

/// The reward, if the pair learns it.
#[inline]
pub(super) fn learned_reward(
    model: &Model,
    pair: usize,
    reward: Option<f64>,
) -> Result<Option<f64>, Rejection> {
    let place = || model.describe_pair(pair);
    let [least, greatest] = model.reward_range();
    match (model.pairs[pair].reward_kind, reward) {
        (RewardKind::Fixed | RewardKind::ByOutcome, _) => Ok(None),
        (_, Some(reward)) if (least..=greatest).contains(&reward) => Ok(Some(reward)),
        (_, Some(reward)) => reject!(
            Reward,
            "{}: reward {reward:?} is outside reward_range [{least}, {greatest}]",
            place()
        ),
        (_, None) => reject!(
            Reward,
            "{}: the reward is learned, so it is needed",
            place()
        ),
    }
}
