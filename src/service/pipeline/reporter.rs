//! Publishes rejections and drift alarms.

use std::time::Instant;

use tokio::sync::mpsc;

use crate::broker::Store;
use crate::wire::notices::{DriftMessage, RejectedMessage};
use crate::wire::subject;

/// A flood of rejections is reported this many at once, and then so many a second. All are counted.
const BURST: f64 = 10_000.0;
const RATE: f64 = 100.0;
/// A burst leaves room for alarms.
pub(super) const QUEUE: usize = 2 * BURST as usize;

#[derive(serde::Serialize)]
#[serde(untagged)]
pub(super) enum Notice {
    Rejected(RejectedMessage),
    Drift(DriftMessage),
}

/// How many more rejections may be reported.
pub(super) struct Allowance {
    left: f64,
    refilled: Instant,
}

impl Allowance {
    pub fn new() -> Self {
        Self {
            left: BURST,
            refilled: Instant::now(),
        }
    }

    pub fn take(&mut self) -> bool {
        let before = std::mem::replace(&mut self.refilled, Instant::now());
        self.left = BURST.min(self.left + RATE * (self.refilled - before).as_secs_f64());
        let is_allowed = self.left >= 1.0;
        self.left -= f64::from(is_allowed);
        is_allowed
    }
}

pub(super) async fn run(store: Store, mut notices: mpsc::Receiver<Notice>) -> anyhow::Result<()> {
    while let Some(notice) = notices.recv().await {
        let subject = match &notice {
            Notice::Rejected(message) => subject::rejected(&message.model),
            Notice::Drift(message) => subject::drift(&message.model),
        };
        let payload = serde_json::to_vec(&notice)?;
        if let Err(error) = store.client.publish(subject, payload.into()).await {
            tracing::debug!(%error, "a notice was not sent");
        }
    }
    Ok(())
}
