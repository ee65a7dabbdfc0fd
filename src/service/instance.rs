//! One process of the service: its settings, and what its tasks share.

use std::num::NonZeroUsize;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, OnceLock};
use std::time::Duration;

use dashmap::DashMap;
use tokio::sync::{Notify, Semaphore};

use super::budget::Budget;
use super::cluster::Cluster;
use super::durations::Durations;
use super::lock::lock;
use super::served::Served;
use crate::broker::{Store, StoreOptions};
use crate::wire::records::Health;

/// How many pipelines may start at once. With many more, the broker would answer none of them in
/// time.
const STARTS: usize = 16;

#[derive(Debug, Clone)]
pub(crate) struct Config {
    pub store: StoreOptions,
    pub snapshot_interval: Duration,
    /// The most that may wait for models that do not exist.
    pub waiting_bytes: Option<u64>,
    pub threads: Option<NonZeroUsize>,
}

/// What the janitor last saw of the log.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct LogStatus {
    pub bytes: u64,
    pub limit_bytes: u64,
    pub last_sequence: u64,
    /// Those for no model, strays included.
    pub waiting_messages: u64,
    /// The size of those that wait under a name. Only the first instance measures it.
    pub waiting_bytes: u64,
    /// Those whose subject holds a wildcard, or is otherwise of no use as a filter.
    pub stray_messages: u64,
    /// How many for no model this instance has dropped.
    pub dropped_messages: u64,
}

/// The model files that `serve` was given. Readiness waits for them.
#[derive(Debug, Default)]
pub(crate) struct Given {
    pub models: Vec<String>,
    /// Why each of the others could not be added.
    pub refusals: Vec<String>,
}

pub(crate) struct Instance {
    pub(super) id: String,
    pub config: Config,
    pub(super) store: OnceLock<Store>,
    /// Set once they have been added.
    pub(super) given: OnceLock<Given>,
    /// The models that it owns, with their latest policies.
    pub(super) served: DashMap<String, Arc<Served>>,
    /// What it last saw of all models and instances.
    pub(super) cluster: Mutex<Cluster>,
    pub(super) log: Mutex<LogStatus>,
    pub(super) durations: Durations,
    /// Has the supervisor look again now.
    pub(super) wake: Notify,
    /// A turn at starting a pipeline.
    pub(super) starts: Semaphore,
    pub(super) memory: Budget,
    /// Whether it is subscribed to requests.
    pub(super) is_answering: AtomicBool,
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
            log: Mutex::default(),
            durations: Durations::new(),
            wake: Notify::new(),
            starts: Semaphore::new(STARTS),
            memory: Budget::new(),
            is_answering: AtomicBool::new(false),
        })
    }

    pub(super) fn is_connected(&self) -> bool {
        self.store.get().is_some_and(|store| {
            store.client.connection_state() == async_nats::connection::State::Connected
        })
    }

    /// The chores that one instance is enough for fall to the first.
    pub(super) fn is_first(&self) -> bool {
        lock(&self.cluster).is_led_by(&self.id)
    }

    pub(super) fn count_dropped(&self, subject: &str, messages: u64) {
        let mut log = lock(&self.log);
        let before = log.dropped_messages;
        log.dropped_messages += messages;
        // Once for every doubling, so that a flood cannot fill our own log.
        if before.checked_ilog2() < log.dropped_messages.checked_ilog2() {
            tracing::warn!(
                subject,
                dropped = log.dropped_messages,
                "dropping messages for models that do not exist"
            );
        }
    }

    /// Why it is not ready. Empty if it is.
    ///
    /// Only the models that it was given count. Any other's trouble is the same for every instance,
    /// and so would stop a rollout without helping that model.
    pub fn obstacles(&self) -> Vec<String> {
        let cluster = lock(&self.cluster);
        let is_informed = self.is_connected()
            && self.is_answering.load(Ordering::Relaxed)
            && cluster.is_current();
        let Some(given) = self.given.get().filter(|_| is_informed) else {
            return vec!["waiting for the broker".to_owned()];
        };
        let is_waited_for = |name: &&String| {
            cluster.models.contains_key(*name) && cluster.health_of(name) != Some(Health::Ready)
        };
        let unready = given.models.iter().filter(is_waited_for);
        let obstacles = unready.map(|name| format!("{name}: {}", cluster.status_of(name).1));
        obstacles.chain(given.refusals.iter().cloned()).collect()
    }

    /// Each model that waits for an operator, and why.
    pub(super) fn troubles(&self) -> Vec<String> {
        let cluster = lock(&self.cluster);
        let troubles = cluster.models.keys().filter_map(|name| {
            let health = cluster.health_of(name).filter(Health::needs_operator)?;
            Some(format!("{name}: {health}"))
        });
        troubles.collect()
    }
}
