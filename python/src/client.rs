//! The client of the service.

use std::ffi::OsString;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use maximin::cli::embedded;
use pyo3::prelude::*;
use pythonize::pythonize;

use crate::convert::{self, Question};
use crate::job::{self, lock};

type Object<'py> = Bound<'py, PyAny>;

#[pyclass(frozen, module = "maximin._native")]
pub struct Remote(Arc<embedded::Remote>);

#[pyclass(frozen, module = "maximin._native")]
pub struct Subscription(Arc<Mutex<embedded::Subscription>>);

#[pymethods]
impl Remote {
    #[new]
    fn new(py: Python<'_>, flags: Vec<OsString>) -> PyResult<Self> {
        let remote = job::run(py, move |stop| embedded::Remote::connect(flags, stop))?;
        Ok(Self(Arc::new(remote)))
    }

    fn publish<'py>(
        &self,
        model: String,
        data: &Object<'py>,
        flags: Vec<OsString>,
    ) -> PyResult<Object<'py>> {
        let (py, input, remote) = (data.py(), convert::input(data)?, Arc::clone(&self.0));
        let published = job::run(py, move |stop| remote.publish(&model, input, flags, stop))?;
        Ok(pythonize(py, &published)?)
    }

    fn observe<'py>(&self, model: String, sighting: &Object<'py>) -> PyResult<Object<'py>> {
        let (py, remote) = (sighting.py(), Arc::clone(&self.0));
        let sighting = convert::sighting(sighting)?;
        let published = job::run(py, move |stop| remote.observe(&model, &sighting, stop))?;
        Ok(pythonize(py, &published)?)
    }

    fn decide<'py>(
        &self,
        py: Python<'py>,
        model: String,
        state: String,
        epoch: Option<usize>,
    ) -> PyResult<Object<'py>> {
        let remote = Arc::clone(&self.0);
        let decision = job::run(py, move |stop| remote.decide(&model, &state, epoch, stop))?;
        Ok(pythonize(py, &decision)?)
    }

    fn explain<'py>(
        &self,
        py: Python<'py>,
        model: String,
        question: Question,
    ) -> PyResult<Object<'py>> {
        let remote = Arc::clone(&self.0);
        let explained = job::run(py, move |stop| remote.explain(&model, question, stop))?;
        Ok(pythonize(py, &explained)?)
    }

    fn policy<'py>(&self, py: Python<'py>, model: String) -> PyResult<Option<Object<'py>>> {
        let remote = Arc::clone(&self.0);
        let report = job::run(py, move |stop| remote.policy(&model, stop))?;
        report.map(|it| convert::report(py, &it)).transpose()
    }

    fn watch(&self, py: Python<'_>, model: String) -> PyResult<Subscription> {
        let remote = Arc::clone(&self.0);
        let subscription = job::run(py, move |stop| remote.watch(&model, stop))?;
        Ok(Subscription(Arc::new(Mutex::new(subscription))))
    }
}

#[pymethods]
impl Subscription {
    /// None if no policy came within so many seconds, which may be infinite.
    fn next<'py>(&self, py: Python<'py>, seconds: f64) -> PyResult<Option<Object<'py>>> {
        let patience = Duration::try_from_secs_f64(seconds.max(0.0)).unwrap_or(Duration::MAX);
        let subscription = Arc::clone(&self.0);
        let report = job::run(py, move |stop| lock(&subscription)?.next(patience, stop))?;
        report.map(|it| convert::report(py, &it)).transpose()
    }
}
