//! The small JSON records in the broker's buckets. Those that last carry the version of their
//! format.

use std::collections::BTreeMap;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use crate::format::model::definition::Definition;

const FORMAT: u32 = 1;

/// That of a definition with a baseline's file. One without keeps the first, which every release
/// reads.
const BASELINE_FORMAT: u32 = 2;

pub(crate) fn encode(record: &impl Serialize) -> Vec<u8> {
    encode_as(FORMAT, record)
}

fn encode_as(format: u32, record: &impl Serialize) -> Vec<u8> {
    #[derive(Serialize)]
    struct Versioned<T> {
        format: u32,
        #[serde(flatten)]
        record: T,
    }
    // No record has a part that JSON cannot hold.
    serde_json::to_vec(&Versioned { format, record }).unwrap_or_default()
}

/// Why a record cannot be read. It completes a sentence about the record.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
pub(crate) enum Unreadable {
    #[error("is damaged")]
    Damaged,
    #[error("has format {0}, from a later release of maximin")]
    Newer(u32),
}

pub(crate) fn decode<T: DeserializeOwned>(bytes: &[u8]) -> Result<T, Unreadable> {
    decode_up_to(FORMAT, bytes)
}

fn decode_up_to<T: DeserializeOwned>(latest: u32, bytes: &[u8]) -> Result<T, Unreadable> {
    #[derive(Deserialize)]
    struct Version {
        format: u32,
    }
    match serde_json::from_slice(bytes) {
        Ok(Version { format }) if (FORMAT..=latest).contains(&format) => {
            serde_json::from_slice(bytes).or(Err(Unreadable::Damaged))
        }
        Ok(Version { format }) if format > latest => Err(Unreadable::Newer(format)),
        _ => Err(Unreadable::Damaged),
    }
}

/// A model in the catalogue. It stays after the model is removed, so that its next life starts
/// empty.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct ModelRecord {
    /// How many times it was removed.
    pub life: u64,
    /// The last message of the log that belongs to an earlier life.
    pub starts_after: u64,
    /// The time at which it was removed, in nanoseconds. It tells whether the log has been made
    /// again since.
    pub removed_at: u64,
    /// How many losses of the log the operator has accepted.
    pub resumes: u64,
    /// None once it is removed.
    pub definition: Option<DefinitionLink>,
    /// How many times it was changed in this life.
    #[serde(default)]
    pub edition: u64,
    /// The definitions that its snapshots or its part of the log may still need, the oldest first.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub earlier: Vec<EarlierEdition>,
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct EarlierEdition {
    pub edition: u64,
    pub definition: DefinitionLink,
    /// The last sequence of the log when it was replaced, and that message's time in nanoseconds.
    pub until: (u64, u64),
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct DefinitionLink {
    pub object: String,
    pub digest: String,
    pub states: usize,
    pub actions: usize,
}

/// A model file, as an object.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct StoredDefinition {
    name: String,
    text: String,
    pairs: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    baseline: Option<String>,
}

impl StoredDefinition {
    pub fn new(name: &str, definition: &Definition) -> Self {
        Self {
            name: name.to_owned(),
            text: definition.text.clone(),
            pairs: definition.pairs.clone(),
            baseline: definition.baseline.clone(),
        }
    }

    pub fn encode(&self) -> Vec<u8> {
        let format = self.baseline.as_ref().map_or(FORMAT, |_| BASELINE_FORMAT);
        encode_as(format, self)
    }

    pub fn decode(bytes: &[u8]) -> Result<Self, Unreadable> {
        decode_up_to(BASELINE_FORMAT, bytes)
    }

    pub fn digest(&self) -> String {
        let mut digest = Sha256::new()
            .chain_update(&self.text)
            .chain_update([0])
            .chain_update(self.pairs.as_deref().unwrap_or(""));
        if let Some(baseline) = &self.baseline {
            digest = digest.chain_update([0]).chain_update(baseline);
        }
        hexadecimal(&digest.finalize())
    }

    pub fn into_definition(self) -> Definition {
        Definition {
            file: format!("the stored model {}", self.name),
            default_name: self.name,
            text: self.text,
            pairs: self.pairs,
            baseline: self.baseline,
            document: None,
        }
    }
}

pub(crate) fn hexadecimal(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}

/// A model's snapshots, the latest first. The log is kept from the last one on.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct SnapshotIndex {
    /// This and the next are the model's, when the index was written.
    pub life: u64,
    pub resumes: u64,
    pub snapshots: Vec<SnapshotLink>,
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct SnapshotLink {
    pub object: String,
    /// The first message of the log that is needed to go on from it.
    pub needs_from: u64,
    /// The model's, in the snapshot.
    #[serde(default)]
    pub edition: u64,
}

/// What an instance says of itself, every second.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct InstanceRecord {
    pub models: BTreeMap<String, Report>,
}

#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Report {
    /// The revision of the model's record that is being served.
    pub revision: u64,
    pub health: Health,
}

#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Health {
    #[default]
    Starting,
    Ready,
    /// It failed for this reason, and is being started again.
    Failed(String),
    /// Observations may have been lost, so it waits for the operator.
    Halted(String),
    /// Its messages wait in the log, and none is being counted.
    Stalled(String),
    /// What is stored of it cannot be read, or it does not fit its owner's memory.
    Refused(String),
}

impl Health {
    pub fn needs_operator(&self) -> bool {
        matches!(self, Self::Halted(_) | Self::Stalled(_) | Self::Refused(_))
    }
}

impl std::fmt::Display for Health {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Starting => formatter.write_str("starting"),
            Self::Ready => formatter.write_str("ready"),
            Self::Failed(reason) => write!(formatter, "restarting: {reason}"),
            Self::Halted(reason) => write!(formatter, "halted: {reason}"),
            Self::Stalled(reason) => write!(formatter, "stalled: {reason}"),
            Self::Refused(reason) => write!(formatter, "refused: {reason}"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_stored_definition_with_a_baseline_opens_whole() {
        let bytes = include_bytes!("../../tests/fixtures/2/definition.json").trim_ascii_end();
        let stored = StoredDefinition::decode(bytes).unwrap();
        assert_eq!(stored.encode(), bytes);
        assert!(stored.into_definition().build().unwrap().baseline.is_some());
    }
}
