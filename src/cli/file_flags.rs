//! The flags that say how to read a log or a table.

use std::path::Path;

use super::output::{self, Progress};
use crate::format::FileError;
use crate::format::dialect::columns::{Rename, Renames};
use crate::format::log::infer::Endings;
use crate::format::log::order::StatedOrder;
use crate::format::log::rows::Data;
use crate::format::options::ReadOptions;
use crate::format::reading::Reading;

#[derive(Debug, Clone, Default, PartialEq, clap::Args)]
#[command(next_help_heading = "Reading the file")]
pub(super) struct FileFlags {
    /// Take a column from another header, as in next_state=to. May be repeated.
    #[arg(long = "column", value_name = "COLUMN=HEADER")]
    columns: Vec<Rename>,
    /// The file is a series of this law's outcomes, in the column outcome.
    #[arg(long, value_name = "NAME")]
    law: Option<String>,
    /// Pass over rows that cannot be used, in place of stopping at the first.
    #[arg(long)]
    pub skip_invalid: bool,
    /// What the order of a log's rows means.
    #[arg(long, value_enum, value_name = "ORDER", default_value_t)]
    pub row_order: StatedOrder,
}

#[derive(Debug, Default, PartialEq, clap::Args)]
#[command(next_help_heading = "With no model file")]
pub(super) struct EndingFlags {
    /// States that end a run, separated by commas.
    #[arg(long, value_name = "STATES", value_delimiter = ',')]
    terminal: Vec<String>,
    /// Every state that the log only ever arrives in ends a run.
    #[arg(long)]
    terminal_arrivals: bool,
    /// Do not take the log's done column to mean that a state ends a run.
    #[arg(long)]
    ignore_done: bool,
}

impl FileFlags {
    fn options(&self) -> ReadOptions {
        ReadOptions {
            renames: Renames(self.columns.clone()),
            law: self.law.clone(),
        }
    }

    pub fn open(&self, path: &Path) -> Result<Data, FileError> {
        Data::open(path, &self.options())
    }

    #[cfg(feature = "service")]
    pub fn open_text(&self, text: crate::format::dialect::text::Text) -> Result<Data, FileError> {
        Data::new(text, &self.options())
    }

    /// Runs a reader with progress shown, and then prints its notes.
    pub fn read<T>(
        &self,
        reader: impl FnOnce(&mut Reading<'_>) -> anyhow::Result<T>,
    ) -> anyhow::Result<T> {
        let progress = Progress::new();
        let show = |rows: u64| progress.rows(rows);
        let mut reading = Reading {
            skips_invalid: self.skip_invalid,
            order: self.row_order,
            progress: Some(&show),
            ..Reading::default()
        };
        let (result, notes) = (reader(&mut reading), reading.notes);
        drop(progress);
        output::notes(notes);
        result
    }
}

impl EndingFlags {
    pub fn endings(&self) -> Endings {
        Endings {
            terminal: self.terminal.clone(),
            at_arrivals: self.terminal_arrivals,
            ignores_done: self.ignore_done,
        }
    }
}
