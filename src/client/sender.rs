//! Batches of observations, sent so that each counts once.

use std::time::{Duration, Instant};

use anyhow::{bail, ensure};
use async_nats::HeaderMap;
use async_nats::header::NATS_MESSAGE_ID;
use async_nats::jetstream::context::{PublishError, PublishErrorKind};
use bytes::Bytes;
use indexmap::IndexMap;

use crate::broker::Store;
use crate::model::{Key, check_model_name};
use crate::wire::protobuf::{self, Observation};
use crate::wire::subject;

const BATCH_BYTES: usize = 64 * 1024;
const HEADER_BYTES: usize = 256;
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
    /// The last message's place in the log. A policy with at least this `stream_sequence` holds them all.
    pub stream_sequence: u64,
}

/// Keeps together the rows of a pair that has counts. Some of them alone would give a biased estimate.
#[derive(Debug, Default)]
pub(crate) struct Grouper {
    /// In order, each with the index of its pair.
    rows: Vec<(usize, Observation)>,
    /// For each pair: whether it has a count.
    pairs: IndexMap<(String, String), bool>,
}

impl Grouper {
    pub fn add(&mut self, row: Observation) {
        let name = |name: &str| crate::format::dialect::cell::name(name).to_owned();
        let entry = self.pairs.entry((name(&row.state), name(&row.action)));
        let index = entry.index();
        *entry.or_default() |= row.count.is_some();
        self.rows.push((index, row));
    }
}

pub(crate) struct Sender {
    store: Store,
    subject: String,
    /// Makes this sender's message ids its own.
    token: u128,
    batch: Vec<u8>,
    batch_rows: u64,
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
            receipt: Receipt::default(),
        })
    }

    fn limit(&self) -> usize {
        self.store.client.max_payload().saturating_sub(HEADER_BYTES)
    }

    /// Adds encoded rows that must go in one message.
    pub async fn send(&mut self, rows: u64, encoded: &[u8]) -> anyhow::Result<()> {
        if self.batch.len() + encoded.len() > BATCH_BYTES.min(self.limit()) {
            self.flush().await?;
        }
        self.batch.extend_from_slice(encoded);
        self.batch_rows += rows;
        Ok(())
    }

    /// A group goes where its first row stood. Nothing is sent unless every group fits a message.
    pub async fn send_groups(&mut self, Grouper { rows, pairs }: Grouper) -> anyhow::Result<()> {
        let (mut groups, mut group_of) = (Vec::<(u64, Vec<u8>)>::new(), vec![None; pairs.len()]);
        for (pair, row) in rows {
            let group = if pairs[pair] {
                *group_of[pair].get_or_insert(groups.len())
            } else {
                groups.len()
            };
            groups.resize(groups.len().max(group + 1), (0, Vec::new()));
            groups[group].0 += 1;
            protobuf::append(&mut groups[group].1, &row);
            ensure!(
                groups[group].1.len() <= self.limit(),
                "the rows of state {}, action {} must go in one message, but outgrow the broker's limit; raise its max_payload",
                Key::Name(&row.state),
                Key::Name(&row.action)
            );
        }
        for (rows, encoded) in groups {
            self.send(rows, &encoded).await?;
        }
        Ok(())
    }

    pub async fn flush(&mut self) -> anyhow::Result<()> {
        let (payload, rows) = (
            Bytes::from(std::mem::take(&mut self.batch)),
            std::mem::take(&mut self.batch_rows),
        );
        if rows == 0 {
            return Ok(());
        }
        let mut headers = HeaderMap::new();
        headers.insert("Content-Type", protobuf::CONTENT_TYPE);
        headers.insert(
            NATS_MESSAGE_ID,
            format!("{:x}-{}", self.token, self.receipt.messages),
        );
        let (start, mut is_unsure) = (Instant::now(), false);
        let stream_sequence = loop {
            let error = match self
                .store
                .append(self.subject.clone(), headers.clone(), payload.clone())
                .await
            {
                Ok(sequence) => break sequence,
                Err(error) => error,
            };
            let kind = error.downcast_ref().map(PublishError::kind);
            is_unsure |= matches!(
                kind,
                Some(PublishErrorKind::TimedOut | PublishErrorKind::BrokenPipe)
            );
            if kind == Some(PublishErrorKind::MaxPayloadExceeded)
                || start.elapsed() > if is_unsure { RETRY_FOR } else { REFUSED_FOR }
            {
                let advice = match kind {
                    Some(PublishErrorKind::StreamNotFound) => {
                        "the broker has no log yet; run `maximin serve` or `maximin model add` first"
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
                bail!(
                    "{error}; {advice}. {} rows were stored, and {next}",
                    self.receipt.rows
                );
            }
            tokio::time::sleep(Duration::from_millis(200)).await;
        };
        self.receipt = Receipt {
            rows: self.receipt.rows + rows,
            messages: self.receipt.messages + 1,
            stream_sequence,
        };
        Ok(())
    }
}
