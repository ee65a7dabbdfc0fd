//! The commands that work on files.

mod cases;
mod draws;
mod evaluate;
mod gain;
mod guarantee;
mod intervals;
mod logs;
mod models;
#[path = "../support/pump.rs"]
mod pump;
mod saved;
#[path = "../support/mod.rs"]
mod support;
mod tables;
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
