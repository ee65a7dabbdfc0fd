//! A message as the log delivers it, and the commands that operators put there.

use bytes::Bytes;
use serde::{Deserialize, Serialize};

/// A message of the log. Its time tells it from one that took its number in a stream that was made again.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Position {
    pub sequence: u64,
    pub nanoseconds: u64,
}

#[derive(Debug, Clone)]
pub(crate) struct Delivery {
    pub position: Position,
    pub kind: Kind,
    pub payload: Bytes,
    /// The size of its subject and headers.
    pub envelope_bytes: usize,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Kind {
    Json,
    Protobuf,
    Control,
}

/// An operator's command, as it is stored in the log.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(tag = "command")]
pub(crate) enum Control {
    /// Does nothing. If it is ever gone, the log was purged.
    #[serde(rename = "mark/1")]
    Mark,
    /// With no pair, it is about all of them.
    #[serde(rename = "forget/1")]
    Forget {
        pair: Option<(String, String)>,
        keeps_counts: bool,
    },
}
