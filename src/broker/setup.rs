//! Making the streams that are missing, and bringing those that exist up to date.

use anyhow::{Context, anyhow, bail, ensure};
use async_nats::jetstream::ErrorCode;
use async_nats::jetstream::account::Account;
use async_nats::jetstream::context::{CreateStreamError, CreateStreamErrorKind};
use async_nats::jetstream::stream::Config;

use super::binary;
use super::domains::unusable;
use super::layout::{self, FORMAT, STREAMS};
use super::names::{LOG, MODELS, POLICIES};
use super::store::Store;
use crate::limits;

const DEFAULT_LOG_BYTES: i64 = 1 << 30;
/// One for each model, with room for those that are being replaced. Left unset, a stream of 2.15
/// allows 1,000.
const LOG_CONSUMERS: i32 = 10 * limits::MODELS as i32;

/// What is not given stays as it is, or takes its default when the streams are first made.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct StoreOptions {
    pub replicas: Option<usize>,
    pub log_bytes: Option<u64>,
}

/// What the account allows streams with some number of replicas.
struct Allowance {
    requires_max_bytes: bool,
    limits_consumers: bool,
    /// The most bytes for one stream, and for all that are not yet made.
    stream_bytes: i64,
    free_bytes: i64,
}

impl Allowance {
    fn new(account: &Account, replicas: usize) -> Self {
        // An account either has limits for each number of replicas, or counts every replica against
        // one limit.
        let (limits, taken, copies) = match account.tiers.get(&format!("R{replicas}")) {
            Some(tier) => (&tier.limits, tier.reserved_storage, 1),
            None => (&account.limits, account.reserved_storage, replicas as i64),
        };
        let limit = |bytes: Option<i64>| bytes.filter(|&bytes| bytes > 0).unwrap_or(i64::MAX);
        Self {
            requires_max_bytes: limits.max_bytes_required,
            limits_consumers: limits.max_consumers.is_some_and(|most| most > 0),
            stream_bytes: limit(limits.storage_max_stream_bytes),
            free_bytes: limit(limits.max_storage).saturating_sub_unsigned(taken) / copies,
        }
    }
}

impl Store {
    /// Refuses a broker that is too old.
    fn check_broker(&self) -> anyhow::Result<()> {
        let version = self.client.server_info().version;
        let (major, minor) = binary::OLDEST;
        ensure!(
            binary::is_new_enough(&version),
            unusable(format!(
                "the broker is nats-server {version}; maximin needs {major}.{minor} or later"
            ))
        );
        Ok(())
    }

    /// Makes whatever is missing, upgrades what an earlier release made, and applies the options
    /// that are given.
    ///
    /// An error of the kind `Unusable` will not pass by itself.
    pub async fn prepare(&self, options: &StoreOptions) -> anyhow::Result<()> {
        self.check_broker()?;
        let mut found = Vec::new();
        for (wanted, share) in layout::streams() {
            found.push((self.existing(&wanted.name).await?, wanted, share));
        }
        let existing = || found.iter().filter_map(|(existing, ..)| existing.as_ref());
        let log = existing().find(|config| config.name == LOG);
        self.check_no_other_log(log.is_some()).await?;

        // One stream that is made again matches the others.
        let inherited = existing().next().map(|config| config.num_replicas);
        let num_replicas = options.replicas.or(inherited).unwrap_or(1);
        let account = self.jetstream.query_account().await;
        let account = account.context("cannot look at the account's limits")?;
        let allowance = Allowance::new(&account, num_replicas);

        // Where every stream needs a size, those that are missing must fit the account together.
        let missing = found.iter().filter(|(existing, ..)| existing.is_none());
        let shares: f64 = missing.map(|(.., share)| share).sum();
        let default_bytes = DEFAULT_LOG_BYTES.min(allowance.stream_bytes);
        let log_bytes = match options.log_bytes {
            Some(bytes) => bytes as i64,
            None if allowance.requires_max_bytes => {
                let fitting = (0.9 * allowance.free_bytes as f64 / shares) as i64;
                default_bytes.min(fitting).max(1)
            }
            None => default_bytes,
        };
        for (existing, mut wanted, share) in found {
            if wanted.name == LOG && !allowance.limits_consumers {
                wanted.max_consumers = LOG_CONSUMERS;
            }
            if let Some(existing) = existing {
                self.adjust(existing, &wanted, options).await?;
                continue;
            }
            wanted.num_replicas = num_replicas;
            if wanted.name == LOG || allowance.requires_max_bytes {
                wanted.max_bytes = (share * log_bytes as f64).ceil() as i64;
            }
            let action = format!("cannot make the stream {}", wanted.name);
            let created = self.jetstream.create_stream(wanted).await;
            created.map_err(|error| explain(&action, &error))?;
        }
        Ok(())
    }

