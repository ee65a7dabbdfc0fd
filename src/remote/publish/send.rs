//! Sends a log's rows: in their order, or as totals.

use std::time::Duration;

use anyhow::Context;
use tokio::sync::mpsc;
use tokio::time::timeout;

use super::survey::{self, Row, Survey};
use crate::client::{Sender, Totals};
use crate::diagnostics::Error;
use crate::format::log::rows::Log;
use crate::format::reading::{Reading, Refusal};
use crate::wire::protobuf;

/// Rows that trickle in are held back no longer than this for a full batch.
const TRICKLE: Duration = Duration::from_millis(20);

/// Takes rows on the thread that reads them.
pub(super) struct Outbox {
    in_order: mpsc::Sender<Vec<u8>>,
    /// These wait until all of their pair's are known.
    totals: Totals,
}

impl Outbox {
    fn put(&mut self, row: Row<'_>, is_total: bool) -> Result<(), Refusal> {
        for observation in survey::observations(row) {
            if is_total {
                self.totals.add(observation);
                continue;
            }
            let mut encoded = Vec::with_capacity(64);
            protobuf::append(&mut encoded, &observation);
            let sent = self.in_order.blocking_send(encoded);
            sent.map_err(|_| Refusal::Halt("publishing has stopped".into()))?;
        }
        Ok(())
    }

    /// For a file that has been surveyed, so that all there is to say of it has been said.
    pub fn put_whole(&mut self, log: Log, skipped: u64, is_total: bool) -> Result<(), Error> {
        let mut passed = 0;
        log.for_each(&mut Reading::default(), |row| {
            passed += survey::length(&row);
            if passed <= skipped {
                return Ok(());
            }
            self.put(row, is_total)
        })
    }

    pub fn put_live(
        &mut self,
        log: Log,
        survey: &mut Survey,
        reading: &mut Reading<'_>,
    ) -> Result<(), Error> {
        let skips_invalid = reading.skips_invalid;
        let mut number = 0;
        log.for_each(reading, |row| {
            number += 1;
            let verdict = survey.add(&row, number);
            let is_tolerated = row.as_ref().is_err_and(|it| it.is_tolerated);
            let is_halted = matches!(verdict, Err(Refusal::Halt(_)));
            if verdict.is_ok() || skips_invalid || (is_tolerated && !is_halted) {
                let is_total = row.as_ref().is_ok_and(|step| step.has_count);
                self.put(row, is_total)?;
            }
            verdict
        })
    }
}

/// Runs `read` on a thread of its own, and sends what it puts out.
pub(super) async fn send<T: Send + 'static>(
    sender: &mut Sender,
    is_live: bool,
    read: impl FnOnce(&mut Outbox) -> Result<T, Error> + Send + 'static,
) -> anyhow::Result<T> {
    let (in_order, mut rows) = mpsc::channel(4096);
    let reader = tokio::task::spawn_blocking(move || {
        let totals = Totals::default();
        let mut outbox = Outbox { in_order, totals };
        read(&mut outbox).map(|result| (result, outbox.totals))
    });
    loop {
        match timeout(TRICKLE, rows.recv()).await {
            Ok(Some(row)) => sender.send(&row).await?,
            Ok(None) => break,
            Err(_) if is_live => sender.flush().await?,
            Err(_) => {}
        }
    }
    let read = reader.await?;
    if read.is_err() {
        sender.flush().await?;
    }
    let (result, totals) = read
        .with_context(|| format!("only the first {} rows were published", sender.receipt.rows))?;
    let groups = sender.group(totals)?;
    sender.finish(groups).await?;
    Ok(result)
}
