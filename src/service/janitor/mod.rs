//! Clears away what belongs to no model. Every instance looks, and the first one acts.

mod orphans;
mod strays;
mod waiting;

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use super::instance::Instance;
use super::lock::lock;
use crate::broker::{Store, subjects};
use crate::wire::subject;

const INTERVAL: Duration = Duration::from_millis(500);

pub(super) async fn run(instance: Arc<Instance>, store: Store) {
    tokio::join!(
        watch_log(&instance, &store),
        strays::run(&instance, &store),
        orphans::run(&instance, &store)
    );
}

async fn watch_log(instance: &Instance, store: &Store) {
    let mut piles = waiting::Piles::default();
    loop {
        tokio::time::sleep(INTERVAL).await;
        if let Err(error) = sweep(instance, store, &mut piles).await {
            tracing::debug!(error = format!("{error:#}"), "cannot look over the log");
            piles = waiting::Piles::default();
            // Publishers get no acknowledgement until a log that was deleted is made again.
            _ = store.prepare(&instance.config.store).await;
        }
    }
}

async fn sweep(
    instance: &Instance,
    store: &Store,
    piles: &mut waiting::Piles,
) -> anyhow::Result<()> {
    let log = store.log.get_info().await?;
    let log_limit = u64::try_from(log.config.max_bytes).unwrap_or(u64::MAX);
    let logged = subjects(&store.log, &subject::observe("*")).await?;
    store.policies.get_info().await?;

    // The messages for no model, by the name that they wait under. Strays have none that can be
    // used.
    let mut unknown = HashMap::new();
    let mut strays = 0;
    {
        let cluster = lock(&instance.cluster);
        for (subject, count) in &logged {
            match subject::literal_name(subject) {
                None => strays += count,
                Some(name) if cluster.seen.is_none() || cluster.models.contains_key(name) => {}
                Some(name) => _ = unknown.insert(name, *count),
            }
        }
    }
    {
        let mut status = lock(&instance.log);
        status.waiting_messages = (strays + unknown.values().sum::<usize>()) as u64;
        status.stray_messages = strays as u64;
        status.bytes = log.state.bytes;
        status.limit_bytes = log_limit;
        status.last_sequence = log.state.last_sequence;
    }
    if !instance.is_first() {
        unknown.clear();
    }
    piles.limit(instance, store, &unknown, log_limit).await
}
