//! A policy by name, as it is printed and published in JSON.

use serde::{Deserialize, Serialize};

use super::columns::EntryMessage;
use super::infinite;
use crate::Policy;
use crate::diagnostics::{Note, NoteKind};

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
    /// All that there is to say of it, those three included.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub notes: Vec<Note>,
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

impl PolicyMessage {
    /// Its notes. A policy that an earlier release has stored has them only as single fields.
    pub(crate) fn all_notes(&self) -> Vec<Note> {
        if !self.notes.is_empty() {
            return self.notes.clone();
        }
        let fields = [
            (NoteKind::Untaught, &self.note),
            (NoteKind::Gain, &self.gain_note),
            (NoteKind::Precision, &self.warning),
        ];
        let notes = fields.map(|(kind, text)| Some(Note::new(kind, text.as_deref()?)));
        notes.into_iter().flatten().collect()
    }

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

    /// A heading with all the entries of its policy.
    pub(crate) fn with_entries(self, policy: &Policy) -> Self {
        let named = |entry| EntryMessage::new(policy.model(), &entry);
        Self {
            states: policy.entries().map(named).collect(),
            ..self
        }
    }
}

impl From<&Policy> for PolicyMessage {
    fn from(policy: &Policy) -> Self {
        Self::heading(policy).with_entries(policy)
    }
}
