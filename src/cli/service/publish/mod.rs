//! `maximin publish`.

mod input;
mod rerun;
mod send;
mod survey;

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, bail, ensure};
use tokio::task::block_in_place;
use tokio::time::timeout;

use super::{BrokerFlags, model_name};
use crate::Model;
use crate::broker::Unusable;
use crate::cli::file_flags::FileFlags;
use crate::cli::held::Frame;
use crate::cli::output;
use crate::client::{Client, Receipt, Sender};
use crate::estimate::checks::row_order::RowOrder;
use crate::format::data::Data;
use crate::format::dialect::columns::Column;
use crate::format::dialect::packing::Stream;
use crate::format::dialect::source::Source;
use crate::format::log::order::{StatedOrder, sorted_note};
use crate::format::log::rows::Log;
use crate::format::options::{Endings, ReadOptions};
use crate::format::{PolicyMessage, print, table};
use crate::service::{self, Cluster, catalogue};
use crate::wire::file_part::FileId;
use input::{Input, Whole};
use rerun::{Earlier, QUESTION};
use survey::Survey;

const POLICY: Duration = Duration::from_secs(30);

/// Send a log's observations to a model, so that each counts once.
#[derive(Debug, clap::Args)]
#[command(after_help = "Examples:
  maximin publish pumps log.csv
  maximin publish pumps log.csv --once --strict    from a job that may run twice
  tail -f events.jsonl | maximin publish pumps -")]
pub(in crate::cli) struct Publish {
    /// The model's name.
    #[arg(value_parser = model_name)]
    model: String,
    /// A log, a panel or a series: CSV, JSON lines, a workbook or Parquet. - is standard input.
    file: PathBuf,
    /// Leave out what the model has counted of this file before, also if the file has grown since.
    #[arg(long)]
    once: bool,
    /// Fail, and publish nothing, if any row would be rejected.
    #[arg(long, conflicts_with = "skip_invalid")]
    strict: bool,
    /// Return once the broker has the observations, without waiting for a policy that holds them.
    #[arg(long)]
    no_wait: bool,
    #[command(flatten)]
    flags: FileFlags,
    #[command(flatten)]
    broker: BrokerFlags,
}

/// What came of publishing.
#[derive(Debug, serde::Serialize)]
pub(in crate::cli) struct Published {
    pub rows: u64,
    /// None if the model could not be read.
    pub rejected: Option<u64>,
    pub stream_sequence: u64,
}

impl Publish {
    pub async fn run(self) -> anyhow::Result<()> {
        let client = self.broker.connect().await?;
        self.publish(&client, None).await.map(drop)
    }

    /// A frame stands for the file.
    pub async fn publish(
        &self,
        client: &Client,
        frame: Option<Frame>,
    ) -> anyhow::Result<Published> {
        let model = self.fetch_model(client).await?;
        let name = &self.model;
        ensure!(
            model.is_some() || !self.strict,
            "--strict checks the rows against the model {name}, which this user cannot read or \
             which does not exist; nothing was published"
        );
        let options = self.flags.options(Endings::default());
        let opener = Opener {
            options,
            model: model.clone(),
        };
        let needs_end = self.once
            || self.strict
            || self.flags.row_order == StatedOrder::None
            || opener.is_panel();
        let input = match frame {
            Some(frame) => Input::of_frame(frame),
            None => block_in_place(|| Input::open(&self.file, needs_end))?,
        };
        let survey = Survey::new(
            model.clone(),
            self.flags.row_order.of_file(opener.is_panel()),
            self.strict,
        );
        let mut sender = Sender::new(client.store.clone(), name)?;
        let survey = match input {
            Input::Live { name, stream } => {
                self.send_live(&mut sender, survey, opener, name, stream)
                    .await?
            }
            Input::Whole(mut whole) => {
                whole.part = opener.part();
                let file = block_in_place(|| whole.id())?;
                let skipped = self
                    .rows_sent_before(client, &whole, &file, &opener)
                    .await?;
                self.send_whole(&mut sender, survey, opener, whole, file, skipped)
                    .await?
            }
        };
        output::notes(survey.notes());

        let receipt = sender.receipt;
        let accepted = survey.rows - survey.rejected;
        let verdict = model
            .as_ref()
            .map(|_| format!(": {accepted} accepted, {} rejected", survey.rejected));
        output::write(|output| {
            writeln!(
                output,
                "published {} rows to {name}{}",
                survey.rows,
                verdict.unwrap_or_default()
            )
        })?;
        let waits = model.is_some() && !self.no_wait && receipt.rows > 0;
        let policy = if waits {
            self.policy_holding(client, &receipt).await
        } else {
            None
        };
        match policy.and_then(|policy| policy.caveat) {
            Some(caveat) => output::say(print::withdrawn(&caveat)),
            None if survey.raises_doubt() => {
                output::notes([format!("these rows withdraw the guarantee of {name}")])
            }
            None => {}
        }
        Ok(Published {
            rows: survey.rows,
            rejected: model.map(|_| survey.rejected),
            stream_sequence: receipt.stream_sequence,
        })
    }

