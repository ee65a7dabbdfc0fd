//! `maximin model`: the commands that manage the broker's models.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, bail};
use serde_json::json;

use super::forget::Forget;
use super::{BrokerFlags, PATIENCE, export, model_name};
use crate::Model;
use crate::broker::StoreOptions;
use crate::cli::output::{self, FormatFlag};
use crate::client::Client;
use crate::format::model::definition::Definition;
use crate::format::print::{self, Field, Format};
use crate::service::edits::{self, Added};
use crate::service::{Cluster, catalogue, survey};
use crate::wire::records::Health;

#[derive(Debug, clap::Subcommand)]
pub(in crate::cli) enum ModelCommand {
    /// Add a model to the broker, or change the one of its name. What was learned is kept.
    #[command(after_help = "Example:\n  maximin model add pumps.toml")]
    Add {
        /// The model file.
        file: PathBuf,
        /// Change the model even if that discards counts, or reads its observations differently.
        /// Also mends a damaged record.
        #[arg(long)]
        force: bool,
        #[command(flatten)]
        broker: BrokerFlags,
    },
    /// List the broker's models, and how each is.
    List {
        #[command(flatten)]
        output: FormatFlag,
        #[command(flatten)]
        broker: BrokerFlags,
    },
    /// Print a model's file.
    Show {
        /// Print its table of pairs instead.
        #[arg(long)]
        pairs: bool,
        /// Print its baseline instead.
        #[arg(long, conflicts_with = "pairs")]
        baseline: bool,
        #[command(flatten)]
        named: Named,
    },
    /// Remove a model, with all that it has learned.
    Remove(Named),
    /// Forget what a pair or a law has learned, and clear its caveat. With neither, all of them.
    Forget(Forget),
    /// Print a model's counts as a log that `solve` and `publish` read. That is also the backup.
    #[command(after_help = "Example:\n  maximin model export pumps > counts.csv")]
    Export(Named),
    /// Let a model go on that has halted because stored data was lost.
    Resume(Named),
}

#[derive(Debug, clap::Args)]
pub(in crate::cli) struct Named {
    /// The model's name.
    #[arg(value_parser = model_name)]
    model: String,
    #[command(flatten)]
    broker: BrokerFlags,
}

pub(super) fn read_model(path: &Path) -> anyhow::Result<(Definition, Arc<Model>)> {
    let mut notes = Vec::new();
    let definition = Definition::read(path, &mut notes)?;
    output::notes(notes);
    let model = catalogue::checked(&definition)?;
    output::notes(crate::cli::solve::long_law(&model));
    Ok((definition, model))
}

impl ModelCommand {
    pub async fn run(self) -> anyhow::Result<()> {
        match self {
            Self::Add {
                file,
                force,
                broker,
            } => {
                let ((definition, model), client) = (read_model(&file)?, broker.connect().await?);
                output::notes(client.store.doubt_of_domain().await?);
                client.store.prepare(&StoreOptions::default()).await?;
                let added = edits::add(&client.store, &definition, &model, force).await?;
                let verb = match added {
                    Added::New => "added",
                    Added::Changed(_) => "changed",
                    Added::Unchanged => "unchanged",
                    Added::Mended => "mended",
                };
                output::say(format_args!("{} is {verb}", model.name()));
                if let Added::Changed(Some(carried)) = added {
                    output::notes(carried.notes());
                }
                until_served(&client, model.name()).await
            }
            Self::List { output, broker } => list(&broker.connect().await?, output.format).await,
            Self::Show {
                pairs,
                baseline,
                named,
            } => {
                let store = named.broker.connect().await?.store;
                let definition = catalogue::current_definition(&store, &named.model).await?;
                let text = if pairs {
                    definition
                        .pairs
                        .context("the model has no table of pairs")?
                } else if baseline {
                    definition
                        .baseline
                        .context("the model names no file as its baseline")?
                } else {
                    definition.text
                };
                output::write(|output| output.write_all(text.as_bytes()))
            }
            Self::Remove(Named { model, broker }) => {
                let client = broker.connect().await?;
                edits::remove(&client.store, &model).await?;
                output::say(format_args!("{model} is removed"));
                let is_released = |cluster: &Cluster| {
                    cluster
                        .instances
                        .values()
                        .all(|it| !it.models.contains_key(&model))
                };
                until(&client, is_released).await.map(drop)
            }
            Self::Forget(forget) => forget.run().await,
            Self::Export(Named { model, broker }) => export::export(&broker.counts(&model).await?),
            Self::Resume(Named { model, broker }) => {
                let client = broker.connect().await?;
                edits::resume(&client.store, &model).await?;
                output::say(format_args!("{model} goes on with what is left"));
                until_served(&client, &model).await
            }
        }
    }
}

/// Surveys until the condition holds or patience ends. Returns the last survey.
async fn until(client: &Client, holds: impl Fn(&Cluster) -> bool) -> anyhow::Result<Cluster> {
    let (start, mut cluster) = (
        std::time::Instant::now(),
        survey(&client.store, Cluster::default()).await?,
    );
    while !holds(&cluster) && start.elapsed() < PATIENCE {
        tokio::time::sleep(Duration::from_millis(25)).await;
        cluster = survey(&client.store, cluster).await?;
    }
    Ok(cluster)
}

async fn until_served(client: &Client, name: &str) -> anyhow::Result<()> {
    let is_settled = |cluster: &Cluster| {
        let is_settled = |health: Health| health == Health::Ready || health.needs_operator();
        cluster.instances.is_empty() || cluster.health_of(name).is_some_and(is_settled)
    };
    match until(client, is_settled).await?.health_of(name) {
        Some(Health::Ready) => {}
        Some(health) if health.needs_operator() => bail!("{name} is {health}"),
        Some(health) => output::notes([format!("{name} is still {health}")]),
        None => output::notes([format!(
            "no instance is serving {name} yet; start one with `maximin serve`"
        )]),
    }
    Ok(())
}

async fn list(client: &Client, format: Format) -> anyhow::Result<()> {
    output::notes(client.store.doubt_of_domain().await?);
    // A broker that maximin has never used has no catalogue.
    let is_used = client.store.has_catalogue().await?;
    let cluster = if is_used {
        survey(&client.store, Cluster::default()).await?
    } else {
        Cluster::default()
    };
    let models = cluster.models.iter().map(|(name, (record, _))| {
        let (owner, health) = cluster.status_of(name);
        // A damaged record does not tell the sizes.
        let link = record.definition.as_ref();
        (
            name,
            link.map(|it| it.states),
            link.map(|it| it.actions),
            owner,
            health,
        )
    });
    let models: Vec<_> = models.collect();
    output::write(|output| {
        if format == Format::Json {
            let objects = models.iter().map(|(name, states, actions, owner, status)| {
                json!({
                    "model": name,
                    "states": states,
                    "actions": actions,
                    "owner": owner,
                    "status": status,
                })
            });
            return print::json(output, &objects.collect::<Vec<_>>());
        }
        let rows = models.iter().map(|(name, states, actions, owner, status)| {
            vec![
                Field::Text(name),
                states.map_or(Field::Empty, |count| Field::Whole(count as u64)),
                actions.map_or(Field::Empty, |count| Field::Whole(count as u64)),
                owner.map_or(Field::Empty, Field::Text),
                Field::Text(status),
            ]
        });
        print::rows(
            output,
            format,
            &["model", "states", "actions", "owner", "status"],
            rows,
        )
    })
}
