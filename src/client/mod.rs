//! A typed client of the service. It needs a tokio runtime.
//!
//! ```no_run
//! use maximin::Observation;
//! use maximin::client::{Client, Connection};
//!
//! # async fn example() -> Result<(), maximin::client::ClientError> {
//! let client = Client::connect(&Connection::to("nats://127.0.0.1:4222")).await?;
//! let receipt = client.publish("pumps", [Observation::new("ok", "run", "worn")]).await?;
//! let policy = client.policy_holding("pumps", &receipt).await?;
//! println!("version {} starts with {:?}", policy.version, policy.states[0]);
//! # Ok(())
//! # }
//! ```

mod error;
mod sender;
mod totals;
mod watch;

use std::collections::HashSet;
use std::time::Duration;

use anyhow::{anyhow, bail};
use async_nats::{Request, RequestErrorKind};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

pub use crate::broker::Connection;
pub use error::ClientError;
use error::failed;
pub use sender::Receipt;
pub(crate) use sender::Sender;
pub(crate) use totals::Totals;
pub use watch::Watch;

use crate::broker::Store;
use crate::diagnostics::Note;
use crate::format::{EntryMessage, PolicyMessage};
use crate::model::check_model_name;
use crate::wire::{protobuf, subject};
use crate::{Draw, Key, Observation};

/// The reply to `decide`.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Decision {
    /// What the policy says of the state.
    #[serde(flatten)]
    pub entry: EntryMessage,
    /// The version of that policy.
    pub version: u64,
    /// Its guarantee.
    pub guarantee: String,
    /// Why that is `none`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub caveat: Option<String>,
    /// The notes of that policy.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub notes: Vec<Note>,
}

/// What came of publishing a file or a frame.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Published {
    /// How many rows were sent.
    pub rows: u64,
    /// How many of them the model rejects. None if they could not be checked against it.
    pub rejected: Option<u64>,
    /// A policy whose own is at least this holds them all.
    pub stream_sequence: u64,
    /// Why the policy that holds them has no guarantee, if it was waited for and has none.
    pub caveat: Option<String>,
}

/// A connection to the broker. Clones share it.
#[derive(Debug, Clone)]
pub struct Client {
    pub(crate) store: Store,
}

impl Client {
    /// Connects, and from then on reconnects by itself.
    ///
    /// # Errors
    /// If the broker cannot be reached, or refuses the credentials.
    pub async fn connect(connection: &Connection) -> Result<Self, ClientError> {
        let client = connection.connect().await.map_err(failed)?;
        let store = Store::new(connection, client).await.map_err(failed)?;
        Ok(Self { store })
    }

