//! Following a model's policies.

use std::time::Duration;

use anyhow::{Context, anyhow, bail};
use async_nats::Subscriber;
use tokio_stream::StreamExt;

use super::error::{ClientError, failed};
use crate::broker::{Lookup, Store};
use crate::format::PolicyMessage;
use crate::wire::assembler::{Assembler, Progress};
use crate::wire::subject;

/// After this long with no message, the stream is asked whether one was missed, as during a
/// reconnection.
const QUIET: Duration = Duration::from_secs(2);

/// A model's policies as they are published, each whole. One that is missed is made up for from the
/// stream.
#[derive(Debug)]
pub struct Watch {
    store: Store,
    model: String,
    subscriber: Subscriber,
    assembler: Assembler,
    /// The last version handed out.
    version: u64,
    /// The last message that the stream had when it was last read.
    checked: u64,
}

/// Rebuilds the latest policy from the stream, which holds a full version and every change since.
pub(super) async fn stored(store: &Store, model: &str) -> anyhow::Result<Assembler> {
    let subject = subject::stored_policy(model);
    // A newer full version may trim away what is being read, and then it starts again.
    for _ in 0..20 {
        let mut assembler = Assembler::default();
        let Some(last) = store.page(Lookup::Last(&subject)).await? else {
            return Ok(assembler);
        };
        let mut progress = serde_json::from_slice(&last.payload)
            .map_or(Progress::Gap, |message| assembler.take(message));
        if progress == Progress::Complete {
            return Ok(assembler);
        }
        assembler = Assembler::default();
        let mut sequence = 0;
        while sequence < last.sequence {
            let Some(next) = store.page(Lookup::After(sequence, &subject)).await? else {
                break;
            };
            progress = serde_json::from_slice(&next.payload)
                .map_or(Progress::Waiting, |message| assembler.take(message));
            sequence = next.sequence;
        }
        if progress != Progress::Gap {
            return Ok(assembler);
        }
    }
    bail!(
        "the stored policies of {model} do not fit together; \
         restart the service to have it publish a full one"
    )
}

impl Watch {
    pub(super) async fn new(store: Store, model: &str) -> anyhow::Result<Self> {
        let subscriber = store.client.subscribe(subject::policy(model)).await?;
        let assembler = stored(&store, model).await?;
        Ok(Self {
            store,
            model: model.to_owned(),
            subscriber,
            assembler,
            version: 0,
            checked: 0,
        })
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.assembler.policy.is_none()
    }

    /// Waits for a version later than the last one returned. It waits out a broker that is away.
    ///
    /// # Errors
    /// If the connection is closed.
    pub async fn next(&mut self) -> Result<&PolicyMessage, ClientError> {
        while self.assembler.version() <= self.version {
            let is_behind = match tokio::time::timeout(QUIET, self.subscriber.next()).await {
                Ok(message) => {
                    let message =
                        message.ok_or_else(|| failed(anyhow!("the connection is closed")))?;
                    serde_json::from_slice(&message.payload)
                        .is_ok_and(|it| self.assembler.take(it) == Progress::Gap)
                }
                Err(_) => {
                    let subject = subject::stored_policy(&self.model);
                    match self.store.page(Lookup::Last(&subject)).await {
                        Ok(Some(last)) => {
                            last.sequence != std::mem::replace(&mut self.checked, last.sequence)
                        }
                        _ => false,
                    }
                }
            };
            if is_behind {
                match stored(&self.store, &self.model).await {
                    Ok(assembler) => self.assembler = assembler,
                    Err(_) => self.checked = 0,
                }
            }
        }
        self.version = self.assembler.version();
        let policy = self.assembler.policy.as_ref();
        policy.context("there is no policy").map_err(failed)
    }
}
