//! The streams and buckets that hold all durable state.

use std::collections::HashMap;
use std::time::Duration;

use anyhow::{Context, bail, ensure};
use async_nats::jetstream::context::{GetStreamError, GetStreamErrorKind, PublishError, PublishErrorKind};
use async_nats::jetstream::message::StreamMessage;
use async_nats::jetstream::stream::{Config, DiscardPolicy, RawMessageError, RawMessageErrorKind, Republish, Stream};
use async_nats::jetstream::{self, ErrorCode, kv, object_store};
use async_nats::{Client, HeaderMap};
use bytes::Bytes;
use futures_util::TryStreamExt;

use super::objects::OBJECTS;
use super::{Bucket, Conflict, binary};
use crate::wire::subject;

pub(crate) const LOG: &str = "MAXIMIN_LOG";
const POLICIES: &str = "MAXIMIN_POLICIES";
const EVENTS: &str = "MAXIMIN_EVENTS";
const MODELS: &str = "MAXIMIN_MODELS";
const SNAPSHOTS: &str = "MAXIMIN_SNAPSHOTS";
const LEASES: &str = "MAXIMIN_LEASES";
/// The key, in a stream's metadata, of the version of this layout.
const FORMAT: (&str, &str) = ("maximin.format", "1");

/// A lease, and an instance's record, vanish this long after they were last written.
pub(crate) const LEASE: Duration = Duration::from_secs(5);
const DEFAULT_LOG_BYTES: i64 = 1 << 30;

/// What is not given stays as it is, or takes its default when the streams are first made.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct StoreOptions {
    pub replicas: Option<usize>,
    pub log_bytes: Option<u64>,
}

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

/// Turns "no such message" into none.
pub(crate) fn found(message: Result<StreamMessage, RawMessageError>) -> anyhow::Result<Option<StreamMessage>> {
    match message {
        Ok(message) => Ok(Some(message)),
        Err(error) => match error.kind() {
            RawMessageErrorKind::NoMessageFound => Ok(None),
            RawMessageErrorKind::JetStream(error) if error.error_code() == ErrorCode::STREAM_NOT_FOUND => Ok(None),
            _ => bail!("cannot read from the broker: {error}"),
        },
    }
}

