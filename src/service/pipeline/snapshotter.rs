//! Stores a model's snapshots, trims the log behind them, and watches that the log stays whole.
//!
//! Two snapshots are kept, and the log from the older one on. The index that names them is written
//! only if it has the revision that this snapshotter last gave it, which shuts out an owner that
//! has been replaced.

use std::time::{Duration, Instant};

use anyhow::Context as _;
use tokio::sync::{mpsc, oneshot, watch};
use tokio::task::{block_in_place, spawn_blocking};
use tokio::time::sleep;
use tokio_util::sync::CancellationToken;

use super::context::Context;
use crate::broker::{Conflict, is_full};
use crate::ledger::Ledger;
use crate::ledger::snapshot::Snapshot;
use crate::service::catalogue::snapshot_folder;
use crate::service::lock::lock;
use crate::service::recovery::Lost;
use crate::wire::delivery::Position;
use crate::wire::records::{ModelRecord, SnapshotIndex, SnapshotLink, Unreadable};
use crate::wire::subject;

const TICK: Duration = Duration::from_millis(250);
const CHECK_INTERVAL: Duration = Duration::from_secs(1);

/// Is run by the accumulator between two messages.
pub(super) type SnapshotRequest = Box<dyn FnOnce(&Ledger) + Send>;

pub(super) struct Snapshotter {
    context: Context,
    index: SnapshotIndex,
    revision: u64,
    /// The model's latest.
    edition: u64,
    /// The latest snapshot's anchor and sequence.
    pub anchor: Position,
    sequence: u64,
    /// How many bytes had been read at the latest snapshot, and at the one before.
    bytes_read: [u64; 2],
    /// How many may pile up behind the older one.
    most_bytes: u64,
}

impl Snapshotter {
    /// Writes the index again as it is. Returns it with its new revision.
    pub async fn fence(
        context: &Context,
    ) -> anyhow::Result<Result<(SnapshotIndex, u64), Unreadable>> {
        let (bucket, model) = (&context.store.snapshots, context.name());
        let (index, revision) = match bucket.read::<SnapshotIndex>(model).await? {
            (Ok(index), revision) => (index.unwrap_or_default(), revision),
            (Err(cause), _) => return Ok(Err(cause)),
        };
        let revision = bucket.write(model, Some(&index), Some(revision)).await?;
        Ok(Ok((index, revision)))
    }

    pub async fn new(
        context: Context,
        record: &ModelRecord,
        ledger: &Ledger,
        snapshots: Vec<SnapshotLink>,
        revision: u64,
    ) -> anyhow::Result<Self> {
        let index = SnapshotIndex {
            life: record.life,
            resumes: record.resumes,
            snapshots,
        };
        let log = context.store.log.get_info().await?;
        let most_bytes = u64::try_from(log.config.max_bytes).unwrap_or(1 << 30) / 8;
        let bytes_read = [lock(&context.served.statistics).bytes; 2];
        Ok(Self {
            context,
            index,
            revision,
            edition: record.edition,
            anchor: ledger.anchor,
            sequence: ledger.sequence,
            bytes_read,
            most_bytes,
        })
    }

    /// Returns only when interrupted, replaced, or the log is no longer whole.
    pub async fn run(
        &mut self,
        requests: mpsc::Sender<SnapshotRequest>,
        anchor: watch::Sender<Position>,
        interrupt: &CancellationToken,
    ) -> anyhow::Result<()> {
        let (mut checked, mut saved, mut effort) = (Instant::now(), Instant::now(), Duration::ZERO);
        while let Some(()) = interrupt.run_until_cancelled(sleep(TICK)).await {
            // With nothing new, one more snapshot brings the older one level, so that the log can
            // be emptied.
            let behind = lock(&self.context.served.statistics).bytes - self.bytes_read[1];
            let interval = self.context.instance.config.snapshot_interval;
            let is_timely = saved.elapsed() >= interval.max(20 * effort);
            let is_pressing = behind >= self.most_bytes && saved.elapsed() >= 3 * effort;
            let is_level = match &self.index.snapshots[..] {
                [latest, older] => {
                    latest.needs_from == older.needs_from && older.edition == self.edition
                }
                _ => false,
            };
            let outcome = if ((behind > 0 || !is_level) && is_timely) || is_pressing {
                let start = Instant::now();
                let Some(snapshot) = interrupt.run_until_cancelled(self.ask(&requests)).await
                else {
                    break;
                };
                let outcome = self.save(snapshot).await;
                saved = Instant::now();
                effort = outcome.as_ref().map_or(Duration::ZERO, |()| saved - start);
                lock(&self.context.served.statistics).snapshot_failures +=
                    u64::from(outcome.is_err());
                outcome.inspect_err(|error| {
                    let error = format!("{error:#}");
                    tracing::warn!(model = self.context.name(), error, "no snapshot was stored")
                })
            } else if checked.elapsed() >= CHECK_INTERVAL {
                checked = Instant::now();
                let check = Lost::check(&self.context.store, self.context.name(), self.anchor);
                interrupt.run_until_cancelled(check).await.unwrap_or(Ok(()))
            } else {
                Ok(())
            };
            anchor.send_replace(self.anchor);
            if matches!(&outcome, Err(error) if error.is::<Lost>() || error.is::<Conflict>()) {
                return outcome;
            }
        }
        Ok(())
    }

