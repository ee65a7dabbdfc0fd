//! `maximin model`: the commands that manage the broker's models.

use std::path::PathBuf;

use anyhow::Context;
use serde_json::json;

use super::broker_flags::{BrokerFlags, model_name};
use super::export;
use super::forget::Forget;
use crate::api::Spelling;
use crate::cli::flags::{Flags, OnlyEncoding};
use crate::cli::output::{self, FormatFlag};
use crate::client::Client;
use crate::format::print::{self, Field, Format};
use crate::remote::{read_model, until};
use crate::service::edits::{self, Added};
use crate::service::{Cluster, catalogue, survey};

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
        flags: Box<Flags<OnlyEncoding>>,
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

impl ModelCommand {
    pub async fn run(self) -> anyhow::Result<()> {
        match self {
            Self::Add {
                file,
                force,
                flags,
                broker,
            } => {
                let monitor = output::monitor();
                let (definition, model) = read_model(&file, &flags.options, &monitor)?;
                let client = broker.connect().await?;
                let storing = client.store_model(&definition, &model, force, &monitor);
                let verb = match storing.await? {
                    Added::New => "added",
                    Added::Changed(_) => "changed",
                    Added::Unchanged => "unchanged",
                    Added::Mended => "mended",
                };
                output::say(format_args!("{} is {verb}", model.name()));
                client.until_served(model.name(), &monitor).await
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
                    let table = definition.pairs;
                    table.context("the model has no table of pairs")?
                } else if baseline {
                    let file = definition.baseline;
                    file.context("the model names no file as its baseline")?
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
                    let mut instances = cluster.instances.values();
                    instances.all(|it| !it.models.contains_key(&model))
                };
                until(&client, is_released).await.map(drop)
            }
            Self::Forget(forget) => forget.run().await,
            Self::Export(Named { model, broker }) => {
                export::export(&broker.connect().await?.ledger(&model).await?.counts)
            }
            Self::Resume(Named { model, broker }) => {
                let client = broker.connect().await?;
                edits::resume(&client.store, &model).await?;
                output::say(format_args!("{model} goes on with what is left"));
                client.until_served(&model, &output::monitor()).await
            }
        }
    }
}

async fn list(client: &Client, format: Format) -> anyhow::Result<()> {
    if let Some(doubt) = client.store.doubt_of_domain().await? {
        output::note(doubt.spelled(Spelling::Flag));
    }
    // A broker that maximin has never used has no catalogue.
    let is_used = client.store.has_catalogue().await?;
    let cluster = if is_used {
        survey(&client.store, Cluster::default()).await?
    } else {
        Cluster::default()
    };
    let models = cluster.models.iter().map(|(name, (record, _))| {
        let (owner, status) = cluster.status_of(name);
        // A damaged record does not tell the sizes.
        (name, record.definition.as_ref(), owner, status)
    });
    let models: Vec<_> = models.collect();
    if format == Format::Json {
        let objects = models.iter().map(|(name, link, owner, status)| {
            json!({
                "model": name,
                "states": link.map(|it| it.states),
                "actions": link.map(|it| it.actions),
                "owner": owner,
                "status": status,
            })
        });
        return output::write(|output| print::json(output, &objects.collect::<Vec<_>>()));
    }
    let rows = models.iter().map(|(name, link, owner, status)| {
        vec![
            Field::Text(name),
            link.map_or(Field::Empty, |it| Field::Whole(it.states as u64)),
            link.map_or(Field::Empty, |it| Field::Whole(it.actions as u64)),
            owner.map_or(Field::Empty, Field::Text),
            Field::Text(status),
        ]
    });
    let headers = ["model", "states", "actions", "owner", "status"];
    output::write(|output| print::rows(output, format, &headers, rows))
}
