//! One process of the service: its settings, and what its tasks share.

use std::num::NonZeroUsize;
use std::sync::{Arc, Mutex, OnceLock};
use std::time::Duration;

use dashmap::DashMap;
use tokio::sync::Notify;

use super::cluster::Cluster;
use super::durations::Durations;
use super::lock::lock;
use super::served::Served;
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

/// What the janitor last saw of the log.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Waiting {
    pub messages: u64,
    pub dropped: u64,
    /// How much of the log is in use, and its limit.
    pub log_bytes: [u64; 2],
}

pub(crate) struct Instance {
    pub(super) id: String,
    pub(super) config: Config,
    pub(super) store: OnceLock<Store>,
    /// The models that it was given, once they have been added.
    pub(super) given: OnceLock<Vec<String>>,
    /// The models that it owns, with their latest policies.
    pub(super) served: DashMap<String, Arc<Served>>,
    /// What it last saw of all models and instances.
    pub(super) cluster: Mutex<Cluster>,
    pub(super) waiting: Mutex<Waiting>,
    pub(super) durations: Durations,
    /// Has the supervisor look again now.
    pub(super) wake: Notify,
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
            durations: Durations::new(),
            wake: Notify::new(),
        })
    }

    pub(super) fn is_connected(&self) -> bool {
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
