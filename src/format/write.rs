//! The library's function for writing files.

use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::Path;

use super::error::FileError;
use super::umb::{Compression, Export, Marks};
use crate::Counts;

/// Writes a model as an MDP in UMB, with intervals that contain its sets, as `maximin export` does.
///
/// # Errors
/// If pairs change with the epoch, there are too many possible successors, or the file cannot be
/// written.
pub fn write_umb(path: impl AsRef<Path>, counts: &Counts) -> Result<(), FileError> {
    let export = Export::new(counts, &Marks::default(), None);
    let export = export.map_err(|cause| FileError::new(path.as_ref().display(), cause))?;
    save(path.as_ref(), &export, Compression::default())
}

pub(crate) fn save(
    path: &Path,
    export: &Export,
    compression: Compression,
) -> Result<(), FileError> {
    let written = File::create(path).and_then(|file| {
        let mut output = BufWriter::new(file);
        export.write(&mut output, compression)?;
        output.flush()
    });
    written
        .map_err(|cause| FileError::new(path.display(), format_args!("cannot write it: {cause}")))
}
