//! A second connection to the broker, for the subjects on which other people's messages arrive.
//!
//! # Why it exists
//!
//! The broker stores and passes on any bytes as a subject or a header. async-nats 0.53 drops its
//! whole connection at a message that has any of these (see its `Connection::try_read_op`):
//!
//! - a subject, a reply subject or a header that is not UTF-8, such as a value in Latin-1;
//! - a header's name with a space, or anything else but visible ASCII;
//! - a header's line with no colon, or a first line that does not start with `NATS/1.0`.
//!
//! It never hands that message over, so a reader cannot skip it, and the log delivers it again
//! after each reconnection. One careless producer would stop a model for good, and disturb the
//! leases and policies that share the connection.
//!
//! This client only cuts the stream into messages, and leaves their bytes as they are. It serves
//! the readers of the log and the service's requests. All else goes through async-nats.
//!
//! # When it can go
//!
//! Once async-nats stays connected at each of those messages, and delivers it with its payload,
//! its reply subject and the headers that are sound. To drop the message is not enough: its
//! observations must count, its `Nats-Msg-Id` must mark a retry, and a reader takes a missing
//! message for a gap. `tests/service/headers.rs` sends such messages, and must pass without this
//! folder.

mod frame;
mod handshake;
mod session;

use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::{Context, bail, ensure};
use async_nats::connection::State;
use tokio::sync::Mutex;

pub(crate) use frame::RawMessage;
pub(super) use frame::number;
use session::Session;
pub(crate) use session::{Replier, Subscription};

use super::connection::Connection;

/// After a failure to connect, the many readers that wait for it share that failure for this long.
const BACKOFF: Duration = Duration::from_millis(100);
const PATIENCE: Duration = Duration::from_secs(5);

/// Connects when it is first needed, and again after a loss. Clones share the connection.
#[derive(Debug, Clone)]
pub(crate) struct RawClient {
    connection: Arc<Connection>,
    /// The main connection, which knows the cluster's nodes.
    client: async_nats::Client,
    link: Arc<Mutex<Link>>,
}

#[derive(Debug, Default)]
struct Link {
    session: Option<Session>,
    failure: Option<(Instant, String)>,
    /// Once a node has used TLS, no announced node gets the credentials without it.
    has_used_tls: bool,
}

impl RawClient {
    pub(super) fn new(connection: &Connection, client: async_nats::Client) -> Self {
        Self {
            connection: Arc::new(connection.clone()),
            client,
            link: Arc::default(),
        }
    }

    /// Returns once the broker has the subscription. It ends when the connection is lost.
    pub async fn subscribe(&self, subjects: &[String]) -> anyhow::Result<Subscription> {
        self.session().await?.subscribe(subjects).await
    }

    async fn session(&self) -> anyhow::Result<Session> {
        let mut link = self.link.lock().await;
        if let Some(session) = link.session.as_ref().filter(|session| session.is_open()) {
            return Ok(session.clone());
        }
        let state = self.client.connection_state();
        ensure!(state == State::Connected, "the broker is away");
        if let Some((when, reason)) = &link.failure
            && when.elapsed() < BACKOFF
        {
            bail!("{reason}");
        }
        let connected = self.connect(&mut link).await;
        let connected = connected.context("cannot open a second connection to the broker");
        match &connected {
            Ok(session) => link.session = Some(session.clone()),
            Err(error) => link.failure = Some((Instant::now(), format!("{error:#}"))),
        }
        connected
    }

    /// Tries the nodes that were named, and then those that the cluster has announced.
    async fn connect(&self, link: &mut Link) -> anyhow::Result<Session> {
        let mut servers = self.client.server_pool().await?;
        servers.sort_by_key(|server| (server.failed_attempts > 0, server.is_discovered));
        let mut failure = anyhow::anyhow!("no node is known");
        for server in servers {
            let needs_tls = server.is_discovered && link.has_used_tls;
            let greeting = handshake::greet(&self.connection, &server, needs_tls);
            let greeted = tokio::time::timeout(PATIENCE, greeting).await;
            match greeted.context("the broker does not answer").flatten() {
                Ok((session, has_tls)) => {
                    link.has_used_tls |= has_tls;
                    return Ok(session);
                }
                Err(error) => failure = error,
            }
        }
        Err(failure)
    }
}
