//! A key-value bucket whose reads are never stale and whose writes are conditional.
//!
//! The library's own reads may be answered by a replica that lags, which a lease cannot risk.

use async_nats::HeaderMap;
use async_nats::header::NATS_EXPECTED_LAST_SUBJECT_SEQUENCE;
use async_nats::jetstream::{self, stream::Stream};
use bytes::Bytes;
use futures_util::TryStreamExt;
use serde::de::DeserializeOwned;

use super::api::{append, found};
use crate::wire::records;

#[derive(Debug, Clone)]
pub(crate) struct Bucket {
    jetstream: jetstream::Context,
    pub stream: Stream<()>,
    prefix: String,
}

impl Bucket {
    pub(super) async fn new(jetstream: &jetstream::Context, name: &str) -> anyhow::Result<Self> {
        let stream = jetstream.get_stream_no_info(format!("KV_{name}")).await?;
        Ok(Self {
            jetstream: jetstream.clone(),
            stream,
            prefix: format!("$KV.{name}."),
        })
    }

    /// A key's record, and the revision that a write must expect. An empty value is no record.
    pub async fn read<T: DeserializeOwned>(&self, key: &str) -> anyhow::Result<(Option<T>, u64)> {
        let last = found(
            self.stream
                .get_last_raw_message_by_subject(&format!("{}{key}", self.prefix))
                .await,
        )?;
        let Some(message) = last else {
            return Ok((None, 0));
        };
        Ok((
            (!message.payload.is_empty())
                .then(|| records::decode(&message.payload))
                .transpose()?,
            message.sequence,
        ))
    }

    /// Returns the new revision. With an expected one, it fails with `Conflict` if the key has another.
    pub async fn write(
        &self,
        key: &str,
        record: Option<&impl serde::Serialize>,
        expected: Option<u64>,
    ) -> anyhow::Result<u64> {
        let mut headers = HeaderMap::new();
        expected.into_iter().for_each(|revision| {
            headers.insert(NATS_EXPECTED_LAST_SUBJECT_SEQUENCE, revision.to_string())
        });
        let payload = record.map_or_else(Bytes::new, |record| records::encode(record).into());
        append(
            &self.jetstream,
            format!("{}{key}", self.prefix),
            headers,
            payload,
        )
        .await
    }

    /// The keys that match a filter, in which `*` stands for one token.
    pub async fn keys(&self, filter: &str) -> anyhow::Result<Vec<String>> {
        let subjects = self
            .stream
            .info_with_subjects(format!("{}{filter}", self.prefix))
            .await?;
        Ok(subjects
            .map_ok(|(subject, _)| subject[self.prefix.len()..].to_owned())
            .try_collect()
            .await?)
    }
}