    /// Sees to it that observations can wait for a model that does not exist yet.
    ///
    /// It makes no streams in a domain that the user has not named. That may be a leaf node's,
    /// whose link is down.
    pub async fn prepare_to_wait(&self) -> anyhow::Result<()> {
        if let Some(doubt) = self.doubt_of_domain().await? {
            bail!(unusable(doubt));
        }
        self.prepare(&StoreOptions::default()).await
    }

    pub async fn has_catalogue(&self) -> anyhow::Result<bool> {
        Ok(self.existing(&format!("KV_{MODELS}")).await?.is_some())
    }

    async fn existing(&self, name: &str) -> anyhow::Result<Option<Config>> {
        let config = self.stream_config(name).await;
        config.map_err(|error| self.with_domain_advice(error))
    }

    /// Changes only what must be, so that what an operator has set stays.
    async fn adjust(
        &self,
        existing: Config,
        wanted: &Config,
        options: &StoreOptions,
    ) -> anyhow::Result<()> {
        let name = &existing.name;
        let format = existing.metadata.get(FORMAT.0);
        let format = format.map_or(FORMAT.1, String::as_str);
        ensure!(
            format == FORMAT.1,
            unusable(format!(
                "the stream {name} has format {format}, from a later release of maximin; \
                 upgrade this one"
            ))
        );
        let mut changed = existing.clone();
        changed.num_replicas = options.replicas.unwrap_or(existing.num_replicas);
        if name == POLICIES {
            changed.allow_direct = true;
            let is_new = |subject: &&String| !existing.subjects.contains(subject);
            let added = wanted.subjects.iter().filter(is_new);
            changed.subjects.extend(added.cloned());
        }
        if let Some(bytes) = options
            .log_bytes
            .filter(|&bytes| name == LOG && bytes as i64 != existing.max_bytes)
        {
            // The broker would make room by dropping the oldest messages.
            let held = self.log.get_info().await?.state.bytes;
            if held >= bytes {
                bail!(
                    "the log holds {held} bytes, so --log-bytes cannot be lowered to {bytes} yet"
                );
            }
            changed.max_bytes = bytes as i64;
        }
        if changed != existing {
            let updated = self.jetstream.update_stream(&changed).await;
            updated
                .map_err(|error| explain(&format!("cannot change the stream {name}"), &error))?;
        }
        // An older broker refuses this change, but has no limit of its own either.
        if existing.max_consumers <= 0 && wanted.max_consumers > 0 {
            changed.max_consumers = wanted.max_consumers;
            if let Err(error) = self.jetstream.update_stream(changed).await {
                tracing::debug!(%error, "the log's limit on consumers stays as it is");
            }
        }
        Ok(())
    }
}

/// Adds the advice that fits the broker's reason.
fn explain(action: &str, error: &CreateStreamError) -> anyhow::Error {
    let CreateStreamErrorKind::JetStream(cause) = error.kind() else {
        return anyhow!("{action}: {error}");
    };
    let too_many = format!("maximin needs {STREAMS} streams, so raise the account's max_streams");
    let advice = match cause.error_code() {
        ErrorCode::MAXIMUM_STREAMS_LIMIT => too_many.as_str(),
        ErrorCode::STORAGE_RESOURCES_EXCEEDED | ErrorCode::ACCOUNT_RESOURCES_EXCEEDED => {
            "lower --log-bytes, or give the broker or the account more storage"
        }
        ErrorCode::STREAM_MAX_STREAM_BYTES_EXCEEDED => {
            "lower --log-bytes to the account's limit for one stream"
        }
        ErrorCode::STREAM_REPLICAS_NOT_SUPPORTED => {
            "more than one replica needs a cluster, so leave out --replicas"
        }
        ErrorCode::STREAM_SUBJECT_OVERLAP => {
            "a stream of yours may take maximin.policy.*, but no other subject of maximin"
        }
        // A cluster that is still forming has no place for a stream either.
        ErrorCode::CLUSTER_NO_PEERS | ErrorCode::INSUFFICIENT_RESOURCES => {
            return anyhow!(
                "{action}: {cause}; check --replicas against the nodes that are up, \
                 and --log-bytes against their storage"
            );
        }
        _ => return anyhow!("{action}: {cause}"),
    };
    unusable(format!("{action}: {cause}; {advice}")).into()
}
