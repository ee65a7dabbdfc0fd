//! `maximin model init`.

use std::path::PathBuf;

use anyhow::bail;

use super::file_flags::{EndingFlags, FileFlags};
use super::solve_flags::TimeFlags;
use super::{Usage, output};
use crate::Settings;
use crate::format::log::infer::Inferred;
use crate::format::log::rows::Data;
use crate::format::model::definition::model_name_from;

/// Print the model that a log suggests, as a file to edit.
#[derive(Debug, clap::Args)]
#[command(after_help = "Example:\n  maximin model init log.csv --discount 0.99 > model.toml")]
pub(super) struct Init {
    /// A log: CSV or JSON lines. - is standard input.
    log: PathBuf,
    #[command(flatten)]
    time: TimeFlags,
    #[command(flatten)]
    file: FileFlags,
    #[command(flatten)]
    endings: EndingFlags,
}

impl Init {
    pub fn run(self) -> anyhow::Result<()> {
        let text = self.file.read(|reading| {
            let settings = self.time.complete(Settings::default(), &mut reading.notes);
            settings.check().map_err(|cause| Usage(cause.to_string()))?;
            let Data::Log(log) = self.file.open(&self.log)? else {
                bail!(
                    "{} is a table of probabilities, which `maximin solve` takes with no model file",
                    self.log.display()
                );
            };
            Ok(Inferred::read(log, &self.endings.endings(), reading)?.to_toml(&model_name_from(&self.log), &settings))
        })?;
        output::write(|output| output.write_all(text.as_bytes()))
    }
}
