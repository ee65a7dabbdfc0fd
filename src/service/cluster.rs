//! Which models there are, and which instance has each.

use std::collections::BTreeMap;
use std::time::Instant;

use futures_util::{StreamExt, TryStreamExt, stream};

use crate::broker::{Bucket, LEASE, Store};
use crate::wire::records::{Health, InstanceRecord, ModelRecord, Report};
use crate::wire::subject;

/// All models and instances, as the broker had them at one time.
#[derive(Debug, Clone, Default)]
pub(crate) struct Cluster {
    /// With the revision of each record. Removed ones are left out.
    pub models: BTreeMap<String, (ModelRecord, u64)>,
    pub instances: BTreeMap<String, InstanceRecord>,
    /// The catalogue's last sequence and its time, which change with any record.
    catalogue: (u64, i128),
    pub(super) seen: Option<Instant>,
}

impl Cluster {
    /// The instance that has a model, and how the model is. An old revision counts as still starting.
    pub fn owner_of(&self, model: &str) -> Option<(&str, Health)> {
        let revision = self.models.get(model)?.1;
        let reports = self
            .instances
            .iter()
            .filter_map(|(id, record)| Some((id.as_str(), record.models.get(model)?)));
        let health = |report: &Report| {
            if report.revision == revision {
                report.health.clone()
            } else {
                Health::Starting
            }
        };
        reports
            .map(|(id, report)| (id, health(report)))
            .max_by_key(|(_, health)| *health != Health::Starting)
    }

    /// A model's owner, and how the model is, in words.
    pub fn status_of(&self, model: &str) -> (Option<&str>, String) {
        self.owner_of(model)
            .map_or((None, "no owner".to_owned()), |(id, health)| {
                (Some(id), health.to_string())
            })
    }

    /// Whether it was read so lately that the leases in it may still hold.
    pub(super) fn is_current(&self) -> bool {
        self.seen.is_some_and(|seen| seen.elapsed() < LEASE)
    }

    /// The chores that one instance is enough for fall to the first.
    pub(super) fn is_led_by(&self, id: &str) -> bool {
        self.instances.keys().next().is_none_or(|first| first == id)
    }
}

async fn read_all<T: serde::de::DeserializeOwned>(
    bucket: &Bucket,
    filter: &str,
) -> anyhow::Result<Vec<(String, T, u64)>> {
    let reads = stream::iter(bucket.keys(filter).await?).map(|key| async move {
        let (record, revision) = bucket.read(&key).await?;
        anyhow::Ok(record.map(|record| (subject::model_of(&key).to_owned(), record, revision)))
    });
    Ok(reads
        .buffered(32)
        .try_collect::<Vec<_>>()
        .await?
        .into_iter()
        .flatten()
        .collect())
}

/// Reads the broker. The models are taken from `before` if none has changed.
pub(crate) async fn survey(store: &Store, before: Cluster) -> anyhow::Result<Cluster> {
    let state = store.models.stream.get_info().await?.state;
    let (catalogue, mut models) = (
        (
            state.last_sequence,
            state.last_timestamp.unix_timestamp_nanos(),
        ),
        before.models,
    );
    if catalogue != before.catalogue {
        let present = read_all::<ModelRecord>(&store.models, "*")
            .await?
            .into_iter()
            .filter(|it| it.1.definition.is_some());
        models = present
            .map(|(name, record, revision)| (name, (record, revision)))
            .collect();
    }
    let instances = read_all(&store.leases, "instance.*")
        .await?
        .into_iter()
        .map(|(id, record, _)| (id, record))
        .collect();
    Ok(Cluster {
        models,
        instances,
        catalogue,
        seen: Some(Instant::now()),
    })
}
