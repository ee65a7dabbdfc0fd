//! `maximin publish`.

use std::path::PathBuf;

use super::broker_flags::{BrokerFlags, model_name};
use crate::api::Input;
use crate::cli::flags::{Flags, Publishing};
use crate::cli::output;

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
    #[command(flatten)]
    flags: Flags<Publishing>,
    #[command(flatten)]
    broker: BrokerFlags,
}

impl Publish {
    pub async fn run(self) -> anyhow::Result<()> {
        let (name, options) = (&self.model, &self.flags.options);
        // Wrong usage shows with no broker too.
        crate::format::check_options(options)?;
        let client = self.broker.connect().await?;
        let data = Input::Path(self.file);
        let published = client
            .publish_data(name, &data, options, &output::monitor())
            .await?;
        let rows = published.rows;
        let verdict = match published.rejected {
            Some(rejected) => format!(": {} accepted, {rejected} rejected", rows - rejected),
            None => String::new(),
        };
        output::write(|output| writeln!(output, "published {rows} rows to {name}{verdict}"))?;
        output::remarks(published.caveat.as_deref(), &[]);
        Ok(())
    }
}
