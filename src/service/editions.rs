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

pub(super) struct Editions {
    /// The one to start under.
    pub first: Edition,
    /// The later ones, each with the last place in the log before it.
    pub edits: VecDeque<(Position, Edition)>,
}

/// `start` is the number and the digest of a snapshot's edition, or none to start with no counts.
pub(super) async fn since(
    store: &Store,
    record: &ModelRecord,
    model: Arc<Model>,
    start: Option<(u64, &str)>,
) -> anyhow::Result<Editions> {
    let digest = record
        .definition
        .as_ref()
        .map(|link| link.digest.clone())
        .unwrap_or_default();
    let is_start = |earlier: &EarlierEdition| {
        start.is_none_or(|it| it == (earlier.edition, &*earlier.definition.digest))
    };
    let needed = record
        .earlier
        .iter()
        .position(is_start)
        .map_or(&[][..], |first| &record.earlier[first..]);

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
    Ok(Editions { first, edits })
}

/// None if it is damaged or can no longer be built, which may be why it was replaced.
async fn read(store: &Store, earlier: &EarlierEdition) -> anyhow::Result<Option<Edition>> {
    let Some(stored) = catalogue::stored_definition(store, &earlier.definition.object).await?
    else {
        return Ok(None);
    };
    let definition = stored.into_definition();
    let number = earlier.edition;
    let digest = earlier.definition.digest.clone();
    let build = move || {
        definition
            .build()
            .ok()
            .map(|model| Edition::new(number, digest, model))
    };
    Ok(spawn_blocking(build).await?)
}

/// Takes from the record the editions before `oldest_needed`, and any that are too many. Returns
/// them.
pub(super) fn prune(record: &mut ModelRecord, oldest_needed: u64) -> Vec<EarlierEdition> {
    let unneeded = record
        .earlier
        .partition_point(|earlier| earlier.edition < oldest_needed);
    let mut dropped: Vec<_> = record.earlier.drain(..unneeded).collect();
    // The first is a snapshot's own. The messages of a later one can be read under the next.
    while record.earlier.len() > MOST_EARLIER {
        dropped.push(record.earlier.remove(1));
    }
    dropped
}
