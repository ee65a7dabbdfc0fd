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
            let ticked = timeout(Duration::from_secs(3), supervisor.tick()).await;
            match ticked.unwrap_or_else(|elapsed| Err(elapsed.into())) {
                Ok(()) => failures = 0,
                Err(error) => {
                    if failures.is_multiple_of(50) {
                        let error = format!("{error:#}");
                        tracing::warn!(error, "cannot survey the models and leases; trying on");
                    }
                    failures += 1;
                    let preparing = store.prepare(&instance.config.store);
                    _ = timeout(Duration::from_secs(1), preparing).await;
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
        let served = self.instance.served.iter();
        let models = served.map(|it| (it.name.clone(), it.report())).collect();
        InstanceRecord { models }
    }

    async fn tick(&mut self) -> anyhow::Result<()> {
        let instance = self.instance.clone();
        instance.durations.tidy();
        let served = &instance.served;
        self.owned
            .retain(|name, owned| !owned.task.is_finished() && served.contains_key(name));
        served.retain(|name, _| self.owned.contains_key(name));
        let before = lock(&instance.cluster).clone();
        let mut cluster = survey(&self.store, before).await?;
        cluster.instances.insert(instance.id.clone(), self.record());
        *lock(&instance.cluster) = cluster.clone();
        for (name, owned) in &self.owned {
            match cluster.models.get(name) {
                Some(&(_, revision)) => {
                    let update = |held: &mut u64| std::mem::replace(held, revision) != revision;
                    owned.revision.send_if_modified(update);
                }
                None => owned.stop.cancel(),
            }
        }
        self.balance(&cluster).await?;

        let record = self.record();
        let id = instance.id.clone();
        lock(&instance.cluster).instances.insert(id, record.clone());
        let announced = self.announced.as_ref();
        let is_new = announced.is_none_or(|(announced, _)| *announced != record);
        if is_new || announced.is_some_and(|(_, when)| when.elapsed() > 2 * TICK) {
            let key = self.key();
            self.store.leases.write(&key, Some(&record), None).await?;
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
        for (name, &(_, revision)) in &cluster.models {
            if cluster.owner_of(name).is_some() {
                continue;
            }
            let free_since = self.free_since.entry(name.clone());
            let is_overdue = free_since.or_insert_with(Instant::now).elapsed() > COURTESY;
            let is_given_up = self.gave_up(name, 2 * COURTESY);
            if (is_overdue || (self.owned.len() < share && !is_given_up))
                && !self.owned.contains_key(name)
                // The rest wait for the next tick, so that this instance's record does not run out.
                && start.elapsed() < TICK
            {
                self.acquire(name, revision).await?;
            }
        }
        // One model moves at a time, from the busiest instance, and only while all else is at rest.
        let instances = cluster.instances.iter();
        let loads = instances.map(|(id, record)| (record.models.len(), id));
        let extremes = loads.clone().min().zip(loads.max());
        let is_uneven = extremes
            .is_some_and(|((least, _), (most, id))| most > least + 1 && *id == self.instance.id);
        let is_at_rest = self.free_since.is_empty()
            && self.owned.values().all(|owned| !owned.stop.is_cancelled());
        if is_uneven
            && is_at_rest
            && let Some((name, owned)) = self.owned.iter().max_by_key(|(name, _)| *name)
            && !self.gave_up(name, LEASE)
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

    /// Whether this is the model last given up, and that was within the given time.
    fn gave_up(&self, name: &str, within: Duration) -> bool {
        matches!(&self.given_up, Some((given, when)) if given == name && when.elapsed() < within)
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
        let erasing = self.store.leases.write(&key, None::<&InstanceRecord>, None);
        _ = timeout(Duration::from_secs(1), erasing).await;
        self.store.wake().await;
    }
}
