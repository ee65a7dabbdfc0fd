//! Models: declared, read, or inferred from a log.

use std::path::PathBuf;
use std::sync::Arc;

use maximin::api;
use maximin::api::binding::{Definition, Document, Outline, Pairs};
use pyo3::prelude::*;
use pythonize::{depythonize, pythonize};

use crate::convert::{self, Object, array};
use crate::job;

/// What messages call a model's file, its name if it gives none, and its text. Then the texts of its
/// table of pairs and of its baseline.
type Texts = ([String; 3], [Option<String>; 2]);

#[pyclass(frozen, module = "maximin._native")]
pub struct Declaration(pub Arc<api::Declaration>);

/// From a `maximin._pairs.Pairs`.
fn pairs(pairs: &Object<'_>) -> PyResult<Pairs> {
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
    #[staticmethod]
    fn read(path: PathBuf, options: &Object<'_>) -> PyResult<Self> {
        let (py, options) = (options.py(), convert::options(options)?);
        job::run(py, move |job| {
            let declaration = api::Declaration::read(path, &options, &job.monitor)?;
            Ok(Self(Arc::new(declaration)))
        })
    }

    #[staticmethod]
    fn of_texts(texts: Texts) -> Self {
        let ([file, default_name, text], [pairs, baseline]) = texts;
        let definition = Definition {
            file,
            default_name,
            text,
            pairs,
            baseline,
            document: None,
        };
        Self(Arc::new(definition.into()))
    }

    #[staticmethod]
    fn of_document(
        keys: &Object<'_>,
        arrays: Option<&Object<'_>>,
        baseline: Option<&Object<'_>>,
    ) -> PyResult<Self> {
        let document = Document {
            keys: depythonize(keys)?,
            pairs: arrays.map(pairs).transpose()?,
            baseline: baseline.map(convert::given_policy).transpose()?,
        };
        let definition = Definition {
            default_name: "model".to_owned(),
            document: Some(Arc::new(document)),
            ..Definition::default()
        };
        Ok(Self(Arc::new(definition.into())))
    }

    fn texts(&self, py: Python<'_>) -> PyResult<Texts> {
        let it = job::run_here(py, |_| Ok(self.0.definition()?.clone()))?;
        Ok(([it.file, it.default_name, it.text], [it.pairs, it.baseline]))
    }

    /// Builds it, and so checks it.
    fn outline<'py>(&self, py: Python<'py>) -> PyResult<Object<'py>> {
        let declaration = Arc::clone(&self.0);
        let outline = job::run(py, move |_| Ok(Outline::from(&*declaration.model()?)))?;
        Ok(pythonize(py, &outline)?)
    }
}

#[pyfunction]
pub fn draft(data: &Object<'_>, options: &Object<'_>) -> PyResult<String> {
    let (input, options) = (convert::input(data)?, convert::options(options)?);
    job::run(data.py(), move |job| {
        Ok(api::draft(&input, &options, &job.monitor)?)
    })
}
