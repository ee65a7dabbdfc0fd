//! The commands that work on files.

mod amounts;
mod api;
#[cfg(all(feature = "excel", feature = "parquet"))]
mod binary;
mod cases;
mod dates;
mod departures;
mod drafts;
mod draws;
mod ends;
mod evaluate;
mod gain;
mod guarantee;
mod intervals;
mod kinds;
mod logs;
mod matrices;
mod models;
mod panels;
#[path = "../support/pump.rs"]
mod pump;
mod saved;
#[path = "../support/mod.rs"]
mod support;
mod tables;
mod tolerance;
mod total;
mod umb;

use std::process::Command;

use maximin::format::PolicyMessage;

const PUMPS: &str = include_str!("../fixtures/1/model.toml");

/// A folder with some files, in which commands run.
struct Folder(tempfile::TempDir);

impl Folder {
    fn with(files: &[(&str, &str)]) -> Self {
        let folder = Self(tempfile::tempdir().unwrap());
        files
            .iter()
            .for_each(|(name, content)| folder.write(name, content));
        folder
    }

    /// With copies of these files of tests/inputs.
    fn of_inputs(names: &[&str]) -> Self {
        let folder = Self::with(&[]);
        let inputs = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/inputs");
        for name in names {
            folder.write(name, std::fs::read(inputs.join(name)).unwrap());
        }
        folder
    }

    /// The command must fail, and succeed with the flags that its error first tells the user to add.
    #[track_caller]
    fn follow_advice(&self, words: &str) -> (String, PolicyMessage) {
        let said = support::fail(&mut self.command(words), 1);
        let (_, error) = said.split_once("error: ").unwrap();
        let (_, advice) = error
            .split_once(", add ")
            .unwrap_or_else(|| panic!("{said}"));
        let flags = advice
            .split([';', '\n'])
            .next()
            .unwrap()
            .split(" or ")
            .next()
            .unwrap();
        (
            flags.to_owned(),
            self.policy(&format!("{words} {}", flags.replace('"', ""))),
        )
    }

    fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        std::fs::write(self.0.path().join(name), content).unwrap();
    }

    fn command(&self, words: &str) -> Command {
        let mut command = support::maximin();
        command.args(words.split(' ')).current_dir(self.0.path());
        command
    }

    #[track_caller]
    fn output(&self, words: &str) -> String {
        support::succeed(&mut self.command(words))
    }

    #[track_caller]
    fn policy(&self, words: &str) -> PolicyMessage {
        serde_json::from_str(&self.output(&format!("{words} --format json"))).unwrap()
    }

    /// The command must end with this status, and say this on standard error.
    #[track_caller]
    fn assert_says(&self, words: &str, status: i32, expected: &str) {
        let said = support::fail(&mut self.command(words), status);
        assert!(said.contains(expected), "{words}: {said}");
    }
}

/// The first state's nominal value must be this.
#[track_caller]
fn assert_worth(policy: &PolicyMessage, expected: f64) {
    let found = policy.states[0].nominal.unwrap();
    assert!(
        (found - expected).abs() <= 1e-5 * expected.abs().max(1.0),
        "{found}, not {expected}"
    );
}
