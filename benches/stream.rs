//! The service beside peers that do nothing, on the same broker. `benches/run` drives it; each result is a line of JSON.

#[path = "../tests/support/mod.rs"]
mod support;

use std::time::{Duration, Instant};

use async_nats::jetstream::consumer::push::OrderedConfig;
use async_nats::jetstream::stream::{Config, Republish};
use async_nats::jetstream::{self, Context};
use async_nats::{Client, HeaderMap};
use bytes::Bytes;
use rand::prelude::*;
use rustix::process::Signal;
use serde_json::{Value, json};
use support::{Broker, Service};
use tokio_stream::StreamExt;

/// The model of examples/models/engines.py, at the demo's tolerance.
fn buses() -> String {
    let mut text = "name = 'buses'\nstates = 90\nactions = ['keep', 'replace']\n\
                    discount = 0.9999\ntolerance = 0.001\n"
        .to_owned();
    for bin in 0..90 {
        let running = 0.002293 * f64::from(bin);
        for (action, start, cost) in [("keep", bin, running), ("replace", 0, 10.075)] {
            let next = [0, 1, 2].map(|wear| (start + wear).min(89));
            text += &format!(
                "[[pair]]\nstate = {bin}\naction = '{action}'\nnext = {next:?}\ncost = {cost}\n\
                 law = 'wear'\n"
            );
        }
    }
    text
}

fn draw(random: &mut StdRng) -> [String; 3] {
    let (bin, draw) = (random.random_range(0..76), random.random::<f64>());
    [
        bin.to_string(),
        "keep".to_owned(),
        (bin + usize::from(draw > 0.3919) + usize::from(draw > 0.9872)).to_string(),
    ]
}

/// A message of one observation, or of as many as fill 64 KB.
fn message(kind: &str, random: &mut StdRng) -> Bytes {
    let mut bytes = Vec::new();
    while bytes.is_empty() || (kind != "single" && bytes.len() < 64_000) {
        let [state, action, next] = draw(random);
        if kind == "protobuf" {
            let mut observation = Vec::new();
            (1..).zip([state, action, next]).for_each(|(tag, name)| {
                prost::encoding::string::encode(tag, &name, &mut observation)
            });
            prost::encoding::bytes::encode(1, &observation, &mut bytes);
        } else {
            bytes.extend(
                format!("{{\"state\":{state},\"action\":\"{action}\",\"next_state\":{next}}}\n")
                    .bytes(),
            );
        }
    }
    bytes.into()
}

async fn consumer(
    client: &Client,
    stream: &str,
) -> impl tokio_stream::Stream<Item = jetstream::Message> + Unpin + use<> {
    let (config, stream) = (
        OrderedConfig {
            deliver_subject: client.new_inbox(),
            ..OrderedConfig::default()
        },
        jetstream::new(client.clone()).get_stream(stream).await,
    );
    stream
        .expect("the stream")
        .create_consumer(config)
        .await
        .expect("a consumer")
        .messages()
        .await
        .expect("messages")
        .map(|it| it.expect("a message"))
}

async fn fill(context: &Context, kind: &str, messages: usize) -> u64 {
    let (mut random, mut headers, mut last) = (StdRng::seed_from_u64(1), HeaderMap::new(), 0);
    if kind == "protobuf" {
        headers.insert("Content-Type", "application/x-protobuf");
    }
    for _ in 0..messages / 100 {
        let mut acknowledgements = Vec::new();
        for _ in 0..100 {
            acknowledgements.push(
                context
                    .publish_with_headers(
                        "maximin.observe.buses",
                        headers.clone(),
                        message(kind, &mut random),
                    )
                    .await
                    .expect("sent"),
            );
        }
        for acknowledgement in acknowledgements {
            last = acknowledgement.await.expect("stored").sequence;
        }
    }
    last
}

