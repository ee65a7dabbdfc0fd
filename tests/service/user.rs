//! A user of the service, who keeps counts of their own to hold its policies to.

use std::fmt::Write;
use std::sync::LazyLock;

use async_nats::{HeaderMap, Subscriber, jetstream};
use maximin::client::{Client, Connection};
use maximin::format::{PolicyMessage, parse_model};
use maximin::{Counts, Observation, Options};
use rand::prelude::*;
use serde_json::{Value, json};
use tokio_stream::StreamExt;

use crate::support::DEADLINE;

pub const PUMPS: &str = include_str!("../fixtures/1/model.toml");
/// An observation of the pumps.
pub const STEP: &str = r#"{"state": "ok", "action": "run", "next_state": "ok"}"#;
pub const RING_STATES: usize = 2500;

/// Runs a future to its end, so that tests can be plain functions.
#[track_caller]
pub fn wait<T>(future: impl IntoFuture<Output = T>) -> T {
    static RUNTIME: LazyLock<tokio::runtime::Runtime> =
        LazyLock::new(|| tokio::runtime::Runtime::new().unwrap());
    RUNTIME
        .block_on(async { tokio::time::timeout(DEADLINE, future).await })
        .expect("it ends in time")
}

/// The pumps under another name.
pub fn pumps_named(name: &str) -> String {
    PUMPS.replace("\"pumps\"", &format!("{name:?}"))
}

/// A model that is large enough for pages, and for solves that touch only a part of it.
pub fn ring(name: &str, states: usize) -> String {
    let mut text = format!(
        "name = \"{name}\"\nstates = {states}\nactions = 2\ndiscount = 0.8\ntolerance = 0.01\n"
    );
    for (state, action) in (0..states).flat_map(|state| [(state, 0), (state, 1)]) {
        let (next, reward) = (
            [1, 2 + 5 * action].map(|step| (state + step) % states),
            (state * 7 + action * 3) % 10,
        );
        write!(
            text,
            "[[pair]]\nstate = {state}\naction = {action}\nnext = {next:?}\nreward = {reward}\n"
        )
        .unwrap();
    }
    text
}

pub fn next_json(subscriber: &mut Subscriber) -> Value {
    serde_json::from_slice(&wait(subscriber.next()).unwrap().payload).unwrap()
}

pub struct User {
    pub nats: async_nats::Client,
    pub jetstream: jetstream::Context,
    pub client: Client,
    pub counts: Counts,
    pub name: String,
    pub random: StdRng,
    /// The last message that was acknowledged.
    pub sequence: u64,
}

impl User {
    pub fn new(url: &str, model: &str) -> Self {
        let (counts, urls) = (
            Counts::new(parse_model("model", model).unwrap()),
            url.split(',').map(str::to_owned).collect::<Vec<_>>(),
        );
        let (nats, client) = (
            wait(async_nats::connect(urls)).unwrap(),
            wait(Client::connect(&Connection::to(url))).unwrap(),
        );
        let (name, jetstream) = (
            counts.model().name().to_owned(),
            wait(async { jetstream::new(nats.clone()) }),
        );
        Self {
            nats,
            jetstream,
            client,
            counts,
            name,
            random: StdRng::seed_from_u64(1),
            sequence: 0,
        }
    }

    pub fn subscribe(&self, subject: &str) -> Subscriber {
        let subscriber = wait(self.nats.subscribe(subject.to_owned())).unwrap();
        // The answer shows that the broker has seen the subscription.
        _ = wait(self.nats.request("$JS.API.INFO", "".into()));
        subscriber
    }

    pub fn stream(&self, name: &str) -> jetstream::stream::Stream<()> {
        wait(self.jetstream.get_stream_no_info(name)).unwrap()
    }

    pub fn state_of(&self, stream: &str) -> jetstream::stream::State {
        wait(self.stream(stream).get_info()).unwrap().state
    }

    /// The subjects of a stream that match a filter.
    pub fn subjects_in(&self, stream: &str, filter: &str) -> Vec<String> {
        let stream = self.stream(stream);
        let subjects = wait(stream.info_with_subjects(filter)).unwrap();
        wait(subjects.map(|subject| subject.unwrap().0).collect())
    }

    /// Writes to any stream, and waits until it has the message.
    pub fn store(&self, subject: &str, payload: &str) {
        let sent = self
            .jetstream
            .publish(subject.to_owned(), payload.to_owned().into());
        wait(wait(sent).unwrap()).unwrap();
    }

