//! A message as the log delivers it, and the commands that operators put there.

use bytes::Bytes;
use serde::{Deserialize, Serialize};

use super::file_part::{self, FilePart};
use super::recent_ids::MessageId;

/// With the value `none`, it says that a message's observations are not in the order of time.
pub(crate) const ORDER_HEADER: &str = "Maximin-Order";

/// A message of the log. Its time tells it from one that took its number in a stream that was made
/// again.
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
    pub marks: Marks,
}

/// What a message's headers say of its observations.
#[derive(Debug, Clone, Default)]
pub(crate) struct Marks {
    /// They are totals, or were sorted, and so show nothing of drift.
    pub is_unordered: bool,
    pub part: Option<Box<FilePart>>,
    /// Its `Nats-Msg-Id`.
    pub id: Option<MessageId>,
}

impl Marks {
    /// Takes note of a header, if it is one of these.
    pub fn read(&mut self, name: &str, value: &str) {
        if name.eq_ignore_ascii_case(ORDER_HEADER) {
            self.is_unordered = value.trim().eq_ignore_ascii_case("none");
        } else if name.eq_ignore_ascii_case(file_part::HEADER) {
            self.part = FilePart::parse(value).map(Box::new);
        }
    }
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
    /// It is not a field of the above, which a release that lacks it would take to be about all
    /// pairs.
    #[serde(rename = "forget-law/1")]
    ForgetLaw { law: String, keeps_counts: bool },
}
