//! Checking a policy that is given: to be evaluated, or as a baseline.
//!
//! It has an entry for each state. With a horizon it has them for each epoch in turn, or once for all epochs.

use super::definition::Model;
use super::error::{ModelError, require};
use super::mixture::{Mixture, NO_ACTION};
use super::names::Key;

/// By how much an entry's probabilities may miss a sum of 1, as when they were rounded for print.
const ROUNDED: f64 = 5e-3;

/// A policy that fits its model.
#[derive(Debug, Clone)]
pub(crate) struct CheckedPolicy {
    /// For each entry: its action, or the likeliest.
    pub actions: Vec<u32>,
    /// Present if it draws its actions.
    pub mixture: Option<Mixture>,
}

impl Mixture {
    /// The policy that takes these actions, one for each entry.
    pub fn of_actions(model: &Model, actions: &[u32]) -> Self {
        let states = model.states().len();
        let mut mixture = Self::new();
        for (entry, &action) in actions.iter().enumerate() {
            let pair = model.pair_at(entry % states, action as usize, entry / states);
            mixture.push(pair.map(|pair| (pair as u32, 1.0)));
        }
        mixture
    }
}

impl CheckedPolicy {
    pub fn of_actions(model: &Model, actions: &[Option<usize>]) -> Result<Self, ModelError> {
        Ok(Self {
            actions: checked_actions(model, actions)?,
            mixture: None,
        })
    }

    pub fn of_mixtures(model: &Model, mixtures: &[Vec<(usize, f64)>]) -> Result<Self, ModelError> {
        let mixture = checked_mixture(model, mixtures)?;
        let action = |index: usize| match mixture.likeliest(index) {
            Some(pair) => model.pairs[pair as usize].action,
            None => NO_ACTION,
        };
        Ok(Self {
            actions: (0..model.entries()).map(action).collect(),
            mixture: Some(mixture),
        })
    }
}

/// An action for each entry of the model.
pub(crate) fn checked_actions(
    model: &Model,
    actions: &[Option<usize>],
) -> Result<Vec<u32>, ModelError> {
    let checked = entries(model, actions)?.map(|(entry, &action)| {
        if model.is_terminal(entry.state) {
            return Ok(NO_ACTION);
        }
        let action = action.ok_or_else(|| entry.lacks_action())?;
        entry.pair(action).map(|_| action as u32)
    });
    checked.collect()
}

/// The draws for each entry of the model.
pub(crate) fn checked_mixture(
    model: &Model,
    mixtures: &[Vec<(usize, f64)>],
) -> Result<Mixture, ModelError> {
    let mut mixture = Mixture::new();
    for (entry, actions) in entries(model, mixtures)? {
        if model.is_terminal(entry.state) {
            mixture.push([]);
        } else {
            mixture.push(entry.draws(actions)?);
        }
    }
    Ok(mixture)
}

/// Each of the model's entries, with what the policy gives for it.
fn entries<'a, T>(
    model: &'a Model,
    given: &'a [T],
) -> Result<impl Iterator<Item = (Entry<'a>, &'a T)>, ModelError> {
    let states = model.states().len();
    require!(
        given.len() == states || given.len() == model.entries(),
        "the policy has {} entries, but the model needs {}",
        given.len(),
        model.entries()
    );
    let entry = move |index: usize| Entry {
        model,
        epoch: index / states,
        state: index % states,
    };
    Ok((0..model.entries()).map(entry).zip(given.iter().cycle()))
}

struct Entry<'a> {
    model: &'a Model,
    epoch: usize,
    state: usize,
}

impl Entry<'_> {
    fn describe(&self) -> String {
        let name = self.model.states().name(self.state);
        match self.model.objective().horizon() {
            Some(_) => format!("state {} at epoch {}", Key::Name(&name), self.epoch),
            None => format!("state {}", Key::Name(&name)),
        }
    }

    fn lacks_action(&self) -> ModelError {
        let entry = self.describe();
        ModelError::new(format!("the policy gives no action for {entry}"))
    }

    fn pair(&self, action: usize) -> Result<usize, ModelError> {
        let pair = self.model.pair_at(self.state, action, self.epoch);
        pair.ok_or_else(|| {
            let name = self.model.actions().get(action);
            let action = name.as_deref().map_or(Key::Index(action), Key::Name);
            let entry = self.describe();
            ModelError::new(format!("{entry} does not have the action {action}"))
        })
    }

    /// Distinct pairs in ascending order, with probabilities above 0 that add up to 1.
    fn draws(&self, actions: &[(usize, f64)]) -> Result<Vec<(u32, f64)>, ModelError> {
        if actions.is_empty() {
            return Err(self.lacks_action());
        }
        let mut draws = Vec::new();
        for &(action, probability) in actions {
            require!(
                probability >= 0.0,
                "{} has the probability {probability}",
                self.describe()
            );
            if probability > 0.0 {
                draws.push((self.pair(action)? as u32, probability));
            }
        }
        let total: f64 = draws.iter().map(|draw| draw.1).sum();
        require!(
            (total - 1.0).abs() <= ROUNDED,
            "the probabilities of {} add up to {total}, not 1",
            self.describe()
        );

        draws.sort_by_key(|draw| draw.0);
        let merge = |same: &[(u32, f64)]| {
            let probability: f64 = same.iter().map(|draw| draw.1).sum();
            (same[0].0, probability / total)
        };
        let by_pair = draws.chunk_by(|one, other| one.0 == other.0);
        Ok(by_pair.map(merge).collect())
    }
}
