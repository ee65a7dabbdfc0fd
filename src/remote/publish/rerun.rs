//! Finds out whether a model has counted a file before, or the start of it.

use std::time::{Duration, Instant};

use anyhow::Context;
use prost::Message;
use sha2::{Digest, Sha256};
use tokio::time::timeout;

use super::input::Whole;
use super::survey;
use crate::client::Client;
use crate::diagnostics::{Error, Note, NoteKind, Remedy, wording};
use crate::format::log::rows::Log;
use crate::format::reading::Reading;
use crate::wire::file_part::{CountedFile, FileId, LikeFiles};
use crate::wire::subject;

/// A user who may only publish gets no answer to a question about the model.
pub(super) const QUESTION: Duration = Duration::from_secs(2);
/// How long it may take to read a model's counts from the broker, if it is only for a warning.
const REPLAY: Duration = Duration::from_secs(10);

/// What a model has counted of a file.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Earlier {
    Nothing,
    /// The very same file, whole.
    All {
        rows: u64,
    },
    /// The very same file, in a run that broke off.
    Part {
        /// The rows that had counted before that run. Its totals are of the others, so a rerun's must be too.
        start: u64,
        is_ordered: bool,
    },
    /// Another file of its name, which this one does not continue.
    Namesake,
    /// The file's first rows, before it grew.
    Start {
        rows: u64,
        /// The size that it had then.
        bytes: u64,
    },
    /// Some totals of the file before it grew, in a run that broke off.
    Unknown,
}

/// Asks the model's owner. If that does not answer, a user who may do so reads the broker.
///
/// With `must_know`, it waits out an owner that is catching up, and any replay.
pub(super) async fn like_files(
    client: &Client,
    model: &str,
    file: &FileId,
    can_read: bool,
    must_know: bool,
) -> anyhow::Result<Vec<CountedFile>> {
    let start = Instant::now();
    loop {
        let question = client.ask::<LikeFiles>(subject::sent, model, file, QUESTION);
        let unanswered = match question.await {
            Ok(answer) => return Ok(answer.files),
            Err(error) => error,
        };
        if can_read {
            let limit = if must_know { Duration::MAX } else { REPLAY };
            let replayed = timeout(limit, client.ledger(model)).await;
            let ledger = replayed.context("the log is too long to read now")??;
            return Ok(ledger.files.like(file));
        }
        if !must_know || start.elapsed() > 2 * QUESTION {
            return Err(unanswered);
        }
        tokio::time::sleep(Duration::from_millis(200)).await;
    }
}

/// Fails unless the first steps of a panel that has grown are those that have counted. Its steps
/// are in the order of time, so rows that are added to the file can fall among them.
pub(super) fn check_start(
    open: impl Fn(u64) -> Result<Log, Error>,
    file: &FileId,
    earlier: Earlier,
) -> Result<(), Error> {
    let Earlier::Start { rows, bytes } = earlier else {
        return Ok(());
    };
    let digest = |bytes: u64| {
        let mut digest = Sha256::new();
        let mut left = rows;
        open(bytes)?.for_each(&mut Reading::default(), |row| {
            for mut observation in survey::observations(row) {
                if left > 0 {
                    left -= 1;
                    // It is a verdict on the whole file.
                    observation.unlike = false;
                    digest.update(observation.encode_length_delimited_to_vec());
                }
            }
            Ok(())
        })?;
        Ok::<_, Error>(digest.finalize())
    };
    if digest(bytes)? == digest(file.bytes)? {
        return Ok(());
    }
    Err(survey::refusal(wording![
        "the panel has gained steps that are no later than some that have counted, so ",
        Remedy::switch("once"),
        " cannot tell them apart. Publish a file with only the new rows and each unit's last row \
         before them"
    ]))
}

impl Earlier {
    pub fn find(whole: &Whole, file: &FileId, mut like: Vec<CountedFile>) -> anyhow::Result<Self> {
        like.sort_by_key(|known| std::cmp::Reverse(known.file.bytes));
        for (index, known) in like.iter().enumerate() {
            let FileId { rows, bytes, .. } = known.file;
            if known.file.digest == file.digest {
                if known.is_whole {
                    return Ok(Self::All { rows });
                }
                let before = Self::find(whole, file, like[index + 1..].to_vec())?;
                return Ok(Self::Part {
                    start: before.rows_to_skip(&whole.name).unwrap_or(0),
                    is_ordered: known.is_ordered,
                });
            }
            if bytes < file.bytes && whole.digest(bytes)? == known.file.digest {
                let rows = match (known.is_whole, known.is_ordered) {
                    (true, _) => rows,
                    (false, true) => known.counted,
                    (false, false) => return Ok(Self::Unknown),
                };
                return Ok(Self::Start { rows, bytes });
            }
        }
        match like[..] {
            [] => Ok(Self::Nothing),
            _ => Ok(Self::Namesake),
        }
    }

    /// For a run without `once`.
    pub fn warning(self, file: &str, model: &str) -> Option<Note> {
        let what = match self {
            Self::Nothing | Self::Namesake => return None,
            Self::All { .. } => file.to_owned(),
            Self::Part { .. } | Self::Unknown => format!("a part of {file}"),
            Self::Start { rows, .. } => format!("the first {rows} rows of {file}"),
        };
        let warning = format!(
            "{model} has counted {what} before, and now counts the same rows again. If they are \
             the same events, its floor is no longer sound: run `maximin model forget {model}` \
             and publish all its data anew. "
        );
        let remedy = wording![Remedy::switch("once"), " makes a rerun harmless"];
        Some(Note::new(NoteKind::Rerun, wording![warning, remedy]))
    }

    /// For a run with `once`: what it does.
    pub fn note(self, file: &str, model: &str) -> Option<Note> {
        let note = match self {
            Self::Nothing | Self::Unknown => return None,
            Self::All { rows } | Self::Start { rows, .. } => format!(
                "{rows} rows of {file} have counted before, and are left out, until \
                 `maximin model forget {model}` drops all its data"
            ),
            Self::Part { .. } => {
                format!("a part of {file} has counted before, which the service passes over")
            }
            Self::Namesake => format!(
                "{model} has counted another file called {file}, and this one does not start with \
                 its bytes, so all its rows count as new events"
            ),
        };
        Some(Note::new(NoteKind::Rerun, note))
    }

    /// For a run with `once`: how many of the first rows to leave out.
    pub fn rows_to_skip(self, file: &str) -> Result<u64, Error> {
        match self {
            Self::Nothing | Self::Namesake => Ok(0),
            Self::Part { start, .. } => Ok(start),
            Self::All { rows } | Self::Start { rows, .. } => Ok(rows),
            Self::Unknown => Err(Error::input(wording![
                format!("{file} has grown since a run that broke off, and there is no telling "),
                "which of its totals have counted; publish it as it was then, with ",
                Remedy::switch("once"),
                ", before this"
            ])),
        }
    }
}
