//! Format 1, which kept one doubt for each pair, and no draws, squares, rejected observations or
//! files.

use bincode::Decode;

use super::stored::{self, StoredNames, StoredWatch};
use crate::wire::delivery::Position;

#[derive(Decode)]
pub(super) struct Snapshot {
    definition: String,
    version: u64,
    sequence: u64,
    anchor: Position,
    rejected: u64,
    alarms: u64,
    states: StoredNames,
    actions: StoredNames,
    rows: Vec<Row>,
    cells: Vec<(u32, Option<u32>, u64)>,
    layout: [u8; 32],
    watches: Vec<StoredWatch>,
}

#[derive(Decode)]
struct Row {
    state: u32,
    action: u32,
    epoch: Option<u32>,
    cells: u32,
    reward: Option<[f64; 4]>,
    /// The number of a doubt.
    doubt: Option<u8>,
}

impl From<Row> for stored::Row {
    fn from(row: Row) -> Self {
        Self {
            state: row.state,
            action: row.action,
            epoch: row.epoch,
            cells: row.cells,
            reward: row.reward,
            spread: None,
            doubts: row.doubt.map_or(0, |bit| 1u8.unbounded_shl(bit.into())),
            sent: None,
        }
    }
}

impl From<Snapshot> for stored::Snapshot {
    fn from(old: Snapshot) -> Self {
        Self {
            origin: stored::Origin {
                definition: old.definition,
                version: old.version,
                edition: 0,
            },
            sequence: old.sequence,
            anchor: old.anchor,
            rejected: old.rejected,
            alarms: old.alarms,
            states: old.states,
            actions: old.actions,
            rows: old.rows.into_iter().map(Into::into).collect(),
            cells: old.cells,
            laws: Vec::new(),
            layout: old.layout,
            watches: old.watches,
            rejects: Default::default(),
            files: Default::default(),
            ids: Vec::new(),
        }
    }
}
