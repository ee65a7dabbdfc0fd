//! Notices a model that does not work off its backlog.
//!
//! It runs beside the pipeline and asks the broker itself, so it does not matter why the pipeline
//! is stuck.

use std::convert::Infallible;
use std::time::{Duration, Instant};

use crate::service::lock::lock;
use crate::service::pipeline::Context;
use crate::wire::subject;

const INTERVAL: Duration = Duration::from_secs(3);
/// A message that has waited this long, while none was counted, shows a stall.
const PATIENCE: Duration = Duration::from_secs(8);

pub(super) async fn run(context: &Context) -> Infallible {
    let filter = subject::logged(context.name());
    let mut counted_before = None;
    // The end of the log when it last had nothing for this model.
    let mut clear_up_to = None;
    let mut waiting_since = None;
    loop {
        tokio::time::sleep(INTERVAL).await;
        let counted = lock(&context.served.statistics).counted_sequence;
        if std::mem::replace(&mut counted_before, counted) != counted {
            waiting_since = None;
            continue;
        }
        let end = Some(lock(&context.instance.log).last_sequence);
        let Some(counted) = counted.filter(|_| end != clear_up_to) else {
            continue;
        };
        match context.store.position_after(&filter, counted).await {
            Ok(Some(waiting)) => {
                if waiting_since.get_or_insert_with(Instant::now).elapsed() >= PATIENCE {
                    report(context, counted, waiting.sequence);
                }
            }
            Ok(None) => {
                clear_up_to = end;
                waiting_since = None;
                lock(&context.served.statistics).stall = None;
            }
            // A broker that does not answer has an alarm of its own.
            Err(_) => waiting_since = None,
        }
    }
}

/// The accumulator clears it with the next message that it counts.
fn report(context: &Context, counted: u64, waiting: u64) {
    let mut statistics = lock(&context.served.statistics);
    if statistics.counted_sequence != Some(counted) {
        return;
    }
    let mut reason = format!("message {waiting} of the log is not being counted");
    if let Some(error) = &statistics.read_error {
        reason = format!("{reason}: {error}");
    }
    if statistics.stall.is_none() {
        tracing::error!(model = context.name(), reason, "stalled");
    }
    statistics.stall = Some(reason);
    statistics.lag = statistics.lag.max(1);
}
