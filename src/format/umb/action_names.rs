//! Gives each choice an action, so that a policy can tell the choices of a state apart.
//!
//! A choice is named by its label. With none, it is named by its position in its state, from 0. If
//! an earlier choice of the state has the name, the position is added: `send#2`.

use anyhow::{Context, Result, ensure};
use indexmap::IndexMap;

use super::archive::{ACTION_OFFSETS, ACTION_STRINGS, ACTIONS, Archive};
use super::arrays::Ranges;
use crate::{Names, limits};

/// The names of the actions, and the action of each choice.
pub(super) fn assign(archive: &Archive, choices: Ranges<'_>) -> Result<(Names, Vec<u32>)> {
    let system = &archive.index.transition_system;
    let states = (0..system.states).map(|state| choices.at(state));
    let mut actions = Vec::with_capacity(system.choices);
    let labels = labels(archive)?;
    if labels.iter().all(String::is_empty) {
        actions.extend(states.clone().flat_map(|own| 0..own.len() as u32));
        let most = states.map(|own| own.len()).fold(1, usize::max);
        return Ok((Names::numbered(most), actions));
    }

    let label_of = archive.integers::<4>(ACTIONS);
    // For each name, the last state that took it. Labels come first, and so keep the file's order.
    let mut names: IndexMap<String, Option<usize>, foldhash::fast::RandomState> =
        IndexMap::default();
    for label in labels.iter().filter(|label| !label.is_empty()) {
        names.insert(label.clone(), None);
    }
    let mut name = String::new();
    for (state, own) in states.enumerate() {
        for (position, choice) in own.enumerate() {
            let label = label_of.at(choice);
            name.clone_from(labels.get(label).with_context(|| {
                let count = labels.len();
                format!("{ACTIONS} gives choice {choice} the action {label}, but there are {count}")
            })?);
            if name.is_empty() {
                name += &position.to_string();
            }
            while names.get(&name) == Some(&Some(state)) {
                name += &format!("#{position}");
            }
            let action = names.get_index_of(&name);
            let action = action.unwrap_or_else(|| names.insert_full(name.clone(), None).0);
            ensure!(
                action < limits::ACTIONS,
                "it has more than {} actions",
                limits::ACTIONS
            );
            names[action] = Some(state);
            actions.push(action as u32);
        }
    }
    let names = Names::listed(names.keys()).context(ACTION_STRINGS)?;
    Ok((names, actions))
}

/// The label of each of the file's actions. Without strings, an action is known by its number.
fn labels(archive: &Archive) -> Result<Vec<String>> {
    let count = archive.index.transition_system.choice_actions;
    let strings = archive.file(ACTION_STRINGS);
    ensure!(
        strings.is_some() == archive.file(ACTION_OFFSETS).is_some(),
        "it has only one of {ACTION_OFFSETS} and {ACTION_STRINGS}"
    );
    let Some(strings) = strings else {
        let numbered = if count > 1 { count } else { 0 };
        return Ok((0..numbered).map(|action| action.to_string()).collect());
    };
    let ranges = archive.ranges(ACTION_OFFSETS, count, strings.len())?;
    let label = |action: usize| {
        let text = str::from_utf8(&strings[ranges.at(action)]);
        text.map(str::to_owned)
            .with_context(|| format!("{ACTION_STRINGS}: the name of action {action}"))
    };
    (0..count).map(label).collect()
}
