//! A policy by name, as it is printed and published in JSON.

use serde::ser::SerializeMap;
use serde::{Deserialize, Serialize};

use super::infinite::{self, Infinities};
use crate::{Entry, Model, Policy};

/// A policy, or one message of it. docs/reference.md explains each field.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct PolicyMessage {
    /// The model's name.
    pub model: String,
    /// Rises with every policy of the model.
    pub version: u64,
    /// How many observations went into it.
    pub observations: u64,
    /// How many were refused.
    pub rejected: u64,
    /// It holds every message of the model up to this place in the log.
    pub stream_sequence: u64,
    /// `anytime`, `asymptotic` or `none`.
    pub guarantee: String,
    /// Why the guarantee is `none`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub caveat: Option<String>,
    /// Says so if some observations were accepted, but taught nothing.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub note: Option<String>,
    /// Says so if the numerical error is large beside the values, or above the tolerance.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub warning: Option<String>,
    /// Says so if the gain was cut short, so that it is a lower floor than could be proved.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub gain_note: Option<String>,
    /// The confidence of the guarantee.
    pub confidence: f64,
    /// The numerical error that the solver has proved.
    #[serde(deserialize_with = "infinite::size")]
    pub error: f64,
    /// False if this version has only the entries that changed.
    pub full: bool,
    /// The version that those changes apply to.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub base: Option<u64>,
    /// Which message of the version this is, from 1.
    pub part: usize,
    /// How many messages the version has.
    pub parts: usize,
    /// From the command line: how long the solve took.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub seconds: Option<f64>,
    /// From the command line: the method's iterations.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub iterations: Option<usize>,
    /// The states in which a run starts, if the model says.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub initial_states: Vec<String>,
    /// The entries. This field stays last, since pages are written by appending to it.
    pub states: Vec<EntryMessage>,
}

/// What a policy says of one state. See [`Entry`].
#[derive(Debug, Clone, Default, PartialEq, Deserialize)]
#[serde(from = "WrittenEntry")]
#[non_exhaustive]
pub struct EntryMessage {
    /// The state.
    pub state: String,
    /// The epoch, if there is a horizon.
    pub epoch: Option<usize>,
    /// The choice. None in a terminal state.
    pub action: Option<String>,
    /// The floor.
    pub lower: Option<f64>,
    /// The value under the estimate.
    pub nominal: Option<f64>,
    /// The ceiling.
    pub upper: Option<f64>,
    /// The action to try in order to learn.
    pub explore: Option<String>,
    /// With a baseline: the floor under the gain over it.
    pub gain: Option<f64>,
    /// That gain under the estimate.
    pub nominal_gain: Option<f64>,
}

/// An entry as JSON holds it.
#[derive(Deserialize)]
struct WrittenEntry {
    state: String,
    epoch: Option<usize>,
    action: Option<String>,
    lower: Option<f64>,
    nominal: Option<f64>,
    upper: Option<f64>,
    explore: Option<String>,
    gain: Option<f64>,
    nominal_gain: Option<f64>,
    #[serde(default)]
    infinite: Infinities,
}

impl From<WrittenEntry> for EntryMessage {
    fn from(written: WrittenEntry) -> Self {
        let infinite = written.infinite;
        Self {
            state: written.state,
            epoch: written.epoch,
            action: written.action,
            lower: infinite.restore("lower", written.lower),
            nominal: infinite.restore("nominal", written.nominal),
            upper: infinite.restore("upper", written.upper),
            explore: written.explore,
            gain: infinite.restore("gain", written.gain),
            nominal_gain: infinite.restore("nominal_gain", written.nominal_gain),
        }
    }
}

/// A bound that was not computed is left out, and `explore` with `upper`. A terminal state's actions are null.
impl Serialize for EntryMessage {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut map = serializer.serialize_map(None)?;
        map.serialize_entry("state", &self.state)?;
        self.epoch
            .iter()
            .try_for_each(|epoch| map.serialize_entry("epoch", epoch))?;
        map.serialize_entry("action", &self.action)?;
        let bounds = [
            ("lower", self.lower),
            ("nominal", self.nominal),
            ("upper", self.upper),
        ];
        let gains = [("gain", self.gain), ("nominal_gain", self.nominal_gain)];
        for (key, bound) in bounds {
            bound
                .iter()
                .try_for_each(|bound| map.serialize_entry(key, bound))?;
        }
        self.upper
            .iter()
            .try_for_each(|_| map.serialize_entry("explore", &self.explore))?;
        for (key, gain) in gains {
            gain.iter()
                .try_for_each(|gain| map.serialize_entry(key, gain))?;
        }
        let infinite = Infinities::of(bounds.into_iter().chain(gains));
        if !infinite.is_empty() {
            map.serialize_entry("infinite", &infinite)?;
        }
        map.end()
    }
}

impl EntryMessage {
    pub(crate) fn new(model: &Model, entry: &Entry) -> Self {
        let action =
            |action: Option<usize>| action.map(|index| model.actions().name(index).into_owned());
        let Entry {
            epoch,
            lower,
            nominal,
            upper,
            ..
        } = *entry;
        let state = model.states().name(entry.state).into_owned();
        Self {
            state,
            epoch,
            action: action(entry.action),
            lower,
            nominal,
            upper,
            explore: action(entry.explore),
            gain: entry.gain,
            nominal_gain: entry.nominal_gain,
        }
    }
}

impl PolicyMessage {
    /// Everything but the entries, as the only part of a full first version.
    pub(crate) fn heading(policy: &Policy) -> Self {
        let model = policy.model();
        let name = |&state: &usize| model.states().name(state).into_owned();
        Self {
            model: model.name().to_owned(),
            initial_states: model.initial_states().iter().map(name).collect(),
            version: 1,
            observations: policy.observations,
            rejected: policy.rejected,
            guarantee: policy.guarantee.to_string(),
            caveat: policy.caveat.clone(),
            warning: policy.warning.clone(),
            gain_note: policy.gain_note.clone(),
            confidence: policy.confidence,
            error: policy.error,
            full: true,
            part: 1,
            parts: 1,
            ..Self::default()
        }
    }
}

impl From<&Policy> for PolicyMessage {
    fn from(policy: &Policy) -> Self {
        let states = policy
            .entries()
            .map(|entry| EntryMessage::new(policy.model(), &entry))
            .collect();
        Self {
            states,
            ..Self::heading(policy)
        }
    }
}
