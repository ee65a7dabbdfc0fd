//! Reading the log in order, and telling whether it is still whole.

use std::time::Duration;

use anyhow::{Context, bail, ensure};
use async_nats::jetstream::consumer::{AckPolicy, DeliverPolicy, push};
use async_nats::jetstream::stream::Stream;
use bytes::Bytes;
use memchr::memmem;
use tokio::sync::mpsc::error::TryRecvError;
use tokio::time::timeout;

use super::api::{Lookup, gettable_bytes};
use super::names::LOG;
use super::raw::{RawMessage, Subscription, number};
use super::store::Store;
use crate::limits;
use crate::wire::delivery::{Control, Delivery, Kind, Marks, Position};
use crate::wire::recent_ids::MessageId;
use crate::wire::{protobuf, subject};

const HEARTBEAT: Duration = Duration::from_millis(500);
const PATIENCE: Duration = Duration::from_secs(2);
const BATCH_MESSAGES: usize = 1024;
const BATCH_BYTES: usize = 256 * 1024;
const GAP: &str = "a message went missing on the way";
const FOREIGN: &str = "a message came that is not from the log";

/// Some messages of the log, in order.
#[derive(Debug, Default)]
pub(crate) struct Batch {
    pub deliveries: Vec<Delivery>,
    pub bytes: usize,
    /// How many were waiting behind them.
    pub pending: u64,
}

/// A message of the log, known only by its place and size.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Extent {
    pub position: Position,
    pub bytes: usize,
}

/// A consumer that acknowledges nothing, and fails at any gap. It is deleted when this is dropped.
///
/// The library's ordered consumer mends a gap by itself, and so would read on in a stream that was
/// made again.
pub(crate) struct Reader {
    log: Stream<()>,
    consumer: String,
    subscription: Subscription,
    delivered: u64,
    /// How many messages were waiting, as last heard.
    pub pending: u64,
}

impl Store {
    /// Starts reading after a sequence. With `sizes_only`, only [`Reader::next_extent`] is of use.
    pub async fn read_log(
        &self,
        filter: String,
        after: u64,
        sizes_only: bool,
    ) -> anyhow::Result<Reader> {
        let _turn = self.consumer_turns.acquire().await?;
        let inbox = self.client.new_inbox();
        let subscription = self.raw.subscribe(std::slice::from_ref(&inbox)).await?;
        let config = push::Config {
            deliver_subject: inbox,
            filter_subject: filter,
            deliver_policy: DeliverPolicy::ByStartSequence {
                start_sequence: after + 1,
            },
            ack_policy: AckPolicy::None,
            headers_only: sizes_only,
            flow_control: true,
            idle_heartbeat: HEARTBEAT,
            inactive_threshold: PATIENCE,
            num_replicas: 1,
            memory_storage: true,
            ..push::Config::default()
        };
        let creating = self.jetstream.create_consumer_on_stream(config, LOG);
        let consumer = timeout(PATIENCE, creating)
            .await
            .context("the broker does not answer")?
            .context("cannot read the log")?;
        let info = consumer.cached_info();
        Ok(Reader {
            log: self.log.clone(),
            consumer: info.name.clone(),
            subscription,
            delivered: 0,
            pending: info.num_pending + info.delivered.consumer_sequence,
        })
    }

    /// The message at a sequence, if the log has it.
    pub async fn position_of(&self, sequence: u64) -> anyhow::Result<Option<Position>> {
        if self.is_remote()
            && !self.small_messages.contains(&sequence)
            && let Some(first) = self.peek(String::new(), sequence.saturating_sub(1)).await?
        {
            let is_there = first.position.sequence == sequence;
            // The same message is looked for every second, and a consumer is costly.
            if is_there && first.bytes < gettable_bytes(self.client.max_payload()) {
                if self.small_messages.len() >= 4 * limits::MODELS {
                    self.small_messages.clear();
                }
                self.small_messages.insert(sequence);
            }
            return Ok(is_there.then_some(first.position));
        }
        let message = self.get(LOG, Lookup::At(sequence)).await;
        // The sequence may now be that of a large message, in a log that was made again.
        let message = message.inspect_err(|_| _ = self.small_messages.remove(&sequence))?;
        Ok(message.map(|message| message.position))
    }

