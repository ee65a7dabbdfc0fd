//! Keeps the messages that wait for models that do not exist from crowding out those of real ones.

use std::collections::{HashMap, VecDeque};
use std::sync::Arc;
use std::time::Duration;

use tokio::time::timeout;

use super::catalogue;
use super::instance::Instance;
use super::lock::lock;
use crate::broker::Store;
use crate::wire::subject;

const INTERVAL: Duration = Duration::from_millis(500);
const DEFAULT_BYTES: u64 = 256 << 20;
/// Messages may wait under this many names. Those under any further name are dropped.
const MOST_NAMES: usize = 100;
/// About what the broker stores with each message.
const OVERHEAD_BYTES: u64 = 64;

/// The sequence and the size of each message under one name.
#[derive(Default)]
struct Pile {
    messages: VecDeque<(u64, u64)>,
    bytes: u64,
}

pub(super) async fn run(instance: Arc<Instance>, store: Store) {
    let mut piles = HashMap::new();
    loop {
        tokio::time::sleep(INTERVAL).await;
        if let Err(error) = sweep(&instance, &store, &mut piles).await {
            tracing::debug!(error = format!("{error:#}"), "cannot look over the log");
            piles.clear();
            // Publishers get no acknowledgement until a log that was deleted is made again.
            _ = store.prepare(&instance.config.store).await;
        }
    }
}

async fn sweep(
    instance: &Instance,
    store: &Store,
    piles: &mut HashMap<String, Pile>,
) -> anyhow::Result<()> {
    let (info, mut unknown) = (
        store.log.get_info().await?,
        store.logged_subjects(&subject::observe("*")).await?,
    );
    store.policies.get_info().await?;
    let log_limit = u64::try_from(info.config.max_bytes).unwrap_or(u64::MAX);
    let is_leader = {
        let cluster = lock(&instance.cluster);
        unknown.retain(|(subject, _)| {
            cluster.seen.is_some() && !cluster.models.contains_key(subject::model_of(subject))
        });
        cluster.is_led_by(&instance.id)
    };
    {
        let mut waiting = lock(&instance.waiting);
        (waiting.messages, waiting.log_bytes) = (
            unknown.iter().map(|(_, count)| *count as u64).sum(),
            [info.state.bytes, log_limit],
        );
    }
    let counts: HashMap<String, usize> = unknown.into_iter().filter(|_| is_leader).collect();
    piles.retain(|subject, pile| {
        counts
            .get(subject)
            .is_some_and(|&count| count >= pile.messages.len())
    });
    for (subject, &count) in &counts {
        if piles.len() >= MOST_NAMES && !piles.contains_key(subject) {
            drop_messages(instance, store, subject, None).await?;
            continue;
        }
        let pile = piles.entry(subject.clone()).or_insert_with(|| {
            tracing::warn!(
                subject,
                "messages are waiting for a model that does not exist"
            );
            Pile::default()
        });
        measure(store, subject, pile, count).await?;
    }

    // The largest pile loses its oldest messages, so one flood does not cost another name its few.
    let limit = instance
        .config
        .waiting_bytes
        .unwrap_or(DEFAULT_BYTES.min(log_limit / 4));
    let (mut total, mut cuts) = (
        piles.values().map(|pile| pile.bytes).sum::<u64>(),
        HashMap::new(),
    );
    while total > limit {
        let Some((subject, pile)) = piles.iter_mut().max_by_key(|(_, pile)| pile.bytes) else {
            break;
        };
        let Some((sequence, bytes)) = pile.messages.pop_front() else {
            break;
        };
        (pile.bytes, total) = (pile.bytes - bytes, total - bytes);
        cuts.insert(subject.clone(), sequence + 1);
    }
    for (subject, first_kept) in cuts {
        drop_messages(instance, store, &subject, Some(first_kept)).await?;
    }
    Ok(())
}

/// Reads the sizes of the messages that are new in a pile, until it has `count`.
async fn measure(
    store: &Store,
    subject: &str,
    pile: &mut Pile,
    count: usize,
) -> anyhow::Result<()> {
    if pile.messages.len() >= count {
        return Ok(());
    }
    let mut reader = store
        .read_log(
            subject.to_owned(),
            pile.messages.back().map_or(0, |last| last.0),
            true,
        )
        .await?;
    while reader.pending > 0 && pile.messages.len() < count {
        for delivery in timeout(Duration::from_secs(5), reader.next())
            .await??
            .deliveries
        {
            let size = str::from_utf8(&delivery.payload)
                .ok()
                .and_then(|size| size.parse::<u32>().ok());
            let bytes =
                u64::from(size.unwrap_or(0)) + delivery.envelope_bytes as u64 + OVERHEAD_BYTES;
            pile.messages.push_back((delivery.position.sequence, bytes));
            pile.bytes += bytes;
        }
    }
    Ok(())
}

async fn drop_messages(
    instance: &Instance,
    store: &Store,
    subject: &str,
    first_kept: Option<u64>,
) -> anyhow::Result<()> {
    // The model may have been added since the last survey.
    let (first_kept, name) = (
        first_kept.unwrap_or(store.log.get_info().await?.state.last_sequence + 1),
        subject::model_of(subject),
    );
    if crate::model::check_model_name(name).is_ok()
        && catalogue::record(store, name).await?.0.definition.is_some()
    {
        return Ok(());
    }
    let dropped = store
        .log
        .purge()
        .filter(subject)
        .sequence(first_kept)
        .await?
        .purged;
    let before = {
        let mut waiting = lock(&instance.waiting);
        waiting.dropped += dropped;
        waiting.dropped - dropped
    };
    // Once for every doubling, so that a flood cannot fill our own log.
    if before.checked_ilog2() < (before + dropped).checked_ilog2() {
        tracing::warn!(
            subject,
            dropped = before + dropped,
            "too much is waiting for models that do not exist; dropping the oldest"
        );
    }
    Ok(())
}
