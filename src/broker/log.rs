//! Reading the log in order, and telling whether it is still whole.

use std::time::Duration;

use anyhow::{Context, bail, ensure};
use async_nats::jetstream::consumer::{AckPolicy, DeliverPolicy, push};
use async_nats::{HeaderMap, Message, Subscriber};
use bytes::Bytes;
use futures_util::FutureExt;
use tokio::time::timeout;
use tokio_stream::StreamExt;

use super::api::found;
use super::names::LOG;
use super::store::Store;
use crate::wire::delivery::{Control, Delivery, Kind, Marks, Position};
use crate::wire::protobuf;
use crate::wire::subject;

const HEARTBEAT: Duration = Duration::from_millis(500);
const BATCH_MESSAGES: usize = 1024;
const BATCH_BYTES: usize = 256 * 1024;

/// Some messages of the log, in order.
#[derive(Debug, Default)]
pub(crate) struct Batch {
    pub deliveries: Vec<Delivery>,
    pub bytes: usize,
    /// How many were waiting behind them.
    pub pending: u64,
}

/// A consumer that acknowledges nothing, and fails at any gap.
///
/// The library's ordered consumer mends a gap by itself, and so would read on in a stream that was made again.
pub(crate) struct Reader {
    client: async_nats::Client,
    subscriber: Subscriber,
    delivered: u64,
    /// How many messages were waiting, as last heard.
    pub pending: u64,
}

impl Store {
    /// Starts reading after a sequence. With `sizes_only`, each payload is only a count of its bytes, in decimal.
    pub async fn read_log(
        &self,
        filter: String,
        after: u64,
        sizes_only: bool,
    ) -> anyhow::Result<Reader> {
        let deliver_subject = self.client.new_inbox();
        let subscriber = self.client.subscribe(deliver_subject.clone()).await?;
        let config = push::Config {
            deliver_subject,
            filter_subject: filter,
            deliver_policy: DeliverPolicy::ByStartSequence {
                start_sequence: after + 1,
            },
            ack_policy: AckPolicy::None,
            headers_only: sizes_only,
            flow_control: true,
            idle_heartbeat: HEARTBEAT,
            inactive_threshold: Duration::from_secs(2),
            num_replicas: 1,
            memory_storage: true,
            ..push::Config::default()
        };
        let consumer = timeout(
            Duration::from_secs(2),
            self.jetstream.create_consumer_on_stream(config, LOG),
        )
        .await;
        let consumer = consumer
            .context("the broker does not answer")?
            .context("cannot read the log")?;
        let pending =
            consumer.cached_info().num_pending + consumer.cached_info().delivered.consumer_sequence;
        Ok(Reader {
            client: self.client.clone(),
            subscriber,
            delivered: 0,
            pending,
        })
    }

    /// The message at a sequence, if the log has it.
    pub async fn position_of(&self, sequence: u64) -> anyhow::Result<Option<Position>> {
        let message = found(self.log.get_raw_message(sequence).await)?;
        Ok(message.map(|message| Position {
            sequence,
            nanoseconds: message.time.unix_timestamp_nanos() as u64,
        }))
    }

    /// Puts an operator's command in the log.
    pub async fn command(&self, model: &str, control: &Control) -> anyhow::Result<Position> {
        let sequence = self
            .append(
                subject::control(model),
                HeaderMap::new(),
                serde_json::to_vec(control)?.into(),
            )
            .await;
        self.position_of(sequence.context("the log refused a command")?)
            .await?
            .context("the log was purged just now")
    }
}

impl Reader {
    /// Waits for at least one message, and takes with it those that have already come.
    pub async fn next(&mut self) -> anyhow::Result<Batch> {
        let mut batch = Batch::default();
        while batch.deliveries.len() < BATCH_MESSAGES && batch.bytes < BATCH_BYTES {
            let message = match self.subscriber.next().now_or_never() {
                Some(message) => message,
                None if batch.deliveries.is_empty() => {
                    timeout(4 * HEARTBEAT, self.subscriber.next())
                        .await
                        .context("the consumer fell silent")?
                }
                None => break,
            };
            let message = message.context("the connection is closed")?;
            if message.status.is_some() {
                self.answer(message).await?;
            } else {
                batch.bytes += message.length;
                batch.deliveries.push(self.delivery(message)?);
            }
        }
        Ok(Batch {
            pending: self.pending,
            ..batch
        })
    }

    /// A heartbeat, or a request of the flow control.
    async fn answer(&mut self, message: Message) -> anyhow::Result<()> {
        ensure!(
            message.status == Some(async_nats::StatusCode::IDLE_HEARTBEAT),
            "the consumer ended: {}",
            message.description.unwrap_or_default()
        );
        let header = |name: &str| {
            message
                .headers
                .as_ref()
                .and_then(|headers| headers.get(name))
                .map(ToString::to_string)
        };
        ensure!(
            header("Nats-Last-Consumer").is_none_or(|last| last.parse() == Ok(self.delivered)),
            "a message went missing on the way"
        );
        if let Some(reply) = message
            .reply
            .as_ref()
            .map(ToString::to_string)
            .or(header("Nats-Consumer-Stalled"))
        {
            self.client.publish(reply, Bytes::new()).await?;
        }
        Ok(())
    }

    #[inline]
    fn delivery(&mut self, message: Message) -> anyhow::Result<Delivery> {
        // The reply subject ends in the stream's sequence, the consumer's, the time and the number pending.
        let reply = message.reply.as_deref().unwrap_or_default();
        let has_suffix = reply.bytes().filter(|&byte| byte == b'.').count() > 10;
        let mut numbers = reply
            .rsplit('.')
            .skip(usize::from(has_suffix))
            .map(str::parse::<u64>);
        let [
            Some(Ok(pending)),
            Some(Ok(nanoseconds)),
            Some(Ok(delivered)),
            Some(Ok(sequence)),
        ] = std::array::from_fn(|_| numbers.next())
        else {
            bail!("a message came that is not from the log");
        };
        ensure!(
            delivered == self.delivered + 1,
            "a message went missing on the way"
        );
        (self.delivered, self.pending) = (delivered, pending);
        let envelope_bytes = message
            .length
            .saturating_sub(reply.len() + message.payload.len());
        let (mut kind, mut payload) = (Kind::Json, message.payload);
        let mut marks = Marks::default();
        for (name, values) in message.headers.iter().flat_map(HeaderMap::iter) {
            let (name, value): (&str, _) = (
                name.as_ref(),
                values.first().map_or("", |value| value.as_str()),
            );
            marks.read(name, value);
            let media_type = value.split(';').next().unwrap_or_default().trim();
            if name.eq_ignore_ascii_case("content-type")
                && media_type.eq_ignore_ascii_case(protobuf::CONTENT_TYPE)
            {
                kind = Kind::Protobuf;
            } else if name == "Nats-Msg-Size" && payload.is_empty() {
                payload = values
                    .last()
                    .map_or(Bytes::new(), |size| size.to_string().into());
            }
        }
        let kind = if message.subject.starts_with("maximin.control.") {
            Kind::Control
        } else {
            kind
        };
        Ok(Delivery {
            position: Position {
                sequence,
                nanoseconds,
            },
            kind,
            payload,
            envelope_bytes,
            marks,
        })
    }
}
