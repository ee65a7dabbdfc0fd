//! Reading a model's record, index and definition from the broker, and writing its record.

use std::sync::Arc;

use anyhow::Context;
use tokio::task::spawn_blocking;

use super::budget::{Budget, Reservation};
use crate::broker::Store;
use crate::format::model::definition::Definition;
use crate::model::check_model_name;
use crate::solve::check_solvable;
use crate::wire::records::{
    DefinitionLink, ModelRecord, SnapshotIndex, StoredDefinition, Unreadable,
};
use crate::{Counts, Model, ModelBuilder, memory};

pub(crate) fn no_such_model(name: &str) -> String {
    format!("there is no model {name}; `maximin model list` shows those that there are")
}

/// Something that is stored of one model cannot be read. It costs no other model anything.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub(crate) struct Damaged(String);

impl Damaged {
    pub(super) fn new(what: &str, model: &str, cause: Unreadable) -> Self {
        let advice = match cause {
            Unreadable::Damaged => "`maximin model add --force` with its file mends it",
            Unreadable::Newer(_) => "upgrade this one",
        };
        Self(format!("the {what} of {model} {cause}; {advice}"))
    }

    pub(super) fn record(model: &str, cause: Unreadable) -> Self {
        Self::new("record", model, cause)
    }

    pub(super) fn index(model: &str, cause: Unreadable) -> Self {
        Self::new("index of snapshots", model, cause)
    }
}

/// A model that never existed has the default record, at revision 0.
pub(crate) async fn record(store: &Store, name: &str) -> anyhow::Result<(ModelRecord, u64)> {
    check_model_name(name)?;
    let read = store.models.read(name).await;
    let (record, revision) = read.map_err(|error| store.with_domain_advice(error))?;
    let record = record.map_err(|cause| Damaged::record(name, cause))?;
    Ok((record.unwrap_or_default(), revision))
}

/// Tells the instances too. Fails with `Conflict` if the record no longer has this revision.
pub(super) async fn write_record(
    store: &Store,
    name: &str,
    record: &ModelRecord,
    revision: u64,
) -> anyhow::Result<()> {
    let models = &store.models;
    models.write(name, Some(record), Some(revision)).await?;
    store.wake().await;
    Ok(())
}

/// A model that was never served has the default index, at revision 0.
pub(super) async fn index(store: &Store, name: &str) -> anyhow::Result<(SnapshotIndex, u64)> {
    let (index, revision) = store.snapshots.read(name).await?;
    let index = index.map_err(|cause| Damaged::index(name, cause))?;
    Ok((index.unwrap_or_default(), revision))
}

/// The definition that a model has now.
pub(crate) async fn current_definition(store: &Store, name: &str) -> anyhow::Result<Definition> {
    let (record, _) = record(store, name).await?;
    let link = record.definition.with_context(|| no_such_model(name))?;
    definition(store, &link).await
}

pub(crate) async fn definition(store: &Store, link: &DefinitionLink) -> anyhow::Result<Definition> {
    let stored = stored_definition(store, &link.object).await?;
    let stored =
        stored.ok_or_else(|| Damaged::new("definition", "the model", Unreadable::Damaged))?;
    Ok(stored.into_definition())
}

/// None if it is damaged or gone.
pub(super) async fn stored_definition(
    store: &Store,
    object: &str,
) -> anyhow::Result<Option<StoredDefinition>> {
    let bytes = store.get_object(object).await?;
    match bytes.map(|bytes| StoredDefinition::decode(&bytes)) {
        Some(Ok(stored)) => Ok(Some(stored)),
        Some(Err(Unreadable::Damaged)) | None => Ok(None),
        Some(Err(cause)) => Err(Damaged::new("definition", "the model", cause).into()),
    }
}

pub(crate) async fn build(definition: Definition) -> anyhow::Result<Arc<Model>> {
    spawn_blocking(move || checked(&definition)).await?
}

/// Builds a model, and refuses one that could not be solved.
pub(crate) fn checked(definition: &Definition) -> anyhow::Result<Arc<Model>> {
    let builder = definition.declare(|_| {})?;
    memory::check(&builder).context(definition.file.clone())?;
    finish(definition, builder)
}

/// Builds a model, once the memory to serve it is set aside.
pub(super) async fn build_within(
    definition: Definition,
    budget: Budget,
) -> anyhow::Result<(Arc<Model>, Reservation)> {
    let build = move || {
        let builder = definition.declare(|_| {})?;
        let reservation = budget.reserve(builder.size().bytes_to_serve())?;
        Ok((finish(&definition, builder)?, reservation))
    };
    spawn_blocking(build).await?
}

fn finish(definition: &Definition, builder: ModelBuilder) -> anyhow::Result<Arc<Model>> {
    let model = builder.build().context(definition.file.clone())?;
    let no_data = || Counts::new(model.clone());
    check_solvable(&model, model.settings().ambiguity, no_data).context(definition.file.clone())?;
    Ok(model)
}

/// Where the object store has a model's definitions.
pub(super) fn definition_folder(model: &str) -> String {
    format!("definitions/{model}")
}

/// Where the object store has a model's snapshots.
pub(super) fn snapshot_folder(model: &str) -> String {
    format!("snapshots/{model}")
}