    /// How many of the first rows to leave out, and why. Without `--once` it only warns.
    async fn rows_sent_before(
        &self,
        client: &Client,
        whole: &Whole,
        file: &FileId,
        opener: &Opener,
    ) -> anyhow::Result<(u64, Earlier)> {
        let can_read = opener.model.is_some();
        let like = match rerun::like_files(client, &self.model, file, can_read, self.once).await {
            Ok(like) => like,
            Err(error) if self.once => {
                return Err(error.context(
                    "nothing was published, since --once cannot tell what has counted before",
                ));
            }
            Err(_) => Vec::new(),
        };
        let earlier = block_in_place(|| Earlier::find(whole, file, like))?;
        if !self.once {
            output::notes(earlier.warning(&whole.name, &self.model));
            return Ok((0, Earlier::Nothing));
        }
        let skipped = earlier.rows_to_skip(&whole.name)?;
        if opener.is_panel() {
            let open = |bytes: Option<u64>| {
                opener
                    .open(bytes.map_or_else(|| whole.source(), |bytes| whole.source_until(bytes))?)
            };
            block_in_place(|| rerun::check_start(open, earlier))?;
        }
        output::notes(earlier.note(&whole.name, &self.model));
        Ok((skipped, earlier))
    }

    /// Reads the file twice. One that breaks off is then found out before any of it is sent, and so
    /// is its order.
    async fn send_whole(
        &self,
        sender: &mut Sender,
        mut survey: Survey,
        opener: Opener,
        whole: Whole,
        file: FileId,
        (skipped, earlier): (u64, Earlier),
    ) -> anyhow::Result<Survey> {
        let mut rows = 0;
        let mut number = 0;
        let surveyed = block_in_place(|| {
            self.flags.read(|reading| {
                let log = opener.open(whole.source()?)?;
                Ok(log.for_each(reading, |row| {
                    rows += survey::length(&row);
                    number += 1;
                    if rows <= skipped {
                        Ok(())
                    } else {
                        survey.add(&row, number)
                    }
                })?)
            })
        });
        surveyed.context("nothing was published")?;
        let order = survey.order.verdict();
        match order {
            RowOrder::Sorted => output::notes([sorted_note(&whole.name)]),
            RowOrder::Clumped => bail!(
                "nothing was published: the outcomes in {} come in long runs, which chance does \
                 not explain. If it was sorted in parts, add --row-order none; if its rows are in \
                 the order of time, add --row-order time",
                whole.name
            ),
            RowOrder::Time | RowOrder::Totals => {}
        }
        // The service passes over a number of observations, which must be the same ones as then.
        if let Earlier::Part { is_ordered, .. } = earlier
            && is_ordered != (order == RowOrder::Time)
        {
            bail!(
                "nothing was published: a run of {} broke off, and this one must take its rows in \
                 the same way; add --row-order {}",
                whole.name,
                if is_ordered { "time" } else { "none" }
            );
        }
        sender.send_as(FileId { rows, ..file }, skipped, self.once);
        let read = move |outbox: &mut send::Outbox| {
            outbox.put_whole(
                opener.open(whole.source()?)?,
                skipped,
                order != RowOrder::Time,
            )
        };
        send::send(sender, false, read).await?;
        Ok(survey)
    }

