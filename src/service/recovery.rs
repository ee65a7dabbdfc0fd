//! From what the broker holds to a model's counts: the latest sound snapshot, and then the rest of
//! the log.

use std::sync::Arc;

use anyhow::{Context, bail};
use tokio::task::spawn_blocking;

use super::{catalogue, editions};
use crate::Model;
use crate::broker::Store;
use crate::ledger::Ledger;
use crate::ledger::snapshot::{Snapshot, SnapshotError};
use crate::wire::delivery::Position;
use crate::wire::records::{ModelRecord, SnapshotIndex, SnapshotLink};
use crate::wire::subject;

/// Acknowledged observations may be gone, so the counts cannot be vouched for.
#[derive(Debug, thiserror::Error)]
#[error(
    "{cause}, so observations may have been lost; to go on with what is left, \
     run `maximin model resume {model}`"
)]
pub(super) struct Lost {
    pub model: String,
    pub cause: &'static str,
}

impl Lost {
    /// Fails unless the log still has this very message.
    pub async fn check(store: &Store, model: &str, anchor: Position) -> anyhow::Result<()> {
        if anchor.sequence > 0 && store.position_of(anchor.sequence).await? == Some(anchor) {
            return Ok(());
        }
        bail!(Self {
            model: model.to_owned(),
            cause: "the log was purged, or deleted and made again"
        })
    }
}

pub(super) struct Recovered {
    pub ledger: Ledger,
    /// That of the last policy before the snapshot.
    pub version: u64,
    /// The snapshot that was used, and any before it.
    pub kept: Vec<SnapshotLink>,
    /// How many later ones were damaged.
    pub damaged: u64,

    /// Whether it starts anew or after a loss, and so has no anchor yet.
    pub is_fresh: bool,
}

pub(super) async fn recover(
    store: &Store,
    record: &ModelRecord,
    index: &SnapshotIndex,
    model: Arc<Model>,
    has_published: bool,
) -> anyhow::Result<Recovered> {
    let name = model.name().to_owned();
    // An index from an earlier life says nothing of this one.
    let (links, resumes) = if index.life == record.life {
        (&index.snapshots[..], index.resumes)
    } else {
        (&[][..], 0)
    };
    for (damaged, link) in links.iter().enumerate() {
        let gone = || SnapshotError::Damaged("it is gone, or its digest is wrong".to_owned());
        let bytes = store.get_object(&link.object).await?;
        let decoded = spawn_blocking(move || Snapshot::decode(&bytes.ok_or_else(gone)?));
        let snapshot = match decoded.await? {
            Ok(snapshot) => snapshot,
            Err(error @ SnapshotError::Damaged(_)) => {
                let snapshot = &link.object;
                tracing::error!(model = name, snapshot, %error, "passing over a snapshot");
                continue;
            }
            Err(error) => {
                return Err(error)
                    .with_context(|| format!("cannot open the snapshot {}", link.object));
            }
        };
        let version = snapshot.origin.version;
        let start = (snapshot.origin.edition, &*snapshot.origin.definition);
        let (first, edits) = editions::since(store, record, model, Some(start)).await?;
        let mut ledger = spawn_blocking(move || snapshot.open(&first)).await?;
        ledger.edits = edits;
        let is_fresh = resumes < record.resumes;
        let kept = if is_fresh {
            ledger.sequence =
                last_by(store, &name, ledger.sequence, ledger.anchor.nanoseconds).await?;
            Vec::new()
        } else {
            Lost::check(store, &name, ledger.anchor).await?;
            links[damaged..].into()
        };
        return Ok(Recovered {
            ledger,
            version,
            kept,
            damaged: damaged as u64,
            is_fresh,
        });
    }

    if (has_published || !links.is_empty()) && resumes >= record.resumes {
        bail!(Lost {
            model: name,
            cause: "its snapshots are all damaged or gone"
        });
    }
    let sequence = last_by(store, &name, record.starts_after, record.removed_at).await?;
    let (first, edits) = editions::since(store, record, model, None).await?;
    let mut ledger = spawn_blocking(move || Ledger::new(first, sequence)).await?;
    ledger.edits = edits;
    Ok(Recovered {
        ledger,
        version: 0,
        kept: Vec::new(),
        damaged: links.len() as u64,
        is_fresh: true,
    })
}

/// The greatest sequence up to `limit` such that the model's messages up to it all came by the
/// given time.
///
/// Going on from there skips nothing new, even where the log's numbers have been used again.
pub(super) async fn last_by(
    store: &Store,
    model: &str,
    limit: u64,
    nanoseconds: u64,
) -> anyhow::Result<u64> {
    let end = store.log.get_info().await?.state.last_sequence;
    let filter = subject::logged(model);
    let (mut low, mut high) = (0, limit.min(end));
    while low < high {
        let middle = (low + high).div_ceil(2);
        let next = store.position_after(&filter, middle - 1).await?;
        match next.filter(|next| next.sequence <= high) {
            Some(next) if next.nanoseconds <= nanoseconds => low = next.sequence,
            _ => high = middle - 1,
        }
    }
    Ok(low)
}

/// A model's counts as of now, from the broker alone.
pub(crate) async fn current(
    store: &Store,
    name: &str,
    record: &ModelRecord,
) -> anyhow::Result<Ledger> {
    let link = record.definition.as_ref();
    let link = link.with_context(|| catalogue::no_such_model(name))?;
    let model = catalogue::build(catalogue::definition(store, link).await?).await?;
    let mut attempts = 1..5;
    loop {
        let (index, revision) = catalogue::index(store, name).await?;
        let replayed = replay(store, record, &index, &model).await;
        // The owner may have replaced the snapshots and trimmed the log meanwhile.
        let has_moved = catalogue::index(store, name).await?.1 != revision;
        if replayed.is_ok() || !has_moved || attempts.next().is_none() {
            return replayed;
        }
    }
}

async fn replay(
    store: &Store,
    record: &ModelRecord,
    index: &SnapshotIndex,
    model: &Arc<Model>,
) -> anyhow::Result<Ledger> {
    let recovered = recover(store, record, index, model.clone(), false).await?;
    let mut ledger = recovered.ledger;
    let anchor = ledger.anchor;
    let filter = subject::logged(model.name());
    let mut reader = store.read_log(filter, ledger.sequence, false).await?;
    let mut left = reader.pending;
    while left > 0 {
        let batch = tokio::time::timeout(std::time::Duration::from_secs(10), reader.next()).await;
        let batch = batch.context("the log stopped short")??;
        let taken = batch.deliveries.len() as u64;
        left = left.saturating_sub(taken).min(batch.pending);
        for delivery in &batch.deliveries {
            ledger.apply(delivery, &mut |_| {});
        }
    }
    ledger.finish_edits(&mut |_| {});
    if !recovered.is_fresh {
        Lost::check(store, model.name(), anchor).await?;
    }
    Ok(ledger)
}
