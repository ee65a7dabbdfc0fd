//! What an operator sees over HTTP: the probes, the metrics and the status page.

pub(super) mod http;
mod metrics;
pub(super) mod view;
