//! The result of a solve.

use std::sync::Arc;

use crate::estimate::Guarantee;
use crate::model::{Model, NO_ACTION};

/// An action and its bounds for every state, at every epoch if there is a horizon.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Policy {
    /// The numerical error that the solver has proved, for all bounds.
    pub error: f64,
    /// What is promised of the bounds.
    pub guarantee: Guarantee,
    /// Why nothing is promised, if so.
    pub caveat: Option<String>,
    /// Says so if the error is large beside the values, or above the tolerance.
    pub warning: Option<String>,
    /// Says so if the gain ran into its budget. It is then still a floor, but a lower one.
    pub gain_note: Option<String>,
    /// The confidence of the guarantee.
    pub confidence: f64,
    /// How many observations went into it.
    pub observations: u64,
    /// How many were refused.
    pub rejected: u64,
    /// The iterations of the method that found the actions and `lower`.
    pub iterations: usize,
    /// How many times nature's choice for a pair was computed, over all bounds.
    pub backups: u64,
    pub(crate) model: Arc<Model>,
    /// This and the rest are indexed by `epoch * states + state`. What was not asked for is empty.
    pub(crate) action: Vec<u32>,
    pub(crate) explore: Vec<u32>,
    pub(crate) lower: Vec<f64>,
    pub(crate) nominal: Vec<f64>,
    pub(crate) upper: Vec<f64>,
    pub(crate) gain: Vec<f64>,
    pub(crate) nominal_gain: Vec<f64>,
}

/// What a policy says of one state. States and actions are indices into the model's names.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Entry {
    /// The state.
    pub state: usize,
    /// The epoch, if there is a horizon.
    pub epoch: Option<usize>,
    /// The choice. None in a terminal state.
    pub action: Option<usize>,
    /// At most the worst-case value of following the policy, and within the error of it.
    pub lower: Option<f64>,
    /// The value of following the policy under the estimate, to within the error.
    pub nominal: Option<f64>,
    /// At least the best-case value of the best policy, and within the error of it.
    pub upper: Option<f64>,
    /// The action behind `upper`: the one to try in order to learn.
    pub explore: Option<usize>,
    /// With a baseline: a floor under the value of following the policy, less that of the baseline.
    pub gain: Option<f64>,
    /// That difference under the estimate.
    pub nominal_gain: Option<f64>,
}

impl Policy {
    /// A policy with no entries, for a solve to fill.
    pub(super) fn empty(model: Arc<Model>) -> Self {
        Self {
            error: 0.0,
            guarantee: Guarantee::None,
            caveat: None,
            warning: None,
            gain_note: None,
            confidence: 0.0,
            observations: 0,
            rejected: 0,
            iterations: 0,
            backups: 0,
            model,
            action: Vec::new(),
            explore: Vec::new(),
            lower: Vec::new(),
            nominal: Vec::new(),
            upper: Vec::new(),
            gain: Vec::new(),
            nominal_gain: Vec::new(),
        }
    }

    /// The model that was solved.
    pub fn model(&self) -> &Arc<Model> {
        &self.model
    }

    /// The entry of a state, at epoch 0 if there is a horizon.
    pub fn entry(&self, state: usize) -> Option<Entry> {
        self.entry_at(0, state)
    }

    /// The entry of a state at an epoch. With no horizon the only epoch is 0.
    pub fn entry_at(&self, epoch: usize, state: usize) -> Option<Entry> {
        let states = self.model.states().len();
        let known = state < states && epoch < self.model.settings().horizon.unwrap_or(1);
        known.then(|| self.entry_by_index(epoch * states + state))
    }

    /// Every entry, by epoch and then by state.
    pub fn entries(&self) -> impl ExactSizeIterator<Item = Entry> {
        (0..self.action.len()).map(|index| self.entry_by_index(index))
    }

    /// The mean of `upper - lower` over the states that are not terminal, at epoch 0, if it has `upper`.
    pub(crate) fn mean_width(&self) -> Option<f64> {
        let states = self.model.states().len();
        let bounds = self.upper.get(..states)?.iter().zip(&self.lower);
        let widths = bounds.map(|(upper, lower)| if upper == lower { 0.0 } else { upper - lower });
        Some(widths.sum::<f64>() / (states - self.model.census.terminal_states).max(1) as f64)
    }

    /// Overwrites an entry with a later one of the same model.
    #[cfg(feature = "service")]
    pub(crate) fn set_entry(&mut self, entry: &Entry) {
        let index = entry.epoch.unwrap_or(0) * self.model.states().len() + entry.state;
        for (actions, action) in [
            (&mut self.action, entry.action),
            (&mut self.explore, entry.explore),
        ] {
            if let (Some(held), Some(action)) = (actions.get_mut(index), action) {
                *held = action as u32;
            }
        }
        for (values, value) in [
            (&mut self.lower, entry.lower),
            (&mut self.nominal, entry.nominal),
            (&mut self.upper, entry.upper),
            (&mut self.gain, entry.gain),
            (&mut self.nominal_gain, entry.nominal_gain),
        ] {
            if let (Some(held), Some(value)) = (values.get_mut(index), value) {
                *held = value;
            }
        }
    }

    pub(crate) fn entry_by_index(&self, index: usize) -> Entry {
        let states = self.model.states().len();
        let settings = self.model.settings();
        let action = |actions: &[u32]| {
            let action = *actions.get(index)?;
            (action != NO_ACTION).then_some(action as usize)
        };
        let lower = self.lower.get(index).copied();
        let upper = self.upper.get(index).copied();
        // The true nominal value lies between the two, so this only brings it closer.
        let least = lower.unwrap_or(f64::NEG_INFINITY);
        let greatest = upper.unwrap_or(f64::INFINITY);
        let between = |value: &f64| value.max(least).min(greatest);
        let nominal = self.nominal.get(index).map(between);
        Entry {
            state: index % states,
            epoch: settings.horizon.map(|_| index / states),
            action: action(&self.action),
            lower: lower.filter(|_| settings.bounds.lower),
            nominal: nominal.filter(|_| settings.bounds.nominal),
            gain: self.gain.get(index).copied(),
            nominal_gain: self.nominal_gain.get(index).copied(),
            upper,
            explore: action(&self.explore),
        }
    }
}
