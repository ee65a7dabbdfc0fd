//! What a snapshot holds, in the latest format. The order and types of the fields are the format.

use std::collections::{BTreeMap, VecDeque};

use bincode::de::Decoder;
use bincode::enc::Encoder;
use bincode::error::{DecodeError, EncodeError};
use bincode::{Decode, Encode};

use crate::estimate::checks::drift::Watch;
use crate::estimate::{Reject, Rejects};
use crate::model::Names;
use crate::wire::delivery::Position;
use crate::wire::file_part::{CountedFile, FileId};

#[derive(Debug, Clone, PartialEq, Encode, Decode)]
pub(crate) struct Snapshot {
    pub origin: Origin,
    pub sequence: u64,
    pub anchor: Position,
    pub rejected: u64,
    pub alarms: u64,
    pub(super) states: StoredNames,
    pub(super) actions: StoredNames,
    pub(super) rows: Vec<Row>,
    /// Of all the rows in turn: the next state, the outcome where one was needed and sent, and the
    /// count.
    pub(super) cells: Vec<(u32, Option<u32>, u64)>,
    pub(super) laws: Vec<StoredLaw>,
    /// The watches go by position, so they hold only for a model with this layout.
    pub(super) layout: [u8; 32],
    pub(super) watches: Vec<StoredWatch>,
    pub(super) rejects: Rejects,
    pub(super) files: VecDeque<CountedFile>,
    /// The digest of each recent `Nats-Msg-Id`, and the time of its message.
    pub(super) ids: Vec<([u8; 16], u64)>,
}

/// What a snapshot was taken under.
#[derive(Debug, Clone, Default, PartialEq, Eq, Encode, Decode)]
pub(crate) struct Origin {
    /// The digest of the definition.
    pub definition: String,
    /// The last policy's version.
    pub version: u64,
    /// How many times the model had been changed.
    pub edition: u64,
}

#[derive(Debug, Clone, PartialEq, Encode, Decode)]
pub(super) enum StoredNames {
    Numbered(u64),
    Listed(Vec<String>),
}

#[derive(Debug, Clone, PartialEq, Encode, Decode)]
pub(super) struct Row {
    pub state: u32,
    pub action: u32,
    pub epoch: Option<u32>,
    pub cells: u32,
    /// If it is learned: the sum, what rounding lost from that, the least and the greatest.
    pub reward: Option<[f64; 4]>,
    /// Of the rewards whose spread is known: their count, their mean, and their squares about it.
    pub spread: Option<[f64; 3]>,
    /// The bits of its doubts.
    pub doubts: u8,
    /// The bits of the optional fields that were sent. Format 1 did not keep them.
    pub sent: Option<u8>,
}

/// What a law has apart from its pairs.
#[derive(Debug, Clone, PartialEq, Encode, Decode)]
pub(super) struct StoredLaw {
    pub name: String,
    /// Each outcome that was drawn, with its count.
    pub draws: Vec<(u32, u64)>,
    /// The bits of the doubts about them.
    pub doubts: u8,
}

/// Stores a type of another module as the fields that are listed, in that order. So the format is
/// still settled here: if the type gains, loses or changes a field, this no longer compiles.
macro_rules! stored_as {
    ($name:ident { $($field:ident: $type:ty),+ }) => {
        impl Encode for $name {
            fn encode<E: Encoder>(&self, encoder: &mut E) -> Result<(), EncodeError> {
                ($(&self.$field),+).encode(encoder)
            }
        }

        impl<C> Decode<C> for $name {
            fn decode<D: Decoder<Context = C>>(decoder: &mut D) -> Result<Self, DecodeError> {
                Ok(Self { $($field: <$type>::decode(decoder)?),+ })
            }
        }

        bincode::impl_borrow_decode!($name);
    };
}

stored_as! { Position { sequence: u64, nanoseconds: u64 } }
stored_as! { FileId { digest: [u64; 2], name: u64, bytes: u64, rows: u64 } }
stored_as! { CountedFile { file: FileId, counted: u64, is_whole: bool, is_ordered: bool } }
stored_as! { Rejects { groups: BTreeMap<(String, String), BTreeMap<Reject, u64>>, used: usize } }
stored_as! {
    Reject {
        next_state: Option<String>,
        reward: Option<u64>,
        reward_variance: Option<u64>,
        outcome: Option<usize>,
        epoch: Option<usize>,
        has_bad_count: bool
    }
}

#[derive(Debug, Clone, PartialEq, Encode, Decode)]
pub(super) struct StoredWatch {
    stream: u32,
    groups: Vec<u8>,
    reward: f64,
    filled: u8,
    has_alarmed: bool,
    closings: u64,
    sums: Vec<f64>,
}

impl Snapshot {
    /// The first message of the log that is needed to go on from it.
    pub fn needs_from(&self) -> u64 {
        self.anchor.sequence.min(self.sequence.saturating_add(1))
    }
}

impl StoredNames {
    pub fn new(names: &Names) -> Self {
        if names.is_numbered() {
            return Self::Numbered(names.len() as u64);
        }
        Self::Listed(names.to_vec())
    }
}

impl From<&Watch> for StoredWatch {
    fn from(watch: &Watch) -> Self {
        let last = watch.groups.iter().rposition(|&count| count > 0);
        let used = last.map_or(0, |last| last + 1);
        Self {
            stream: watch.stream,
            groups: watch.groups[..used].into(),
            reward: watch.reward,
            filled: watch.filled,
            has_alarmed: watch.has_alarmed,
            closings: watch.closings,
            sums: watch.sums.clone(),
        }
    }
}

impl From<&StoredWatch> for Watch {
    fn from(watch: &StoredWatch) -> Self {
        let groups = std::array::from_fn(|index| watch.groups.get(index).copied().unwrap_or(0));
        Self {
            stream: watch.stream,
            groups,
            reward: watch.reward,
            filled: watch.filled,
            has_alarmed: watch.has_alarmed,
            closings: watch.closings,
            sums: watch.sums.clone(),
        }
    }
}
