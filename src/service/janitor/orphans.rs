//! Deletes what a writer that crashed has left in the object store: chunks of an object that was
//! never finished, and snapshots that no index names.
//!
//! Each looks the same as work in progress, so it is deleted only if two sweeps find it unchanged.

use std::collections::{BTreeMap, HashSet};
use std::time::Duration;

use crate::broker::{Store, Unfinished};
use crate::model::check_model_name;
use crate::service::catalogue::snapshot_folder;
use crate::service::instance::Instance;
use crate::wire::records::SnapshotIndex;

/// Sweeps are this many snapshot intervals apart, within bounds. The least is twice a write's time
/// limit.
const SNAPSHOT_INTERVALS: u32 = 30;
const LEAST_INTERVAL: Duration = Duration::from_secs(10);
const LONGEST_INTERVAL: Duration = Duration::from_secs(600);

#[derive(Default)]
struct Orphans {
    unfinished: HashSet<Unfinished>,
    snapshots: HashSet<String>,
}

pub(super) async fn run(instance: &Instance, store: &Store) {
    let interval = SNAPSHOT_INTERVALS * instance.config.snapshot_interval;
    let mut before = Orphans::default();
    loop {
        tokio::time::sleep(interval.clamp(LEAST_INTERVAL, LONGEST_INTERVAL)).await;
        if !instance.is_first() {
            continue;
        }
        match sweep(store, &before).await {
            Ok(found) => before = found,
            Err(error) => {
                tracing::debug!(error = format!("{error:#}"), "cannot look over the objects")
            }
        }
    }
}

async fn sweep(store: &Store, before: &Orphans) -> anyhow::Result<Orphans> {
    let found = Orphans {
        unfinished: store.unfinished_objects().await?,
        snapshots: unnamed_snapshots(store).await?,
    };
    for object in found.unfinished.intersection(&before.unfinished) {
        store.delete_unfinished(object).await?;
    }
    for name in found.snapshots.intersection(&before.snapshots) {
        store.delete_object(name).await?;
    }
    Ok(found)
}

async fn unnamed_snapshots(store: &Store) -> anyhow::Result<HashSet<String>> {
    let prefix = snapshot_folder("");
    let mut by_model = BTreeMap::<String, Vec<String>>::new();
    for name in store.object_names(&prefix).await? {
        let model = name[prefix.len()..].split('/').next().unwrap_or_default();
        if check_model_name(model).is_ok() {
            by_model.entry(model.to_owned()).or_default().push(name);
        }
    }
    let mut unnamed = HashSet::new();
    for (model, names) in by_model {
        // With no index that can be read, they may be all that is left of the counts.
        if let (Ok(Some(index)), _) = store.snapshots.read::<SnapshotIndex>(&model).await? {
            let is_unnamed =
                |name: &String| index.snapshots.iter().all(|link| link.object != *name);
            unnamed.extend(names.into_iter().filter(is_unnamed));
        }
    }
    Ok(unnamed)
}
