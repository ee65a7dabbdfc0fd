//! Writing one message to a stream, and reading one.

use anyhow::bail;
use async_nats::HeaderMap;
use async_nats::jetstream::context::{PublishError, PublishErrorKind};
use async_nats::jetstream::message::StreamMessage;
use async_nats::jetstream::stream::{RawMessageError, RawMessageErrorKind};
use async_nats::jetstream::{self, ErrorCode};
use bytes::Bytes;

/// Someone else wrote first.
#[derive(Debug, thiserror::Error)]
#[error("another writer came first")]
pub(crate) struct Conflict;

/// Turns "no such message" into none.
pub(crate) fn found(
    message: Result<StreamMessage, RawMessageError>,
) -> anyhow::Result<Option<StreamMessage>> {
    match message {
        Ok(message) => Ok(Some(message)),
        Err(error) => match error.kind() {
            RawMessageErrorKind::NoMessageFound => Ok(None),
            RawMessageErrorKind::JetStream(error)
                if error.error_code() == ErrorCode::STREAM_NOT_FOUND =>
            {
                Ok(None)
            }
            _ => bail!("cannot read from the broker: {error}"),
        },
    }
}

pub(super) async fn append(
    jetstream: &jetstream::Context,
    subject: String,
    headers: HeaderMap,
    payload: Bytes,
) -> anyhow::Result<u64> {
    let acknowledged = async {
        jetstream
            .publish_with_headers(subject, headers, payload)
            .await?
            .await
    }
    .await;
    acknowledged
        .map(|ack| ack.sequence)
        .map_err(|error: PublishError| match error.kind() {
            PublishErrorKind::WrongLastSequence => Conflict.into(),
            _ => error.into(),
        })
}
