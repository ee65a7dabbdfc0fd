//! What a file leaves to its model: the action of a chain, and where a run ends.

use std::sync::Arc;

use super::unreadable::Unreadable;
use crate::diagnostics::Wording;
use crate::format::dialect::cell;
use crate::format::dialect::ends::END_STATE;
use crate::model::{Key, Model, Names, RewardKind};

/// The action of a chain, unless a model calls it something else.
pub(crate) const CHAIN_ACTION: &str = "step";

/// Says why steps with no successor cannot just be passed over.
pub(crate) const LOST_SURVIVALS: &str = "have no successor and cannot be counted, though a step that \
     ends its run counts. So the runs seem to end too often";

/// Where the steps of a pair can lead. Each list holds two states at most.
#[derive(Clone, Default)]
pub(super) struct Fates {
    pub ends: Vec<usize>,
    /// The successors that are not terminal.
    others: Vec<usize>,
    /// Whether `END_STATE` is among its terminal successors.
    pub has_end_state: bool,
    learns_reward: bool,
}

impl Fates {
    fn add(&mut self, model: &Model, states: impl Iterator<Item = usize>) {
        let end_state = cell::index(model.states(), END_STATE);
        for state in states {
            let is_terminal = model.is_terminal(state);
            self.has_end_state |= is_terminal && Some(state) == end_state;
            let list = if is_terminal {
                &mut self.ends
            } else {
                &mut self.others
            };
            if list.len() < 2 && !list.contains(&state) {
                list.push(state);
            }
        }
    }
}

/// What the model says of a step that did not end its run, and whose successor is not recorded.
pub(crate) enum Survival {
    /// No step of its pair ends a run, so to drop it selects nothing.
    Certain,
    /// It can only have led to this state.
    LeadsTo(String),
    Open,
}

/// Whether the model lets no run out of the state.
pub(crate) fn is_absorbing(model: &Model, state: usize) -> bool {
    let stays = |pair: usize| {
        let successors = model.successors(pair);
        !successors.is_empty() && successors.iter().all(|&next| next as usize == state)
    };
    model.is_terminal(state) || model.pairs_of(state).all(stays)
}

/// The model for which a file is read.
#[derive(Clone, Default)]
pub(crate) struct Target {
    /// Whether someone wrote it. Otherwise it is inferred from the file.
    pub is_declared: bool,
    pub model: Option<Arc<Model>>,
    /// Whether the file has no actions.
    pub is_chain: bool,
    /// For a chain: the names of the model's actions.
    actions: Vec<String>,
    /// Those of a pair that may lead anywhere.
    open_fates: Fates,
}

impl Target {
    pub fn inferred(is_chain: bool) -> Self {
        Self {
            is_chain,
            ..Self::default()
        }
    }

    pub fn declare(&mut self, model: Option<Arc<Model>>) {
        if let Some(model) = &model {
            if self.is_chain {
                self.actions = model.actions().to_vec();
            }
            self.open_fates = Fates::default();
            self.open_fates.add(model, 0..model.states().len());
        }
        self.is_declared = true;
        self.model = model;
    }

    /// Whether a cell of names is empty, or says that it is missing in a word that is no name of
    /// the model.
    #[inline]
    pub fn is_blank(&self, cell: &str) -> bool {
        let cell = cell.trim();
        let has = |names: &Names| names.find(cell).is_some();
        let is_name = |model: &Arc<Model>| has(model.states()) || has(model.actions());
        // "none" is a common name for an action, or for a state of damage.
        cell::is_missing(cell)
            && !cell.eq_ignore_ascii_case("none")
            && !self.model.as_ref().is_some_and(is_name)
    }

    pub fn is_terminal(&self, state: &str) -> bool {
        let Some(model) = &self.model else {
            return false;
        };
        cell::index(model.states(), state).is_some_and(|it| model.is_terminal(it))
    }

    /// A row that cannot be used. With no action, it may belong to any pair of its state.
    #[cold]
    pub fn unreadable(
        &self,
        cause: impl Into<Wording>,
        state: Option<&str>,
        action: Option<&str>,
        count: Option<u64>,
    ) -> Unreadable {
        let mut unreadable = Unreadable::malformed(cause, state, action, count);
        if let (Some(model), Some(state), None) = (&self.model, state, action) {
            for pair in cell::index(model.states(), state).map_or(0..0, |it| model.pairs_of(it)) {
                let action = model.actions().name(model.pairs[pair].action as usize);
                unreadable.pairs.push([state.to_owned(), action.into()]);
            }
        }
        unreadable
    }

    /// Whether the rewards in the file can bear on the result.
    pub fn learns_rewards(&self) -> bool {
        let model = self.model.as_ref();
        model.is_none_or(|model| model.census.learned_rewards > 0)
    }

    /// The action of a row that names none.
    pub fn only_action(&self, state: &str) -> Result<&str, String> {
        let Some(model) = self.model.as_deref().filter(|_| self.actions.len() > 1) else {
            return Ok(self.actions.first().map_or(CHAIN_ACTION, String::as_str));
        };
        let pairs =
            cell::index(model.states(), state).map(|state| &model.pairs[model.pairs_of(state)]);
        match pairs.unwrap_or_default() {
            [first, .., last] if first.action != last.action => Err(format!(
                "no column is called action, and state {} has several",
                Key::Name(state)
            )),
            pairs => Ok(&self.actions[pairs.first().map_or(0, |pair| pair.action as usize)]),
        }
    }

    /// None if the model is not at hand, or lacks the pair.
    pub(super) fn fates(&self, state: &str, action: &str) -> Option<Fates> {
        let model = self.model.as_deref()?;
        let state = cell::index(model.states(), state)?;
        let action = cell::index(model.actions(), action)?;
        let pairs = Some(model.pairs_with(state, action)).filter(|it| !it.is_empty())?;
        let is_open = pairs.clone().any(|pair| model.successors(pair).is_empty());
        let mut fates = match is_open {
            true => self.open_fates.clone(),
            false => Fates::default(),
        };
        for pair in pairs {
            fates.add(model, model.successors(pair).iter().map(|&it| it as usize));
            let kind = &model.pairs[pair].reward_kind;
            fates.learns_reward |= !matches!(kind, RewardKind::Fixed | RewardKind::ByOutcome);
        }
        Some(fates)
    }

    /// `is_paid` says whether the row has a reward.
    pub fn survival(&self, state: &str, action: &str, is_paid: bool) -> Survival {
        let Some((model, fates)) = self.model.as_deref().zip(self.fates(state, action)) else {
            return Survival::Open;
        };
        match fates.others[..] {
            _ if fates.ends.is_empty() => Survival::Certain,
            [only] if is_paid || !fates.learns_reward => {
                Survival::LeadsTo(model.states().name(only).into_owned())
            }
            _ => Survival::Open,
        }
    }
}
