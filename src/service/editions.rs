//! The editions of a model that lie between a snapshot and today's.

use std::collections::VecDeque;
use std::sync::Arc;

use tokio::task::spawn_blocking;

use super::catalogue;
use crate::Model;
use crate::broker::Store;
use crate::ledger::Edition;
use crate::wire::delivery::Position;
use crate::wire::records::{EarlierEdition, ModelRecord};

/// A record names no more earlier editions than this.
const MOST_EARLIER: usize = 32;

/// The edition to start under, and the later ones, each with the last place in the log before it.
///
/// `start` is the number and the digest of a snapshot's edition, or none to start with no counts.
pub(super) async fn since(
    store: &Store,
    record: &ModelRecord,
    model: Arc<Model>,
    start: Option<(u64, &str)>,
) -> anyhow::Result<(Edition, VecDeque<(Position, Edition)>)> {
    let link = record.definition.as_ref();
    let digest = link.map(|link| link.digest.clone()).unwrap_or_default();
    let is_start = |earlier: &EarlierEdition| {
        start.is_none_or(|it| it == (earlier.edition, &*earlier.definition.digest))
    };
    let oldest = record.earlier.iter().position(is_start);
    let needed = &record.earlier[oldest.unwrap_or(record.earlier.len())..];

    let number = record.edition;
    let mut first = spawn_blocking(move || Edition::new(number, digest, model)).await?;
    let mut edits = VecDeque::new();
    for earlier in needed.iter().rev() {
        if let Some(edition) = read(store, earlier).await? {
            let until = Position {
                sequence: earlier.until.0,
                nanoseconds: earlier.until.1,
            };
            edits.push_front((until, std::mem::replace(&mut first, edition)));
        }
    }
    Ok((first, edits))
}

/// None if it is damaged or can no longer be built, which may be why it was replaced.
async fn read(store: &Store, earlier: &EarlierEdition) -> anyhow::Result<Option<Edition>> {
    let link = &earlier.definition;
    let Some(stored) = catalogue::stored_definition(store, &link.object).await? else {
        return Ok(None);
    };
    let definition = stored.into_definition();
    let (number, digest) = (earlier.edition, link.digest.clone());
    let build = move || Some(Edition::new(number, digest, definition.build().ok()?));
    Ok(spawn_blocking(build).await?)
}

/// Takes from the record the editions before `oldest_needed`, and any that are too many. Returns
/// them.
pub(super) fn prune(record: &mut ModelRecord, oldest_needed: u64) -> Vec<EarlierEdition> {
    let is_unneeded = |earlier: &EarlierEdition| earlier.edition < oldest_needed;
    let unneeded = record.earlier.partition_point(is_unneeded);
    let mut dropped: Vec<_> = record.earlier.drain(..unneeded).collect();
    // The first is a snapshot's own. The messages of a later one can be read under the next.
    while record.earlier.len() > MOST_EARLIER {
        dropped.push(record.earlier.remove(1));
    }
    dropped
}
