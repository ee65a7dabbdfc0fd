//! Why a file was refused.

use crate::diagnostics::Error;

/// A file that cannot be used, with the place and the cause in words.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error(transparent)]
pub struct FileError(#[from] Error);
