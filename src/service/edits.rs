//! Adding, changing and removing models. It all goes through the broker, so no instance need be running.

use std::sync::Arc;

use anyhow::{Context, bail, ensure};
use tokio::task::spawn_blocking;

use super::catalogue::{no_such_model, record, snapshot_folder};
use super::cluster::{Cluster, survey};
use super::recovery;
use crate::broker::{Conflict, Store};
use crate::format::model::definition::Definition;
use crate::ledger::snapshot::{Origin, Snapshot};
use crate::wire::delivery::Control;
use crate::wire::records::{self, DefinitionLink, ModelRecord, SnapshotIndex, StoredDefinition};
use crate::wire::subject;
use crate::{Model, limits};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Added {
    New,
    Unchanged,
    Changed,
}

/// The change was refused, and trying again will not help.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub(crate) struct Refused(String);

/// Unless it is forced, a change that would discard counts is refused.
pub(crate) async fn add(
    store: &Store,
    definition: &Definition,
    model: &Arc<Model>,
    is_forced: bool,
) -> anyhow::Result<Added> {
    let (name, stored) = (
        model.name(),
        StoredDefinition::new(model.name(), definition),
    );
    let digest = stored.digest();
    loop {
        let (mut record, revision) = record(store, name).await?;
        match &record.definition {
            Some(link)
                if link.digest == digest && store.get_object(&link.object).await?.is_some() =>
            {
                return Ok(Added::Unchanged);
            }
            Some(_) if is_forced => {}
            Some(_) => check_change(store, &record, model).await?,
            None => {
                let count = survey(store, Cluster::default()).await?.models.len();
                ensure!(
                    count < limits::MODELS,
                    Refused(format!("the broker has {count} models, which is the limit"))
                );
                if record.life > 0 {
                    clear(store, name, &record).await?;
                }
            }
        }
        let object = store
            .put_object(&format!("definitions/{name}"), &records::encode(&stored))
            .await?;
        let link = DefinitionLink {
            object: object.clone(),
            digest: digest.clone(),
            states: model.states().len(),
            actions: model.actions().len(),
        };
        let replaced = record.definition.replace(link);
        match store
            .models
            .write(name, Some(&record), Some(revision))
            .await
        {
            // Several instances may be started with the same file at once.
            Err(error) if error.is::<Conflict>() => store.delete_object(&object).await?,
            Err(error) => return Err(error),
            Ok(_) => {
                store.wake().await;
                let Some(replaced) = replaced else {
                    return Ok(Added::New);
                };
                return store
                    .delete_object(&replaced.object)
                    .await
                    .map(|()| Added::Changed);
            }
        }
    }
}

async fn check_change(
    store: &Store,
    record: &ModelRecord,
    model: &Arc<Model>,
) -> anyhow::Result<()> {
    let (ledger, changed) = (
        recovery::current(store, model.name(), record).await,
        model.clone(),
    );
    let ledger = ledger.map_err(|cause| {
        Refused(format!(
            "cannot tell whether the change keeps the counts ({cause:#}); --force makes it anyway"
        ))
    })?;
    let discarded = spawn_blocking(move || {
        Snapshot::new(&ledger, Origin::default(), [0; 32])
            .open(&changed, "")
            .1
    })
    .await?;
    if let Some(reason) = discarded.reason {
        let (name, count) = (model.name(), discarded.observations);
        bail!(Refused(format!(
            "the changed model {name} would discard {count} observations: {reason}. Keep a copy with `maximin model export {name}`, and add --force to go ahead"
        )));
    }
    Ok(())
}

pub(crate) async fn remove(store: &Store, name: &str) -> anyhow::Result<()> {
    let (old, revision) = record(store, name).await?;
    let link = old.definition.with_context(|| no_such_model(name))?;
    // A full log takes no mark, and then its last message marks the end just as well.
    let state = store.log.get_info().await?.state;
    let last = (
        state.last_sequence,
        state.last_timestamp.unix_timestamp_nanos().max(0) as u64,
    );
    let (starts_after, removed_at) = store
        .command(name, &Control::Mark)
        .await
        .map_or(last, |it| (it.sequence, it.nanoseconds));
    let record = ModelRecord {
        life: old.life + 1,
        starts_after,
        removed_at,
        resumes: 0,
        definition: None,
    };
    store
        .models
        .write(name, Some(&record), Some(revision))
        .await?;
    store.wake().await;
    clear(store, name, &record).await?;
    store.delete_object(&link.object).await
}

/// Drops all that a removed model has left. The index goes first, which shuts out its last owner.
async fn clear(store: &Store, name: &str, record: &ModelRecord) -> anyhow::Result<()> {
    store
        .snapshots
        .write(
            name,
            Some(&SnapshotIndex {
                life: record.life,
                ..SnapshotIndex::default()
            }),
            None,
        )
        .await?;
    store.policies.purge().filter(subject::stored(name)).await?;
    if let last @ 1.. =
        recovery::last_by(store, name, record.starts_after, record.removed_at).await?
    {
        store
            .log
            .purge()
            .filter(subject::logged(name))
            .sequence(last + 1)
            .await?;
    }
    for object in store.object_names(&(snapshot_folder(name) + "/")).await? {
        store.delete_object(&object).await?;
    }
    Ok(())
}

/// Accepts that the log may have lost messages.
pub(crate) async fn resume(store: &Store, name: &str) -> anyhow::Result<()> {
    let (record, revision) = record(store, name).await?;
    ensure!(record.definition.is_some(), no_such_model(name));
    store
        .models
        .write(
            name,
            Some(&ModelRecord {
                resumes: record.resumes + 1,
                ..record
            }),
            Some(revision),
        )
        .await?;
    store.wake().await;
    Ok(())
}
