//! The header by which `publish` says which rows of which file a message holds.

use std::fmt;

use serde::{Deserialize, Serialize};

pub(crate) const HEADER: &str = "Maximin-Source";
/// The header starts with this, since the log stores it.
const FORMAT: u64 = 1;

/// What tells one file from another, and a file that has grown from its former self.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct FileId {
    /// The start of the SHA-256 of its bytes.
    pub digest: [u64; 2],
    /// A digest of its name, without the folder.
    pub name: u64,
    pub bytes: u64,
    pub rows: u64,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct FilePart {
    pub file: FileId,
    /// Of the observations that stand for the file: how many come before this message, and up to
    /// its end.
    pub start: u64,
    pub end: u64,
    pub is_last: bool,
    /// Whether to pass over those that have counted before.
    pub counts_once: bool,
}

impl FilePart {
    /// None for a value that this release did not write. The message then counts as any other.
    pub fn parse(value: &str) -> Option<Self> {
        let words = value.split_ascii_whitespace();
        let numbers = words.map(|word| u64::from_str_radix(word, 16).ok());
        let numbers: Vec<u64> = numbers.collect::<Option<_>>()?;
        let (&[FORMAT, high, low, name, bytes, rows], rest) = numbers.split_first_chunk()? else {
            return None;
        };
        let [start, end, is_last, counts_once] = rest.try_into().ok()?;
        let file = FileId {
            digest: [high, low],
            name,
            bytes,
            rows,
        };
        Some(Self {
            file,
            start,
            end,
            is_last: is_last == 1,
            counts_once: counts_once == 1,
        })
    }
}

impl fmt::Display for FilePart {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let file = self.file;
        let [high, low] = file.digest;
        let of_file = [FORMAT, high, low, file.name, file.bytes, file.rows];
        let [is_last, counts_once] = [self.is_last, self.counts_once].map(u64::from);
        let of_part = [self.start, self.end, is_last, counts_once];
        let numbers = of_file.iter().chain(&of_part);
        let words: Vec<String> = numbers.map(|number| format!("{number:x}")).collect();
        formatter.write_str(&words.join(" "))
    }
}

/// A file that a model has counted, whole or in part.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct CountedFile {
    pub file: FileId,
    /// The `end` of the last part.
    pub counted: u64,
    pub is_whole: bool,
    /// Whether its rows were sent one by one, and not as totals.
    pub is_ordered: bool,
}

impl CountedFile {
    /// Whether it is this very file, or has its name, as an earlier state of it would.
    pub fn is_like(&self, file: &FileId) -> bool {
        self.file.digest == file.digest || self.file.name == file.name
    }
}

/// The answer to a [`FileId`] on the subject `sent`.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct LikeFiles {
    pub files: Vec<CountedFile>,
}
