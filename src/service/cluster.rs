//! Which models there are, and which instance has each.

use std::collections::BTreeMap;
use std::time::Instant;

use futures_util::{StreamExt, TryStreamExt, stream};

use super::catalogue::Damaged;
use crate::broker::{Bucket, LEASE, Store};
use crate::model::check_model_name;
use crate::wire::records::{Health, InstanceRecord, ModelRecord, Unreadable};
use crate::wire::subject;

/// All models and instances, as the broker had them at one time.
#[derive(Debug, Clone, Default)]
pub(crate) struct Cluster {
    /// With the revision of each record. Removed ones are left out, and one that cannot be read is
    /// the default.
    pub models: BTreeMap<String, (ModelRecord, u64)>,
    /// Why, for each record that cannot be read.
    unreadable: BTreeMap<String, String>,
    pub instances: BTreeMap<String, InstanceRecord>,
    /// The catalogue's last sequence and its time, which change with any record.
    catalogue: (u64, i128),
    pub(super) seen: Option<Instant>,
}

impl Cluster {
    /// The instance that has a model, and how the model is. An old revision counts as still
    /// starting.
    pub fn owner_of(&self, model: &str) -> Option<(&str, Health)> {
        let revision = self.models.get(model)?.1;
        let owners = self.instances.iter().filter_map(|(id, record)| {
            let report = record.models.get(model)?;
            let health = (report.revision == revision).then(|| report.health.clone());
            Some((id.as_str(), health.unwrap_or(Health::Starting)))
        });
        owners.max_by_key(|(_, health)| *health != Health::Starting)
    }

    /// None if it is sound and has no owner.
    pub fn health_of(&self, model: &str) -> Option<Health> {
        match self.unreadable.get(model) {
            Some(reason) => Some(Health::Refused(reason.clone())),
            None => self.owner_of(model).map(|(_, health)| health),
        }
    }

    /// A model's owner, and how the model is, in words.
    pub fn status_of(&self, model: &str) -> (Option<&str>, String) {
        let owner = self.owner_of(model).map(|(id, _)| id);
        let health = self.health_of(model).map(|health| health.to_string());
        (owner, health.unwrap_or("no owner".to_owned()))
    }

    /// Whether it was read so lately that the leases in it may still hold.
    pub(super) fn is_current(&self) -> bool {
        self.seen.is_some_and(|seen| seen.elapsed() < LEASE)
    }

    /// Whether it is current, and no other instance comes before this one.
    pub(super) fn is_led_by(&self, id: &str) -> bool {
        let first = self.instances.keys().next();
        self.is_current() && first.is_none_or(|first| first == id)
    }
}

/// Each record under a prefix, with the rest of its key and its revision.
async fn read_all<T: serde::de::DeserializeOwned>(
    bucket: &Bucket,
    prefix: &str,
) -> anyhow::Result<Vec<(String, Result<T, Unreadable>, u64)>> {
    let mut keys = bucket.keys(&format!("{prefix}*")).await?;
    // Any other key is not ours, and may be a wildcard.
    keys.retain(|key| check_model_name(subject::model_of(key)).is_ok());
    let reads = stream::iter(keys).map(|key| async move {
        let (record, revision) = bucket.read(&key).await?;
        let name = subject::model_of(&key).to_owned();
        anyhow::Ok(record.transpose().map(|record| (name, record, revision)))
    });
    let records: Vec<_> = reads.buffered(32).try_collect().await?;
    Ok(records.into_iter().flatten().collect())
}

/// Reads the broker. The models are taken from `before` if none has changed.
pub(crate) async fn survey(store: &Store, before: Cluster) -> anyhow::Result<Cluster> {
    let mut cluster = before;
    let state = store.models.stream.get_info().await?.state;
    let time = state.last_timestamp.unix_timestamp_nanos();
    let catalogue = (state.last_sequence, time);
    if catalogue != cluster.catalogue {
        cluster = Cluster {
            catalogue,
            ..Cluster::default()
        };
        for (name, record, revision) in read_all::<ModelRecord>(&store.models, "").await? {
            let record = match record {
                Ok(record) if record.definition.is_none() => continue,
                Ok(record) => record,
                Err(cause) => {
                    let reason = Damaged::record(&name, cause).to_string();
                    cluster.unreadable.insert(name.clone(), reason);
                    ModelRecord::default()
                }
            };
            cluster.models.insert(name, (record, revision));
        }
    }
    // An instance soon writes over a record of its own that is damaged.
    let instances = read_all(&store.leases, "instance.").await?.into_iter();
    let sound = instances.filter_map(|(id, record, _)| Some((id, record.ok()?)));
    cluster.instances = sound.collect();
    cluster.seen = Some(Instant::now());
    Ok(cluster)
}
