//! Owns a model's counts. It never waits for the solver, which takes all that has changed whenever
//! it is free.

use std::time::{Duration, Instant};

use tokio::sync::{mpsc, oneshot};
use tokio::task::block_in_place;
use tokio_util::sync::CancellationToken;

use super::context::Context;
use super::reporter::{Allowance, Notice};
use super::snapshotter::SnapshotRequest;

use crate::broker::log::Batch;
use crate::estimate::{Carried, Rows};
use crate::ledger::{Event, Ledger};
use crate::service::lock::lock;
use crate::service::served::remember;
use crate::wire::delivery::{Delivery, Kind};
use crate::wire::notices::{DriftMessage, RejectedMessage};

/// While a backlog drains, a policy is made only this often.
const BACKLOG_INTERVAL: Duration = Duration::from_millis(500);
/// Past this many bytes or rows, work is kept from holding up the other tasks of its thread.
const HEAVY: usize = 512 * 1024;

/// The rows that changed, and the sequence up to which they hold the log.
pub(super) type ChangeRequest = oneshot::Sender<(Rows, u64)>;

pub(super) struct Accumulator {
    context: Context,

    ledger: Ledger,
    /// The last sequence that an earlier pipeline's policy held. No policy may go back behind it.
    published_sequence: u64,
    /// None until the log has been heard from.
    pending: Option<u64>,
    changed_since: Option<Instant>,
    notices: mpsc::Sender<Notice>,
    allowance: Allowance,
    alarms: Vec<DriftMessage>,
}

impl Accumulator {
    pub fn new(
        context: Context,
        ledger: Ledger,
        published_sequence: u64,
        notices: mpsc::Sender<Notice>,
    ) -> Self {
        *lock(&context.served.files) = None;
        lock(&context.served.statistics).counted_sequence = Some(ledger.sequence);
        Self {
            context,
            ledger,
            published_sequence,
            pending: None,
            changed_since: Some(Instant::now()),
            notices,
            allowance: Allowance::new(),
            alarms: Vec::new(),
        }
    }

    /// Returns the ledger once it is told to finish.
    pub async fn run(
        mut self,
        mut batches: mpsc::Receiver<Batch>,
        mut change_requests: mpsc::Receiver<ChangeRequest>,
        mut snapshot_requests: mpsc::Receiver<SnapshotRequest>,
        finish: CancellationToken,
    ) -> Ledger {
        let mut solver: Option<ChangeRequest> = None;
        loop {
            let is_holding_back = self.changed_since.is_some() && solver.is_some();
            tokio::select! {
                biased;
                () = finish.cancelled() => return self.ledger,
                Some(request) = snapshot_requests.recv() => {
                    block_in_place(|| request(&self.ledger));
                }
                Some(request) = change_requests.recv() => solver = Some(request),
                Some(batch) = batches.recv() => self.take(batch).await,
                () = tokio::time::sleep(BACKLOG_INTERVAL), if is_holding_back => {}
            }
            let is_drained = self.pending == Some(0) && batches.is_empty();
            if is_drained && !self.ledger.edits.is_empty() {
                let name = self.context.name();
                block_in_place(|| {
                    self.ledger.finish_edits(&mut |event| {
                        if let Event::Edited(carried) = event {
                            log_edit(name, &carried);
                        }
                    })
                });
            }
            let waited = self.changed_since.map(|since| since.elapsed());
            let is_overdue = waited.is_some_and(|waited| waited > BACKLOG_INTERVAL);
            let is_due = is_drained
                || (is_overdue
                    && self.pending.is_some()
                    && self.ledger.edits.is_empty()
                    && self.ledger.sequence >= self.published_sequence);
            if let Some(request) = solver.take_if(|_| is_due && self.changed_since.is_some()) {
                let counts = &mut self.ledger.counts;
                let rows = if counts.changed_pairs() > HEAVY / 64 {
                    block_in_place(|| counts.take_changes())
                } else {
                    counts.take_changes()
                };
                self.changed_since = None;
                _ = request.send((rows, self.ledger.sequence));
            }
        }
    }

