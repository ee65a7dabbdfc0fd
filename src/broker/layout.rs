//! Which streams and buckets there are, and making them.

use std::collections::HashMap;
use std::time::Duration;

use anyhow::{Context, bail, ensure};
use async_nats::jetstream::context::{GetStreamError, GetStreamErrorKind};
use async_nats::jetstream::stream::{Config, DiscardPolicy, Republish};
use async_nats::jetstream::{ErrorCode, kv, object_store};

use super::binary;
use super::names::{EVENTS, LEASES, LOG, MODELS, OBJECTS, POLICIES, SNAPSHOTS};
use super::store::Store;
use crate::wire::subject;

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

impl Store {
    /// Refuses a broker that can never do.
    pub fn check_broker(&self) -> anyhow::Result<()> {
        let (info, (major, minor)) = (self.client.server_info(), binary::OLDEST);
        ensure!(
            binary::is_new_enough(&info.version),
            "the broker is nats-server {}; maximin needs {major}.{minor} or later",
            info.version
        );
        ensure!(
            info.jetstream,
            "the broker has JetStream turned off; start it with --jetstream"
        );
        Ok(())
    }

    /// Makes whatever is missing, and applies the options that are given.
    pub async fn prepare(&self, options: &StoreOptions) -> anyhow::Result<()> {
        self.check_broker()?;
        let buckets = [
            (MODELS, Duration::ZERO),
            (SNAPSHOTS, Duration::ZERO),
            (LEASES, LEASE),
        ];
        // One stream that is made again matches the others.
        let inherited = self
            .existing(&format!("KV_{MODELS}"))
            .await?
            .map(|config| config.num_replicas);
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
            let config = object_store::Config {
                bucket: OBJECTS.to_owned(),
                num_replicas,
                ..object_store::Config::default()
            };
            self.jetstream
                .create_object_store(config)
                .await
                .context("cannot make the object store")?;
        }
        for config in streams(options) {
            if !self.adjust(&config.name, options).await? {
                let made = self
                    .jetstream
                    .create_stream(Config {
                        num_replicas,
                        ..config.clone()
                    })
                    .await;
                made.with_context(|| {
                    format!(
                        "cannot make the stream {}; if the broker lacks room, lower --log-bytes",
                        config.name
                    )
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
        let Some(config) = self.existing(name).await? else {
            return Ok(false);
        };
        let format = config
            .metadata
            .get(FORMAT.0)
            .map_or(FORMAT.1, String::as_str);
        ensure!(
            format == FORMAT.1,
            "the stream {name} has format {format}, from a later release of maximin; upgrade this one"
        );
        let max_bytes = options
            .log_bytes
            .filter(|_| name == LOG)
            .map_or(config.max_bytes, |bytes| bytes as i64);
        let wanted = Config {
            num_replicas: options.replicas.unwrap_or(config.num_replicas),
            max_bytes,
            ..config.clone()
        };
        if max_bytes != config.max_bytes {
            // The broker would make room by dropping the oldest messages.
            let held = self.log.get_info().await?.state.bytes;
            ensure!(
                held < max_bytes as u64,
                "the log holds {held} bytes, so --log-bytes cannot be lowered to {max_bytes} yet"
            );
        }
        if wanted != config {
            self.jetstream
                .update_stream(wanted)
                .await
                .with_context(|| format!("cannot change the stream {name}"))?;
        }
        Ok(true)
    }
}

fn is_missing(error: &GetStreamError) -> bool {
    matches!(error.kind(), GetStreamErrorKind::JetStream(error) if error.error_code() == ErrorCode::STREAM_NOT_FOUND)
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
        Config {
            republish: Some(republish),
            ..stream(POLICIES, &[subject::stored("*")])
        },
        Config {
            max_messages_per_subject: 10_000,
            max_age: Duration::from_secs(7 * 24 * 3600),
            ..stream(EVENTS, &[subject::rejected("*"), subject::drift("*")])
        },
        // A full log refuses the publisher, and so drops nothing.
        Config {
            max_bytes: options
                .log_bytes
                .map_or(DEFAULT_LOG_BYTES, |bytes| bytes as i64),
            discard: DiscardPolicy::New,
            duplicate_window: Duration::from_secs(120),
            deny_delete: true,
            ..stream(LOG, &[subject::observe("*"), subject::control("*")])
        },
    ]
}
