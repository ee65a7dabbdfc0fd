//! The bytes of a snapshot: `MXMN`, the format's version and a CRC-32 of the rest, both as
//! little-endian `u32`, and then bincode.

use bincode::config::standard;

use super::format1;
use super::stored::{Snapshot, StoredNames};
use crate::model::Names;

const MAGIC: &[u8; 4] = b"MXMN";
const FORMAT: u32 = 2;
const HEAD_BYTES: usize = 12;

#[derive(Debug, thiserror::Error)]
pub(crate) enum SnapshotError {
    #[error("it is damaged: {0}")]
    Damaged(String),
    #[error("it has format {0}, from a later release of maximin")]
    Newer(u32),
}

fn damaged(cause: impl ToString) -> SnapshotError {
    SnapshotError::Damaged(cause.to_string())
}

fn decode_body<T: bincode::Decode<()>>(body: &[u8]) -> Result<T, SnapshotError> {
    let (decoded, length) = bincode::decode_from_slice(body, standard()).map_err(damaged)?;
    if length < body.len() {
        return Err(damaged("it is longer than its format allows"));
    }
    Ok(decoded)
}

impl Snapshot {
    pub fn encode(&self) -> Vec<u8> {
        let mut bytes = [*MAGIC, FORMAT.to_le_bytes(), [0; 4]].concat();
        // Writing to memory cannot fail.
        _ = bincode::encode_into_std_write(self, &mut bytes, standard());
        let checksum = crc32fast::hash(&bytes[HEAD_BYTES..]);
        bytes[8..HEAD_BYTES].copy_from_slice(&checksum.to_le_bytes());
        bytes
    }

    pub fn decode(bytes: &[u8]) -> Result<Self, SnapshotError> {
        if bytes.len() < HEAD_BYTES || !bytes.starts_with(MAGIC) {
            return Err(damaged("it does not start as a snapshot does"));
        }
        let (head, body) = bytes.split_at(HEAD_BYTES);
        let word =
            |at: usize| u32::from_le_bytes([head[at], head[at + 1], head[at + 2], head[at + 3]]);
        let format = word(4);
        if crc32fast::hash(body) != word(8) {
            return Err(damaged("its checksum is wrong"));
        }
        let snapshot: Self = match format {
            0 => return Err(damaged("it has no format")),
            1 => decode_body::<format1::Snapshot>(body)?.into(),
            FORMAT => decode_body(body)?,
            _ => return Err(SnapshotError::Newer(format)),
        };
        let cells: u64 = snapshot.rows.iter().map(|row| u64::from(row.cells)).sum();
        if cells != snapshot.cells.len() as u64 {
            return Err(damaged("its rows and cells do not agree"));
        }
        Ok(snapshot)
    }
}

pub(in crate::ledger) fn encode_names(names: &Names) -> Vec<u8> {
    bincode::encode_to_vec(StoredNames::new(names), standard()).unwrap_or_default()
}
