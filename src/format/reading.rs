//! The rules and the notes of one pass over a file.

use crate::diagnostics::{Error, Note, NoteKind, Wording, wording};
use crate::options::Options;

/// Of each kind of trouble, this many cases are named.
pub(super) const NAMED_CASES: u64 = 5;

/// How to read a file, and what came up on the way.
#[derive(Default)]
pub(crate) struct Reading<'a> {
    pub skips_invalid: bool,
    /// Is told the number of rows read, now and then.
    pub progress: Option<&'a dyn Fn(u64)>,
    pub notes: Vec<Note>,
    pub rows: u64,
    pub skipped: u64,
}

/// Why a row was not used.
pub(crate) enum Refusal {
    /// The row is at fault, and may be skipped.
    Row(Wording),
    /// Reading cannot go on.
    Halt(Wording),
}

impl Reading<'_> {
    pub fn new(options: &Options) -> Self {
        Self {
            skips_invalid: options.skip_invalid,
            ..Self::default()
        }
    }

    /// Adds a note on a file.
    pub fn note(&mut self, kind: NoteKind, file: &str, wording: impl Into<Wording>) {
        self.notes.push(Note::at(kind, file, wording));
    }

    /// Counts a row, and deals with its refusal if it was refused.
    #[inline]
    pub fn settle(
        &mut self,
        outcome: Result<(), Refusal>,
        place: impl FnOnce(Wording) -> Error,
    ) -> Result<(), Error> {
        self.rows += 1;
        self.show(self.rows);
        match outcome {
            Ok(()) => {}
            Err(Refusal::Row(cause)) if self.skips_invalid => {
                self.skipped += 1;
                if self.skipped <= NAMED_CASES {
                    let note = wording!["skipped ", place(cause)];
                    self.notes.push(Note::new(NoteKind::Skipped, note));
                }
            }
            Err(Refusal::Row(cause) | Refusal::Halt(cause)) => return Err(place(cause)),
        }
        Ok(())
    }

    #[inline]
    pub fn show(&self, rows: u64) {
        if let Some(progress) = self.progress.filter(|_| rows.is_multiple_of(1 << 16)) {
            progress(rows);
        }
    }

    pub fn finish(&mut self) {
        if self.skipped > 0 {
            let note = format!("{} of {} rows were skipped", self.skipped, self.rows);
            self.notes.push(Note::new(NoteKind::Skipped, note));
        }
    }
}
