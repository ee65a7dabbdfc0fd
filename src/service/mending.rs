//! Rebuilds a model's record or its index of snapshots from the objects that they named.
//!
//! Nothing here is taken on trust later. A snapshot is used only if the log still has its anchor,
//! and its counts go by position only under the very definition that it was taken with.

use tokio::task::spawn_blocking;

use super::catalogue::{self, definition_folder, snapshot_folder};
use crate::broker::Store;
use crate::ledger::snapshot::{Origin, Snapshot};
use crate::wire::records::{DefinitionLink, ModelRecord, SnapshotIndex, SnapshotLink, Unreadable};

/// Writes anew whichever of the two is damaged. Returns whether one was.
pub(super) async fn mend(store: &Store, name: &str) -> anyhow::Result<bool> {
    let (record, record_revision) = store.models.read::<ModelRecord>(name).await?;
    let (index, index_revision) = store.snapshots.read::<SnapshotIndex>(name).await?;
    match (&record, &index) {
        // What a later release wrote is not for this one to replace.
        (Ok(_), Ok(_)) | (Err(Unreadable::Newer(_)), _) | (_, Err(Unreadable::Newer(_))) => {
            return Ok(false);
        }
        _ => {}
    }
    let record = record.map(Option::unwrap_or_default);
    let snapshots = sound_snapshots(store, name).await?;

    // Each of the two has a copy of the other's life and resumes.
    let index = match index {
        Ok(index) => index.unwrap_or_default(),
        Err(_) => {
            let (life, resumes) = record.as_ref().map_or((0, 0), |it| (it.life, it.resumes));
            let links = snapshots.iter().map(|(link, _)| link.clone());
            let index = SnapshotIndex {
                life,
                resumes,
                snapshots: links.collect(),
            };
            let revision = Some(index_revision);
            store.snapshots.write(name, Some(&index), revision).await?;
            index
        }
    };
    let record = match record {
        Ok(record) => record,
        Err(_) => {
            let origin = snapshots.first().map(|(_, origin)| origin);
            ModelRecord {
                life: index.life,
                resumes: index.resumes,
                definition: find_definition(store, name, origin).await?,
                edition: origin.map_or(0, |origin| origin.edition),
                ..ModelRecord::default()
            }
        }
    };
    // A new revision has the owner start again, even if only the index was damaged.
    catalogue::write_record(store, name, &record, record_revision).await?;
    Ok(true)
}

/// The latest two, the latest first.
async fn sound_snapshots(store: &Store, name: &str) -> anyhow::Result<Vec<(SnapshotLink, Origin)>> {
    let mut sound = Vec::new();
    for object in store.objects_by_age(&snapshot_folder(name)).await? {
        if sound.len() < 2
            && let Some(bytes) = store.get_object(&object).await?
            && let Ok(snapshot) = spawn_blocking(move || Snapshot::decode(&bytes)).await?
        {
            let link = SnapshotLink {
                object,
                needs_from: snapshot.needs_from(),
                edition: snapshot.origin.edition,
            };
            sound.push((link, snapshot.origin));
        }
    }
    Ok(sound)
}

/// The one that the snapshot was taken with, or else the latest.
async fn find_definition(
    store: &Store,
    name: &str,
    origin: Option<&Origin>,
) -> anyhow::Result<Option<DefinitionLink>> {
    let mut found = Vec::new();
    for object in store.objects_by_age(&definition_folder(name)).await? {
        if let Some(stored) = catalogue::stored_definition(store, &object).await? {
            found.push((object, stored.digest(), stored));
        }
    }
    found.sort_by_key(|(_, digest, _)| origin.is_none_or(|origin| origin.definition != *digest));
    let Some((object, digest, stored)) = found.into_iter().next() else {
        return Ok(None);
    };
    let model = catalogue::build(stored.into_definition()).await;
    let (states, actions) = model.map_or((0, 0), |it| (it.states().len(), it.actions().len()));
    Ok(Some(DefinitionLink {
        object,
        digest,
        states,
        actions,
    }))
}
