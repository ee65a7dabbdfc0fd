//! What all of a model's actors have.

use std::sync::Arc;

use crate::broker::Store;
use crate::service::instance::Instance;
use crate::service::lock::lock;
use crate::service::served::Served;
use crate::wire::records::Health;

#[derive(Clone)]
pub(in crate::service) struct Context {
    pub instance: Arc<Instance>,
    pub store: Store,
    pub served: Arc<Served>,
}

impl Context {
    pub fn name(&self) -> &str {
        &self.served.name
    }

    /// What was reported of an earlier revision of the model's record says nothing of this one.
    pub fn set_revision(&self, revision: u64) {
        let mut report = lock(&self.served.report);
        if report.revision != revision {
            report.revision = revision;
            report.health = Health::Starting;
        }
    }

    pub fn set_health(&self, health: Health) {
        lock(&self.served.report).health = health;
        self.instance.wake.notify_one();
    }
}
