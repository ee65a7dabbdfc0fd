//! What each format stored must open in every later release.

use std::path::{Path, PathBuf};

use rustix::process::Signal;
use serde_json::{Value, json};

use crate::support::{Broker, Service, succeed};
use crate::user::{PUMPS, User, wait};

/// The files that hold a stream's last message on a subject.
const MESSAGES: [(&str, &str, &str); 3] = [
    (
        "model-record.json",
        "KV_MAXIMIN_MODELS",
        "$KV.MAXIMIN_MODELS.pumps",
    ),
    (
        "snapshot-index.json",
        "KV_MAXIMIN_SNAPSHOTS",
        "$KV.MAXIMIN_SNAPSHOTS.pumps",
    ),
    (
        "policy.json",
        "MAXIMIN_POLICIES",
        "maximin.stored.pumps.policy",
    ),
];

fn folder() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/1")
}

fn read(name: &str) -> Vec<u8> {
    std::fs::read(folder().join(name)).unwrap()
}

/// The names of the definition's object and the latest snapshot's, with their files.
fn objects() -> [(String, &'static str); 2] {
    let name = |file: &str, pointer: &str| {
        serde_json::from_slice::<Value>(&read(file))
            .unwrap()
            .pointer(pointer)
            .unwrap()
            .as_str()
            .unwrap()
            .to_owned()
    };
    [
        (
            name("model-record.json", "/definition/object"),
            "definition.json",
        ),
        (
            name("snapshot-index.json", "/snapshots/0/object"),
            "snapshot.bin",
        ),
    ]
}

#[test]
fn format_1_opens_whole() {
    let broker = Broker::start();
    let mut user = User::new(&broker.url, PUMPS);
    maximin::format::read_log(folder().join("counts.csv"), &mut user.counts).unwrap();
    broker.file("other.toml", &PUMPS.replace("\"pumps\"", "\"other\""));
    succeed(&mut broker.command("model add other.toml"));
    wait(async {
        for (name, file) in objects() {
            user.jetstream
                .get_object_store("MAXIMIN_OBJECTS")
                .await
                .unwrap()
                .put(&*name, &mut &read(file)[..])
                .await
                .unwrap();
        }
        for (file, _, subject) in MESSAGES {
            user.jetstream
                .publish(subject, read(file).into())
                .await
                .unwrap()
                .await
                .unwrap();
        }
    });
    let stored = user.assert_served();
    // A message cannot be put back with its time, so the log counts as lost.
    succeed(&mut broker.command("model resume pumps"));
    let _service = Service::start(&broker.url, &[PUMPS], "");
    let opened = user.assert_served();
    assert!(
        opened.version > stored.version
            && opened.rejected == 1
            && opened.caveat.is_some()
            && opened.caveat == stored.caveat
    );
    user.sequence = wait(async {
        user.jetstream
            .publish("maximin.control.pumps", read("command.json").into())
            .await
            .unwrap()
            .await
    })
    .unwrap()
    .sequence;
    assert_eq!(user.policy().caveat, None);
}

#[test]
#[ignore = "writes the fixtures; run it only for a new format, into a new folder"]
fn write_fixtures() {
    let broker = Broker::start();
    let (mut service, mut user) = (
        Service::start(&broker.url, &[PUMPS], ""),
        User::new(&broker.url, PUMPS),
    );
    let write = |name: &str, bytes: &[u8]| {
        std::io::Write::write_all(
            &mut std::fs::File::create_new(folder().join(name)).unwrap(),
            bytes,
        )
        .unwrap()
    };
    succeed(&mut broker.command("model forget pumps ok run --keep-counts"));
    write(
        "command.json",
        &wait(
            user.stream("MAXIMIN_LOG")
                .get_last_raw_message_by_subject("maximin.control.pumps"),
        )
        .unwrap()
        .payload,
    );
    user.observe(1000);
    user.send(json!({"state": "ok", "action": "run", "next_state": "broken"}).to_string());
    user.assert_served();
    write(
        "counts.csv",
        succeed(&mut broker.command("model export pumps")).as_bytes(),
    );
    assert!(service.process.stop(Signal::TERM));
    for (file, stream, subject) in MESSAGES {
        write(
            file,
            &wait(user.stream(stream).get_last_raw_message_by_subject(subject))
                .unwrap()
                .payload,
        );
    }
    for (name, file) in objects() {
        let (mut bytes, objects) = (
            Vec::new(),
            wait(user.jetstream.get_object_store("MAXIMIN_OBJECTS")).unwrap(),
        );
        wait(tokio::io::AsyncReadExt::read_to_end(
            &mut wait(objects.get(name)).unwrap(),
            &mut bytes,
        ))
        .unwrap();
        write(file, &bytes);
    }
}
