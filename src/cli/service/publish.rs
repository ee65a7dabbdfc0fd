//! `maximin publish`.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, bail};
use tokio::sync::mpsc;
use tokio::time::timeout;

use super::{BrokerFlags, model_name};
use crate::cli::file_flags::FileFlags;
use crate::cli::output;
use crate::client::{Client, Grouper, Sender};
use crate::format::log::rows::{Data, Log};
use crate::format::log::step::Step;
use crate::format::reading::{Reading, Refusal};
use crate::service::{Cluster, catalogue, survey};
use crate::wire::protobuf;
use crate::{Counts, Model};

/// A user who may only publish gets no answer to a question about the model.
const QUESTION: Duration = Duration::from_secs(2);
const POLICY: Duration = Duration::from_secs(30);
const NAMED_REJECTIONS: u64 = 5;

/// Send a log's observations to a model, so that each counts once.
#[derive(Debug, clap::Args)]
#[command(
    after_help = "Examples:\n  maximin publish pumps log.csv\n  tail -f events.jsonl | maximin publish pumps -"
)]
pub(in crate::cli) struct Publish {
    /// The model's name.
    #[arg(value_parser = model_name)]
    model: String,
    /// A log: CSV or JSON lines. - is standard input.
    file: PathBuf,
    /// Return once the broker has the observations, without waiting for a policy that holds them.
    #[arg(long)]
    no_wait: bool,
    #[command(flatten)]
    flags: FileFlags,
    #[command(flatten)]
    broker: BrokerFlags,
}

/// What reading the file leaves.
#[derive(Default)]
struct Read {
    /// The rows that have a count column. They wait until all of their pair's are known.
    grouped: Grouper,
    /// The rows that the service will reject. They are sent too, since that bears on the guarantee.
    rejected: u64,
    notes: Vec<String>,
}

impl Publish {
    pub async fn run(self) -> anyhow::Result<()> {
        // A file that breaks off is found out before any of it is sent, so that it can be mended and sent again.
        if self.file.is_file() {
            let log = open(&self.flags, &self.file)?;
            let mut reading = Reading {
                skips_invalid: self.flags.skip_invalid,
                ..Reading::default()
            };
            let readable = log.for_each(&mut reading, |step| {
                step.map(drop).map_err(|it| Refusal::Row(it.reason))
            });
            readable.context("nothing was published")?;
        }
        let client = self.broker.connect().await?;
        let model = self.fetch_model(&client).await;
        let (mut sender, (rows_in, mut rows)) = (
            Sender::new(client.store.clone(), &self.model)?,
            mpsc::channel(4096),
        );
        let (flags, file, known) = (self.flags.clone(), self.file.clone(), model.clone());
        let reader = tokio::task::spawn_blocking(move || read(&flags, &file, known, &rows_in));
        loop {
            // Rows that trickle in are not held back for a full batch.
            match timeout(Duration::from_millis(20), rows.recv()).await {
                Ok(Some(row)) => sender.send(1, &row).await?,
                Ok(None) => break,
                Err(_) => sender.flush().await?,
            }
        }
        sender.flush().await?;
        let read = reader.await?.with_context(|| {
            format!("only the first {} rows were published", sender.receipt.rows)
        })?;
        sender.send_groups(read.grouped).await?;
        sender.flush().await?;
        output::notes(read.notes);

        let (receipt, name) = (sender.receipt, &self.model);
        let verdict = model.as_ref().map(|_| {
            format!(
                ": {} accepted, {} rejected",
                receipt.rows - read.rejected,
                read.rejected
            )
        });
        output::write(|output| {
            writeln!(
                output,
                "published {} rows to {name}{}",
                receipt.rows,
                verdict.unwrap_or_default()
            )
        })?;
        if model.is_some() && !self.no_wait && receipt.rows > 0 {
            let is_owned = survey(&client.store, Cluster::default())
                .await
                .is_ok_and(|it| !it.instances.is_empty());
            if !is_owned
                || !matches!(
                    timeout(POLICY, client.policy_holding(name, &receipt)).await,
                    Ok(Ok(_))
                )
            {
                output::notes([format!(
                    "no policy holds them yet; they count once {name} is served and has caught up"
                )]);
            }
        }
        Ok(())
    }

    /// The model, if it exists and this user may read it.
    async fn fetch_model(&self, client: &Client) -> Option<Arc<Model>> {
        let (record, _) = timeout(QUESTION, catalogue::record(&client.store, &self.model))
            .await
            .ok()?
            .ok()?;
        let Some(link) = record.definition else {
            _ = timeout(QUESTION, client.store.prepare(&Default::default())).await;
            output::notes([format!(
                "there is no model {} yet, so the observations wait for it; check the name",
                self.model
            )]);
            return None;
        };
        catalogue::build(catalogue::definition(&client.store, &link).await.ok()?)
            .await
            .ok()
    }
}

fn open(flags: &FileFlags, file: &Path) -> anyhow::Result<Log> {
    match flags.open_live(file)? {
        Data::Log(log) => Ok(log),
        Data::Table(sheet) => {
            bail!(
                "{} is a table of probabilities, and only observations can be published",
                sheet.name
            )
        }
    }
}

/// Sends on each row that can go by itself, encoded.
fn read(
    flags: &FileFlags,
    file: &Path,
    model: Option<Arc<Model>>,
    rows: &mpsc::Sender<Vec<u8>>,
) -> anyhow::Result<Read> {
    let (mut read, mut counts, mut number) = (Read::default(), model.map(Counts::new), 0u64);
    let mut take = |step: Step<'_>| {
        number += 1;
        if let Some(Err(rejection)) = counts.as_mut().map(|counts| step.record(counts)) {
            read.rejected += 1;
            read.notes.extend(
                (read.rejected <= NAMED_REJECTIONS)
                    .then(|| format!("row {number} is rejected: {rejection}")),
            );
        }
        if step.has_count {
            read.grouped.add(step.into());
            return Ok(());
        }
        let mut encoded = Vec::with_capacity(64);
        protobuf::append(&mut encoded, &step.into());
        rows.blocking_send(encoded)
            .map_err(|_| Refusal::Halt("publishing has stopped".to_owned()))
    };
    let log = open(flags, file)?;
    flags.read(|reading| {
        Ok(log.for_each(reading, |step| {
            step.map_err(|it| Refusal::Row(it.reason))
                .and_then(&mut take)
        })?)
    })?;
    Ok(read)
}