/// Both are timed from the making of their consumer. Ours ends at the policy that holds the last message.
async fn drain(kind: &str, messages: usize) -> Value {
    let broker = Broker::start();
    let mut service = Service::start(&broker.url, &[&buses()], "--log-bytes 8GiB");
    assert!(service.process.stop(Signal::TERM));
    let client = async_nats::connect(&broker.url).await.expect("the broker");
    let (last, mut idle) = (
        fill(&jetstream::new(client.clone()), kind, messages).await,
        0.0,
    );
    // The first pass warms the broker for both sides.
    for _ in 0..2 {
        let start = Instant::now();
        consumer(&client, "MAXIMIN_LOG")
            .await
            .take(last as usize)
            .all(|_| true)
            .await;
        idle = start.elapsed().as_secs_f64();
    }
    let mut policies = client
        .subscribe("maximin.policy.buses")
        .await
        .expect("a subscription");
    let mut consumers = client
        .subscribe("$JS.API.CONSUMER.>")
        .await
        .expect("a subscription");
    service.process.restart();
    let made = consumers.any(|request| request.subject.contains("MAXIMIN_LOG"));
    tokio::time::timeout(support::DEADLINE, made)
        .await
        .expect("its consumer");
    let start = Instant::now();
    let policy = loop {
        let policy: Value =
            serde_json::from_slice(&policies.next().await.expect("a policy").payload)
                .expect("JSON");
        if policy["stream_sequence"] == last {
            break policy;
        }
    };
    assert_eq!(policy["rejected"], 0);
    let ours = start.elapsed().as_secs_f64();
    json!({"drain": kind, "messages": messages, "observations": policy["observations"], "idle": idle, "ours": ours})
}

/// The echo reads one stream and writes each message to another, which passes it on, as ours does.
async fn latency(sync_interval: &str) -> Value {
    let broker = Broker::with(&format!("jetstream {{ sync_interval: {sync_interval} }}"));
    let _service = Service::start(&broker.url, &[&buses()], "");
    let (client, own) = (
        async_nats::connect(&broker.url).await.expect("the broker"),
        async_nats::connect(&broker.url).await.expect("the broker"),
    );
    let (context, republish) = (
        jetstream::new(own.clone()),
        Republish {
            source: "echo.stored".into(),
            destination: "echo.policy.buses".into(),
            headers_only: false,
        },
    );
    for (name, subject, republish) in [
        ("IN", "echo.observe.buses", None),
        ("OUT", "echo.stored", Some(republish)),
    ] {
        context
            .create_stream(Config {
                name: name.into(),
                subjects: vec![subject.into()],
                republish,
                ..Config::default()
            })
            .await
            .expect("a stream");
    }
    let mut incoming = consumer(&own, "IN").await;
    let echo = tokio::spawn(async move {
        while let Some(message) = incoming.next().await {
            context
                .publish("echo.stored", message.payload.clone())
                .await
                .expect("sent")
                .await
                .expect("stored");
        }
    });
    fill(&jetstream::new(client.clone()), "single", 4300).await;
    tokio::time::sleep(Duration::from_secs(1)).await;
    let (mut replies, mut random) = (
        client
            .subscribe("*.policy.buses")
            .await
            .expect("a subscription"),
        StdRng::seed_from_u64(2),
    );
    let mut times = [Vec::new(), Vec::new()];
    for turn in 0..6000 {
        tokio::time::sleep(Duration::from_millis(1)).await;
        let (payload, start) = (message("single", &mut random), Instant::now());
        client
            .publish(
                ["echo.observe.buses", "maximin.observe.buses"][turn % 2],
                payload,
            )
            .await
            .expect("sent");
        replies.next().await.expect("a reply");
        times[turn % 2].push(start.elapsed().as_secs_f64());
    }
    echo.abort();
    let [echo, ours] = times.map(|mut times| {
        times.sort_by(f64::total_cmp);
        [times[times.len() / 2], times[times.len() * 99 / 100]]
    });
    json!({"latency": sync_interval, "echo": echo, "ours": ours})
}

#[tokio::main]
async fn main() {
    let is_wanted = |name: &str| {
        std::env::args()
            .skip(1)
            .filter(|it| it != "--bench")
            .all(|it| it == name)
    };
    for (kind, messages) in [("single", 1_000_000), ("protobuf", 10_000), ("json", 5000)]
        .into_iter()
        .filter(|it| is_wanted(it.0))
    {
        println!("{}", drain(kind, messages).await);
    }
    for sync_interval in ["always", "2m"]
        .into_iter()
        .filter(|_| is_wanted("latency"))
    {
        println!("{}", latency(sync_interval).await);
    }
}
