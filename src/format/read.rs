//! The library's functions for reading files.

use std::path::Path;
use std::sync::Arc;

use super::data::Data;
use super::error::FileError;
use super::model::definition::Definition;
use super::reading::Reading;
use super::table;
use super::umb::{self, Query};
use crate::diagnostics::{Error, Wording};
use crate::options::{CodePage, Options};
use crate::{Counts, Model, Settings};

/// Reads a model file, with the table of pairs and the baseline that it may name.
///
/// # Errors
/// If it cannot be read or is not a valid model.
pub fn read_model(path: impl AsRef<Path>) -> Result<Arc<Model>, FileError> {
    let definition = Definition::read(path.as_ref(), CodePage::default(), &mut Vec::new())?;
    Ok(definition.build()?)
}

/// Reads the text of a model file. `name` is the model's name if the text gives none.
///
/// # Errors
/// If it is not a valid model, or names another file.
pub fn parse_model(name: &str, text: &str) -> Result<Arc<Model>, FileError> {
    Ok(Definition::from_text(name, text).build()?)
}

/// Adds the observations of a log to the counts.
///
/// # Errors
/// At the first row that cannot be used. The rows before it are counted.
pub fn read_log(path: impl AsRef<Path>, counts: &mut Counts) -> Result<(), FileError> {
    let path = path.as_ref();
    match Data::open(path, &Options::default())? {
        Data::Log(log) => Ok(log.count(counts, &mut Reading::default())?),
        Data::Table(_) => Err(refusal(path, "this is a table of probabilities, not a log")),
    }
}

/// Reads a table of probabilities as a model. Unless the settings have a radius, it is a plain MDP.
///
/// # Errors
/// If it cannot be read or is not a valid model.
pub fn read_table(path: impl AsRef<Path>, settings: Settings) -> Result<Arc<Model>, FileError> {
    let path = path.as_ref();
    match Data::open(path, &Options::default())? {
        Data::Table(sheet) => {
            let builder = table::read(sheet, settings, &[], &mut Reading::default())?;
            crate::memory::build(builder).map_err(|cause| refusal(path, cause))
        }
        Data::Log(_) => Err(refusal(path, "this is a log, not a table of probabilities")),
    }
}

/// Reads a chain or an MDP in UMB, the format of Storm, PRISM and Modest, as the model of a query.
///
/// States are named by their index, and [`Model::initial_states`] has those that the file marks. The
/// discount is 1 unless the settings have one.
///
/// ```no_run
/// use maximin::format::{Query, read_umb};
/// use maximin::{Counts, Options, Settings, solve};
///
/// let mut query = Query::default();
/// query.goal.push("delivered".to_owned());
/// let model = read_umb("protocol.umb", &query, Settings::default())?;
/// let start = model.initial_states()[0];
/// let chance = solve(&Counts::new(model), &Options::default())?.entry(start);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// # Errors
/// If it cannot be read, holds another kind of model, or lacks what the query names.
pub fn read_umb(
    path: impl AsRef<Path>,
    query: &Query,
    settings: Settings,
) -> Result<Arc<Model>, FileError> {
    let path = path.as_ref();
    let builder = umb::read(path, query, settings, &[], &mut Vec::new())?;
    builder.build().map_err(|cause| refusal(path, cause))
}

fn refusal(path: &Path, cause: impl Into<Wording>) -> FileError {
    Error::in_file(path.display().to_string(), cause).into()
}