    /// The first message that matches a filter, after a sequence.
    pub async fn position_after(
        &self,
        filter: &str,
        after: u64,
    ) -> anyhow::Result<Option<Position>> {
        if self.is_remote()
            && let Ok(Some(first)) = self.peek(filter.to_owned(), after).await
        {
            return Ok(Some(first.position));
        }
        // A consumer may be on a replica that lags, so only the leader can say that there is none.
        let message = self.get(LOG, Lookup::After(after, filter)).await?;
        Ok(message.map(|message| message.position))
    }

    /// Finds a message without fetching it. In the answer to a get, a large one would drop a leaf
    /// node's link.
    async fn peek(&self, filter: String, after: u64) -> anyhow::Result<Option<Extent>> {
        let mut reader = self.read_log(filter, after, true).await?;
        if reader.pending == 0 {
            return Ok(None);
        }
        reader.next_extent().await.map(Some)
    }

    /// Drops the messages that match a filter and come before a sequence. Returns how many.
    pub async fn trim_log(&self, filter: &str, first_kept: u64) -> anyhow::Result<u64> {
        // To the broker, a purge up to sequence 0 or 1 is one with no limit.
        if first_kept < 2 {
            return Ok(0);
        }
        let purge = self.log.purge().filter(filter).sequence(first_kept);
        Ok(purge.await?.purged)
    }

    /// Puts an operator's command in the log.
    pub async fn command(&self, model: &str, control: &Control) -> anyhow::Result<Position> {
        let payload = serde_json::to_vec(control)?.into();
        let sequence = self.put(subject::control(model), payload).await;
        let sequence = sequence.context("the log refused a command")?;
        let message = self.get(LOG, Lookup::At(sequence)).await?;
        Ok(message.context("the log was purged just now")?.position)
    }
}

impl Reader {
    /// Waits for at least one message, and takes with it those that have already come.
    pub async fn next(&mut self) -> anyhow::Result<Batch> {
        let mut batch = Batch::default();
        while batch.deliveries.len() < BATCH_MESSAGES && batch.bytes < BATCH_BYTES {
            let message = match self.subscription.messages.try_recv() {
                Ok(message) => message,
                Err(TryRecvError::Empty) if !batch.deliveries.is_empty() => break,
                Err(_) => self.receive().await?,
            };
            if !is_delivery(&message) {
                self.answer(message).await?;
                continue;
            }
            let position = self.advance(&message)?;
            batch.bytes += message.subject.len() + message.reply.len();
            batch.bytes += message.headers.len() + message.payload.len();
            batch.deliveries.push(delivery(position, message));
        }
        batch.pending = self.pending;
        Ok(batch)
    }

    /// Waits, though not for long, for the next message of a reader of sizes.
    pub async fn next_extent(&mut self) -> anyhow::Result<Extent> {
        let next = async {
            loop {
                let message = self.receive().await?;
                if is_delivery(&message) {
                    return anyhow::Ok(message);
                }
                self.answer(message).await?;
            }
        };
        let message = timeout(2 * PATIENCE, next).await;
        let message = message.context("the log stopped short")??;
        // The broker adds the size at the very end, whatever the sender's headers are like.
        let headers = message.headers.trim_ascii_end();
        let digits = headers.rsplit(|&byte| byte == b' ').next();
        let payload_bytes = digits.and_then(number).unwrap_or(0) as usize;
        Ok(Extent {
            position: self.advance(&message)?,
            bytes: message.subject.len() + message.headers.len() + payload_bytes,
        })
    }