fn is_missing(error: &GetStreamError) -> bool {
    matches!(error.kind(), GetStreamErrorKind::JetStream(error) if error.error_code() == ErrorCode::STREAM_NOT_FOUND)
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

    /// Refuses a broker that can never do.
    pub fn check_broker(&self) -> anyhow::Result<()> {
        let (info, (major, minor)) = (self.client.server_info(), binary::OLDEST);
        ensure!(
            binary::is_new_enough(&info.version),
            "the broker is nats-server {}; maximin needs {major}.{minor} or later",
            info.version
        );
        ensure!(info.jetstream, "the broker has JetStream turned off; start it with --jetstream");
        Ok(())
    }

    /// Makes whatever is missing, and applies the options that are given.
    pub async fn prepare(&self, options: &StoreOptions) -> anyhow::Result<()> {
        self.check_broker()?;
        let buckets = [(MODELS, Duration::ZERO), (SNAPSHOTS, Duration::ZERO), (LEASES, LEASE)];
        // One stream that is made again matches the others.
        let inherited = self.existing(&format!("KV_{MODELS}")).await?.map(|config| config.num_replicas);
        let num_replicas = options.replicas.or(inherited).unwrap_or(1);
        for (bucket, max_age) in buckets {
            if !self.adjust(&format!("KV_{bucket}"), options).await? {
                let config = kv::Config {
                    bucket: bucket.to_owned(),
                    history: 1,
                    max_age,
                    num_replicas,
                    ..kv::Config::default()
                };
                self.jetstream
                    .create_key_value(config)
                    .await
                    .with_context(|| format!("cannot make the bucket {bucket}"))?;
            }
        }
        if !self.adjust(&format!("OBJ_{OBJECTS}"), options).await? {
            let config =
                object_store::Config { bucket: OBJECTS.to_owned(), num_replicas, ..object_store::Config::default() };
            self.jetstream.create_object_store(config).await.context("cannot make the object store")?;
        }
        for config in streams(options) {
            if !self.adjust(&config.name, options).await? {
                let made = self.jetstream.create_stream(Config { num_replicas, ..config.clone() }).await;
                made.with_context(|| {
                    format!("cannot make the stream {}; if the broker lacks room, lower --log-bytes", config.name)
                })?;
            }
        }
        Ok(())
    }

    pub async fn has_catalogue(&self) -> anyhow::Result<bool> {
        Ok(self.existing(&format!("KV_{MODELS}")).await?.is_some())
    }

    async fn existing(&self, name: &str) -> anyhow::Result<Option<Config>> {
        match self.jetstream.get_stream(name).await {
            Ok(stream) => Ok(Some(stream.cached_info().config.clone())),
            Err(error) if is_missing(&error) => Ok(None),
            Err(error) => bail!("cannot look at the stream {name}: {error}"),
        }
    }

    /// Returns whether the stream exists.
    async fn adjust(&self, name: &str, options: &StoreOptions) -> anyhow::Result<bool> {
        let Some(config) = self.existing(name).await? else { return Ok(false) };
        let format = config.metadata.get(FORMAT.0).map_or(FORMAT.1, String::as_str);
        ensure!(
            format == FORMAT.1,
            "the stream {name} has format {format}, from a later release of maximin; upgrade this one"
        );
        let max_bytes = options.log_bytes.filter(|_| name == LOG).map_or(config.max_bytes, |bytes| bytes as i64);
        let wanted =
            Config { num_replicas: options.replicas.unwrap_or(config.num_replicas), max_bytes, ..config.clone() };
        if max_bytes != config.max_bytes {
            // The broker would make room by dropping the oldest messages.
            let held = self.log.get_info().await?.state.bytes;
            ensure!(
                held < max_bytes as u64,
                "the log holds {held} bytes, so --log-bytes cannot be lowered to {max_bytes} yet"
            );
        }
        if wanted != config {
            self.jetstream.update_stream(wanted).await.with_context(|| format!("cannot change the stream {name}"))?;
        }
        Ok(true)
    }

    /// Publishes and waits for the stream to have it. Returns its sequence. A failed expectation is a [`Conflict`].
    pub async fn append(&self, subject: String, headers: HeaderMap, payload: Bytes) -> anyhow::Result<u64> {
        append(&self.jetstream, subject, headers, payload).await
    }

    /// The subjects of the log that match, and how many messages each has.
    pub async fn logged_subjects(&self, filter: &str) -> anyhow::Result<Vec<(String, usize)>> {
        Ok(self.log.info_with_subjects(filter).await?.try_collect().await?)
    }

    /// Has every instance look at the models and leases now. They would soon anyway, so it may fail.
    pub async fn wake(&self) {
        _ = self.client.publish(subject::WAKE, Bytes::new()).await;
        _ = tokio::time::timeout(Duration::from_secs(1), self.client.flush()).await;
    }
}

pub(super) async fn append(
    jetstream: &jetstream::Context,
    subject: String,
    headers: HeaderMap,
    payload: Bytes,
) -> anyhow::Result<u64> {
    let acknowledged = async { jetstream.publish_with_headers(subject, headers, payload).await?.await }.await;
    acknowledged.map(|ack| ack.sequence).map_err(|error: PublishError| match error.kind() {
        PublishErrorKind::WrongLastSequence => Conflict.into(),
        _ => error.into(),
    })
}

fn streams(options: &StoreOptions) -> [Config; 3] {
    let stream = |name: &str, subjects: &[String]| Config {
        name: name.to_owned(),
        subjects: subjects.into(),
        metadata: HashMap::from([(FORMAT.0.to_owned(), FORMAT.1.to_owned())]),
        ..Config::default()
    };
    let republish = Republish {
        source: subject::stored_policy("*"),
        destination: subject::policy("{{wildcard(1)}}"),
        headers_only: false,
    };
    [
        Config { republish: Some(republish), ..stream(POLICIES, &[subject::stored("*")]) },
        Config {
            max_messages_per_subject: 10_000,
            max_age: Duration::from_secs(7 * 24 * 3600),
            ..stream(EVENTS, &[subject::rejected("*"), subject::drift("*")])
        },
        // A full log refuses the publisher, and so drops nothing.
        Config {
            max_bytes: options.log_bytes.map_or(DEFAULT_LOG_BYTES, |bytes| bytes as i64),
            discard: DiscardPolicy::New,
            duplicate_window: Duration::from_secs(120),
            deny_delete: true,
            ..stream(LOG, &[subject::observe("*"), subject::control("*")])
        },
    ]
}
