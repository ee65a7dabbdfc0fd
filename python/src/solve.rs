//! Solving, once or again and again.

use std::ffi::OsString;
use std::sync::{Arc, Mutex};

use maximin::cli::embedded::{self, capture};
use pyo3::prelude::*;
use pythonize::pythonize;

use crate::convert::{self, Question, given_policy};
use crate::job::{self, lock};
use crate::model::Declaration;

#[pyclass(frozen, module = "maximin._native")]
pub struct Problem(embedded::Problem);

#[pyclass(frozen, module = "maximin._native")]
pub struct Solved(Arc<embedded::Solved>);

#[pyclass(frozen, module = "maximin._native")]
pub struct Learner(Arc<Mutex<embedded::Learner>>);

#[pymethods]
impl Problem {
    #[new]
    fn new(
        data: &Bound<'_, PyAny>,
        model: Option<&Declaration>,
        flags: Vec<OsString>,
    ) -> PyResult<Self> {
        let input = convert::input(data)?;
        let model = model.map(|model| Arc::clone(&model.0));
        let load = move |_: &_| embedded::Problem::load(&input, model.as_deref(), flags);
        job::run(data.py(), load).map(Self)
    }

    fn outline<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        Ok(pythonize(py, &self.0.outline())?)
    }

    fn solve(&self, given: &Bound<'_, PyAny>, baseline: &Bound<'_, PyAny>) -> PyResult<Solved> {
        let (py, problem) = (given.py(), self.0.clone());
        let (given, baseline) = (given_policy(given)?, given_policy(baseline)?);
        let solved = job::run(py, move |stop| problem.solve(given, baseline, stop))?;
        Ok(Solved(Arc::new(solved)))
    }

    fn export(&self, py: Python<'_>, flags: Vec<OsString>) -> PyResult<()> {
        let problem = self.0.clone();
        job::run(py, move |_| problem.export(flags))
    }
}

#[pymethods]
impl Solved {
    fn report<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        convert::report(py, &py.detach(|| self.0.report()))
    }

    fn explain<'py>(&self, py: Python<'py>, question: Question) -> PyResult<Bound<'py, PyAny>> {
        let solved = Arc::clone(&self.0);
        let explained = job::run(py, move |stop| solved.explain(question, stop))?;
        Ok(pythonize(py, &explained)?)
    }

    fn worst_case<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        let solved = Arc::clone(&self.0);
        Ok(pythonize(py, &job::run(py, move |_| solved.worst_case())?)?)
    }
}

#[pymethods]
impl Learner {
    #[new]
    fn new(problem: &Problem, baseline: &Bound<'_, PyAny>) -> PyResult<Self> {
        let (py, problem) = (baseline.py(), problem.0.clone());
        let baseline = given_policy(baseline)?;
        let learner = job::run(py, move |_| embedded::Learner::new(&problem, baseline))?;
        Ok(Self(Arc::new(Mutex::new(learner))))
    }

    /// This is too short to be worth a thread.
    fn observe(&self, sighting: &Bound<'_, PyAny>) -> PyResult<()> {
        let (py, sighting) = (sighting.py(), convert::sighting(sighting)?);
        let (result, captured) = py.detach(|| capture(|| lock(&self.0)?.observe(&sighting)));
        job::settle(py, result, &captured)
    }

    fn observe_all(&self, data: &Bound<'_, PyAny>, flags: Vec<OsString>) -> PyResult<()> {
        let (input, learner) = (convert::input(data)?, Arc::clone(&self.0));
        job::run(data.py(), move |_| {
            lock(&learner)?.observe_all(&input, flags)
        })
    }

    fn solve<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        let learner = Arc::clone(&self.0);
        convert::report(py, &job::run(py, move |stop| lock(&learner)?.solve(stop))?)
    }

    fn explain<'py>(&self, py: Python<'py>, question: Question) -> PyResult<Bound<'py, PyAny>> {
        let learner = Arc::clone(&self.0);
        let explained = job::run(py, move |stop| lock(&learner)?.explain(question, stop))?;
        Ok(pythonize(py, &explained)?)
    }
}
