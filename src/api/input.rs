//! Where the data is.

use std::path::{Path, PathBuf};

use crate::diagnostics::Error;
use crate::format::data::Data;
use crate::format::dialect::frame::Frame;
use crate::options::Options;

/// A log, a panel, a series, a matrix, a table of probabilities or a UMB file.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub enum Input {
    /// There is only a model.
    Nothing,
    /// A file, or `-` for standard input. With no other model, it may be a model file.
    Path(PathBuf),
    /// Columns in memory.
    Frame(Frame),
}

impl Input {
    /// What a model that is inferred from it is named after.
    pub(super) fn path(&self) -> &Path {
        match self {
            Self::Nothing => Path::new("the model"),
            Self::Path(path) => path,
            Self::Frame(frame) => Path::new(frame.name()),
        }
    }

    pub(super) fn open(&self, options: &Options) -> Result<Option<Data>, Error> {
        match self {
            Self::Nothing => Ok(None),
            Self::Path(path) => Data::open(path, options).map(Some),
            Self::Frame(frame) => Data::new(frame.source_until(frame.rows()), options).map(Some),
        }
    }
}
