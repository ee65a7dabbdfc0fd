//! The library's function for writing files.

use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::Path;

use super::error::FileError;
use super::umb::Export;
use crate::Counts;
use crate::diagnostics::Error;
use crate::options::Options;

/// Writes a model as an MDP in UMB, with intervals that contain its sets, as `maximin export` does.
///
/// # Errors
/// If pairs change with the epoch, there are too many possible successors, or the file cannot be
/// written.
pub fn write_umb(path: impl AsRef<Path>, counts: &Counts) -> Result<(), FileError> {
    let export = Export::new(counts, &Options::default());
    let export = export.map_err(|error| error.at(path.as_ref().display().to_string()))?;
    Ok(save(path.as_ref(), &export)?)
}

pub(crate) fn save(path: &Path, export: &Export) -> Result<(), Error> {
    let written = File::create(path).and_then(|file| {
        let mut output = BufWriter::new(file);
        export.write(&mut output)?;
        output.flush()
    });
    let name = path.display().to_string();
    written.map_err(|cause| Error::in_file(name, format!("cannot write it: {cause}")))
}
