//! Whole models, against the answers of an independent solver.

use maximin::format::PolicyMessage;
use serde_json::Value;

use crate::support::{maximin, succeed};

#[test]
fn every_method_brackets_the_exact_values() {
    let folders = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/cases")).unwrap();
    let folders: Vec<_> = folders
        .map(|entry| entry.unwrap().path())
        .filter(|path| path.is_dir())
        .collect();
    assert!(!folders.is_empty());
    for (folder, method) in folders.iter().flat_map(|folder| {
        maximin::Method::ALL
            .iter()
            .map(move |method| (folder, method))
    }) {
        let expected: Value =
            serde_json::from_slice(&std::fs::read(folder.join("expected.json")).unwrap()).unwrap();
        let words = [
            "solve",
            "log.csv",
            "--model",
            "model.toml",
            "--format",
            "json",
            "--method",
            method.as_str(),
        ];
        let policy: PolicyMessage =
            serde_json::from_str(&succeed(maximin().args(words).current_dir(folder))).unwrap();
        for entry in policy
            .states
            .iter()
            .filter(|entry| entry.epoch.unwrap_or(0) == 0)
        {
            let exact = |bound: &str| expected[bound][&entry.state].as_f64().unwrap();
            let outward = [
                exact("lower") - entry.lower.unwrap(),
                entry.upper.unwrap() - exact("upper"),
            ];
            assert!(
                outward
                    .iter()
                    .all(|it| (-1e-8..policy.error + 1e-8).contains(it)),
                "{folder:?} by {method}: {entry:?}"
            );
        }
    }
}