    /// Counts [`STEP`], which was sent in some other way.
    pub fn count_steps(&mut self, count: u64) {
        self.counts
            .observe(&Observation::new("ok", "run", "ok").count(count))
            .unwrap();
    }

    pub fn try_send(
        &mut self,
        headers: HeaderMap,
        payload: impl Into<Vec<u8>>,
    ) -> Result<(), jetstream::context::PublishError> {
        let (subject, payload) = (
            format!("maximin.observe.{}", self.name),
            payload.into().into(),
        );
        self.sequence = wait(async {
            self.jetstream
                .publish_with_headers(subject, headers, payload)
                .await?
                .await
        })?
        .sequence;
        Ok(())
    }

    /// Sends a message without counting it.
    pub fn send(&mut self, payload: impl Into<Vec<u8>>) {
        self.try_send(HeaderMap::new(), payload).unwrap();
    }

    /// Draws valid observations of the pumps or a ring, and counts them.
    pub fn draw(&mut self, length: usize) -> Vec<Observation<'static>> {
        let states = self.counts.model().states().len();
        let drawn = (0..length).map(|_| {
            let (coin, state, action) = (
                self.random.random_range(0..2),
                self.random.random_range(0..states),
                self.random.random_range(0..2),
            );
            let observation = match state {
                _ if states > 10 => {
                    Observation::new(state, action, (state + [1, 2 + 5 * action][coin]) % states)
                }
                0 => Observation::new("ok", "run", ["ok", "worn"][coin]),
                1 => Observation::new("worn", "run", ["worn", "broken"][coin])
                    .reward(self.random.random_range(-2.0..2.0)),
                2 => Observation::new("worn", "repair", "ok").outcome(coin),
                _ => Observation::new("broken", "repair", ["ok", "worn"][coin]),
            };
            self.counts.observe(&observation).unwrap();
            observation
        });
        drawn.collect()
    }

    /// Publishes so many observations through the typed client.
    pub fn observe(&mut self, length: usize) {
        let drawn = self.draw(length);
        self.sequence = wait(self.client.publish(&self.name, drawn))
            .unwrap()
            .stream_sequence;
    }

    /// Publishes steps of a pump that is ok, and wears with this chance. They are not counted here.
    pub fn wear(&mut self, length: usize, chance: f64) {
        let steps = (0..length).map(|_| {
            let is_worn = self.random.random_bool(chance);
            Observation::new("ok", "run", if is_worn { "worn" } else { "ok" })
        });
        let receipt = wait(self.client.publish(&self.name, steps));
        self.sequence = receipt.unwrap().stream_sequence;
    }

    /// The first policy that holds all that was acknowledged.
    pub fn policy(&self) -> PolicyMessage {
        wait(async {
            let mut watch = loop {
                // Under a fault the broker may not answer at first.
                if let Ok(watch) = self.client.watch(&self.name).await {
                    break watch;
                }
                tokio::time::sleep(std::time::Duration::from_millis(100)).await;
            };
            loop {
                let policy = watch.next().await.unwrap();
                if policy.stream_sequence >= self.sequence {
                    return policy.clone();
                }
            }
        })
    }

    pub fn ask(&self, verb: &str, request: Value) -> Value {
        let reply = wait(self.nats.request(
            format!("maximin.{verb}.{}", self.name),
            request.to_string().into(),
        ));
        reply.map_or_else(
            |error| json!({"error": error.to_string()}),
            |reply| serde_json::from_slice(&reply.payload).unwrap(),
        )
    }

    #[track_caller]
    pub fn assert_holds(&self, policy: &PolicyMessage) {
        let cold = PolicyMessage::from(&maximin::solve(&self.counts, &Options::default()).unwrap());
        assert_eq!(
            (policy.observations, policy.states.len()),
            (cold.observations, cold.states.len()),
            "{}",
            self.name
        );
        for (served, solved) in policy.states.iter().zip(&cold.states) {
            let is_near = |served: Option<f64>, solved: Option<f64>| {
                (served.unwrap() - solved.unwrap()).abs() <= policy.error.max(cold.error)
            };
            assert!(
                served.state == solved.state
                    && is_near(served.lower, solved.lower)
                    && is_near(served.upper, solved.upper),
                "{served:?} against {solved:?}"
            );
        }
    }

    /// The service's policy must be that of exactly the observations that were acknowledged.
    #[track_caller]
    pub fn assert_served(&self) -> PolicyMessage {
        let policy = self.policy();
        self.assert_holds(&policy);
        policy
    }
}
