//! Writing one message to a stream, and reading one.

use anyhow::{Context, bail};
use async_nats::HeaderMap;
use async_nats::jetstream::context::PublishErrorKind;
use async_nats::jetstream::response::Response;
use async_nats::jetstream::stream::RawMessage;
use async_nats::jetstream::{self, ErrorCode};
use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use bytes::Bytes;
use serde::Deserialize;
use serde_json::{Value, json};

use crate::wire::delivery::Position;

/// Someone else wrote first.
#[derive(Debug, thiserror::Error)]
#[error("another writer came first")]
pub(crate) struct Conflict;

/// Which message of a stream to read.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Lookup<'a> {
    At(u64),
    /// The last one that matches a filter.
    Last(&'a str),
    /// The first one that matches a filter, after a sequence.
    After(u64, &'a str),
}

impl Lookup<'_> {
    pub(super) fn request(self) -> Value {
        match self {
            Self::At(sequence) => json!({"seq": sequence}),
            Self::Last(filter) => json!({"last_by_subj": filter}),
            Self::After(sequence, filter) => json!({"seq": sequence + 1, "next_by_subj": filter}),
        }
    }
}

#[derive(Debug, Clone)]
pub(crate) struct Stored {
    pub position: Position,
    pub payload: Bytes,
}

/// Asks the stream's leader, so the answer is never stale. None if the message or the stream is not
/// there.
///
/// The library's own read fails on headers that it cannot parse. This one does not look at them.
pub(super) async fn get(
    jetstream: &jetstream::Context,
    stream: &str,
    lookup: Lookup<'_>,
) -> anyhow::Result<Option<Stored>> {
    #[derive(Deserialize)]
    struct Found {
        message: RawMessage,
    }
    const MISSING: [ErrorCode; 2] = [ErrorCode::NO_MESSAGE_FOUND, ErrorCode::STREAM_NOT_FOUND];
    let subject = format!("STREAM.MSG.GET.{stream}");
    let response = jetstream.request(subject, &lookup.request()).await;
    let message = match response.context("cannot read from the broker")? {
        Response::Ok(Found { message }) => message,
        Response::Err { error } if MISSING.contains(&error.error_code()) => return Ok(None),
        Response::Err { error } => bail!("cannot read from the broker: {error}"),
    };
    let position = Position {
        sequence: message.sequence,
        nanoseconds: message.time.unix_timestamp_nanos() as u64,
    };
    let payload = STANDARD.decode(message.payload)?.into();
    Ok(Some(Stored { position, payload }))
}

/// The largest payload that [`get`] can carry over a link between servers. Base64 adds a third, and
/// a link is dropped at any message past the limit.
pub(super) fn gettable_bytes(max_payload: usize) -> usize {
    (max_payload - 1024.min(max_payload / 2)) / 4 * 3
}

/// Publishes and waits for the stream to have it. Returns its sequence. A failed expectation is a
/// [`Conflict`].
pub(super) async fn append(
    jetstream: &jetstream::Context,
    subject: String,
    headers: HeaderMap,
    payload: Bytes,
) -> anyhow::Result<u64> {
    let pending = jetstream.publish_with_headers(subject, headers, payload);
    match pending.await?.await {
        Ok(ack) => Ok(ack.sequence),
        Err(error) if error.kind() == PublishErrorKind::WrongLastSequence => Err(Conflict.into()),
        Err(error) => Err(error.into()),
    }
}

/// Whether a publish failed because the stream has no room, so that the message is certainly not in
/// it.
pub(crate) fn is_full(error: &anyhow::Error) -> bool {
    let mut refusals = error
        .chain()
        .filter_map(|cause| cause.downcast_ref::<jetstream::Error>());
    refusals.any(|refusal| {
        refusal.error_code() == ErrorCode::STREAM_STORE_FAILED
            && refusal.to_string().contains("maximum bytes")
    })
}
