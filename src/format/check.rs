//! Refuses the values of options that suit no file.

use super::dialect::columns::Renames;
use super::panel;
use super::umb::Export;
use crate::diagnostics::Error;
use crate::options::Options;

/// The readers refuse these values too, but only once a file is open.
pub(crate) fn check_options(options: &Options) -> Result<(), Error> {
    options.check_together()?;
    Renames::stated(options)?;
    panel::stated_times(options)?;
    Export::check_options(options)
}
