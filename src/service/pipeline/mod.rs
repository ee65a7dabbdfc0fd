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
use async_nats::connection::State;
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
    memory: Reservation,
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
    let Some(Started {
        ledger,
        mut snapshotter,
        publisher,
        memory: _memory,
    }) = started?
    else {
        interrupt.cancelled().await;
        return Ok(());
    };
    let last_edition = ledger
        .edits
        .back()
        .map_or(&ledger.edition, |(_, edition)| edition);
    let model = last_edition.model.clone();
    let finish = CancellationToken::new();
    let (batches_in, batches) = mpsc::channel(ingest::QUEUE);
    let (events, events_out) = mpsc::channel(reporter::QUEUE);
    let (changes_in, change_requests) = mpsc::channel(1);
    let (snapshots_in, snapshot_requests) = mpsc::channel(1);
    let (updates_in, updates) = mpsc::channel(1);
    let (anchor_in, anchor) = watch::channel(snapshotter.anchor);

    let mut actors = JoinSet::new();
    actors.spawn(ingest::run(
        context.clone(),
        ledger.sequence,
        anchor,
        batches_in,
    ));
    actors.spawn(reporter::run(context.store.clone(), events_out));
    actors.spawn(solver::run(context.clone(), model, changes_in, updates_in));
    let accumulator = Accumulator::new(
        context.clone(),
        ledger,
        publisher.published_sequence,
        events,
    );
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
    if !is_ousted && context.store.client.connection_state() == State::Connected {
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
    let record = record
        .map_err(|cause| Damaged::record(name, cause))?
        .unwrap_or_default();
    let Some(link) = &record.definition else {
        return Ok(None);
    };
    let (index, revision) = fences.index.map_err(|cause| Damaged::index(name, cause))?;
    let definition = catalogue::definition(store, link).await?;
    let (model, memory) =
        catalogue::build_within(definition, context.instance.memory.clone()).await?;
    let has_published = publisher.has_published();
    let recovery::Recovered {
        mut ledger,
        version,
        kept,
        damaged,
        is_fresh,
    } = recovery::recover(store, &record, &index, model, has_published).await?;
    lock(&context.served.statistics).damaged_snapshots += damaged;
    if record.life > 0 || version > 0 || !kept.is_empty() {
        publisher.continue_from(version);
    }
    if is_fresh {
        publisher.published_sequence = publisher.published_sequence.min(ledger.sequence);
        ledger.anchor = store
            .command(name, &Control::Mark)
            .await
            .context("cannot mark the log")?;
    }
    let must_save = is_fresh || damaged > 0;
    let mut snapshotter =
        Snapshotter::new(context.clone(), &record, &ledger, kept, revision).await?;
    if must_save {
        snapshotter.save_ledger(&ledger).await?;
    }
    snapshotter.remove_orphans().await?;
    Ok(Some(Started {
        ledger,
        snapshotter,
        publisher,
        memory,
    }))
}