    async fn take(&mut self, batch: Batch) {
        let is_heavy = batch.bytes > HEAVY || !self.ledger.edits.is_empty();
        let mut apply_all = || {
            let mut has_changed = false;
            for delivery in &batch.deliveries {
                has_changed |= self.apply(delivery);
            }
            has_changed
        };
        let has_changed = if is_heavy {
            block_in_place(apply_all)
        } else {
            apply_all()
        };
        self.pending = Some(batch.pending);
        self.share_files(&batch);
        {
            let mut statistics = lock(&self.context.served.statistics);
            statistics.messages += batch.deliveries.len() as u64;
            statistics.bytes += batch.bytes as u64;
            (statistics.lag, statistics.drift_alarms) = (batch.pending, self.ledger.alarms);
            if !batch.deliveries.is_empty() {
                statistics.counted_sequence = Some(self.ledger.sequence);
                statistics.stall = None;
            }
            if has_changed {
                let since = *self.changed_since.get_or_insert_with(Instant::now);
                statistics.stale_since.get_or_insert(since);
                statistics.changed_sequence = self.ledger.sequence;
            }
        }
        for alarm in std::mem::take(&mut self.alarms) {
            tracing::warn!(
                model = alarm.model,
                reason = alarm.reason,
                forgotten = alarm.forgotten,
                "drift"
            );
            let statistics = &self.context.served.statistics;
            remember(&mut lock(statistics).recent_alarms, alarm.clone());
            _ = self.notices.send(Notice::Drift(alarm)).await;
        }
        if batch.pending > 0 {
            tokio::task::yield_now().await;
        }
    }

    /// Lets requests see the files that have counted, from the first time that nothing is waiting.
    fn share_files(&self, batch: &Batch) {
        let may_change =
            |delivery: &Delivery| delivery.marks.part.is_some() || delivery.kind == Kind::Control;
        let mut shared = lock(&self.context.served.files);
        let is_due = if shared.is_some() {
            batch.deliveries.iter().any(may_change)
        } else {
            batch.pending == 0
        };
        if is_due {
            *shared = Some(self.ledger.files.clone());
        }
    }

    fn apply(&mut self, delivery: &Delivery) -> bool {
        #[cfg(debug_assertions)]
        panic_if_asked(delivery);
        let name = self.context.name();
        let stream_sequence = delivery.position.sequence;
        self.ledger.apply(delivery, &mut |event| match event {
            Event::Edited(carried) => log_edit(name, &carried),
            Event::Drift(model, alarm) => {
                self.alarms
                    .push(DriftMessage::new(model, &alarm, stream_sequence))
            }
            Event::Rejected { .. } if stream_sequence <= self.published_sequence => {}
            Event::Rejected {
                rejection,
                index,
                count,
                text,
            } => {
                let mut statistics = lock(&self.context.served.statistics);
                let kind = rejection.kind.as_str();
                let total = statistics.rejections.entry(kind).or_default();
                *total = total.saturating_add(count);
                let permit = self.allowance.take().then(|| self.notices.try_reserve());
                let Some(Ok(permit)) = permit else {
                    statistics.unreported_rejections += 1;
                    return;
                };
                let message = RejectedMessage {
                    model: name.to_owned(),
                    stream_sequence,
                    index,
                    kind: kind.to_owned(),
                    reason: rejection.reason,
                    observation: text(),
                };
                remember(&mut statistics.recent_rejections, message.clone());
                permit.send(Notice::Rejected(message));
            }
        })
    }
}

fn log_edit(model: &str, carried: &Carried) {
    let (discarded, admitted) = (carried.discarded, carried.admitted);
    match &carried.objection {
        Some(reason) => tracing::warn!(
            model,
            discarded,
            admitted,
            reason,
            "the changed model does not fit its counts"
        ),
        None => tracing::info!(model, admitted, "the changed model keeps its counts"),
    }
}

/// No input is known to cause a panic, so the test of recovering from one has to ask for it.
/// Release builds lack this.
#[cfg(debug_assertions)]
fn panic_if_asked(delivery: &Delivery) {
    use std::sync::atomic::{AtomicBool, Ordering};
    static ONCE: AtomicBool = AtomicBool::new(true);
    if delivery.payload == "panic" && std::env::var_os("MAXIMIN_TEST_PANIC").is_some() {
        assert!(!ONCE.swap(false, Ordering::Relaxed), "as asked");
    }
}
