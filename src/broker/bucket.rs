//! A key-value bucket whose reads are never stale and whose writes are conditional.
//!
//! The library's own reads may be answered by a replica that lags, which a lease cannot risk.

use async_nats::HeaderMap;
use async_nats::header::NATS_EXPECTED_LAST_SUBJECT_SEQUENCE;
use async_nats::jetstream::{self, stream::Stream};
use bytes::Bytes;
use futures_util::TryStreamExt;
use serde::de::DeserializeOwned;

use super::api::{Lookup, append, get};
use crate::wire::records::{self, Unreadable};

#[derive(Debug, Clone)]
pub(crate) struct Bucket {
    jetstream: jetstream::Context,
    pub stream: Stream<()>,
    stream_name: String,
    /// Of a key's subject in the stream.
    prefix: String,
    /// Of the subject that a write is sent to. A leaf node passes on only those that name a domain.
    write_prefix: String,
}

impl Bucket {
    pub(super) async fn new(
        jetstream: &jetstream::Context,
        domain: Option<&str>,
        name: &str,
    ) -> anyhow::Result<Self> {
        let stream_name = format!("KV_{name}");
        let prefix = format!("$KV.{name}.");
        let write_prefix = match domain {
            Some(domain) => format!("$JS.{domain}.API.{prefix}"),
            None => prefix.clone(),
        };
        Ok(Self {
            jetstream: jetstream.clone(),
            stream: jetstream.get_stream_no_info(&stream_name).await?,
            stream_name,
            prefix,
            write_prefix,
        })
    }

    /// A key's record, and the revision that a write must expect. An empty value is no record.
    ///
    /// The outer error is the broker's. The inner one concerns this record alone.
    pub async fn read<T: DeserializeOwned>(
        &self,
        key: &str,
    ) -> anyhow::Result<(Result<Option<T>, Unreadable>, u64)> {
        let subject = format!("{}{key}", self.prefix);
        let Some(message) = get(&self.jetstream, &self.stream_name, Lookup::Last(&subject)).await?
        else {
            return Ok((Ok(None), 0));
        };
        let record = (!message.payload.is_empty()).then(|| records::decode(&message.payload));
        Ok((record.transpose(), message.position.sequence))
    }

    /// Returns the new revision. With an expected one, it fails with `Conflict` if the key has
    /// another.
    pub async fn write(
        &self,
        key: &str,
        record: Option<&impl serde::Serialize>,
        expected: Option<u64>,
    ) -> anyhow::Result<u64> {
        let mut headers = HeaderMap::new();
        if let Some(revision) = expected {
            headers.insert(NATS_EXPECTED_LAST_SUBJECT_SEQUENCE, revision.to_string());
        }
        let payload = record.map_or_else(Bytes::new, |record| records::encode(record).into());
        let subject = format!("{}{key}", self.write_prefix);
        append(&self.jetstream, subject, headers, payload).await
    }

    /// The keys that match a filter, in which `*` stands for one token.
    pub async fn keys(&self, filter: &str) -> anyhow::Result<Vec<String>> {
        let filter = format!("{}{filter}", self.prefix);
        let subjects = self.stream.info_with_subjects(filter).await?;
        let keys = subjects.map_ok(|(subject, _)| subject[self.prefix.len()..].to_owned());
        Ok(keys.try_collect().await?)
    }
}