    async fn send_live(
        &self,
        sender: &mut Sender,
        mut survey: Survey,
        opener: Opener,
        name: String,
        stream: Stream,
    ) -> anyhow::Result<Survey> {
        let flags = self.flags.clone();
        let file = name.clone();
        let read = move |outbox: &mut send::Outbox| {
            let log = opener.open(Source::live(file, stream)?)?;
            flags.read(|reading| outbox.put_live(log, &mut survey, reading))?;
            Ok(survey)
        };
        let survey = send::send(sender, true, read).await?;
        if matches!(survey.order.verdict(), RowOrder::Sorted | RowOrder::Clumped) {
            output::notes([format!(
                "{name} came slowly, so its rows went out in their order, but they look sorted by \
                 outcome. If they are, the policies in between were biased: forget them, and \
                 publish them again with --row-order none"
            )]);
        }
        Ok(survey)
    }

    async fn policy_holding(&self, client: &Client, receipt: &Receipt) -> Option<PolicyMessage> {
        let name = &self.model;
        let cluster = service::survey(&client.store, Cluster::default()).await;
        if cluster.is_ok_and(|cluster| !cluster.instances.is_empty())
            && let Ok(Ok(policy)) = timeout(POLICY, client.policy_holding(name, receipt)).await
        {
            return Some(policy);
        }
        output::notes([format!(
            "no policy holds them yet; they count once {name} is served and has caught up"
        )]);
        None
    }

    /// The model, if it exists and this user may read it.
    async fn fetch_model(&self, client: &Client) -> anyhow::Result<Option<Arc<Model>>> {
        let store = &client.store;
        let Ok(Ok((record, _))) = timeout(QUESTION, catalogue::record(store, &self.model)).await
        else {
            return Ok(None);
        };
        let Some(link) = record.definition else {
            if let Ok(Err(error)) = timeout(QUESTION, store.prepare_to_wait()).await
                && error.is::<Unusable>()
            {
                return Err(error.context("nothing was published"));
            }
            output::notes([format!(
                "there is no model {} yet, so the observations wait for it; check the name",
                self.model
            )]);
            return Ok(None);
        };
        let build = async { catalogue::build(catalogue::definition(store, &link).await?).await };
        Ok(build.await.ok())
    }
}

/// Opens a file as the flags say, for the model if that is known.
struct Opener {
    options: ReadOptions,
    model: Option<Arc<Model>>,
}

impl Opener {
    fn is_panel(&self) -> bool {
        self.options.renames().maps(Column::Time)
    }

    /// Which part of the file is read. It is empty for the whole.
    fn part(&self) -> String {
        let ReadOptions {
            law,
            sheet,
            columns,
            ..
        } = &self.options;
        let series = columns
            .iter()
            .filter(|it| it.column == Column::Outcome && law.is_some());
        let words = law.iter().chain(series.map(|it| &it.header)).chain(sheet);
        words
            .map(|word| format!("{}\n", word.to_lowercase()))
            .collect()
    }

    fn open(&self, source: Source) -> anyhow::Result<Log> {
        match Data::new(source, &self.options)? {
            Data::Log(log) => Ok(log.for_model(self.model.clone())),
            Data::Table(sheet) => {
                output::notes(table::if_log(&sheet));
                bail!(
                    "{} is a table of probabilities, and only observations can be published",
                    sheet.name
                )
            }
        }
    }
}
