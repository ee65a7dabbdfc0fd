//! Why a file was refused.

use std::fmt::Display;

/// A file that cannot be used, with the place and the cause in words.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{message}")]
pub struct FileError {
    message: String,
}

impl FileError {
    pub(crate) fn new(place: impl Display, cause: impl Display) -> Self {
        Self {
            message: format!("{place}: {cause}"),
        }
    }

    pub(crate) fn at_line(file: &str, line: u64, cause: impl Display) -> Self {
        Self::new(format_args!("{file}, line {line}"), cause)
    }
}
