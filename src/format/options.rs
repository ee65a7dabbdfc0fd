//! What a user may say about how a file is to be read.

use super::dialect::columns::Renames;

/// The options of reading, for the command line and for any other caller.
#[derive(Debug, Clone, Default)]
pub(crate) struct ReadOptions {
    pub renames: Renames,
    /// The file is a series of this law's outcomes.
    pub law: Option<String>,
}
