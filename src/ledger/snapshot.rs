//! A ledger as bytes. It goes by names, so that it opens under a changed model too.
//!
//! The bytes are `MXMN`, the format's version and a CRC-32 of the rest, both as little-endian `u32`, and
//! then bincode. This is the only module that uses bincode, which is no longer maintained.

use bincode::{Decode, Encode};
use sha2::{Digest, Sha256};

use super::apply::Ledger;
use crate::estimate::Doubt;
use crate::estimate::drift::Watch;
use crate::model::{Model, Names, Order};

const MAGIC: &[u8; 4] = b"MXMN";
const FORMAT: u32 = 1;
/// In the order of their stored numbers.
pub(super) const DOUBTS: [Doubt; 4] = [
    Doubt::RejectedSuccessor,
    Doubt::RejectedReward,
    Doubt::MixedOutcomes,
    Doubt::Drift,
];

#[derive(Debug, Clone, PartialEq, Encode, Decode)]
pub(crate) struct Snapshot {
    pub origin: Origin,
    pub sequence: u64,
    /// The anchor's sequence and time.
    pub anchor: (u64, u64),
    pub rejected: u64,
    pub alarms: u64,
    pub(super) states: StoredNames,
    pub(super) actions: StoredNames,
    pub(super) rows: Vec<Row>,
    /// Of all the rows in turn: the next state, the outcome where one was needed and sent, and the count.
    pub(super) cells: Vec<(u32, Option<u32>, u64)>,
    /// The watches go by position, so they hold only for a model with this layout.
    pub(super) layout: [u8; 32],
    pub(super) watches: Vec<StoredWatch>,
}

/// What a snapshot was taken under.
#[derive(Debug, Clone, Default, PartialEq, Eq, Encode, Decode)]
pub(crate) struct Origin {
    /// The digest of the definition.
    pub definition: String,
    /// The last policy's version.
    pub version: u64,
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
    pub doubt: Option<u8>,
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

#[derive(Debug, thiserror::Error)]
pub(crate) enum SnapshotError {
    #[error("it is damaged: {0}")]
    Damaged(String),
    #[error("it has format {0}, from a later release of maximin")]
    Newer(u32),
}

impl StoredNames {
    fn new(names: &Names) -> Self {
        if names.is_numbered() {
            return Self::Numbered(names.len() as u64);
        }
        Self::Listed(
            (0..names.len())
                .map(|index| names.name(index).into_owned())
                .collect(),
        )
    }
}

impl From<&Watch> for StoredWatch {
    fn from(watch: &Watch) -> Self {
        let Watch {
            stream,
            reward,
            filled,
            has_alarmed,
            closings,
            ..
        } = *watch;
        let used = watch
            .groups
            .iter()
            .rposition(|&count| count > 0)
            .map_or(0, |last| last + 1);
        Self {
            stream,
            groups: watch.groups[..used].into(),
            reward,
            filled,
            has_alarmed,
            closings,
            sums: watch.sums.clone(),
        }
    }
}

impl From<&StoredWatch> for Watch {
    fn from(watch: &StoredWatch) -> Self {
        let StoredWatch {
            stream,
            reward,
            filled,
            has_alarmed,
            closings,
            ..
        } = *watch;
        let groups = std::array::from_fn(|index| watch.groups.get(index).copied().unwrap_or(0));
        Self {
            stream,
            groups,
            reward,
            filled,
            has_alarmed,
            closings,
            sums: watch.sums.clone(),
        }
    }
}

/// A digest of everything that a watch's numbers refer to.
pub(crate) fn layout_of(model: &Model) -> [u8; 32] {
    let mut digest = Sha256::new();
    for names in [model.states(), model.actions()] {
        digest.update(
            bincode::encode_to_vec(StoredNames::new(names), bincode::config::standard())
                .unwrap_or_default(),
        );
    }
    let mut bytes = Vec::new();
    for pair in &model.pairs {
        let numbers = [
            pair.state,
            pair.action,
            pair.length,
            pair.source as u32,
            pair.source_index,
            pair.reward_kind as u32,
        ];
        bytes.clear();
        bytes.extend(
            numbers
                .iter()
                .chain(&model.next[pair.span()])
                .flat_map(|number| number.to_le_bytes()),
        );
        digest.update(&bytes);
    }
    digest.finalize().into()
}

impl Snapshot {
    /// `layout` is that of the ledger's model.
    pub fn new(ledger: &Ledger, origin: Origin, layout: [u8; 32]) -> Self {
        let (counts, model) = (&ledger.counts, ledger.counts.model());
        let (mut rows, mut cells) = (Vec::new(), Vec::new());
        for (pair, record) in model.pairs.iter().enumerate() {
            let doubt = counts
                .doubt_of(pair)
                .and_then(|doubt| DOUBTS.iter().position(|&it| it == doubt));
            if counts.totals[pair] == 0.0 && doubt.is_none() {
                continue;
            }
            let before = cells.len();
            cells.extend(counts.cells(pair).map(|cell| {
                let next = model
                    .successors(pair)
                    .get(cell.outcome as usize)
                    .unwrap_or(&cell.outcome);
                (
                    *next,
                    (record.order == Order::Repeating && cell.clear).then_some(cell.outcome),
                    cell.count,
                )
            }));
            rows.push(Row {
                state: record.state,
                action: record.action,
                epoch: model.telling_epoch(pair).map(|epoch| epoch as u32),
                cells: (cells.len() - before) as u32,
                reward: counts
                    .learned_reward(pair)
                    .map(|it| [it.sum, it.lost, it.least, it.greatest]),
                doubt: doubt.map(|index| index as u8),
            });
        }
        Self {
            origin,
            sequence: ledger.sequence,
            anchor: (ledger.anchor.sequence, ledger.anchor.nanoseconds),
            rejected: counts.rejected(),
            alarms: ledger.alarms,
            states: StoredNames::new(model.states()),
            actions: StoredNames::new(model.actions()),
            rows,
            cells,
            layout,
            watches: ledger.detector.watches().iter().map(Into::into).collect(),
        }
    }

    pub fn encode(&self) -> Vec<u8> {
        let mut bytes = [*MAGIC, FORMAT.to_le_bytes(), [0; 4]].concat();
        // Writing to memory cannot fail.
        _ = bincode::encode_into_std_write(self, &mut bytes, bincode::config::standard());
        let checksum = crc32fast::hash(&bytes[12..]);
        bytes[8..12].copy_from_slice(&checksum.to_le_bytes());
        bytes
    }

    pub fn decode(bytes: &[u8]) -> Result<Self, SnapshotError> {
        let damaged = |cause: &str| SnapshotError::Damaged(cause.to_owned());
        let (head, body) = bytes
            .split_at_checked(12)
            .filter(|(head, _)| head.starts_with(MAGIC))
            .ok_or_else(|| damaged("it does not start as a snapshot does"))?;
        let [format, checksum] = [4, 8]
            .map(|at| u32::from_le_bytes([head[at], head[at + 1], head[at + 2], head[at + 3]]));
        if crc32fast::hash(body) != checksum {
            return Err(damaged("its checksum is wrong"));
        }
        if format != FORMAT {
            return Err(SnapshotError::Newer(format));
        }
        let (snapshot, _) =
            bincode::decode_from_slice::<Self, _>(body, bincode::config::standard())
                .map_err(|cause| damaged(&cause.to_string()))?;
        let cells: u64 = snapshot.rows.iter().map(|row| u64::from(row.cells)).sum();
        if cells == snapshot.cells.len() as u64 {
            Ok(snapshot)
        } else {
            Err(damaged("its rows and cells do not agree"))
        }
    }
}
