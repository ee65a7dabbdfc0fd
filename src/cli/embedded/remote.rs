//! The client of the service, for a caller that blocks.

use std::ffi::OsString;
use std::sync::Arc;
use std::time::Duration;

use anyhow::bail;
use serde::Serialize;

use super::flags::parse;
use super::learner::Sighting;
use super::report::{Explained, Report};
use super::stop::Stop;
use crate::cli::held::Input;
use crate::cli::service::BrokerFlags;
use crate::cli::service::publish::{Publish, Published};
use crate::client::{Client, Decision, Watch};
use crate::format::print::explanation::Question;
use crate::wire::subject;

/// How often a call that waits looks whether it should stop.
const GLANCE: Duration = Duration::from_millis(50);
const EXPLANATION: Duration = Duration::from_secs(600);

/// Dropping it waits for nothing.
struct Runtime(Option<tokio::runtime::Runtime>);

/// A connection to the broker.
pub struct Remote {
    client: Client,
    runtime: Arc<Runtime>,
}

/// A model's policies, each whole.
pub struct Subscription {
    watch: Option<Watch>,
    runtime: Arc<Runtime>,
}

impl Runtime {
    fn wait<T>(
        &self,
        stop: &Stop,
        call: impl Future<Output = anyhow::Result<T>>,
    ) -> anyhow::Result<T> {
        let Some(runtime) = &self.0 else {
            bail!("the client is closed");
        };
        runtime.block_on(async {
            let mut call = Box::pin(call);
            while !stop.is_requested() {
                if let Ok(result) = tokio::time::timeout(GLANCE, &mut call).await {
                    return result;
                }
            }
            bail!("the call was stopped")
        })
    }
}

impl Drop for Runtime {
    fn drop(&mut self) {
        if let Some(runtime) = self.0.take() {
            runtime.shutdown_background();
        }
    }
}

impl Remote {
    /// The flags are those for reaching the broker.
    pub fn connect(flags: Vec<OsString>, stop: &Stop) -> anyhow::Result<Self> {
        let flags: BrokerFlags = parse(flags)?;
        let mut builder = tokio::runtime::Builder::new_multi_thread();
        let runtime = builder.worker_threads(1).enable_all().build()?;
        let runtime = Arc::new(Runtime(Some(runtime)));
        let client = runtime.wait(stop, flags.connect())?;
        Ok(Self { client, runtime })
    }

    /// Does what `publish` does, with its flags.
    pub fn publish(
        &self,
        model: &str,
        input: Input,
        mut flags: Vec<OsString>,
        stop: &Stop,
    ) -> anyhow::Result<impl Serialize + Send + use<>> {
        flags.extend(["--".into(), model.into(), input.path().into()]);
        let command: Publish = parse(flags)?;
        let frame = match input {
            Input::Frame(frame) => Some(frame),
            Input::Path(_) => None,
            Input::Nothing => bail!("there is nothing to publish"),
        };
        self.runtime
            .wait(stop, command.publish(&self.client, frame))
    }

    /// Sends one observation, and waits only until the broker has stored it.
    pub fn observe(
        &self,
        model: &str,
        sighting: &Sighting,
        stop: &Stop,
    ) -> anyhow::Result<impl Serialize + Send + use<>> {
        let rows = vec![sighting.step().into()];
        let send = async { Ok(self.client.send(model, rows).await?) };
        let receipt = self.runtime.wait(stop, send)?;
        Ok(Published {
            rows: receipt.rows,
            rejected: None,
            stream_sequence: receipt.stream_sequence,
        })
    }

    /// Asks what to do in a state.
    pub fn decide(
        &self,
        model: &str,
        state: &str,
        epoch: Option<usize>,
        stop: &Stop,
    ) -> anyhow::Result<Decision> {
        let ask = async { Ok(self.client.decide(model, state, epoch).await?) };
        self.runtime.wait(stop, ask)
    }

    /// Asks the service to explain a state or, with none, the model.
    pub fn explain(
        &self,
        model: &str,
        (state, epoch, top): (Option<String>, Option<usize>, Option<usize>),
        stop: &Stop,
    ) -> anyhow::Result<Explained> {
        let question = Question { state, epoch, top };
        let ask = self
            .client
            .ask(subject::explain, model, &question, EXPLANATION);
        Explained::new(self.runtime.wait(stop, ask)?)
    }

    /// The latest policy, if there is one.
    pub fn policy(&self, model: &str, stop: &Stop) -> anyhow::Result<Option<Report>> {
        let read = async { Ok(self.client.policy(model).await?) };
        Ok(self.runtime.wait(stop, read)?.map(Report::from))
    }

    /// Follows a model's policies, from the latest on.
    pub fn watch(&self, model: &str, stop: &Stop) -> anyhow::Result<Subscription> {
        let subscribe = async { Ok(self.client.watch(model).await?) };
        Ok(Subscription {
            watch: Some(self.runtime.wait(stop, subscribe)?),
            runtime: Arc::clone(&self.runtime),
        })
    }
}

impl Subscription {
    /// The next policy, or none if there was none in time.
    pub fn next(&mut self, patience: Duration, stop: &Stop) -> anyhow::Result<Option<Report>> {
        let Some(watch) = &mut self.watch else {
            return Ok(None);
        };
        self.runtime.wait(stop, async {
            match tokio::time::timeout(patience, watch.next()).await {
                Ok(policy) => Ok(Some(policy?.clone().into())),
                Err(_) => Ok(None),
            }
        })
    }
}

/// Unsubscribing spawns a task, which needs the runtime.
impl Drop for Subscription {
    fn drop(&mut self) {
        let _entered = self.runtime.0.as_ref().map(|runtime| runtime.enter());
        self.watch = None;
    }
}
