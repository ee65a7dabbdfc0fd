//! The client of the service, for a caller that blocks.

use std::collections::HashMap;
use std::ffi::OsString;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use maximin::api::{Answer, Error};
use maximin::client::{Client, Connection, Watch};
use pyo3::prelude::*;
use pythonize::pythonize;
use tokio::time::timeout;

use crate::convert::{self, Object};
use crate::job::{self, Failure, GLANCE, Job, lock};
use crate::model::Declaration;

/// Dropping it waits for nothing.
struct Runtime(Option<tokio::runtime::Runtime>);

#[pyclass(frozen, module = "maximin._native")]
pub struct Remote {
    client: Client,
    runtime: Arc<Runtime>,
}

#[pyclass(frozen, module = "maximin._native")]
pub struct Subscription(Arc<Mutex<Following>>);

struct Following {
    /// It is there until this is dropped.
    watch: Option<Watch>,
    runtime: Arc<Runtime>,
}

impl Runtime {
    /// Waits for a call, unless the job is stopped first.
    fn wait<T>(
        &self,
        job: &Job,
        call: impl Future<Output = Result<T, Error>>,
    ) -> Result<T, Failure> {
        let mut call = Box::pin(call);
        while let Some(runtime) = self.0.as_ref().filter(|_| !job.is_stopped()) {
            if let Ok(result) = runtime.block_on(async { timeout(GLANCE, &mut call).await }) {
                return Ok(result?);
            }
        }
        // What the call holds may need the runtime as it is dropped.
        let _entered = self.0.as_ref().map(|runtime| runtime.enter());
        drop(call);
        Err(Failure::Broken("the call was stopped".to_owned()))
    }
}

impl Drop for Runtime {
    fn drop(&mut self) {
        if let Some(runtime) = self.0.take() {
            runtime.shutdown_background();
        }
    }
}

/// Unsubscribing spawns a task, which needs the runtime.
impl Drop for Following {
    fn drop(&mut self) {
        let _entered = self.runtime.0.as_ref().map(|runtime| runtime.enter());
        self.watch = None;
    }
}

impl Remote {
    fn call<T: Send + 'static>(
        &self,
        py: Python<'_>,
        call: impl AsyncFnOnce(&Client, &Job) -> Result<T, Error> + Send + 'static,
    ) -> PyResult<T> {
        let (client, runtime) = (self.client.clone(), Arc::clone(&self.runtime));
        job::run(py, move |job| runtime.wait(job, call(&client, job)))
    }
}

#[pymethods]
impl Remote {
    #[new]
    fn new(py: Python<'_>, options: HashMap<String, OsString>) -> PyResult<Self> {
        let mut builder = tokio::runtime::Builder::new_multi_thread();
        let runtime = builder.worker_threads(1).enable_all().build()?;
        let runtime = Arc::new(Runtime(Some(runtime)));
        job::run(py, move |job| {
            let connection = Connection::from_options(|name| options.get(name).cloned())?;
            let client = runtime.wait(job, async { Ok(Client::connect(&connection).await?) })?;
            Ok(Self { client, runtime })
        })
    }

    fn add(&self, py: Python<'_>, model: &Declaration, force: bool) -> PyResult<()> {
        let model = Arc::clone(&model.0);
        self.call(py, async move |client, job| {
            client.add_model(&model, force, &job.monitor).await
        })
    }

    fn publish<'py>(
        &self,
        model: String,
        data: &Object<'py>,
        options: &Object<'py>,
    ) -> PyResult<Object<'py>> {
        let (py, input, options) = (data.py(), convert::input(data)?, convert::options(options)?);
        let published = self.call(py, async move |client, job| {
            let publishing = client.publish_data(&model, &input, &options, &job.monitor);
            publishing.await
        })?;
        Ok(pythonize(py, &published)?)
    }

    fn observe<'py>(&self, model: String, sighting: &Object<'py>) -> PyResult<Object<'py>> {
        let (py, sighting) = (sighting.py(), convert::sighting(sighting)?);
        let published = self.call(py, async move |client, _| {
            client.publish_one(&model, &sighting).await
        })?;
        Ok(pythonize(py, &published)?)
    }

    fn decide<'py>(
        &self,
        py: Python<'py>,
        model: String,
        state: String,
        epoch: Option<usize>,
    ) -> PyResult<Object<'py>> {
        let decision = self.call(py, async move |client, _| {
            Ok(client.decide(&model, &state, epoch).await?)
        })?;
        let fields = pythonize(py, &decision)?;
        fields.set_item("notes", convert::notes(py, &decision.notes)?)?;
        Ok(fields)
    }

    fn explain<'py>(&self, model: String, question: &Object<'py>) -> PyResult<Object<'py>> {
        let (py, question) = (question.py(), convert::question(question)?);
        let explanation = self.call(py, async move |client, _| {
            client.explain(&model, &question).await
        })?;
        convert::explanation(py, &explanation)
    }

    fn policy<'py>(&self, py: Python<'py>, model: String) -> PyResult<Option<Object<'py>>> {
        let answer = self.call(py, async move |client, _| {
            let policy = client.policy(&model).await?;
            policy.map(Answer::try_from).transpose()
        })?;
        answer.map(|it| convert::report(py, &it)).transpose()
    }

    fn watch(&self, py: Python<'_>, model: String) -> PyResult<Subscription> {
        let runtime = Arc::clone(&self.runtime);
        self.call(py, async move |client, _| {
            let watch = Some(client.watch(&model).await?);
            let following = Following { watch, runtime };
            Ok(Subscription(Arc::new(Mutex::new(following))))
        })
    }
}

#[pymethods]
impl Subscription {
    /// None if no policy came within so many seconds, which may be infinite.
    fn next<'py>(&self, py: Python<'py>, seconds: f64) -> PyResult<Option<Object<'py>>> {
        let patience = Duration::try_from_secs_f64(seconds.max(0.0)).unwrap_or(Duration::MAX);
        let following = Arc::clone(&self.0);
        let answer = job::run(py, move |job| {
            let Following { watch, runtime } = &mut *lock(&following)?;
            let Some(watch) = watch else {
                return Ok(None);
            };
            runtime.wait(job, async {
                match timeout(patience, watch.next()).await {
                    Ok(policy) => Answer::try_from(policy?.clone()).map(Some),
                    Err(_) => Ok(None),
                }
            })
        })?;
        answer.map(|it| convert::report(py, &it)).transpose()
    }
}
