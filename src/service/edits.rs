//! Adding, changing and removing models. It all goes through the broker, so no instance need be
//! running.

use std::collections::BTreeSet;
use std::sync::Arc;

use anyhow::{bail, ensure};
use tokio::task::spawn_blocking;

use super::catalogue::{
    self, Damaged, definition_folder, no_such_model, record, snapshot_folder, write_record,
};
use super::cluster::{Cluster, survey};
use super::recovery::Lost;
use super::{editions, mending, recovery};
use crate::broker::{Conflict, Store, StoreOptions};
use crate::diagnostics::{Error, ErrorKind, Remedy, Wording, wording};
use crate::estimate::Carried;
use crate::format::model::definition::Definition;
use crate::wire::delivery::Control;
use crate::wire::records::{
    DefinitionLink, EarlierEdition, ModelRecord, SnapshotIndex, StoredDefinition,
};
use crate::wire::subject;
use crate::{Model, limits};

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum Added {
    New,
    Unchanged,
    /// It is unchanged, but its record or its index was damaged.
    Mended,
    /// With what it does to the counts, unless they could not be read.
    Changed(Option<Carried>),
}

fn refused(cause: impl Into<Wording>) -> Error {
    Error::new(ErrorKind::Refused, cause)
}

/// Unless it is forced, a change is refused if the counts might not keep their meaning.
pub(crate) async fn add(
    store: &Store,
    definition: &Definition,
    model: &Arc<Model>,
    is_forced: bool,
) -> anyhow::Result<Added> {
    let name = model.name();
    let stored = StoredDefinition::new(name, definition);
    let digest = stored.digest();
    let is_mended = is_forced && mending::mend(store, name).await?;
    loop {
        let (mut record, revision) = record(store, name).await?;
        if let Some(link) = &record.definition
            && link.digest == digest
            && catalogue::stored_definition(store, &link.object)
                .await?
                .is_some()
        {
            return Ok(if is_mended {
                Added::Mended
            } else {
                Added::Unchanged
            });
        }
        let mut carried = None;
        match &record.definition {
            Some(_) if is_forced => carried = try_change(store, &record, model).await.ok(),
            Some(_) => carried = Some(check_change(store, &record, model).await?),
            None => {
                check_room(store).await?;
                if record.life > 0 {
                    clear(store, name, &record).await?;
                }
            }
        }
        let folder = definition_folder(name);
        let object = store.put_object(&folder, &stored.encode()).await?;
        let link = DefinitionLink {
            object: object.clone(),
            digest: digest.clone(),
            states: model.states().len(),
            actions: model.actions().len(),
        };
        let (added, unneeded) = match record.definition.replace(link) {
            Some(replaced) => (
                Added::Changed(carried),
                retire(store, name, &mut record, replaced).await?,
            ),
            None => (Added::New, Vec::new()),
        };
        match write_record(store, name, &record, revision).await {
            // Several instances may be started with the same file at once.
            Err(error) if error.is::<Conflict>() => store.delete_object(&object).await?,
            Err(error) => return Err(error),
            Ok(()) => {
                for earlier in unneeded {
                    store.delete_object(&earlier.definition.object).await?;
                }
                return Ok(added);
            }
        }
    }
}

async fn check_room(store: &Store) -> anyhow::Result<()> {
    // Removed models have records too, so only near the limit are they worth reading.
    let records = store.models.stream.get_info().await?.state.messages;
    if records >= limits::MODELS as u64 {
        let count = survey(store, Cluster::default()).await?.models.len();
        ensure!(
            count < limits::MODELS,
            refused(format!("the broker has {count} models, which is the limit"))
        );
    }
    Ok(())
}

/// Ends the record's edition at the log's present end. Returns the editions that nothing needs any
/// more.
async fn retire(
    store: &Store,
    name: &str,
    record: &mut ModelRecord,
    definition: DefinitionLink,
) -> anyhow::Result<Vec<EarlierEdition>> {
    let until = end_of_log(store).await?;
    record.earlier.push(EarlierEdition {
        edition: record.edition,
        definition,
        until,
    });
    record.edition += 1;
    // An index that cannot be read may need any of them.
    let links = match catalogue::index(store, name).await {
        Ok((index, _)) if index.life == record.life => index.snapshots,
        _ => Vec::new(),
    };
    let oldest_needed = links.iter().map(|link| link.edition).min().unwrap_or(0);
    Ok(editions::prune(record, oldest_needed))
}

