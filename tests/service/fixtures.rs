//! The records of format 1, one by one, must open in every later release.

use std::path::{Path, PathBuf};

use serde_json::Value;

use crate::support::{Broker, Service, succeed};
use crate::user::{PUMPS, User, wait};

/// The files that each hold a message, and its subject.
const MESSAGES: [(&str, &str); 3] = [
    ("model-record.json", "$KV.MAXIMIN_MODELS.pumps"),
    ("snapshot-index.json", "$KV.MAXIMIN_SNAPSHOTS.pumps"),
    ("policy.json", "maximin.stored.pumps.policy"),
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
        for (file, subject) in MESSAGES {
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
