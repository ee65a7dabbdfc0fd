//! The running service.
//!
//! | Part | Job |
//! |---|---|
//! | `ownership` | Takes leases on models, and runs a pipeline under each |
//! | `pipeline` | One model's actors, from the log to its policies |
//! | `monitor` | HTTP: the probes, the metrics and the status page |
//! | `responder` | Answers `decide` and `explain` |
//! | `janitor` | Clears away what belongs to no model |
//! | `catalogue`, `cluster`, `recovery` | Read a model, its owner and its counts from the broker |
//! | `edits`, `mending` | Add, change and remove models, and rebuild a damaged record |

mod budget;
pub(crate) mod catalogue;
mod cluster;
mod durations;
mod editions;
pub(crate) mod edits;
mod instance;
mod janitor;
mod lock;
mod mending;
mod monitor;
mod ownership;
mod pipeline;
pub(crate) mod recovery;
mod responder;
mod served;

use std::sync::Arc;

use tokio::task::JoinSet;
use tokio_util::sync::CancellationToken;

pub(crate) use cluster::{Cluster, survey};
pub(crate) use instance::{Config, Given, Instance};
pub(crate) use monitor::http::listen;

use crate::broker::Store;

/// Serves the broker's models until told to stop.
pub(crate) async fn run(
    instance: Arc<Instance>,
    store: Store,
    given: Given,
    stop: CancellationToken,
) {
    _ = instance.store.set(store.clone());
    _ = instance.given.set(given);
    // These tasks end when the set is dropped.
    let mut tasks = JoinSet::new();
    tasks.spawn(responder::run(instance.clone(), store.clone()));
    tasks.spawn(janitor::run(instance.clone(), store.clone()));
    tracing::info!(instance = instance.id, "serving");
    ownership::supervisor::run(instance, store, stop).await;
}
