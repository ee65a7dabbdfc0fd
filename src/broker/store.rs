//! A handle on the streams and buckets that hold all durable state.

use std::sync::Arc;
use std::time::Duration;

use async_nats::jetstream::context::GetStreamErrorKind;
use async_nats::jetstream::stream::{Config, Stream};
use async_nats::jetstream::{self, ErrorCode};
use async_nats::{Client, HeaderMap};
use bytes::Bytes;
use dashmap::DashSet;
use futures_util::TryStreamExt;
use tokio::sync::Semaphore;

use super::api::{Lookup, Stored, append, get};
use super::bucket::Bucket;
use super::connection::Connection;
use super::names::{LEASES, LOG, MODELS, OBJECT_STREAM, POLICIES, SNAPSHOTS};
use super::raw::RawClient;
use crate::wire::subject;

/// How many consumers are made at once. Asked for one for every model, the broker would make none
/// in time.
const CONSUMER_TURNS: usize = 16;

#[derive(Debug, Clone)]
pub(crate) struct Store {
    pub client: Client,
    /// For the subjects on which other people's messages arrive.
    pub raw: RawClient,
    pub jetstream: jetstream::Context,
    pub log: Stream<()>,
    pub policies: Stream<()>,
    pub(super) objects: Stream<()>,
    pub models: Bucket,
    pub snapshots: Bucket,
    pub leases: Bucket,
    /// The JetStream domain that the user named.
    pub(super) domain: Option<String>,
    /// Sequences of the log whose messages are known to be small enough to get over a link.
    pub(super) small_messages: Arc<DashSet<u64>>,
    pub(super) consumer_turns: Arc<Semaphore>,
}

impl Store {
    /// Asks nothing of the broker yet. `client` was opened by `connection`.
    pub async fn new(connection: &Connection, client: Client) -> anyhow::Result<Self> {
        let domain = connection.domain()?;
        let jetstream = match domain {
            Some(domain) => jetstream::with_domain(client.clone(), domain),
            None => jetstream::new(client.clone()),
        };
        Ok(Self {
            raw: RawClient::new(connection, client.clone()),
            log: jetstream.get_stream_no_info(LOG).await?,
            policies: jetstream.get_stream_no_info(POLICIES).await?,
            objects: jetstream.get_stream_no_info(OBJECT_STREAM).await?,
            models: Bucket::new(&jetstream, domain, MODELS).await?,
            snapshots: Bucket::new(&jetstream, domain, SNAPSHOTS).await?,
            leases: Bucket::new(&jetstream, domain, LEASES).await?,
            domain: domain.map(str::to_owned),
            small_messages: Arc::default(),
            consumer_turns: Arc::new(Semaphore::new(CONSUMER_TURNS)),
            client,
            jetstream,
        })
    }

    /// Whether the streams are on another server's JetStream, as they are for a client of a leaf
    /// node.
    pub(super) fn is_remote(&self) -> bool {
        let server = self.client.server_info();
        !server.jetstream || (self.domain.is_some() && self.domain != server.domain)
    }

    /// None if there is no such stream.
    pub(super) async fn stream_config(&self, name: &str) -> anyhow::Result<Option<Config>> {
        let error = match self.jetstream.get_stream(name).await {
            Ok(stream) => return Ok(Some(stream.cached_info().config.clone())),
            Err(error) => error,
        };
        if let GetStreamErrorKind::JetStream(cause) = error.kind()
            && cause.error_code() == ErrorCode::STREAM_NOT_FOUND
        {
            return Ok(None);
        }
        Err(anyhow::Error::new(error).context(format!("cannot look at the stream {name}")))
    }

    /// Publishes and waits for the stream to have it. Returns its sequence. A failed expectation is
    /// a `Conflict`.
    pub async fn append(
        &self,
        subject: String,
        headers: HeaderMap,
        payload: Bytes,
    ) -> anyhow::Result<u64> {
        append(&self.jetstream, subject, headers, payload).await
    }

    /// Appends with no headers, and so on no condition.
    pub(super) async fn put(&self, subject: String, payload: Bytes) -> anyhow::Result<u64> {
        self.append(subject, HeaderMap::new(), payload).await
    }

    /// Reads one message from the stream's leader.
    pub(super) async fn get(
        &self,
        stream: &str,
        lookup: Lookup<'_>,
    ) -> anyhow::Result<Option<Stored>> {
        get(&self.jetstream, stream, lookup).await
    }

    /// Has every instance look at the models and leases now. They would soon anyway, so it may
    /// fail.
    pub async fn wake(&self) {
        _ = self.client.publish(subject::WAKE, Bytes::new()).await;
        _ = tokio::time::timeout(Duration::from_secs(1), self.client.flush()).await;
    }
}

/// The subjects of a stream that match, and how many messages each has.
///
/// A stored subject may hold a wildcard, so none may be used as a filter without a check.
pub(crate) async fn subjects(
    stream: &Stream<()>,
    filter: &str,
) -> anyhow::Result<Vec<(String, usize)>> {
    let subjects = stream.info_with_subjects(filter).await?;
    Ok(subjects.try_collect().await?)
}
