//! Models: declared, read, or inferred from a log.

use std::ffi::OsString;
use std::path::PathBuf;
use std::sync::Arc;

use maximin::cli::embedded::{self, Outline, Pairs};
use pyo3::prelude::*;
use pythonize::pythonize;

use crate::convert::{self, array};
use crate::job;

#[pyclass(frozen, module = "maximin._native")]
pub struct Declaration(pub Arc<embedded::Declaration>);

/// From a `maximin._pairs.Pairs`.
fn pairs(pairs: &Bound<'_, PyAny>) -> PyResult<Pairs> {
    Ok(Pairs {
        states: array(&pairs.getattr("states")?)?,
        actions: array(&pairs.getattr("actions")?)?,
        epochs: array(&pairs.getattr("epochs")?)?,
        laws: array(&pairs.getattr("laws")?)?,
        law_names: pairs.getattr("law_names")?.extract()?,
        starts: array(&pairs.getattr("starts")?)?,
        next: array(&pairs.getattr("next")?)?,
        rewards: array(&pairs.getattr("rewards")?)?,
        outcome_rewards: array(&pairs.getattr("outcome_rewards")?)?,
        probabilities: array(&pairs.getattr("probabilities")?)?,
        intervals: array(&pairs.getattr("intervals")?)?,
    })
}

#[pymethods]
impl Declaration {
    #[new]
    fn new(
        texts: [String; 3],
        files: [Option<String>; 2],
        arrays: Option<&Bound<'_, PyAny>>,
    ) -> PyResult<Self> {
        let declaration = embedded::Declaration::new(texts, files, arrays.map(pairs).transpose()?);
        Ok(Self(Arc::new(declaration)))
    }

    /// Builds it, and so checks it.
    fn outline<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        let declaration = Arc::clone(&self.0);
        let outline = job::run(py, move |_| Ok(Outline::from(&*declaration.build()?)))?;
        Ok(pythonize(py, &outline)?)
    }
}

#[pyfunction]
pub fn read_model(py: Python<'_>, path: PathBuf) -> PyResult<([String; 3], [Option<String>; 2])> {
    job::run(py, move |_| embedded::Declaration::read(&path))
}

#[pyfunction]
pub fn draft(data: &Bound<'_, PyAny>, flags: Vec<OsString>) -> PyResult<String> {
    let input = convert::input(data)?;
    job::run(data.py(), move |_| embedded::draft(&input, flags))
}