    /// Sends observations in batches, and waits until the broker has stored them.
    ///
    /// A batch that gets no answer is sent again for up to a minute, and counts once. Observations
    /// must be in the order of time, unless their pair has one with a count above 1: all of that
    /// pair's then go in one message. The client does not know the model, so an index is sent as
    /// the name that spells it.
    ///
    /// # Errors
    /// If a batch could not be stored. The error says how many observations were.
    pub async fn publish<'a>(
        &self,
        model: &str,
        observations: impl IntoIterator<Item = Observation<'a>>,
    ) -> Result<Receipt, ClientError> {
        let name = |key: Key<'_>| match key {
            Key::Name(name) => name.to_owned(),
            Key::Index(index) => index.to_string(),
            Key::Integer(integer) => integer.to_string(),
        };
        let rows = observations.into_iter().map(|step| protobuf::Observation {
            state: name(step.state),
            action: name(step.action),
            next_state: name(step.next_state),
            reward: step.reward,
            reward_variance: step.reward_variance,
            count: (step.count != 1).then_some(step.count),
            outcome: step.outcome.map(|outcome| outcome as u64),
            epoch: step.epoch.map(|epoch| epoch as u64),
            ..Default::default()
        });
        let rows = rows.collect();
        self.send(model, rows).await
    }

    /// As [`publish`](Self::publish), for draws of laws.
    ///
    /// # Errors
    /// As there.
    pub async fn publish_draws<'a>(
        &self,
        model: &str,
        draws: impl IntoIterator<Item = Draw<'a>>,
    ) -> Result<Receipt, ClientError> {
        let rows = draws.into_iter().map(|draw| protobuf::Observation {
            law: Some(draw.law.to_owned()),
            outcome: Some(draw.outcome as u64),
            count: (draw.count != 1).then_some(draw.count),
            ..Default::default()
        });
        self.send(model, rows.collect()).await
    }

    pub(crate) async fn send(
        &self,
        model: &str,
        mut rows: Vec<protobuf::Observation>,
    ) -> Result<Receipt, ClientError> {
        let counted = rows.iter().filter(|row| row.count.unwrap_or(1) > 1);
        let counted: HashSet<_> = counted.map(totals::pair_of).collect();
        let mut totals = Totals::default();
        if !counted.is_empty() {
            rows.extract_if(.., |row| counted.contains(&totals::pair_of(row)))
                .for_each(|row| totals.add(row));
        }

        let mut sender = Sender::new(self.store.clone(), model).map_err(failed)?;
        let groups = sender.group(totals).map_err(failed)?;
        let mut encoded = Vec::new();
        for row in rows {
            encoded.clear();
            protobuf::append(&mut encoded, &row);
            sender.send(&encoded).await.map_err(failed)?;
        }
        sender.finish(groups).await.map_err(failed)?;
        Ok(sender.receipt)
    }

    /// The latest complete policy, read from the broker alone. None if the model has published
    /// none.
    ///
    /// # Errors
    /// If the broker does not answer.
    pub async fn policy(&self, model: &str) -> Result<Option<PolicyMessage>, ClientError> {
        check_model_name(model).map_err(failed)?;
        let assembler = watch::stored(&self.store, model).await.map_err(failed)?;
        Ok(assembler.policy)
    }

    /// Waits, without limit, for a policy that holds everything that a receipt is for.
    ///
    /// # Errors
    /// As [`watch`](Self::watch).
    pub async fn policy_holding(
        &self,
        model: &str,
        receipt: &Receipt,
    ) -> Result<PolicyMessage, ClientError> {
        let mut watch = self.watch(model).await?;
        loop {
            let policy = watch.next().await?;
            if policy.stream_sequence >= receipt.stream_sequence {
                return Ok(policy.clone());
            }
        }
    }

    /// Follows a model's policies, from the latest on.
    ///
    /// # Errors
    /// If the broker does not answer.
    pub async fn watch(&self, model: &str) -> Result<Watch, ClientError> {
        check_model_name(model).map_err(failed)?;
        Watch::new(self.store.clone(), model).await.map_err(failed)
    }

    /// Asks the service what to do in a state. The epoch is for a model with a horizon, and is 0 if
    /// not given.
    ///
    /// # Errors
    /// If the model is not being served, or has no such state or epoch.
    pub async fn decide(
        &self,
        model: &str,
        state: &str,
        epoch: Option<usize>,
    ) -> Result<Decision, ClientError> {
        let question = serde_json::json!({"state": state, "epoch": epoch});
        self.ask(subject::decide, model, &question, Duration::from_secs(10))
            .await
            .map_err(failed)
    }

    /// Sends a request to the owner of a model.
    pub(crate) async fn ask<T: DeserializeOwned>(
        &self,
        subject: fn(&str) -> String,
        model: &str,
        question: &impl Serialize,
        patience: Duration,
    ) -> anyhow::Result<T> {
        #[derive(Deserialize)]
        struct Refusal {
            error: String,
        }
        check_model_name(model)?;
        let request = Request::new()
            .payload(serde_json::to_vec(question)?.into())
            .timeout(Some(patience));
        let client = &self.store.client;
        let reply = client.send_request(subject(model), request).await;
        let reply = reply.map_err(|error| match error.kind() {
            RequestErrorKind::NoResponders => {
                anyhow!("no service is running on this broker; start one with `maximin serve`")
            }
            _ => anyhow!(
                "the owner of {model} gave no answer ({error}); \
                 `maximin model list` shows how it is"
            ),
        })?;
        if let Ok(Refusal { error }) = serde_json::from_slice(&reply.payload) {
            bail!("{}", crate::format::print::printable(&error));
        }
        Ok(serde_json::from_slice(&reply.payload)?)
    }
}
