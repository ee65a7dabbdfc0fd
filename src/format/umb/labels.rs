//! The initial states and the labels of a file that is written.

use std::str::FromStr;

use anyhow::{Result, anyhow, ensure};
use indexmap::IndexMap;

use crate::format::dialect::cell;
use crate::{Key, Model};

/// Each label takes a bit for every state, so only a model this small gets one for each.
const LABELLED_STATES: usize = 1000;
const TERMINAL: &str = "terminal";
/// The checkers make the first two themselves.
const RESERVED: [&str; 3] = ["init", "deadlock", TERMINAL];

/// What the user marks, by the names of states.
#[derive(Debug, Default)]
pub(crate) struct Marks {
    pub initial: Vec<String>,
    pub labels: Vec<Label>,
}

#[derive(Debug, Clone)]
pub(crate) struct Label {
    name: String,
    states: Vec<String>,
}

impl FromStr for Label {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (name, states) = text
            .split_once('=')
            .ok_or("write it as LABEL=STATES, such as down=worn,broken")?;
        if !is_free_identifier(name) {
            return Err(format!(
                "a label has letters, digits and _, starts with no digit, and is none of {}",
                RESERVED.join(", ")
            ));
        }
        Ok(Self {
            name: name.to_owned(),
            states: states.split(',').map(str::to_owned).collect(),
        })
    }
}

/// Whether a property can name it.
fn is_free_identifier(name: &str) -> bool {
    name.starts_with(|first: char| !first.is_ascii_digit())
        && name
            .bytes()
            .all(|byte| byte.is_ascii_alphanumeric() || byte == b'_')
        && !RESERVED.contains(&name)
}

fn find_all(model: &Model, names: &[String]) -> Result<Vec<usize>> {
    // A name that has commas of its own, as a tuple does, has been split at them.
    cell::find_list(model.states(), "state", &names.join(",")).map_err(|cause| anyhow!(cause))
}

impl Marks {
    /// Those that the user names, or else the model's own, or else its first state.
    pub(super) fn initial_states(&self, model: &Model) -> Result<Vec<usize>> {
        let mut states = match (&self.initial[..], model.initial_states()) {
            ([], []) => vec![0],
            ([], own) => own.to_vec(),
            (names, _) => find_all(model, names)?,
        };
        states.sort_unstable();
        states.dedup();
        Ok(states)
    }

    /// Every label, with its states.
    pub(super) fn all_labels(&self, model: &Model) -> Result<IndexMap<String, Vec<usize>>> {
        let states = 0..model.states().len();
        let terminal = states.clone().filter(|&state| model.is_terminal(state));
        let mut labels = IndexMap::from([(TERMINAL.to_owned(), terminal.collect())]);
        for Label { name, states } in &self.labels {
            let earlier = labels.insert(name.clone(), find_all(model, states)?);
            ensure!(
                earlier.is_none(),
                "the label {} is given twice",
                Key::Name(name)
            );
        }
        if states.len() <= LABELLED_STATES {
            // The user's labels win over a state's name, and a name over a number.
            let name = |state: &usize| model.states().name(*state).into_owned();
            let (named, numbered): (Vec<_>, Vec<_>) =
                states.partition(|state| is_free_identifier(&name(state)));
            for state in named {
                labels.entry(name(&state)).or_insert(vec![state]);
            }
            for state in numbered {
                labels
                    .entry(format!("state_{state}"))
                    .or_insert(vec![state]);
            }
        }
        Ok(labels)
    }
}
