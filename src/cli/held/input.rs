//! What stands in the place of a command's file of data.

use std::path::{Path, PathBuf};

use super::frame::Frame;
use crate::format::FileError;
use crate::format::data::Data;
use crate::format::options::ReadOptions;

/// The data to read.
pub enum Input {
    /// There is only a model.
    Nothing,
    /// A file.
    Path(PathBuf),
    /// Columns in memory.
    Frame(Frame),
}

impl Input {
    /// What a model that is inferred from it is named after.
    pub(in crate::cli) fn path(&self) -> &Path {
        match self {
            Self::Nothing => Path::new("the model"),
            Self::Path(path) => path,
            Self::Frame(frame) => Path::new(frame.name()),
        }
    }

    pub(in crate::cli) fn open(&self, options: &ReadOptions) -> Result<Option<Data>, FileError> {
        match self {
            Self::Nothing => Ok(None),
            Self::Path(path) => Data::open(path, options).map(Some),
            Self::Frame(frame) => Data::new(frame.source_until(frame.rows()), options).map(Some),
        }
    }
}
