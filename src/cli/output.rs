//! Results to standard output, and all else to standard error.

use std::cell::RefCell;
use std::io::{self, BufWriter, Write};
use std::ops::ControlFlow;
use std::time::Duration;

use anyhow::Context;
use indicatif::ProgressBar;

use crate::Options;
use crate::format::PolicyMessage;
use crate::format::print::{self, Format};

/// Whoever read the output has had enough, which is no failure.
#[derive(Debug, thiserror::Error)]
#[error("the output was closed")]
pub(super) struct ClosedPipe;

#[derive(Debug, clap::Args)]
pub(super) struct FormatFlag {
    /// How to print the result.
    #[arg(long, value_enum, default_value_t)]
    pub format: Format,
}

/// What a command would have printed.
#[derive(Debug, Default)]
pub struct Captured {
    /// Its results.
    pub output: Vec<u8>,
    /// Its notes.
    pub notes: Vec<String>,
    /// Its other lines for standard error.
    pub remarks: Vec<String>,
}

thread_local! {
    static CAPTURED: RefCell<Option<Captured>> = const { RefCell::new(None) };
}

/// Runs a job, and keeps what this thread prints meanwhile.
pub fn capture<T>(job: impl FnOnce() -> T) -> (T, Captured) {
    let outer = CAPTURED.replace(Some(Captured::default()));
    let result = job();
    (result, CAPTURED.replace(outer).unwrap_or_default())
}

/// None if nothing is being captured.
fn keep<T>(keeper: impl FnOnce(&mut Captured) -> T) -> Option<T> {
    CAPTURED.with_borrow_mut(|captured| captured.as_mut().map(keeper))
}

pub(super) fn write(writer: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> anyhow::Result<()> {
    if keep(|_| ()).is_some() {
        let mut bytes = Vec::new();
        writer(&mut bytes)?;
        keep(|captured| captured.output.append(&mut bytes));
        return Ok(());
    }
    let mut output = BufWriter::with_capacity(64 * 1024, io::stdout().lock());
    match writer(&mut output).and_then(|()| output.flush()) {
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Err(ClosedPipe.into()),
        written => written.context("cannot write the output"),
    }
}

/// Unlike `eprintln!`, this does not panic if standard error is closed.
pub(super) fn say(line: impl std::fmt::Display) {
    if keep(|captured| captured.remarks.push(line.to_string())).is_none() {
        _ = writeln!(io::stderr(), "{line}");
    }
}

pub(super) fn notes(notes: impl IntoIterator<Item = String>) {
    for note in notes {
        if keep(|captured| captured.notes.push(note.clone())).is_none() {
            say(format_args!("note: {note}"));
        }
    }
}

pub(super) fn policy(format: Format, policy: &PolicyMessage) -> anyhow::Result<()> {
    write(|output| print::policy(output, format, policy))?;
    if format != Format::Json {
        if let Some(gain) = print::GainSummary::of(policy) {
            say(gain.sentence(policy));
        }
        say(print::summary(policy));
        print::initial_states(policy).into_iter().for_each(say);
    }
    let remarks = [&policy.gain_note, &policy.warning].into_iter().flatten();
    notes(remarks.map(|remark| print::printable(remark).into_owned()));
    Ok(())
}

/// A line of progress. It shows only on a terminal, and only once the work has proved long.
pub(super) struct Progress(ProgressBar);

impl Progress {
    pub fn new() -> Self {
        Self(ProgressBar::new_spinner())
    }

    fn update(bar: &ProgressBar, message: impl FnOnce() -> String) {
        if !bar.is_hidden() && bar.elapsed() > Duration::from_millis(300) {
            bar.set_message(message());
            bar.tick();
        }
    }

    pub fn rows(&self, rows: u64) {
        Self::update(&self.0, || format!("{rows} rows read"));
    }

    pub fn follow(&self, options: &mut Options) {
        let bar = self.0.clone();
        options.watch(move |progress| {
            let crate::Progress {
                iterations,
                error,
                tolerance,
            } = progress;
            Self::update(&bar, || {
                format!("sweep {iterations}: error {error:.1e}, tolerance {tolerance:.1e}")
            });
            ControlFlow::Continue(())
        });
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.0.finish_and_clear();
    }
}
