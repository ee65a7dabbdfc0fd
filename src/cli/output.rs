//! Results to standard output, and all else to standard error.

use std::io::{self, BufWriter, Write};
use std::ops::ControlFlow;
use std::time::Duration;

use anyhow::Context;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use indicatif::{ProgressBar, ProgressFinish};

use crate::Progress;
use crate::api::{Monitor, Note};
use crate::format::PolicyMessage;
use crate::format::print::{self, Format, GainSummary};

/// Whoever read the output has had enough, which is no failure.
#[derive(Debug, thiserror::Error)]
#[error("the output was closed")]
pub(super) struct ClosedPipe;

#[derive(Debug, clap::Args)]
pub(super) struct FormatFlag {
    /// How to print the result.
    #[arg(long, value_parser = formats(), default_value_t = Format::Table)]
    pub format: Format,
}

fn formats() -> impl TypedValueParser<Value = Format> {
    let words = Format::ALL.iter().map(|format| format.as_str());
    PossibleValuesParser::new(words).try_map(|word| word.parse::<Format>())
}

pub(super) fn write(writer: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> anyhow::Result<()> {
    let mut output = BufWriter::with_capacity(64 * 1024, io::stdout().lock());
    match writer(&mut output).and_then(|()| output.flush()) {
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Err(ClosedPipe.into()),
        written => written.context("cannot write the output"),
    }
}

/// Unlike `eprintln!`, this does not panic if standard error is closed.
pub(super) fn say(line: impl std::fmt::Display) {
    _ = writeln!(io::stderr(), "{line}");
}

pub(super) fn note(note: impl ToString) {
    let text = note.to_string();
    say(format_args!("note: {}", print::printable(&text)));
}

/// What goes with a floor wherever it is shown.
pub(super) fn remarks(caveat: Option<&str>, notes: &[Note]) {
    caveat.map(print::withdrawn).into_iter().for_each(say);
    notes.iter().for_each(note);
}

pub(super) fn policy(format: Format, policy: &PolicyMessage) -> anyhow::Result<()> {
    write(|output| print::policy(output, format, policy))?;
    if format != Format::Json {
        if let Some(gain) = GainSummary::of(&policy.states) {
            say(gain.sentence(policy));
        }
        say(print::summary(policy));
        print::initial_states(policy).into_iter().for_each(say);
    }
    policy.all_notes().iter().for_each(note);
    Ok(())
}

/// Prints notes, and a line of progress, which is cleared when the monitor is dropped.
///
/// That line shows only on a terminal, and only once the work has proved long.
pub(super) fn monitor() -> Monitor {
    let bar = ProgressBar::new_spinner().with_finish(ProgressFinish::AndClear);
    let (for_notes, for_rows) = (bar.clone(), bar.clone());
    Monitor::default()
        .on_note(move |text| for_notes.suspend(|| note(text)))
        .on_rows(move |rows| update(&for_rows, || format!("{rows} rows read")))
        .on_sweep(move |progress| {
            update(&bar, || describe(progress));
            ControlFlow::Continue(())
        })
}

fn describe(progress: Progress) -> String {
    format!(
        "sweep {}: error {:.1e}, tolerance {:.1e}",
        progress.iterations, progress.error, progress.tolerance
    )
}

fn update(bar: &ProgressBar, message: impl FnOnce() -> String) {
    if !bar.is_hidden() && bar.elapsed() > Duration::from_millis(300) {
        bar.set_message(message());
        bar.tick();
    }
}
