//! The task that owns the raw connection, and the handles on it. All of them end when the
//! connection does.

use std::collections::VecDeque;
use std::time::Duration;

use anyhow::{Context, ensure};
use bytes::{Bytes, BytesMut};
use foldhash::HashMap;
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};
use tokio::sync::{mpsc, oneshot};
use tokio::time::{MissedTickBehavior, timeout};

use super::frame::{self, Frame, RawMessage};

const PING_INTERVAL: Duration = Duration::from_secs(2);
/// After this many intervals with no word from the broker, it is taken to be gone.
const SILENT_INTERVALS: u32 = 3;
const READ_BYTES: usize = 64 * 1024;
const COMMANDS: usize = 4096;
/// A message that finds this many waiting is dropped. A reader of the log sees the gap, and reads
/// on from before it.
const WAITING: usize = 256 * 1024;
const LONGEST_SUBJECT: usize = 1000;
const CLOSED: &str = "the connection to the broker was lost";

pub(super) trait Socket: AsyncRead + AsyncWrite + Send + Unpin {}

impl<T: AsyncRead + AsyncWrite + Send + Unpin> Socket for T {}

enum Command {
    /// The subjects, where their messages go, and who waits for the broker to have them.
    Subscribe(Vec<String>, mpsc::Sender<RawMessage>, oneshot::Sender<()>),
    /// Some subscription has been dropped.
    Unsubscribe,
    Publish {
        subject: Bytes,
        payload: Bytes,
    },
}

#[derive(Debug, Clone)]
pub(super) struct Session(mpsc::Sender<Command>);

/// Sends replies on the connection that got the request, as a broker's `allow_responses` demands.
#[derive(Debug, Clone)]
pub(crate) struct Replier(mpsc::Sender<Command>);

#[derive(Debug)]
pub(crate) struct Subscription {
    pub messages: mpsc::Receiver<RawMessage>,
    pub replier: Replier,
}

impl Session {
    /// `incoming` is what has been read past the handshake.
    pub fn start(socket: Box<dyn Socket>, incoming: BytesMut) -> Self {
        let (sender, commands) = mpsc::channel(COMMANDS);
        let driver = Driver {
            socket,
            incoming,
            outgoing: Vec::new(),
            subscriptions: HashMap::default(),
            last_id: 0,
            pings: VecDeque::new(),
        };
        tokio::spawn(async move {
            if let Err(error) = driver.run(commands).await {
                tracing::debug!(error = format!("{error:#}"), "the second connection ended");
            }
        });
        Self(sender)
    }

    pub fn is_open(&self) -> bool {
        !self.0.is_closed()
    }

    pub async fn subscribe(&self, subjects: &[String]) -> anyhow::Result<Subscription> {
        let (sender, messages) = mpsc::channel(WAITING);
        let (confirm, confirmed) = oneshot::channel();
        let subscription = Subscription {
            messages,
            replier: Replier(self.0.clone()),
        };
        let command = Command::Subscribe(subjects.into(), sender, confirm);
        self.0.send(command).await.ok().context(CLOSED)?;
        confirmed.await.context(CLOSED)?;
        Ok(subscription)
    }
}

impl Replier {
    /// `subject` is one that the broker has sent. If the connection is lost, so is the reply.
    pub async fn reply(&self, subject: Bytes, payload: Bytes) {
        // With its size, a longer one could outgrow the broker's max_control_line, which ends the
        // connection.
        if subject.len() > LONGEST_SUBJECT {
            return;
        }
        _ = self.0.send(Command::Publish { subject, payload }).await;
    }
}

impl Drop for Subscription {
    fn drop(&mut self) {
        self.messages.close();
        // If there is no room, the next ping sees to it.
        _ = self.replier.0.try_send(Command::Unsubscribe);
    }
}

struct Driver {
    socket: Box<dyn Socket>,
    incoming: BytesMut,
    outgoing: Vec<u8>,
    subscriptions: HashMap<u64, mpsc::Sender<RawMessage>>,
    last_id: u64,
    /// The pings that are not yet answered, each with whoever waits for that.
    pings: VecDeque<Option<oneshot::Sender<()>>>,
}

impl Driver {
    /// Returns when the connection is lost, or no handle on it is left.
    async fn run(mut self, mut commands: mpsc::Receiver<Command>) -> anyhow::Result<()> {
        let mut ticks = tokio::time::interval(PING_INTERVAL);
        ticks.set_missed_tick_behavior(MissedTickBehavior::Delay);
        let mut silent_intervals = 0;
        let mut received = Vec::new();
        loop {
            while let Some(frame) = frame::take(&mut self.incoming)? {
                self.receive(frame);
            }
            self.flush().await?;
            if self.incoming.capacity() - self.incoming.len() < READ_BYTES / 4 {
                self.incoming.reserve(READ_BYTES);
            }
            tokio::select! {
                bytes = self.socket.read_buf(&mut self.incoming) => {
                    ensure!(bytes? > 0, "the broker closed it");
                    silent_intervals = 0;
                }
                count = commands.recv_many(&mut received, COMMANDS) => {
                    if count == 0 {
                        return Ok(());
                    }
                    received.drain(..).for_each(|command| self.obey(command));
                }
                _ = ticks.tick() => {
                    ensure!(silent_intervals < SILENT_INTERVALS, "the broker fell silent");
                    silent_intervals += 1;
                    self.obey(Command::Unsubscribe);
                    self.ping(None);
                }
            }
        }
    }

    async fn flush(&mut self) -> anyhow::Result<()> {
        if self.outgoing.is_empty() {
            return Ok(());
        }
        let write = async {
            self.socket.write_all(&self.outgoing).await?;
            self.socket.flush().await
        };
        timeout(SILENT_INTERVALS * PING_INTERVAL, write).await??;
        self.outgoing.clear();
        Ok(())
    }

    fn ping(&mut self, waiter: Option<oneshot::Sender<()>>) {
        self.outgoing.extend(b"PING\r\n");
        self.pings.push_back(waiter);
    }

    fn receive(&mut self, frame: Frame) {
        match frame {
            Frame::Message(subscription, message) => {
                if let Some(messages) = self.subscriptions.get(&subscription) {
                    _ = messages.try_send(message);
                }
            }
            Frame::Ping => self.outgoing.extend(b"PONG\r\n"),
            Frame::Pong => {
                if let Some(waiter) = self.pings.pop_front().flatten() {
                    _ = waiter.send(());
                }
            }
            Frame::Error(error) => tracing::warn!(error, "the broker refused something"),
            Frame::Info(_) | Frame::Ok => {}
        }
    }

    fn obey(&mut self, command: Command) {
        match command {
            Command::Subscribe(subjects, messages, confirm) => {
                for subject in subjects {
                    self.last_id += 1;
                    self.subscriptions.insert(self.last_id, messages.clone());
                    self.outgoing
                        .extend(format!("SUB {subject} {}\r\n", self.last_id).bytes());
                }
                self.ping(Some(confirm));
            }
            Command::Unsubscribe => {
                let closed = self.subscriptions.extract_if(|_, it| it.is_closed());
                for (id, _) in closed {
                    self.outgoing.extend(format!("UNSUB {id}\r\n").bytes());
                }
            }
            Command::Publish { subject, payload } => {
                let size = format!(" {}\r\n", payload.len());
                for part in [b"PUB ", &subject[..], size.as_bytes(), &payload, b"\r\n"] {
                    self.outgoing.extend_from_slice(part);
                }
            }
        }
    }
}