    async fn receive(&mut self) -> anyhow::Result<RawMessage> {
        let message = timeout(4 * HEARTBEAT, self.subscription.messages.recv()).await;
        let message = message.context("the consumer fell silent")?;
        message.context("the connection to the broker was lost")
    }

    /// A heartbeat, or a request of the flow control.
    async fn answer(&mut self, message: RawMessage) -> anyhow::Result<()> {
        let status = message.status();
        if !status.starts_with(b"100") {
            bail!("the consumer ended: {}", status.escape_ascii());
        }
        let last = message.header("Nats-Last-Consumer");
        let is_whole = last.is_none_or(|last| number(last) == Some(self.delivered));
        ensure!(is_whole, GAP);
        let stalled = message.header("Nats-Consumer-Stalled");
        let reply = Bytes::copy_from_slice(stalled.unwrap_or(&message.reply));
        if !reply.is_empty() {
            self.subscription.replier.reply(reply, Bytes::new()).await;
        }
        Ok(())
    }

    /// Checks that this is the consumer's next message, and returns its place in the log.
    fn advance(&mut self, message: &RawMessage) -> anyhow::Result<Position> {
        // The reply subject ends in the stream's sequence, the consumer's, the time and the number
        // pending. Its longest form has one more token after those.
        let dots = message.reply.iter().filter(|&&byte| byte == b'.').count();
        let tokens = message.reply.rsplit(|&byte| byte == b'.');
        let mut numbers = tokens.skip(usize::from(dots > 10)).map_while(number);
        let mut next = || numbers.next().context(FOREIGN);
        let [pending, nanoseconds, delivered, sequence] = [next()?, next()?, next()?, next()?];
        ensure!(delivered == self.delivered + 1, GAP);
        self.delivered = delivered;
        self.pending = pending;
        Ok(Position {
            sequence,
            nanoseconds,
        })
    }
}

impl Drop for Reader {
    /// A stream allows only so many consumers. If this fails, the broker deletes it a little later.
    fn drop(&mut self) {
        let log = self.log.clone();
        let consumer = std::mem::take(&mut self.consumer);
        if let Ok(runtime) = tokio::runtime::Handle::try_current() {
            runtime.spawn(async move { _ = log.delete_consumer(&consumer).await });
        }
    }
}

/// Told by its reply subject, since a sender can make its headers look like those of a heartbeat.
fn is_delivery(message: &RawMessage) -> bool {
    message.reply.starts_with(b"$JS.ACK.")
}

/// Byte for byte as the broker reads it, so that no two ids are the same here and different there.
fn message_id(headers: &[u8]) -> Option<MessageId> {
    const START: &[u8] = b"\r\nNats-Msg-Id:";
    let rest = &headers[memmem::find(headers, START)? + START.len()..];
    let line = &rest[..memmem::find(rest, b"\r\n")?];
    let first = line.iter().position(|&byte| byte != b' ')?;
    Some(MessageId::new(&line[first..]))
}

fn delivery(position: Position, message: RawMessage) -> Delivery {
    let content_type = message.header("Content-Type").unwrap_or_default();
    let media_type = content_type.split(|&byte| byte == b';').next();
    let media_type = media_type.unwrap_or_default().trim_ascii();
    let kind = if message.subject.starts_with(b"maximin.control.") {
        Kind::Control
    } else if media_type.eq_ignore_ascii_case(protobuf::CONTENT_TYPE.as_bytes()) {
        Kind::Protobuf
    } else {
        Kind::Json
    };
    let mut marks = Marks {
        id: message_id(&message.headers),
        ..Marks::default()
    };
    for (name, value) in message.fields() {
        if let (Ok(name), Ok(value)) = (str::from_utf8(name), str::from_utf8(value)) {
            marks.read(name, value);
        }
    }
    Delivery {
        position,
        kind,
        payload: message.payload,
        marks,
    }
}
