//! Reads a model's messages from the log, in order and once each, whatever happens to the
//! connection.

use std::time::Duration;

use tokio::sync::{mpsc, watch};

use super::context::Context;
use crate::broker::log::Batch;
use crate::service::lock::lock;
use crate::service::recovery::Lost;
use crate::wire::delivery::Position;
use crate::wire::subject;

/// In batches.
pub(super) const QUEUE: usize = 8;

/// The first batch from each consumer is empty, and tells how many messages are waiting.
pub(super) async fn run(
    context: Context,
    mut after: u64,
    anchor: watch::Receiver<Position>,
    batches: mpsc::Sender<Batch>,
) -> anyhow::Result<()> {
    let (model, mut last) = (context.name(), None);
    let mut failures = 0u32;
    loop {
        let read = async {
            let filter = subject::logged(model);
            let mut reader = context.store.read_log(filter, after, false).await?;
            // Only now: if the log is whole at this point, the consumer is on the right one.
            let known = last.unwrap_or_else(|| *anchor.borrow());
            Lost::check(&context.store, model, known).await?;
            failures = 0;
            lock(&context.served.statistics).read_error = None;
            let mut batch = Batch {
                pending: reader.pending,
                ..Batch::default()
            };
            while batches.send(batch).await.is_ok() {
                batch = reader.next().await?;
                last = batch.deliveries.last().map(|delivery| delivery.position);
                after = last.map_or(after, |position| position.sequence);
            }
            anyhow::Ok(())
        };
        match read.await {
            Err(error) if !error.is::<Lost>() => {
                let error = format!("{error:#}");
                tracing::debug!(model, error, "reading the log anew");
                lock(&context.served.statistics).read_error = Some(error);
            }
            ended => return ended,
        }
        failures = failures.saturating_add(1);
        tokio::time::sleep(Duration::from_millis(100) * failures.min(5)).await;
    }
}
