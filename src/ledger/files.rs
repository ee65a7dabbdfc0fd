//! The files that a model has counted, so that `publish` can tell a rerun and make it harmless.

use std::collections::VecDeque;

use crate::wire::file_part::{CountedFile, FileId, FilePart};

/// Past this many, the one that was sent longest ago is forgotten.
const CAPACITY: usize = 10_000;
/// How many earlier states of one file are named in an answer.
const MOST_NAMED: usize = 8;

/// The latest is first.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Files(pub(super) VecDeque<CountedFile>);

impl Files {
    /// Notes a message. Returns how many of its first observations must be passed over.
    pub(super) fn note(&mut self, part: &FilePart, is_ordered: bool) -> u64 {
        let is_same = |known: &CountedFile| known.file.digest == part.file.digest;
        let place = self.0.iter().position(is_same);
        let before = place.and_then(|place| self.0.remove(place));
        let counted = before.map_or(0, |known| known.counted);
        let was_whole = before.is_some_and(|known| known.is_whole);
        self.0.push_front(CountedFile {
            file: part.file,
            counted: counted.max(part.end),
            is_whole: was_whole || part.is_last,
            is_ordered,
        });
        self.0.truncate(CAPACITY);
        match (part.counts_once, was_whole) {
            (false, _) => 0,
            (true, true) => u64::MAX,
            (true, false) => counted.saturating_sub(part.start),
        }
    }

    /// The latest files that may be this one, or the start of it.
    pub fn like(&self, file: &FileId) -> Vec<CountedFile> {
        let is_same = |known: &CountedFile| known.file.digest == file.digest;
        let like = self.0.iter().copied().filter(|known| known.is_like(file));
        let (mut like, others): (Vec<_>, Vec<_>) = like.partition(is_same);
        like.extend(others.into_iter().take(MOST_NAMED));
        like
    }
}