    /// That of the last policy.
    fn version(&self) -> u64 {
        let held = lock(&self.context.served.held);
        held.as_ref().map_or(0, |held| held.heading.version)
    }

    /// If the accumulator has failed, the pipeline is about to end.
    async fn ask(&self, requests: &mpsc::Sender<SnapshotRequest>) -> (Snapshot, u64) {
        let (reply, answer) = oneshot::channel();
        let version = self.version();
        let served = self.context.served.clone();
        let request = move |ledger: &Ledger| {
            let snapshot = Snapshot::new(ledger, version);
            _ = reply.send((snapshot, lock(&served.statistics).bytes));
        };
        _ = requests.send(Box::new(request)).await;
        match answer.await {
            Ok(answer) => answer,
            Err(_) => std::future::pending().await,
        }
    }

    pub async fn save_ledger(&mut self, ledger: &Ledger) -> anyhow::Result<()> {
        let bytes_read = lock(&self.context.served.statistics).bytes;
        let snapshot = block_in_place(|| Snapshot::new(ledger, self.version()));
        self.save((snapshot, bytes_read)).await
    }

    pub async fn save_last(&mut self, ledger: &Ledger) -> anyhow::Result<()> {
        if ledger.sequence == self.sequence {
            return Ok(());
        }
        self.save_ledger(ledger).await
    }

    async fn save(&mut self, (mut snapshot, bytes_read): (Snapshot, u64)) -> anyhow::Result<()> {
        let (store, model) = (&self.context.store, self.context.name());
        // The counts are worth keeping even after a purge, but with no anchor, so that the loss is
        // not forgotten.
        let whole = match Lost::check(store, model, self.anchor).await {
            Err(error) if !error.is::<Lost>() => return Err(error),
            whole => whole.inspect_err(|_| snapshot.anchor.sequence = 0),
        };
        let (anchor, sequence) = (snapshot.anchor, snapshot.sequence);
        let edition = snapshot.origin.edition;
        let needs_from = snapshot.needs_from();
        let bytes = spawn_blocking(move || snapshot.encode()).await?;
        let object = store.put_object(&snapshot_folder(model), &bytes).await?;
        let mut index = self.index.clone();
        let link = SnapshotLink {
            object: object.clone(),
            needs_from,
            edition,
        };
        index.snapshots.insert(0, link);
        let dropped = index.snapshots.split_off(index.snapshots.len().min(2));
        let written = self.write_index(&index).await;
        // Only after a refusal is it certain that no index names the object. Otherwise the janitor
        // finds out.
        if matches!(&written, Err(error) if error.is::<Conflict>() || is_full(error)) {
            _ = store.delete_object(&object).await;
        }
        self.revision = written.context("cannot write the index of snapshots")?;
        (self.index, self.anchor, self.sequence, self.bytes_read) =
            (index, anchor, sequence, [bytes_read, self.bytes_read[0]]);
        {
            let mut statistics = lock(&self.context.served.statistics);
            statistics.snapshots += 1;
            statistics.snapshot_bytes = bytes.len();
        }
        for link in dropped {
            store.delete_object(&link.object).await?;
        }
        whole?;
        if let [latest, older] = &self.index.snapshots[..] {
            // Were the log made again just now, the purge would take new messages.
            Lost::check(store, model, anchor).await?;
            let first_kept = latest.needs_from.min(older.needs_from);
            store.trim_log(&subject::logged(model), first_kept).await?;
        }
        Ok(())
    }

    /// Returns its new revision. Fails with [`Conflict`] if this owner has been replaced.
    async fn write_index(&self, index: &SnapshotIndex) -> anyhow::Result<u64> {
        let (bucket, model) = (&self.context.store.snapshots, self.context.name());
        bucket.write(model, Some(index), Some(self.revision)).await
    }

    /// Deletes the snapshots that an earlier owner stored but did not get to name, or to delete.
    pub async fn remove_orphans(&mut self) -> anyhow::Result<()> {
        let (store, model) = (&self.context.store, self.context.name());
        let mut orphans = store.objects_in(&snapshot_folder(model)).await?;
        orphans.retain(|name| self.index.snapshots.iter().all(|link| link.object != *name));
        if !orphans.is_empty() {
            // Had this owner been replaced before it listed them, they could be its successor's.
            self.revision = self.write_index(&self.index).await?;
        }
        for name in orphans {
            store.delete_object(&name).await?;
        }
        Ok(())
    }
}
