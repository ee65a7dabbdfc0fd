//! A digest of everything that the drift detector's numbers refer to. Snapshots store it.

use sha2::{Digest, Sha256};

use super::snapshot::codec::encode_names;
use crate::model::Model;

pub(crate) fn layout_of(model: &Model) -> [u8; 32] {
    let mut digest = Sha256::new();
    digest.update(encode_names(model.states()));
    digest.update(encode_names(model.actions()));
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
        let numbers = numbers.iter().chain(&model.next[pair.span()]);
        bytes.extend(numbers.flat_map(|number| number.to_le_bytes()));
        digest.update(&bytes);
    }
    digest.finalize().into()
}
