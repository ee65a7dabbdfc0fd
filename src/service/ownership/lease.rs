//! The right to serve a model: a key that vanishes unless it is written again.
//!
//! A lease only says who should work. What keeps two owners from both storing results is the
//! fencing of the snapshot index and of the policy stream.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};

use anyhow::{Context, bail};
use serde::{Deserialize, Serialize};
use tokio::time::timeout;

use crate::broker::{Conflict, LEASE, Store};
use crate::service::lock::lock;
use crate::service::served::Served;

const RENEWAL: Duration = Duration::from_secs(1);

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
struct Holder {
    instance: String,
}

#[derive(Debug, Clone)]
pub(super) struct Lease {
    store: Store,
    key: String,
    holder: Holder,
    /// That of this instance's last write, or 0.
    revision: Arc<AtomicU64>,
}

impl Lease {
    pub fn new(store: &Store, model: &str, instance: &str) -> Self {
        Self {
            store: store.clone(),
            key: format!("model.{model}"),
            holder: Holder {
                instance: instance.to_owned(),
            },
            revision: Arc::default(),
        }
    }

    async fn write(&self, holder: Option<&Holder>, expected: u64) -> anyhow::Result<u64> {
        let leases = &self.store.leases;
        leases.write(&self.key, holder, Some(expected)).await
    }

    /// Takes the lease if it is free, or renews it. Returns false if another instance has it.
    pub async fn claim(&self, served: &Served) -> anyhow::Result<bool> {
        let attempts = async {
            let mut revision = self.revision.load(Ordering::Relaxed);
            for _ in 0..4 {
                let start = Instant::now();
                match self.write(Some(&self.holder), revision).await {
                    Ok(revision) => {
                        self.revision.store(revision, Ordering::Relaxed);
                        *lock(&served.leased_until) = Some(start + LEASE);
                        return Ok(true);
                    }
                    Err(error) if error.is::<Conflict>() => {}
                    Err(error) => return Err(error),
                }
                // The conflict may be with this instance's own renewal. A lease that is damaged is
                // free.
                let (holder, latest) = self.store.leases.read::<Holder>(&self.key).await?;
                if matches!(holder, Ok(Some(holder)) if holder != self.holder) {
                    return Ok(false);
                }
                revision = latest;
            }
            bail!("the lease keeps changing")
        };
        let claimed = timeout(LEASE / 3, attempts).await;
        claimed.context("the broker does not answer")?
    }

    /// Returns once another instance has it.
    pub async fn keep(&self, served: &Served) {
        let mut pause = RENEWAL;
        loop {
            tokio::time::sleep(pause).await;
            pause = match self.claim(served).await {
                Ok(true) => RENEWAL,
                Ok(false) => return,
                Err(_) => RENEWAL / 5,
            };
        }
    }

    /// If this fails, the lease runs out by itself.
    pub async fn release(&self) {
        let released = async {
            let (holder, revision) = self.store.leases.read::<Holder>(&self.key).await?;
            if matches!(holder, Ok(Some(holder)) if holder == self.holder) {
                self.write(None, revision).await?;
            }
            anyhow::Ok(())
        };
        _ = timeout(RENEWAL, released).await;
    }
}
