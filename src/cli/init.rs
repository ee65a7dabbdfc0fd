//! `maximin model init`.

use std::path::PathBuf;

use anyhow::bail;

use super::file_flags::{EndingFlags, FileFlags};
use super::held::Input;
use super::solve_flags::TimeFlags;
use super::{Usage, output};
use crate::Settings;
use crate::format::data::Data;
use crate::format::log::infer::Inferred;
use crate::format::model::definition::model_name_from;
use crate::format::table;

/// Print the model that a log suggests, as a file to edit.
#[derive(Debug, clap::Args)]
#[command(after_help = "Examples:
  maximin model init log.csv --discount 0.99 > model.toml
  maximin model init inspections.xlsx --id pump --time date > model.toml")]
pub(super) struct Init {
    /// A log or a panel: CSV, JSON lines, a workbook or Parquet. - is standard input.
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
        let text = self.draft(&Input::Path(self.log.clone()))?;
        output::write(|output| output.write_all(text.as_bytes()))
    }

    /// The text of the model file.
    pub fn draft(&self, input: &Input) -> anyhow::Result<String> {
        self.file.read(|reading| {
            let settings = self.time.complete(Settings::default(), &mut reading.notes);
            settings.check().map_err(|cause| Usage(cause.to_string()))?;
            let options = self.file.options(self.endings.endings());
            let log = match input.open(&options)? {
                None => bail!("there is no log to infer a model from"),
                Some(Data::Log(log)) => log,
                Some(Data::Table(sheet)) => {
                    reading.notes.extend(table::if_log(&sheet));
                    bail!(
                        "{} is a table of probabilities, which `maximin solve` takes with no \
                         model file",
                        sheet.name
                    )
                }
            };
            let inferred = Inferred::read_for_draft(log, &options.endings, reading)?;
            Ok(inferred.to_toml(&model_name_from(input.path()), &settings))
        })
    }
}
