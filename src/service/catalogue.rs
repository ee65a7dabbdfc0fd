//! Reading a model's record and definition from the broker.

use std::sync::Arc;

use anyhow::Context;
use tokio::task::spawn_blocking;

use crate::Model;
use crate::broker::Store;
use crate::format::model::definition::Definition;
use crate::model::check_model_name;
use crate::solve::check_tolerance;
use crate::wire::records::{self, DefinitionLink, ModelRecord, StoredDefinition};

pub(crate) fn no_such_model(name: &str) -> String {
    format!("there is no model {name}; `maximin model list` shows those that there are")
}

/// A model that never existed has the default record, at revision 0.
pub(crate) async fn record(store: &Store, name: &str) -> anyhow::Result<(ModelRecord, u64)> {
    check_model_name(name)?;
    store
        .models
        .read(name)
        .await
        .map(|(record, revision)| (record.unwrap_or_default(), revision))
}

pub(crate) async fn definition(store: &Store, link: &DefinitionLink) -> anyhow::Result<Definition> {
    let definition = definition_if_sound(store, link).await?;
    definition.context("the model's definition is damaged or gone; add it again with --force")
}

pub(super) async fn definition_if_sound(
    store: &Store,
    link: &DefinitionLink,
) -> anyhow::Result<Option<Definition>> {
    let bytes = store.get_object(&link.object).await?;
    let stored = bytes
        .map(|bytes| records::decode::<StoredDefinition>(&bytes))
        .transpose()?;
    Ok(stored.map(StoredDefinition::into_definition))
}

pub(crate) async fn build(definition: Definition) -> anyhow::Result<Arc<Model>> {
    spawn_blocking(move || checked(&definition)).await?
}

/// Builds a model, and refuses one that could not be served.
pub(crate) fn checked(definition: &Definition) -> anyhow::Result<Arc<Model>> {
    let model = definition.build()?;
    check_tolerance(&model).context(definition.file.clone())?;
    Ok(model)
}

/// Where the object store has a model's snapshots.
pub(super) fn snapshot_folder(model: &str) -> String {
    format!("snapshots/{model}")
}
