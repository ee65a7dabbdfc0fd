//! A handle on the streams and buckets that hold all durable state.

use std::time::Duration;

use async_nats::jetstream::{self, stream::Stream};
use async_nats::{Client, HeaderMap};
use bytes::Bytes;
use futures_util::TryStreamExt;

use super::api::append;
use super::bucket::Bucket;
use super::names::{LEASES, LOG, MODELS, POLICIES, SNAPSHOTS};
use crate::wire::subject;

#[derive(Debug, Clone)]
pub(crate) struct Store {
    pub client: Client,
    pub jetstream: jetstream::Context,
    pub log: Stream<()>,
    pub policies: Stream<()>,
    pub models: Bucket,
    pub snapshots: Bucket,
    pub leases: Bucket,
}

impl Store {
    /// Asks nothing of the broker yet.
    pub async fn new(client: Client) -> anyhow::Result<Self> {
        let jetstream = jetstream::new(client.clone());
        Ok(Self {
            log: jetstream.get_stream_no_info(LOG).await?,
            policies: jetstream.get_stream_no_info(POLICIES).await?,
            models: Bucket::new(&jetstream, MODELS).await?,
            snapshots: Bucket::new(&jetstream, SNAPSHOTS).await?,
            leases: Bucket::new(&jetstream, LEASES).await?,
            client,
            jetstream,
        })
    }

    /// Publishes and waits for the stream to have it. Returns its sequence. A failed expectation is a `Conflict`.
    pub async fn append(
        &self,
        subject: String,
        headers: HeaderMap,
        payload: Bytes,
    ) -> anyhow::Result<u64> {
        append(&self.jetstream, subject, headers, payload).await
    }

    /// The subjects of the log that match, and how many messages each has.
    pub async fn logged_subjects(&self, filter: &str) -> anyhow::Result<Vec<(String, usize)>> {
        Ok(self
            .log
            .info_with_subjects(filter)
            .await?
            .try_collect()
            .await?)
    }

    /// Has every instance look at the models and leases now. They would soon anyway, so it may fail.
    pub async fn wake(&self) {
        _ = self.client.publish(subject::WAKE, Bytes::new()).await;
        _ = tokio::time::timeout(Duration::from_secs(1), self.client.flush()).await;
    }
}
