//! A small MDP as the files of an archive.

use std::collections::BTreeMap;
use std::io::Write;

use maximin::format::PolicyMessage;
use serde_json::{Value, json};

use crate::Folder;

pub const PROBABILITIES: &str = "branch-to-probability.bin";

#[derive(Clone)]
pub struct Sample {
    pub index: Value,
    pub files: BTreeMap<String, Vec<u8>>,
}

pub fn integers(all: &[i64]) -> Vec<u8> {
    all.iter().flat_map(|it| it.to_le_bytes()).collect()
}

pub fn doubles(all: &[f64]) -> Vec<u8> {
    all.iter().flat_map(|it| it.to_le_bytes()).collect()
}

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

pub fn xz(bytes: &[u8]) -> Vec<u8> {
    let options = lzma_rust2::XzOptions::with_preset(0);
    let mut encoder = lzma_rust2::XzWriter::new(Vec::new(), options).unwrap();
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

pub fn header(name: &str, size: u64) -> tar::Header {
    let mut header = tar::Header::new_ustar();
    header.set_path(name).unwrap();
    header.set_size(size);
    header.set_cksum();
    header
}

pub fn archive(files: impl IntoIterator<Item = (String, Vec<u8>)>) -> Vec<u8> {
    let mut builder = tar::Builder::new(Vec::new());
    for (name, bytes) in files {
        builder
            .append(&header(&name, bytes.len() as u64), &bytes[..])
            .unwrap();
    }
    builder.into_inner().unwrap()
}

impl Sample {
    /// State 1 is the start, 2 is won and 3 is lost. Both loop.
    ///
    /// In 1, `bold` wins with 1/4 and otherwise loses. `calm` goes to 0, whose one choice wins with
    /// 1/2, in two branches, and otherwise loses.
    pub fn new() -> Self {
        let label = |alias: &str| {
            json!({
                "alias": alias, "applies-to": ["states"], "type": {"type": "bool"}
            })
        };
        let index = json!({
            "format-version": 1,
            "format-revision": 0,
            "transition-system": {
                "time": "discrete", "#players": 1, "#states": 4, "#initial-states": 1,
                "#choices": 5,
                "#choice-actions": 3, "#branches": 8, "#branch-actions": 0, "#observations": 0,
                "branch-probability-type": {"type": "double", "size": 64}
            },
            "annotations": {
                "aps": {"a": label("Won"), "b": label("lost"), "c": label("calmed")},
                "rewards": {
                    "pay": {
                        "applies-to": ["states", "choices", "branches"], "type": {"type": "double"}
                    }
                }
            }
        });
        let actions = [0u32, 1, 2, 0, 0].iter().flat_map(|it| it.to_le_bytes());
        let files = [
            ("state-to-choices.bin", integers(&[0, 1, 3, 4, 5])),
            ("state-is-initial.bin", integers(&[0b0010])),
            ("choice-to-branches.bin", integers(&[0, 3, 5, 6, 7, 8])),
            ("branch-to-target.bin", integers(&[2, 3, 2, 2, 3, 0, 2, 3])),
            (
                PROBABILITIES,
                doubles(&[0.25, 0.5, 0.25, 0.25, 0.75, 1.0, 1.0, 1.0]),
            ),
            ("actions/choices/values.bin", actions.collect()),
            (
                "actions/choices/string-mapping.bin",
                integers(&[0, 0, 4, 8]),
            ),
            ("actions/choices/strings.bin", b"boldcalm".to_vec()),
            ("annotations/aps/a/states/values.bin", integers(&[0b0100])),
            ("annotations/aps/b/states/values.bin", integers(&[0b1000])),
            ("annotations/aps/c/states/values.bin", integers(&[0b0001])),
            (
                "annotations/rewards/pay/states/values.bin",
                doubles(&[1.0, 2.0, 0.0, 0.0]),
            ),
            (
                "annotations/rewards/pay/choices/values.bin",
                doubles(&[0.0, 10.0, 20.0, 0.0, 0.0]),
            ),
            (
                "annotations/rewards/pay/branches/values.bin",
                doubles(&[100.0, 0.0, 300.0, 40.0, 0.0, 0.0, 0.0, 0.0]),
            ),
        ];
        let files = files.map(|(name, bytes)| (name.to_owned(), bytes)).into();
        Self { index, files }
    }

    pub fn with(mut self, name: &str, bytes: Vec<u8>) -> Self {
        self.files.insert(name.to_owned(), bytes);
        self
    }

    pub fn without(mut self, prefix: &str) -> Self {
        self.files.retain(|name, _| !name.starts_with(prefix));
        self
    }

    /// Sets a key of the transition system.
    pub fn stating(mut self, key: &str, value: impl Into<Value>) -> Self {
        self.index["transition-system"][key] = value.into();
        self
    }

    pub fn with_probabilities(self, kind: &str, bytes: Vec<u8>) -> Self {
        self.stating(
            "branch-probability-type",
            json!({"type": kind, "size": bytes.len()}),
        )
        .with(PROBABILITIES, bytes)
    }

    /// The index comes first.
    pub fn entries(&self) -> Vec<(String, Vec<u8>)> {
        let index = ("index.json".to_owned(), self.index.to_string().into_bytes());
        [index].into_iter().chain(self.files.clone()).collect()
    }

    pub fn bytes(&self) -> Vec<u8> {
        archive(self.entries())
    }

    pub fn folder(&self) -> Folder {
        saved(self.bytes())
    }
}

pub fn saved(bytes: Vec<u8>) -> Folder {
    let folder = Folder::with(&[]);
    folder.write("m.umb", bytes);
    folder
}

/// The action and the three bounds of the initial state.
#[track_caller]
pub fn assert_start(policy: &PolicyMessage, action: &str, expected: [f64; 3]) {
    assert_eq!(policy.initial_states, ["1"]);
    let entry = &policy.states[1];
    assert_eq!(entry.action.as_deref(), Some(action));
    let bounds = [entry.lower, entry.nominal, entry.upper].map(Option::unwrap);
    assert!(
        bounds[0] <= expected[0] && expected[2] <= bounds[2],
        "{entry:?}"
    );
    for (bound, expected) in bounds.into_iter().zip(expected) {
        assert!(
            (bound - expected).abs() <= 1e-5 * expected.abs().max(1.0),
            "{entry:?}"
        );
    }
}
