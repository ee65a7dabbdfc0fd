//! Decides which models this instance owns. Every instance does the same from the same records.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

use tokio::task::JoinHandle;
use tokio::time::timeout;
use tokio_util::sync::CancellationToken;

use super::lease::Lease;
use super::owner;
use crate::broker::{LEASE, Store};
use crate::service::cluster::{Cluster, survey};
use crate::service::instance::Instance;
use crate::service::lock::lock;
use crate::service::pipeline::Context;
use crate::service::served::Served;
use crate::wire::records::InstanceRecord;

const TICK: Duration = Duration::from_millis(400);
/// For this long a free model is left to the instances that have less than their share.
const COURTESY: Duration = Duration::from_millis(1500);

struct Owned {
    stop: CancellationToken,
    revision: tokio::sync::watch::Sender<u64>,
    task: JoinHandle<()>,
}

struct Supervisor {
    instance: Arc<Instance>,
    store: Store,
    owned: HashMap<String, Owned>,
    /// Since when each model has had no owner.
    free_since: HashMap<String, Instant>,
    /// The model last given up for balance, and when.
    given_up: Option<(String, Instant)>,
    announced: Option<(InstanceRecord, Instant)>,
}

pub(in crate::service) async fn run(
    instance: Arc<Instance>,
    store: Store,
    stop: CancellationToken,
) {
    let mut failures = 0u64;

    let mut supervisor = Supervisor {
        instance: instance.clone(),
        store: store.clone(),
        owned: HashMap::new(),
        free_since: HashMap::new(),
        given_up: None,
        announced: None,
    };
    let work = async {
        loop {
            match timeout(Duration::from_secs(3), supervisor.tick())
                .await
                .unwrap_or_else(|elapsed| Err(elapsed.into()))
            {
                Ok(()) => failures = 0,
                Err(error) => {
                    if failures.is_multiple_of(50) {
                        tracing::warn!(
                            error = format!("{error:#}"),
                            "cannot survey the models and leases; trying on"
                        );
                    }
                    failures += 1;
                    _ = timeout(
                        Duration::from_secs(1),
                        store.prepare(&instance.config.store),
                    )
                    .await;
                }
            }
            tokio::select! {
                () = tokio::time::sleep(TICK) => {}
                () = instance.wake.notified() => {}
            }
        }
    };
    stop.run_until_cancelled(work).await;
    supervisor.leave().await;
}

impl Supervisor {
    fn key(&self) -> String {
        format!("instance.{}", self.instance.id)
    }

    fn record(&self) -> InstanceRecord {
        InstanceRecord {
            models: self
                .instance
                .served
                .iter()
                .map(|it| (it.name.clone(), it.report()))
                .collect(),
        }
    }

    async fn tick(&mut self) -> anyhow::Result<()> {
        self.instance.durations.tidy();
        self.owned.retain(|name, owned| {
            !owned.task.is_finished() && self.instance.served.contains_key(name)
        });
        self.instance
            .served
            .retain(|name, _| self.owned.contains_key(name));
        let before = lock(&self.instance.cluster).clone();
        let mut cluster = survey(&self.store, before).await?;
        cluster
            .instances
            .insert(self.instance.id.clone(), self.record());
        *lock(&self.instance.cluster) = cluster.clone();
        for (name, owned) in &self.owned {
            match cluster.models.get(name) {
                Some(&(_, revision)) => {
                    _ = owned
                        .revision
                        .send_if_modified(|held| std::mem::replace(held, revision) != revision)
                }
                None => owned.stop.cancel(),
            }
        }
        self.balance(&cluster).await?;

        let record = self.record();
        let id = self.instance.id.clone();
        lock(&self.instance.cluster)
            .instances
            .insert(id, record.clone());
        let announced = self.announced.as_ref();
        let is_new = announced.is_none_or(|(announced, _)| *announced != record);
        if is_new || announced.is_some_and(|(_, when)| when.elapsed() > 2 * TICK) {
            self.store
                .leases
                .write(&self.key(), Some(&record), None)
                .await?;
            self.announced = Some((record, Instant::now()));
        }
        if is_new {
            self.store.wake().await;
        }
        Ok(())
    }

    async fn balance(&mut self, cluster: &Cluster) -> anyhow::Result<()> {
        let share = cluster.models.len().div_ceil(cluster.instances.len());
        self.free_since.retain(|name, _| {
            cluster.models.contains_key(name) && cluster.owner_of(name).is_none()
        });
        let start = Instant::now();
        for (name, &(_, revision)) in cluster
            .models
            .iter()
            .filter(|(name, _)| cluster.owner_of(name).is_none())
        {
            let is_overdue = self
                .free_since
                .entry(name.clone())
                .or_insert_with(Instant::now)
                .elapsed()
                > COURTESY;
            let is_given_up = self
                .given_up
                .as_ref()
                .is_some_and(|(given, when)| given == name && when.elapsed() < 2 * COURTESY);
            if (is_overdue || (self.owned.len() < share && !is_given_up))
                && !self.owned.contains_key(name)
                // The rest wait for the next tick, so that this instance's record does not run out.
                && start.elapsed() < TICK
            {
                self.acquire(name, revision).await?;
            }
        }
        // One model moves at a time, from the busiest instance, and only while all else is at rest.
        let loads = || {
            cluster
                .instances
                .iter()
                .map(|(id, record)| (record.models.len(), id))
        };
        let is_uneven = loads()
            .min()
            .zip(loads().max())
            .is_some_and(|(least, most)| most.0 > least.0 + 1 && *most.1 == self.instance.id);
        let is_at_rest = self.free_since.is_empty()
            && self.owned.values().all(|owned| !owned.stop.is_cancelled());
        if let Some((name, owned)) = self
            .owned
            .iter()
            .max_by_key(|(name, _)| *name)
            .filter(|_| is_uneven && is_at_rest)
            && self
                .given_up
                .as_ref()
                .is_none_or(|(given, when)| given != name || when.elapsed() > LEASE)
        {
            tracing::info!(
                model = name,
                "giving the model up to an instance with fewer"
            );
            owned.stop.cancel();
            self.given_up = Some((name.clone(), Instant::now()));
        }
        Ok(())
    }

    async fn acquire(&mut self, name: &str, revision: u64) -> anyhow::Result<()> {
        let lease = Lease::new(&self.store, name, &self.instance.id);
        let served = Arc::new(Served::new(name));
        if lease.claim(&served).await? {
            tracing::info!(model = name, "took the lease");
            self.instance.served.insert(name.to_owned(), served.clone());
            let stop = CancellationToken::new();
            let (revision, revisions) = tokio::sync::watch::channel(revision);
            let context = Context {
                instance: self.instance.clone(),
                store: self.store.clone(),
                served,
            };
            let task = tokio::spawn(owner::run(context, lease, revisions, stop.clone()));
            let owned = Owned {
                stop,
                revision,
                task,
            };
            self.owned.insert(name.to_owned(), owned);
        }
        Ok(())
    }

    /// Stores a last snapshot of each model and frees it, so that another instance can go on at
    /// once.
    async fn leave(self) {
        let key = self.key();
        self.owned.values().for_each(|owned| owned.stop.cancel());
        futures_util::future::join_all(self.owned.into_values().map(|owned| owned.task)).await;
        _ = timeout(
            Duration::from_secs(1),
            self.store.leases.write(&key, None::<&InstanceRecord>, None),
        )
        .await;
        self.store.wake().await;
    }
}
