//! Keeps the messages that wait for models that do not exist from crowding out those of real ones.

use std::collections::{HashMap, VecDeque};

use crate::broker::Store;
use crate::model::check_model_name;
use crate::service::instance::Instance;
use crate::service::lock::lock;
use crate::wire::records::ModelRecord;
use crate::wire::subject;

const DEFAULT_BYTES: u64 = 256 << 20;
/// Messages may wait under this many names. Those under any further name are dropped.
const MOST_NAMES: usize = 100;
/// About what the broker stores with each message.
const OVERHEAD_BYTES: u64 = 64;

/// By the name that they wait under.
#[derive(Default)]
pub(super) struct Piles(HashMap<String, Pile>);

/// The sequence and the size of each message under one name.
#[derive(Default)]
struct Pile {
    messages: VecDeque<(u64, u64)>,
    bytes: u64,
}

impl Piles {
    /// `counts` has the number of messages under each name. Those are from
    /// [`subject::literal_name`].
    pub async fn limit(
        &mut self,
        instance: &Instance,
        store: &Store,
        counts: &HashMap<&str, usize>,
        log_limit: u64,
    ) -> anyhow::Result<()> {
        // A pile that has shrunk is measured again.
        let piles = &mut self.0;
        piles.retain(|name, pile| {
            let count = counts.get(name.as_str());
            count.is_some_and(|&count| count >= pile.messages.len())
        });
        for (&name, &count) in counts {
            if piles.len() >= MOST_NAMES && !piles.contains_key(name) {
                let end = store.log.get_info().await?.state.last_sequence + 1;
                drop_messages(instance, store, name, end).await?;
                continue;
            }
            let pile = piles.entry(name.to_owned()).or_insert_with(|| {
                tracing::warn!(
                    subject = subject::observe(name),
                    "messages are waiting for a model that does not exist"
                );
                Pile::default()
            });
            pile.measure(store, name, count).await?;
        }

        // The largest pile loses its oldest messages, so one flood does not cost another name its
        // few.
        let default = DEFAULT_BYTES.min(log_limit / 4);
        let limit = instance.config.waiting_bytes.unwrap_or(default);
        let mut total: u64 = piles.values().map(|pile| pile.bytes).sum();
        let mut cuts = HashMap::new();
        while total > limit
            && let Some((name, pile)) = piles.iter_mut().max_by_key(|(_, pile)| pile.bytes)
            && let Some((sequence, bytes)) = pile.messages.pop_front()
        {
            pile.bytes -= bytes;
            total -= bytes;
            cuts.insert(name.clone(), sequence + 1);
        }
        lock(&instance.log).waiting_bytes = total;
        for (name, first_kept) in cuts {
            drop_messages(instance, store, &name, first_kept).await?;
        }
        Ok(())
    }
}

impl Pile {
    /// Reads the sizes of the messages that are new, until it has `count`.
    async fn measure(&mut self, store: &Store, name: &str, count: usize) -> anyhow::Result<()> {
        if self.messages.len() >= count {
            return Ok(());
        }
        let after = self.messages.back().map_or(0, |last| last.0);
        let mut reader = store.read_log(subject::observe(name), after, true).await?;
        while reader.pending > 0 && self.messages.len() < count {
            let extent = reader.next_extent().await?;
            let bytes = extent.bytes as u64 + OVERHEAD_BYTES;
            self.messages.push_back((extent.position.sequence, bytes));
            self.bytes += bytes;
        }
        Ok(())
    }
}

/// Drops those that wait under a name, up to a sequence.
pub(super) async fn drop_messages(
    instance: &Instance,
    store: &Store,
    name: &str,
    first_kept: u64,
) -> anyhow::Result<()> {
    // The model may have been added since the last survey. A record that cannot be read may be a
    // model's too.
    if check_model_name(name).is_ok() {
        let (record, _) = store.models.read::<ModelRecord>(name).await?;
        if !record.is_ok_and(|record| record.is_none_or(|it| it.definition.is_none())) {
            return Ok(());
        }
    }
    let subject = subject::observe(name);
    instance.count_dropped(&subject, store.trim_log(&subject, first_kept).await?);
    Ok(())
}
