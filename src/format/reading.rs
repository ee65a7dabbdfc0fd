//! The rules and the notes of one pass over a file.

use super::dialect::number::UNCLEAR_MARK;
use super::error::FileError;
use super::log::order::StatedOrder;

/// Of each kind of trouble, this many cases are named.
pub(super) const NAMED_CASES: u64 = 5;

/// How to read a file, and what came up on the way.
#[derive(Default)]
pub(crate) struct Reading<'a> {
    pub skips_invalid: bool,
    pub order: StatedOrder,
    /// Is told the number of rows read, now and then.
    pub progress: Option<&'a dyn Fn(u64)>,
    pub notes: Vec<String>,
    pub rows: u64,
    pub skipped: u64,
}

/// Why a row was not used.
pub(crate) enum Refusal {
    /// The row is at fault, and may be skipped.
    Row(String),
    /// Reading cannot go on.
    Halt(String),
}

impl Reading<'_> {
    /// Counts a row, and deals with its refusal if it was refused.
    #[inline]
    pub fn settle(
        &mut self,
        outcome: Result<(), Refusal>,
        place: impl FnOnce(&str) -> FileError,
    ) -> Result<(), FileError> {
        self.rows += 1;
        self.show(self.rows);
        let place = |cause: &str| match cause.ends_with(UNCLEAR_MARK) {
            true => place(&format!(
                "{cause}, or add --decimal point or --decimal comma"
            )),
            false => place(cause),
        };
        match outcome {
            Ok(()) => {}
            Err(Refusal::Row(cause)) if self.skips_invalid => {
                self.skipped += 1;
                self.notes.extend(
                    (self.skipped <= NAMED_CASES).then(|| format!("skipped {}", place(&cause))),
                );
            }
            Err(Refusal::Row(cause) | Refusal::Halt(cause)) => return Err(place(&cause)),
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
            self.notes.push(format!(
                "{} of {} rows were skipped",
                self.skipped, self.rows
            ));
        }
    }
}
