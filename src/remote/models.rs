//! Adding a model, and waiting for the service to act on it.

use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::bail;

use crate::Model;
use crate::api::{self, Declaration, Error, Monitor, Note, NoteKind, Options};
use crate::broker::StoreOptions;
use crate::client::Client;
use crate::format::model::definition::Definition;
use crate::service::edits::{self, Added};
use crate::service::{Cluster, catalogue, survey};
use crate::wire::records::Health;

/// How long a call waits for a running service to have acted on it.
pub(crate) const PATIENCE: Duration = Duration::from_secs(30);

/// Reads a model that is to be served, and refuses one that could not be.
pub(crate) fn read_model(
    path: &Path,
    options: &Options,
    monitor: &Monitor,
) -> anyhow::Result<(Definition, Arc<Model>)> {
    checked(&Declaration::read(path, options, monitor)?, monitor)
}

fn checked(model: &Declaration, monitor: &Monitor) -> anyhow::Result<(Definition, Arc<Model>)> {
    let definition = model.definition()?.clone();
    anyhow::ensure!(
        definition.document.is_none(),
        "only the text of a model can be stored"
    );
    let model = catalogue::checked(&definition)?;
    monitor.tell(api::of_model(&model));
    Ok((definition, model))
}

impl Client {
    /// Adds a model, or changes the one of its name, and waits until any running service has it.
    ///
    /// What was learned is kept. With `force` it is changed even if that discards counts.
    ///
    /// # Errors
    /// If the model is not valid or has no file, the change is refused, or the broker fails.
    pub async fn add_model(
        &self,
        model: &Declaration,
        force: bool,
        monitor: &Monitor,
    ) -> Result<(), Error> {
        let add = async {
            let (definition, model) = checked(model, monitor)?;
            self.store_model(&definition, &model, force, monitor)
                .await?;
            self.until_served(model.name(), monitor).await
        };
        add.await.map_err(Error::of_service)
    }

    pub(crate) async fn store_model(
        &self,
        definition: &Definition,
        model: &Arc<Model>,
        force: bool,
        monitor: &Monitor,
    ) -> anyhow::Result<Added> {
        let doubt = self.store.doubt_of_domain().await?;
        monitor.tell(doubt.map(|doubt| Note::new(NoteKind::Service, doubt)));
        self.store.prepare(&StoreOptions::default()).await?;
        let added = edits::add(&self.store, definition, model, force).await?;
        if let Added::Changed(Some(carried)) = &added {
            let notes = carried.notes();
            monitor.tell(notes.map(|text| Note::new(NoteKind::Service, text)));
        }
        Ok(added)
    }

    pub(crate) async fn until_served(&self, name: &str, monitor: &Monitor) -> anyhow::Result<()> {
        let is_settled = |cluster: &Cluster| {
            let is_settled = |health: Health| health == Health::Ready || health.needs_operator();
            cluster.instances.is_empty() || cluster.health_of(name).is_some_and(is_settled)
        };
        let delay = match until(self, is_settled).await?.health_of(name) {
            Some(Health::Ready) => return Ok(()),
            Some(health) if health.needs_operator() => bail!("{name} is {health}"),
            Some(health) => format!("{name} is still {health}"),
            None => format!("no instance is serving {name} yet; start one with `maximin serve`"),
        };
        monitor.tell([Note::new(NoteKind::Service, delay)]);
        Ok(())
    }
}

/// Surveys until the condition holds or patience ends. Returns the last survey.
pub(crate) async fn until(
    client: &Client,
    holds: impl Fn(&Cluster) -> bool,
) -> anyhow::Result<Cluster> {
    let start = Instant::now();
    let mut cluster = survey(&client.store, Cluster::default()).await?;
    while !holds(&cluster) && start.elapsed() < PATIENCE {
        tokio::time::sleep(Duration::from_millis(25)).await;
        cluster = survey(&client.store, cluster).await?;
    }
    Ok(cluster)
}