/// The last sequence, and its time in nanoseconds.
async fn end_of_log(store: &Store) -> anyhow::Result<(u64, u64)> {
    let state = store.log.get_info().await?.state;
    let nanoseconds = state.last_timestamp.unix_timestamp_nanos().max(0);
    Ok((state.last_sequence, nanoseconds as u64))
}

/// What the change would do to the counts as they are now.
async fn try_change(
    store: &Store,
    record: &ModelRecord,
    model: &Arc<Model>,
) -> anyhow::Result<Carried> {
    let ledger = recovery::current(store, model.name(), record).await?;
    let model = model.clone();
    Ok(spawn_blocking(move || ledger.counts.carry_over(&model).1).await?)
}

async fn check_change(
    store: &Store,
    record: &ModelRecord,
    model: &Arc<Model>,
) -> anyhow::Result<Carried> {
    let force = || Remedy::switch("force");
    let unsure = |cause: &anyhow::Error| {
        let doubt = format!("cannot tell whether the change keeps the counts ({cause:#}); ");
        wording![doubt, force(), " makes it anyway"]
    };
    let carried = match try_change(store, record, model).await {
        Ok(carried) => carried,
        Err(cause) if cause.is::<Damaged>() => return Err(cause),
        Err(cause) if cause.is::<Lost>() => bail!(refused(unsure(&cause))),
        // The broker may only be away for a moment.
        Err(cause) => bail!(Error::service(unsure(&cause))),
    };
    let name = model.name();
    let Some(reason) = &carried.objection else {
        return Ok(carried);
    };
    let (objection, effect) = match carried.discarded {
        0 => (
            format!(
                "the changed model {name} would read its observations differently: {reason}. \
                 Change what sends them too, and add "
            ),
            ", which keeps every count",
        ),
        count => (
            format!(
                "the changed model {name} would discard {count} observations: {reason}. \
                 Keep a copy with `maximin model export {name}`, and add "
            ),
            " to go ahead",
        ),
    };
    bail!(refused(wording![objection, force(), effect]))
}

pub(crate) async fn remove(store: &Store, name: &str) -> anyhow::Result<()> {
    let is_mended = mending::mend(store, name).await?;
    let (old, revision) = record(store, name).await?;
    ensure!(old.definition.is_some() || is_mended, no_such_model(name));
    // The streams may be as an earlier release made them.
    store.prepare(&StoreOptions::default()).await?;
    // They are listed now, so that none of them can be from the model's next life.
    let definitions = store.object_names(&(definition_folder(name) + "/")).await?;
    // A full log takes no mark, and then its last message marks the end just as well.
    let last = end_of_log(store).await?;
    let mark = store.command(name, &Control::Mark).await;
    let (starts_after, removed_at) = mark.map_or(last, |it| (it.sequence, it.nanoseconds));
    let record = ModelRecord {
        life: old.life + 1,
        starts_after,
        removed_at,
        ..ModelRecord::default()
    };
    write_record(store, name, &record, revision).await?;
    clear(store, name, &record).await?;
    for object in definitions {
        store.delete_object(&object).await?;
    }
    Ok(())
}

/// Drops all that a removed model has left. The index goes first, which shuts out its last owner.
async fn clear(store: &Store, name: &str, record: &ModelRecord) -> anyhow::Result<()> {
    let index = SnapshotIndex {
        life: record.life,
        ..SnapshotIndex::default()
    };
    store.snapshots.write(name, Some(&index), None).await?;
    store.revoke_term(name).await?;
    store.policies.purge().filter(subject::stored(name)).await?;
    let last = recovery::last_by(store, name, record.starts_after, record.removed_at).await?;
    store.trim_log(&subject::logged(name), last + 1).await?;
    let folder = snapshot_folder(name);
    let mut snapshots = store.object_names(&format!("{folder}/")).await?;
    snapshots.extend(store.objects_in(&folder).await?);
    for object in BTreeSet::from_iter(snapshots) {
        store.delete_object(&object).await?;
    }
    Ok(())
}

/// Accepts that the log may have lost messages.
pub(crate) async fn resume(store: &Store, name: &str) -> anyhow::Result<()> {
    let (mut record, revision) = record(store, name).await?;
    ensure!(record.definition.is_some(), no_such_model(name));
    record.resumes += 1;
    write_record(store, name, &record, revision).await
}
