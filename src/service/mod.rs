//! The service: a file for each actor, and what they share.
//!
//! The supervisor takes leases on models. Under each lease a pipeline runs:
//!
//! ```text
//! log -> ingest -> accumulator -> solver -> publisher -> policies
//!                   |        |
//!                keeper   reporter
//! ```

mod accumulator;
pub(crate) mod catalogue;
mod cluster;
mod http;
mod ingest;
mod janitor;
mod keeper;
mod lease;
mod metrics;
mod owner;
mod pipeline;
mod publisher;
pub(crate) mod recovery;
mod reporter;
mod responder;
mod served;
mod solver;
mod supervisor;
mod view;

use std::num::NonZeroUsize;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::Duration;

use dashmap::DashMap;
use tokio::sync::Notify;
use tokio_util::sync::CancellationToken;

pub(crate) use cluster::{Cluster, survey};
pub(crate) use http::listen;

use crate::broker::{Store, StoreOptions};
use crate::wire::records::Health;

#[derive(Debug, Clone)]
pub(crate) struct Config {
    pub store: StoreOptions,
    pub snapshot_interval: Duration,
    /// The most that may wait for models that do not exist.
    pub waiting_bytes: Option<u64>,
    pub threads: Option<NonZeroUsize>,
}

/// One process of the service.
pub(crate) struct Instance {
    id: String,
    config: Config,
    store: OnceLock<Store>,
    /// The models that it was given, once they have been added.
    given: OnceLock<Vec<String>>,
    /// The models that it owns, with their latest policies.
    served: DashMap<String, Arc<served::Served>>,
    /// What it last saw of all models and instances.
    cluster: Mutex<Cluster>,
    waiting: Mutex<janitor::Waiting>,
    durations: metrics::Durations,
    /// Has the supervisor look again now.
    wake: Notify,
}

/// What a lock guards here is whole between any two statements, so a panic elsewhere does not spoil it.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Instance {
    pub fn new(config: Config) -> Arc<Self> {
        Arc::new(Self {
            id: format!("{:012x}", rand::random::<u64>() >> 16),
            config,
            store: OnceLock::new(),
            given: OnceLock::new(),
            served: DashMap::new(),
            cluster: Mutex::default(),
            waiting: Mutex::default(),
            durations: metrics::Durations::new(),
            wake: Notify::new(),
        })
    }

    /// Serves the broker's models until told to stop. `given` are those that readiness waits for.
    pub async fn run(
        self: Arc<Self>,
        store: Store,
        given: Vec<String>,
        stop: CancellationToken,
    ) -> anyhow::Result<()> {
        _ = (self.store.set(store.clone()), self.given.set(given));
        let requests = responder::subscribe(&store).await?;
        let mut helpers = tokio::task::JoinSet::new();
        helpers.spawn(responder::run(self.clone(), store.clone(), requests));
        helpers.spawn(janitor::run(self.clone(), store.clone()));
        tracing::info!(instance = self.id, "serving");
        supervisor::run(self, store, stop).await
    }

    fn is_connected(&self) -> bool {
        self.store.get().is_some_and(|store| {
            store.client.connection_state() == async_nats::connection::State::Connected
        })
    }

    /// Why it is not ready. Empty if it is.
    pub fn obstacles(&self) -> Vec<String> {
        let cluster = lock(&self.cluster);
        let Some(given) = self
            .given
            .get()
            .filter(|_| self.is_connected() && cluster.is_current())
        else {
            return vec!["waiting for the broker".to_owned()];
        };
        let obstacles = cluster
            .models
            .keys()
            .filter_map(|name| match cluster.owner_of(name) {
                Some((_, Health::Ready)) => None,
                Some((_, health))
                    if given.contains(name) || matches!(health, Health::Halted(_)) =>
                {
                    Some(format!("{name}: {health}"))
                }
                _ => given.contains(name).then(|| format!("{name}: no owner")),
            });
        obstacles.collect()
    }
}
