//! Batches of observations, sent so that each counts once.

use std::time::{Duration, Instant};

use anyhow::bail;
use async_nats::HeaderMap;
use async_nats::header::NATS_MESSAGE_ID;
use async_nats::jetstream::context::{PublishError, PublishErrorKind};
use bytes::Bytes;

use super::totals::{Group, Totals};
use crate::broker::{Store, is_full};
use crate::model::check_model_name;
use crate::wire::delivery::ORDER_HEADER;
use crate::wire::file_part::{self, FileId, FilePart};
use crate::wire::{protobuf, subject};

const BATCH_BYTES: usize = 64 * 1024;
const HEADER_BYTES: usize = 400;
/// Well inside the two minutes for which the log remembers a message's id.
const RETRY_FOR: Duration = Duration::from_secs(60);
/// A refusal, unlike silence, is worth waiting out only for as long as an election or a trim takes.
const REFUSED_FOR: Duration = Duration::from_secs(15);

/// What the broker has acknowledged.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Receipt {
    /// How many observations, whatever their counts.
    pub rows: u64,
    /// In how many messages.
    pub messages: u64,
    /// The last message's place in the log. A policy with at least this `stream_sequence` holds
    /// them all.
    pub stream_sequence: u64,
}

pub(crate) struct Sender {
    store: Store,
    subject: String,
    /// Makes this sender's message ids its own. The broker has one set of ids for all models.
    token: u128,
    batch: Vec<u8>,
    batch_rows: u64,
    /// Whether the batch holds totals.
    is_unordered: bool,
    /// The file that is being sent, if it is one, and the batch's place in it.
    part: Option<FilePart>,
    pub receipt: Receipt,
}

impl Sender {
    pub fn new(store: Store, model: &str) -> anyhow::Result<Self> {
        check_model_name(model)?;
        Ok(Self {
            store,
            subject: subject::observe(model),
            token: rand::random(),
            batch: Vec::new(),
            batch_rows: 0,
            is_unordered: false,
            part: None,
            receipt: Receipt::default(),
        })
    }

    fn limit(&self) -> usize {
        self.store.client.max_payload().saturating_sub(HEADER_BYTES)
    }

    /// Tells the service that what follows is a file, from the given row on.
    pub fn send_as(&mut self, file: FileId, start: u64, counts_once: bool) {
        self.part = Some(FilePart {
            file,
            start,
            end: start,
            is_last: false,
            counts_once,
        });
    }

    /// Adds one encoded observation, in the order of time.
    pub async fn send(&mut self, encoded: &[u8]) -> anyhow::Result<()> {
        if self.batch.len() + encoded.len() > BATCH_BYTES.min(self.limit()) {
            self.flush().await?;
        }
        self.add(encoded, 1, 1);
        Ok(())
    }

    fn add(&mut self, encoded: &[u8], observations: u64, rows: u64) {
        self.batch.extend_from_slice(encoded);
        self.batch_rows += rows;
        if let Some(part) = &mut self.part {
            part.end += observations;
        }
    }

    /// Fails unless each pair's totals fit a message.
    pub fn group(&self, totals: Totals) -> anyhow::Result<Vec<Group>> {
        totals.into_groups(self.limit())
    }

    /// Sends these last, and whatever is still waiting.
    pub async fn finish(&mut self, groups: Vec<Group>) -> anyhow::Result<()> {
        for group in groups {
            // Messages are filled to the brim, so that most tables enter a policy all at once.
            if !self.is_unordered || self.batch.len() + group.encoded.len() > self.limit() {
                self.flush().await?;
            }
            self.is_unordered = true;
            self.add(&group.encoded, group.observations, group.rows);
        }
        if let Some(part) = &mut self.part {
            part.is_last = true;
        }
        self.flush().await
    }

    pub async fn flush(&mut self) -> anyhow::Result<()> {
        let payload = Bytes::from(std::mem::take(&mut self.batch));
        let rows = std::mem::take(&mut self.batch_rows);
        if rows == 0 {
            return Ok(());
        }
        let mut headers = HeaderMap::new();
        headers.insert("Content-Type", protobuf::CONTENT_TYPE);
        if self.is_unordered {
            headers.insert(ORDER_HEADER, "none");
        }
        if let Some(part) = &mut self.part {
            headers.insert(file_part::HEADER, part.to_string());
            part.start = part.end;
        }
        let (start, mut is_unsure) = (Instant::now(), false);
        let mut keeps_id = false;
        let stream_sequence = loop {
            let id = format!("{:x}-{}", self.token, self.receipt.messages);
            headers.insert(NATS_MESSAGE_ID, id);
            let subject = self.subject.clone();
            let sending = self.store.append(subject, headers.clone(), payload.clone());
            let error = match sending.await {
                Ok(sequence) => break sequence,
                Err(error) => error,
            };
            let kind = error.downcast_ref().map(PublishError::kind);
            // A cluster of 2.11 remembers the id of a message that a full log refused, and refuses
            // it again. A new id is safe for as long as no attempt can have been stored.
            keeps_id |= !is_full(&error) && kind != Some(PublishErrorKind::StreamNotFound);
            if !keeps_id {
                self.token = rand::random();
            }
            is_unsure |= matches!(
                kind,
                Some(PublishErrorKind::TimedOut | PublishErrorKind::BrokenPipe)
            );
            if kind == Some(PublishErrorKind::MaxPayloadExceeded)
                || start.elapsed() > if is_unsure { RETRY_FOR } else { REFUSED_FOR }
            {
                let advice = match kind {
                    Some(PublishErrorKind::StreamNotFound) => {
                        "the broker has no log yet; run `maximin serve` or `maximin model add` \
                         first"
                    }
                    Some(PublishErrorKind::Other) => {
                        "if the log is full, start the service or raise its --log-bytes"
                    }
                    _ => "check the broker, and that this user may publish observations",
                };
                let next = if is_unsure {
                    format!("the next {rows} may have been, and the rest were not")
                } else {
                    "the rest were not".to_owned()
                };
                let stored = self.receipt.rows;
                bail!("{error}; {advice}. {stored} rows were stored, and {next}");
            }
            tokio::time::sleep(Duration::from_millis(200)).await;
        };
        self.receipt.rows += rows;
        self.receipt.messages += 1;
        self.receipt.stream_sequence = stream_sequence;
        Ok(())
    }
}
