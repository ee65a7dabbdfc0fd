//! Solving, once or again and again.

use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use maximin::api::binding::Outline;
use maximin::api::{self, Choice};
use pyo3::prelude::*;
use pythonize::pythonize;

use crate::convert::{self, Object, Row};
use crate::job::{self, lock};
use crate::model::Declaration;

#[pyclass(frozen, module = "maximin._native")]
pub struct Problem(api::Problem);

#[pyclass(frozen, module = "maximin._native")]
pub struct Answer(Arc<api::Answer>);

#[pyclass(frozen, module = "maximin._native")]
pub struct Learner(Arc<Mutex<api::Learner>>);

#[pymethods]
impl Problem {
    #[new]
    fn new(data: &Object<'_>, model: Option<&Declaration>, options: &Object<'_>) -> PyResult<Self> {
        let (input, options) = (convert::input(data)?, convert::options(options)?);
        let model = model.map(|model| Arc::clone(&model.0));
        job::run(data.py(), move |job| {
            let problem = api::Problem::load(&input, model.as_deref(), &options, &job.monitor)?;
            Ok(Self(problem))
        })
    }

    fn outline<'py>(&self, py: Python<'py>) -> PyResult<Object<'py>> {
        Ok(pythonize(py, &Outline::from(&**self.0.model()))?)
    }

    fn with_baseline(&self, baseline: &Object<'_>) -> PyResult<Self> {
        let (given, mut problem) = (convert::given_policy(baseline)?, self.0.clone());
        job::run(baseline.py(), move |job| {
            problem.set_baseline(&given, &job.monitor)?;
            Ok(Self(problem))
        })
    }

    /// Evaluates the policy, if one is given.
    fn solve(&self, py: Python<'_>, given: Option<&Object<'_>>) -> PyResult<Answer> {
        let given = given.map(convert::given_policy).transpose()?;
        let problem = self.0.clone();
        job::run(py, move |job| {
            let answer = match &given {
                Some(given) => problem.evaluate(given, &job.monitor)?,
                None => problem.solve(&job.monitor)?,
            };
            Ok(Answer(Arc::new(answer)))
        })
    }

    fn export(&self, py: Python<'_>, path: PathBuf) -> PyResult<()> {
        let problem = self.0.clone();
        job::run(py, move |job| Ok(problem.export(&path, &job.monitor)?))
    }
}

#[pymethods]
impl Answer {
    fn report<'py>(&self, py: Python<'py>) -> PyResult<Object<'py>> {
        convert::report(py, &self.0)
    }

    fn mixture(&self) -> Option<Vec<Row>> {
        let row = |it: Choice| (it.state, it.action, it.probability, it.epoch);
        Some(self.0.mixture()?.into_iter().map(row).collect())
    }

    fn explain<'py>(&self, question: &Object<'py>) -> PyResult<Object<'py>> {
        let (py, question) = (question.py(), convert::question(question)?);
        let answer = Arc::clone(&self.0);
        let explanation = job::run(py, move |job| Ok(answer.explain(&question, &job.monitor)?))?;
        convert::explanation(py, &explanation)
    }

    fn worst_case<'py>(&self, py: Python<'py>) -> PyResult<Object<'py>> {
        let answer = Arc::clone(&self.0);
        let rows = job::run(py, move |_| Ok(answer.worst_case()?))?;
        Ok(pythonize(py, &rows)?)
    }
}

#[pymethods]
impl Learner {
    #[new]
    fn new(py: Python<'_>, problem: &Problem) -> PyResult<Self> {
        let problem = problem.0.clone();
        let learner = job::run(py, move |_| Ok(api::Learner::new(&problem)?))?;
        Ok(Self(Arc::new(Mutex::new(learner))))
    }

    fn observe(&self, sighting: &Object<'_>) -> PyResult<()> {
        let (py, sighting) = (sighting.py(), convert::sighting(sighting)?);
        job::run_here(py, |job| {
            Ok(lock(&self.0)?.observe_one(&sighting, &job.monitor)?)
        })
    }

    fn observe_all(&self, data: &Object<'_>, options: &Object<'_>) -> PyResult<()> {
        let (input, options) = (convert::input(data)?, convert::options(options)?);
        let learner = Arc::clone(&self.0);
        job::run(data.py(), move |job| {
            Ok(lock(&learner)?.observe(&input, &options, &job.monitor)?)
        })
    }

    fn solve<'py>(&self, py: Python<'py>) -> PyResult<Object<'py>> {
        let learner = Arc::clone(&self.0);
        let answer = job::run(py, move |job| Ok(lock(&learner)?.solve(&job.monitor)?))?;
        convert::report(py, &answer)
    }

    fn explain<'py>(&self, question: &Object<'py>) -> PyResult<Object<'py>> {
        let (py, question) = (question.py(), convert::question(question)?);
        let learner = Arc::clone(&self.0);
        let explanation = job::run(py, move |job| {
            Ok(lock(&learner)?.explain(&question, &job.monitor)?)
        })?;
        convert::explanation(py, &explanation)
    }
}
