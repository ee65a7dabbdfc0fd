//! One thing that happened, and the reasons for which it may be refused.

use crate::model::{Key, worded_enum};

/// What happened when an action was taken in a state.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Observation<'a> {
    /// The state in which the action was taken.
    pub state: Key<'a>,
    /// The action.
    pub action: Key<'a>,
    /// The state that followed.
    pub next_state: Key<'a>,
    /// Needed where the pair learns its reward, and ignored elsewhere. With a count, the mean.
    pub reward: Option<f64>,
    /// With a count: the mean squared distance of the rewards from their mean, if it is known.
    pub reward_variance: Option<f64>,
    /// How many times it happened: at least 1.
    pub count: u64,
    /// The position in the pair's `next`. A law learns nothing without it where `next` repeats a state.
    pub outcome: Option<usize>,
    /// Needed where the pair differs by epoch, and ignored elsewhere.
    pub epoch: Option<usize>,
}

impl<'a> Observation<'a> {
    /// One step. States and actions are given by name (`&str`) or by index (`usize`).
    pub fn new(
        state: impl Into<Key<'a>>,
        action: impl Into<Key<'a>>,
        next_state: impl Into<Key<'a>>,
    ) -> Self {
        Self {
            state: state.into(),
            action: action.into(),
            next_state: next_state.into(),
            reward: None,
            reward_variance: None,
            count: 1,
            outcome: None,
            epoch: None,
        }
    }

    /// Sets the reward.
    #[must_use]
    pub fn reward(mut self, reward: f64) -> Self {
        self.reward = Some(reward);
        self
    }

    /// Sets the count.
    #[must_use]
    pub fn count(self, count: u64) -> Self {
        Self { count, ..self }
    }

    /// Sets the outcome.
    #[must_use]
    pub fn outcome(mut self, outcome: usize) -> Self {
        self.outcome = Some(outcome);
        self
    }

    /// Sets the epoch.
    #[must_use]
    pub fn epoch(mut self, epoch: usize) -> Self {
        self.epoch = Some(epoch);
        self
    }
}

/// An outcome of a law that was seen by itself, with no state or action: one day's demand, say.
///
/// An outcome must not be sent both as a draw and in a step, since it would count twice.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Draw<'a> {
    /// The law's name.
    pub law: &'a str,
    /// The position in the `next` of the law's pairs, from 0.
    pub outcome: usize,
    /// How many times it happened: at least 1.
    pub count: u64,
}

impl<'a> Draw<'a> {
    /// One draw.
    pub fn new(law: &'a str, outcome: usize) -> Self {
        Self {
            law,
            outcome,
            count: 1,
        }
    }

    /// Sets the count.
    #[must_use]
    pub fn count(self, count: u64) -> Self {
        Self { count, ..self }
    }
}

worded_enum! {
    /// The kind of fault for which an observation was refused.
    RejectionKind, "kind of rejection" {
        /// It could not be read.
        Malformed = "malformed",
        /// The model has no such state.
        UnknownState = "unknown_state",
        /// The model has no such action, or not in that state.
        UnknownAction = "unknown_action",
        /// The epoch is missing, or the pair does not apply at it.
        Epoch = "epoch",
        /// The successor or the outcome is not possible.
        Successor = "successor",
        /// The reward is missing or out of range.
        Reward = "reward",
        /// The count is out of range.
        Count = "count",
        /// The model has no such law.
        UnknownLaw = "unknown_law",
    }
}

/// Why an observation was refused.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{reason}")]
#[non_exhaustive]
pub struct Rejection {
    /// The kind of fault.
    pub kind: RejectionKind,
    /// The fault in words.
    pub reason: String,
}

impl Rejection {
    #[cold]
    pub(crate) fn new(kind: RejectionKind, reason: std::fmt::Arguments<'_>) -> Self {
        Self {
            kind,
            reason: reason.to_string(),
        }
    }
}
