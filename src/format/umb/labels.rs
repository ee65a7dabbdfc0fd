//! The initial states and the labels of a file that is written.

use indexmap::IndexMap;

use crate::diagnostics::Error;
use crate::format::dialect::cell;
use crate::options::Options;
use crate::{Key, Model};

/// Each label takes a bit for every state, so only a model this small gets one for each.
const LABELLED_STATES: usize = 1000;
const TERMINAL: &str = "terminal";
/// The checkers make the first two themselves.
const RESERVED: [&str; 3] = ["init", "deadlock", TERMINAL];

/// Refuses a label that no property could name.
pub(super) fn check(options: &Options) -> Result<(), Error> {
    let mut labels = options.label.iter();
    if labels.all(|(name, _)| is_free_identifier(name)) {
        return Ok(());
    }
    let rule = format!(
        "a label has letters, digits and _, starts with no digit, and is none of {}",
        RESERVED.join(", ")
    );
    Err(Options::refusal("label", &rule))
}

/// Whether a property can name it.
fn is_free_identifier(name: &str) -> bool {
    let is_allowed = |letter: char| letter.is_ascii_alphanumeric() || letter == '_';
    name.starts_with(|first: char| !first.is_ascii_digit())
        && name.chars().all(is_allowed)
        && !RESERVED.contains(&name)
}

fn find_all(model: &Model, list: &str) -> Result<Vec<usize>, Error> {
    cell::find_list(model.states(), "state", list).map_err(Error::input)
}

/// Those that the user names, or else the model's own, or else its first state.
pub(super) fn initial_states(model: &Model, options: &Options) -> Result<Vec<usize>, Error> {
    let mut states = match (&options.initial[..], model.initial_states()) {
        ([], []) => vec![0],
        ([], own) => own.to_vec(),
        (lists, _) => find_all(model, &lists.join(","))?,
    };
    states.sort_unstable();
    states.dedup();
    Ok(states)
}

/// Every label, with its states.
pub(super) fn all_labels(
    model: &Model,
    options: &Options,
) -> Result<IndexMap<String, Vec<usize>>, Error> {
    let states = 0..model.states().len();
    let terminal = states.clone().filter(|&state| model.is_terminal(state));
    let mut labels = IndexMap::from([(TERMINAL.to_owned(), terminal.collect())]);
    for (name, states) in &options.label {
        let earlier = labels.insert(name.clone(), find_all(model, states)?);
        if earlier.is_some() {
            let cause = format!("the label {} is given twice", Key::Name(name));
            return Err(Error::input(cause));
        }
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
            let name = format!("state_{state}");
            labels.entry(name).or_insert(vec![state]);
        }
    }
    Ok(labels)
}
