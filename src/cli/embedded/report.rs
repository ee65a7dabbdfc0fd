//! Results in the shapes that another language takes quickly: columns, and things to serialize.

use indexmap::IndexSet;
use serde::Serialize;

use crate::format::print::explanation::Explanation;
use crate::format::print::{self, Format, GainSummary};
use crate::format::{EntryMessage, PolicyMessage};
use crate::{Entry, Model, Names, Policy};

/// A list of names, or how many there are if each spells its index.
#[derive(Debug, Serialize)]
#[serde(untagged)]
enum Listed {
    Count(usize),
    Names(Vec<String>),
}

/// The names of a model, and a few facts of it.
#[derive(Debug, Serialize)]
pub struct Outline {
    name: String,
    states: Listed,
    actions: Listed,
    terminal: Vec<usize>,
    horizon: Option<usize>,
    laws: Vec<String>,
    pairs: usize,
}

/// A policy as columns, by epoch and then by state.
#[derive(Debug, Serialize)]
pub struct Report {
    /// It has no entries.
    heading: PolicyMessage,
    summary: Vec<String>,
    states: Listed,
    actions: Listed,
    horizon: Option<usize>,
    /// The columns of actions, as indices or -1.
    #[serde(skip)]
    pub choices: Vec<(&'static str, Vec<i64>)>,
    /// The columns of values that were computed.
    #[serde(skip)]
    pub values: Vec<(&'static str, Vec<f64>)>,
}

/// What `explain` prints, as data and as text.
#[derive(Debug, Serialize)]
pub struct Explained {
    fields: Explanation,
    text: String,
}

const VALUES: [&str; 5] = ["lower", "nominal", "upper", "gain", "nominal_gain"];

impl From<&Names> for Listed {
    fn from(names: &Names) -> Self {
        if names.is_numbered() {
            return Self::Count(names.len());
        }
        Self::Names(names.to_vec())
    }
}

impl From<&Model> for Outline {
    fn from(model: &Model) -> Self {
        let states = 0..model.states().len();
        Self {
            name: model.name().to_owned(),
            states: model.states().into(),
            actions: model.actions().into(),
            terminal: states.filter(|&state| model.is_terminal(state)).collect(),
            horizon: model.settings().horizon,
            laws: model.laws.iter().filter_map(|it| it.name.clone()).collect(),
            pairs: model.pairs.len(),
        }
    }
}

impl Report {
    fn new(
        heading: PolicyMessage,
        [states, actions]: [Listed; 2],
        horizon: Option<usize>,
        entries: impl Iterator<Item = Entry>,
    ) -> Self {
        let mut choices = vec![("action", Vec::new()), ("explore", Vec::new())];
        let mut values = VALUES.map(|name| (name, Vec::new())).to_vec();
        let mut first_gains = Vec::new();
        for entry in entries {
            for ((_, column), action) in choices.iter_mut().zip([entry.action, entry.explore]) {
                column.push(action.map_or(-1, |action| action as i64));
            }
            let own = [
                entry.lower,
                entry.nominal,
                entry.upper,
                entry.gain,
                entry.nominal_gain,
            ];
            for ((_, column), value) in values.iter_mut().zip(own) {
                column.push(value.unwrap_or(f64::NAN));
            }
            let is_first = entry.action.is_some() && entry.epoch.unwrap_or(0) == 0;
            first_gains.extend(entry.gain.filter(|_| is_first));
        }
        values.retain(|(_, column)| column.iter().any(|value| !value.is_nan()));
        if values.iter().all(|(name, _)| *name != "upper") {
            choices.pop();
        }
        let gain = GainSummary::new(first_gains.into_iter());
        let mut summary = vec![print::summary(&heading)];
        summary.extend(gain.map(|gain| gain.sentence(&heading)));
        Self {
            heading,
            summary,
            states,
            actions,
            horizon,
            choices,
            values,
        }
    }

    pub(super) fn of(policy: &Policy, seconds: f64) -> Self {
        let model = policy.model();
        let heading = PolicyMessage {
            seconds: Some(seconds),
            iterations: Some(policy.iterations),
            ..PolicyMessage::heading(policy)
        };
        let names = [model.states(), model.actions()].map(Listed::from);
        Self::new(heading, names, model.settings().horizon, policy.entries())
    }
}

impl From<PolicyMessage> for Report {
    fn from(mut policy: PolicyMessage) -> Self {
        let (mut states, mut actions) = (IndexSet::new(), IndexSet::new());
        let mut index = |action: Option<String>| action.map(|name| actions.insert_full(name).0);
        let numbered = |entry: EntryMessage| Entry {
            state: states.insert_full(entry.state).0,
            epoch: entry.epoch,
            action: index(entry.action),
            lower: entry.lower,
            nominal: entry.nominal,
            upper: entry.upper,
            explore: index(entry.explore),
            gain: entry.gain,
            nominal_gain: entry.nominal_gain,
        };
        let named = std::mem::take(&mut policy.states);
        let mut entries: Vec<Entry> = named.into_iter().map(numbered).collect();
        entries.sort_by_key(|entry| (entry.epoch, entry.state));
        let horizon = entries.last().and_then(|entry| entry.epoch?.checked_add(1));
        let names = [states, actions].map(|names| Listed::Names(names.into_iter().collect()));
        Self::new(policy, names, horizon, entries.into_iter())
    }
}

impl Explained {
    pub(super) fn new(explanation: Explanation) -> anyhow::Result<Self> {
        let mut text = Vec::new();
        explanation.print(&mut text, Format::Table)?;
        let mut text = String::from_utf8(text)?;
        text.extend(explanation.caveat().map(print::withdrawn));
        Ok(Self {
            fields: explanation,
            text,
        })
    }
}
