//! What a file leaves to its model: the action of a chain, and where a run ends.

use std::sync::Arc;

use super::step::Step;
use crate::format::dialect::cell;
use crate::format::dialect::ends::{END_STATE, End};
use crate::model::{Key, Model};

/// The action of a chain, unless a model calls it something else.
pub(crate) const CHAIN_ACTION: &str = "step";

/// The model for which a file is read.
pub(crate) struct Target {
    /// Whether someone wrote it. Otherwise it is inferred from the file.
    pub is_declared: bool,
    pub model: Option<Arc<Model>>,
    /// Whether the file has no actions.
    pub is_chain: bool,
    /// For a chain: the names of the model's actions.
    actions: Vec<String>,
    /// The model's terminal state, if it has just one.
    only_terminal: Option<usize>,
}

impl Target {
    pub fn inferred(is_chain: bool) -> Self {
        Self {
            is_declared: false,
            model: None,
            is_chain,
            actions: Vec::new(),
            only_terminal: None,
        }
    }

    pub fn declare(&mut self, model: Option<Arc<Model>>) {
        if let Some(model) = &model {
            let actions = (0..model.actions().len()).filter(|_| self.is_chain);
            self.actions = actions
                .map(|it| model.actions().name(it).into_owned())
                .collect();
            let mut terminal = (0..model.states().len()).filter(|&state| model.is_terminal(state));
            self.only_terminal = terminal.next().filter(|_| terminal.next().is_none());
        }
        self.is_declared = true;
        self.model = model;
    }

    /// Whether a cell of names is empty, or says that it is missing in a word that is no name of
    /// the model.
    #[inline]
    pub fn is_blank(&self, cell: &str) -> bool {
        let cell = cell.trim();
        let is_name = |model: &Arc<Model>| {
            model
                .states()
                .find(cell)
                .or(model.actions().find(cell))
                .is_some()
        };
        // "none" is a common name for an action, or for a state of damage.
        cell::is_missing(cell)
            && !cell.eq_ignore_ascii_case("none")
            && !self.model.as_ref().is_some_and(is_name)
    }

    pub fn is_terminal(&self, state: &str) -> bool {
        let model = self.model.as_deref();
        model.is_some_and(|model| {
            cell::index(model.states(), state).is_some_and(|it| model.is_terminal(it))
        })
    }

    /// The names of a state's pairs, to any of which a row with no action may belong.
    pub fn pairs_of(&self, state: Option<&str>) -> Vec<[String; 2]> {
        let Some((model, state)) = self.model.as_deref().zip(state) else {
            return Vec::new();
        };
        let pairs = cell::index(model.states(), state).map_or(0..0, |state| model.pairs_of(state));
        let action = |pair: usize| model.actions().name(model.pairs[pair].action as usize);
        pairs
            .map(|pair| [state.to_owned(), action(pair).into_owned()])
            .collect()
    }

    /// Whether the rewards in the file can bear on the result.
    pub fn learns_rewards(&self) -> bool {
        self.model
            .as_ref()
            .is_none_or(|model| model.census.learned_rewards > 0)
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
                "action is missing, and state {} has several",
                Key::Name(state)
            )),
            pairs => Ok(&self.actions[pairs.first().map_or(0, |pair| pair.action as usize)]),
        }
    }

    /// Leads a step that ends its run to a terminal state, if the model has one for that.
    #[inline]
    pub fn place_end(&self, step: &mut Step<'_>) {
        if let (true, Some(model)) = (step.end.ends_run(), &self.model) {
            let has_end = self.is_terminal(END_STATE);
            if step.next_state == END_STATE && !has_end {
                let terminal = self
                    .only_terminal
                    .or_else(|| only_terminal_successor(model, step));
                if let Some(terminal) = terminal {
                    step.next_state = model.states().name(terminal).into_owned().into();
                }
            } else if step.end == End::Step && has_end && !self.is_terminal(&step.next_state) {
                step.next_state = END_STATE.into();
            }
        }
    }
}

fn only_terminal_successor(model: &Model, step: &Step<'_>) -> Option<usize> {
    let state = cell::index(model.states(), &step.state)?;
    let action = cell::index(model.actions(), &step.action)?;
    let successors = model
        .pairs_with(state, action)
        .flat_map(|pair| model.successors(pair));
    let mut terminal = successors
        .map(|&next| next as usize)
        .filter(|&next| model.is_terminal(next));
    let first = terminal.next()?;
    terminal.all(|other| other == first).then_some(first)
}
