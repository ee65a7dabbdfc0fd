//! `maximin model init`.

use std::path::PathBuf;

use super::flags::{Drafting, Flags};
use super::output;
use crate::api::{self, Input};

/// Print the model that a log suggests, as a file to edit.
#[derive(Debug, clap::Args)]
#[command(after_help = "Examples:
  maximin model init log.csv --discount 0.99 > model.toml
  maximin model init inspections.xlsx --id pump --time date > model.toml")]
pub(super) struct Init {
    /// A log or a panel: CSV, JSON lines, a workbook or Parquet. - is standard input.
    log: PathBuf,
    #[command(flatten)]
    flags: Flags<Drafting>,
}

impl Init {
    pub fn run(self) -> anyhow::Result<()> {
        let log = Input::Path(self.log);
        let text = api::draft(&log, &self.flags.options, &output::monitor())?;
        output::write(|output| output.write_all(text.as_bytes()))
    }
}
