//! Drops the messages whose subject no filter can single out, such as the literal
//! `maximin.observe.*`.
//!
//! As a filter, that subject matches every model's observations. So strays are purged only up to
//! the first observation under any other subject, which makes sure that nothing else goes with
//! them.

use std::collections::HashMap;
use std::time::Duration;

use super::waiting::drop_messages;
use crate::broker::{Store, subjects};
use crate::service::instance::Instance;
use crate::service::lock::lock;
use crate::wire::delivery::Control;
use crate::wire::subject;

const LEAST_INTERVAL: Duration = Duration::from_secs(1);

/// The first observation that each model had when its log was last marked.
type Marked = HashMap<String, u64>;

pub(super) async fn run(instance: &Instance, store: &Store) {
    let mut marked = Marked::new();
    let mut is_reported = false;
    loop {
        tokio::time::sleep(instance.config.snapshot_interval.max(LEAST_INTERVAL)).await;
        let strays = lock(&instance.log).stray_messages;
        if strays == 0 || !instance.is_first() {
            is_reported = false;
            marked.clear();
            continue;
        }
        if !std::mem::replace(&mut is_reported, true) {
            tracing::warn!(
                strays,
                "messages were published to a subject that names no model, \
                 such as maximin.observe.*"
            );
        }
        if let Err(error) = sweep(instance, store, &mut marked).await {
            let error = format!("{error:#}");
            tracing::debug!(error, "cannot drop the stray messages");
        }
    }
}

async fn sweep(instance: &Instance, store: &Store, marked: &mut Marked) -> anyhow::Result<()> {
    // The end is read first, so any subject that the list lacks has only later messages.
    let log = store.log.get_info().await?;
    let end = log.state.last_sequence + 1;
    let every_model = subject::observe("*");
    let mut first_kept = end;
    let mut waiting = Vec::new();
    let logged = subjects(&store.log, &every_model).await?;
    for (subject, _) in &logged {
        let Some(name) = subject::literal_name(subject) else {
            continue;
        };
        let Some(first) = store.position_after(&subject::observe(name), 0).await? else {
            continue;
        };
        let first = first.sequence;
        let is_model = lock(&instance.cluster).models.contains_key(name);
        first_kept = first_kept.min(first);
        if !is_model {
            waiting.push(name);
        }
        // The log keeps a model's last message for as long as it is idle. After a mark, that is no
        // observation.
        if is_model
            && marked.get(name) != Some(&first)
            && store.command(name, &Control::Mark).await.is_ok()
        {
            marked.insert(name.to_owned(), first);
        }
    }

    // A listing by `*` shows the literal subject `maximin.observe.>`, but a purge by `*` leaves it.
    let purged = store.trim_log(&subject::observe(">"), first_kept).await?;
    instance.count_dropped(&every_model, purged);

    // What waits for a model that does not exist gives way, before strays would make the log refuse
    // real ones.
    let status = *lock(&instance.log);
    let is_filling = status.bytes.saturating_sub(status.waiting_bytes) > status.limit_bytes / 2;
    let kept_when_idle = 2 * lock(&instance.cluster).models.len() as u64;
    let at_rest = status.waiting_messages + kept_when_idle;
    let backlog = log.state.messages.saturating_sub(at_rest);
    if purged == 0 && is_filling && status.stray_messages > backlog {
        for name in waiting {
            drop_messages(instance, store, name, end).await?;
        }
    }
    Ok(())
}
