//! Holds one model's lease, and starts its pipeline again whenever that ends.

use std::panic::AssertUnwindSafe;
use std::time::Duration;

use anyhow::ensure;
use futures_util::FutureExt;
use tokio::sync::watch;
use tokio::time::timeout;
use tokio_util::sync::CancellationToken;

use super::lease::Lease;
use super::watchdog;
use crate::memory::TooLarge;
use crate::service::catalogue::{self, Damaged};
use crate::service::lock::lock;
use crate::service::pipeline::{self, Context};
use crate::service::recovery::Lost;
use crate::wire::records::Health;

const LONGEST_PAUSE: Duration = Duration::from_secs(2);
const REFUSED_PAUSE: Duration = Duration::from_secs(60);
const TAKEN: &str = "another instance has the lease";

/// `revisions` follows the model's record.
pub(super) async fn run(
    context: Context,
    lease: Lease,
    revisions: watch::Receiver<u64>,
    stop: CancellationToken,
) {
    tokio::select! {
        () = lease.keep(&context.served) => {
            tracing::warn!(model = context.name(), "another instance has taken the lease");
        }
        () = restart_until_stopped(&context, &lease, revisions, stop) => {}
        never = watchdog::run(&context) => match never {},
    }
    let name = context.name();
    let is_listed = lock(&context.instance.cluster).models.contains_key(name);
    if !is_listed {
        _ = timeout(LONGEST_PAUSE, clear_if_removed(&context)).await;
    }
    lease.release().await;
    context.instance.served.remove(name);
    context.instance.wake.notify_one();
}

/// A snapshot that was being stored while the model was removed would otherwise stay.
async fn clear_if_removed(context: &Context) -> anyhow::Result<()> {
    let (store, model) = (&context.store, context.name());
    // They are listed first, so that none of them can be from the model's next life.
    let snapshots = store.objects_in(&catalogue::snapshot_folder(model)).await?;
    let (record, _) = catalogue::record(store, model).await?;
    if record.life > 0 && record.definition.is_none() {
        for name in snapshots {
            store.delete_object(&name).await?;
        }
    }
    Ok(())
}

async fn restart_until_stopped(
    context: &Context,
    lease: &Lease,
    mut revisions: watch::Receiver<u64>,
    stop: CancellationToken,
) {
    let (model, mut failures) = (context.name(), 0u32);
    while !stop.is_cancelled() {
        let interrupt = stop.child_token();
        let interrupter = async {
            while revisions.changed().await.is_ok()
                && *revisions.borrow() == lock(&context.served.report).revision
            {}
            interrupt.cancel();
            std::future::pending().await
        };
        let attempt = async {
            let running = AssertUnwindSafe(run_once(context, lease, interrupt.clone()));
            let ended = running.catch_unwind().await;
            let Err(error) = ended.unwrap_or_else(|_| Err(anyhow::anyhow!("it panicked"))) else {
                return;
            };
            let reason = format!("{error:#}");
            if error.is::<Lost>() {
                tracing::error!(model, reason, "halted");
                context.set_health(Health::Halted(reason));
                return interrupt.cancelled().await;
            }
            if error.is::<Damaged>() || error.is::<TooLarge>() {
                let health = Health::Refused(reason.clone());
                if lock(&context.served.report).health != health {
                    tracing::error!(model, reason, "refused");
                }
                context.set_health(health);
                // Another model may make room for it.
                _ = timeout(REFUSED_PAUSE, interrupt.cancelled()).await;
                return;
            }
            if lock(&context.served.report).health == Health::Ready {
                failures = 0;
            }
            failures = failures.saturating_add(1);
            if failures.is_power_of_two() {
                tracing::warn!(
                    model,
                    reason,
                    failures,
                    "the pipeline failed; starting it again from its snapshot"
                );
            }
            lock(&context.served.statistics).restarts += 1;
            context.set_health(Health::Failed(reason));
            let pause = LONGEST_PAUSE.min(Duration::from_millis(100) * failures);
            _ = timeout(pause, interrupt.cancelled()).await;
        };
        tokio::select! {
            () = attempt => {}
            () = interrupter => {}
        }
    }
}

/// Shuts out earlier owners, and runs the pipeline until it is interrupted or fails.
async fn run_once(
    context: &Context,
    lease: &Lease,
    interrupt: CancellationToken,
) -> anyhow::Result<()> {
    // An instance that froze between these steps finds out at the second claim, before it has
    // stored anything.
    let fence = async {
        let turn = context.instance.starts.acquire().await?;
        ensure!(lease.claim(&context.served).await?, TAKEN);
        let fences = pipeline::fence(context).await?;
        ensure!(lease.claim(&context.served).await?, TAKEN);
        Ok((fences, turn))
    };
    let Some(fenced) = interrupt.run_until_cancelled(fence).await else {
        return Ok(());
    };
    let (fences, turn) = fenced?;
    pipeline::run(context, fences, turn, interrupt).await
}
