//! Starts a model's actors, and ends them as one.
//!
//! ```text
//! log -> ingest -> accumulator -> solver -> publisher -> policies
//!                   |        |
//!            snapshotter   reporter
//! ```

mod accumulator;
mod context;
mod ingest;
mod publisher;
mod reporter;
mod snapshotter;
mod solver;

use std::time::Duration;

use anyhow::{Context as _, anyhow};
use tokio::sync::{SemaphorePermit, mpsc, watch};
use tokio::task::JoinSet;
use tokio_util::sync::CancellationToken;
use tokio_util::task::AbortOnDropHandle;

pub(super) use context::Context;

use crate::broker::Conflict;
use crate::ledger::Ledger;
use crate::service::budget::Reservation;
use crate::service::catalogue::{self, Damaged};
use crate::service::lock::lock;
use crate::service::recovery::{self, Lost};
use crate::wire::delivery::Control;
use crate::wire::records::{ModelRecord, SnapshotIndex, Unreadable};
use accumulator::Accumulator;
use publisher::Publisher;
use snapshotter::Snapshotter;

/// A last snapshot only saves a replay, so it is not waited for any longer than this.
const FAREWELL: Duration = Duration::from_secs(20);

/// What lets this owner, and no earlier one, store policies and snapshots.
pub(super) struct Fences {
    publisher: Publisher,
    /// With its revision.
    index: Result<(SnapshotIndex, u64), Unreadable>,
}

/// What a pipeline runs on.
struct Started {
    ledger: Ledger,
    snapshotter: Snapshotter,
    publisher: Publisher,
    _memory: Reservation,
}

pub(super) async fn fence(context: &Context) -> anyhow::Result<Fences> {
    Ok(Fences {
        publisher: Publisher::fence(context.clone()).await?,
        index: Snapshotter::fence(context).await?,
    })
}

/// Runs until it is interrupted or an actor fails. It gives up its `turn` once it has started.
pub(super) async fn run(
    context: &Context,
    fences: Fences,
    turn: SemaphorePermit<'_>,
    interrupt: CancellationToken,
) -> anyhow::Result<()> {
    let Some(started) = interrupt.run_until_cancelled(start(context, fences)).await else {
        return Ok(());
    };
    drop(turn);
    let Some(started) = started? else {
        interrupt.cancelled().await;
        return Ok(());
    };
    let (ledger, publisher) = (started.ledger, started.publisher);
    let mut snapshotter = started.snapshotter;
    let last_edit = ledger.edits.back();
    let last_edition = last_edit.map_or(&ledger.edition, |(_, edition)| edition);
    let model = last_edition.model.clone();
    let finish = CancellationToken::new();
    let (batches_in, batches) = mpsc::channel(ingest::QUEUE);
    let (events, events_out) = mpsc::channel(reporter::QUEUE);
    let (changes_in, change_requests) = mpsc::channel(1);
    let (snapshots_in, snapshot_requests) = mpsc::channel(1);
    let (updates_in, updates) = mpsc::channel(1);
    let (anchor_in, anchor) = watch::channel(snapshotter.anchor);

    let mut actors = JoinSet::new();
    let after = ledger.sequence;
    actors.spawn(ingest::run(context.clone(), after, anchor, batches_in));
    actors.spawn(reporter::run(context.store.clone(), events_out));
    actors.spawn(solver::run(context.clone(), model, changes_in, updates_in));
    let published = publisher.published_sequence;
    let accumulator = Accumulator::new(context.clone(), ledger, published, events);
    let accumulator = accumulator.run(batches, change_requests, snapshot_requests, finish.clone());
    let mut accumulator = AbortOnDropHandle::new(tokio::spawn(accumulator));
    actors.spawn(publisher.run(updates));

    let panicked = |_| anyhow!("an actor panicked");
    let ended = tokio::select! {
        biased;
        ledger = &mut accumulator => {
            ledger.map_err(panicked)?;
            return Err(anyhow!("the accumulator ended"));
        }
        Some(ended) = actors.join_next() => {
            ended.map_err(panicked).flatten().and(Err(anyhow!("an actor ended")))
        }
        ended = snapshotter.run(snapshots_in, anchor_in, &interrupt) => ended,
    };
    finish.cancel();
    actors.abort_all();
    let ledger = accumulator.await.map_err(panicked)?;
    let is_ousted = ended.as_ref().is_err_and(anyhow::Error::is::<Conflict>);
    if !is_ousted && context.instance.is_connected() {
        match tokio::time::timeout(FAREWELL, snapshotter.save_last(&ledger)).await {
            Ok(Err(error)) if error.is::<Lost>() => return Err(error),
            Ok(Ok(())) => {}
            _ => tracing::debug!(model = context.name(), "no last snapshot was stored"),
        }
    }
    ended
}

/// None if the model has been removed.
async fn start(context: &Context, fences: Fences) -> anyhow::Result<Option<Started>> {
    let (store, name) = (&context.store, context.name());
    let mut publisher = fences.publisher;
    let (record, record_revision) = store.models.read::<ModelRecord>(name).await?;
    context.set_revision(record_revision);
    let record = record.map_err(|cause| Damaged::record(name, cause))?;
    let record = record.unwrap_or_default();
    let Some(link) = &record.definition else {
        return Ok(None);
    };
    let (index, revision) = fences.index.map_err(|cause| Damaged::index(name, cause))?;
    let definition = catalogue::definition(store, link).await?;
    let (model, memory) =
        catalogue::build_within(definition, context.instance.memory.clone()).await?;
    let has_published = publisher.has_published();
    let recovered = recovery::recover(store, &record, &index, model, has_published).await?;
    let (mut ledger, kept) = (recovered.ledger, recovered.kept);
    lock(&context.served.statistics).damaged_snapshots += recovered.damaged;
    if record.life > 0 || recovered.version > 0 || !kept.is_empty() {
        publisher.continue_from(recovered.version);
    }
    if recovered.is_fresh {
        publisher.published_sequence = publisher.published_sequence.min(ledger.sequence);
        let mark = store.command(name, &Control::Mark).await;
        ledger.anchor = mark.context("cannot mark the log")?;
    }
    let mut snapshotter =
        Snapshotter::new(context.clone(), &record, &ledger, kept, revision).await?;
    if recovered.is_fresh || recovered.damaged > 0 {
        snapshotter.save_ledger(&ledger).await?;
    }
    snapshotter.remove_orphans().await?;
    Ok(Some(Started {
        ledger,
        snapshotter,
        publisher,
        _memory: memory,
    }))
}
