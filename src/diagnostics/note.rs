//! Something that a user should know, though the call went through.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::place::Place;
use super::remedy::{Remedy, Spelling};
use super::wording::Wording;
use crate::model::worded_enum;

worded_enum! {
    /// What a note is about.
    NoteKind, "kind of note" {
        /// The input left something open, and one reading was taken.
        Assumed = "assumed",
        /// Columns, rows or options were not used.
        Ignored = "ignored",
        /// Rows that could not be used were skipped or rejected.
        Skipped = "skipped",
        /// The data may not be draws from one fixed distribution, as the guarantee needs.
        Premise = "premise",
        /// Observations were accepted, but taught nothing.
        Untaught = "untaught",
        /// What was sold seems to have been sent in place of what was asked for.
        Censored = "censored",
        /// There is too little data for a useful floor.
        UselessFloor = "useless_floor",
        /// A law with many outcomes would gain by being ordered.
        LongLaw = "long_law",
        /// The baseline is not known in every state.
        Baseline = "baseline",
        /// The gain was cut short, so it is a lower floor than could be proved.
        Gain = "gain",
        /// The numerical error is large.
        Precision = "precision",
        /// A served model has counted this data before.
        Rerun = "rerun",
        /// The state of the service, or what a change does to a served model.
        Service = "service",
        /// Any other, such as a kind that a later release has sent.
        Other = "other",
    }
}

/// Something that was assumed, skipped or noticed. It is displayed with the options as flags.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(from = "Written", into = "Written")]
pub struct Note {
    kind: NoteKind,
    place: Option<Place>,
    wording: Wording,
}

/// A note as JSON holds it.
#[derive(Serialize, Deserialize)]
struct Written {
    kind: String,
    text: String,
}

impl Note {
    pub(crate) fn new(kind: NoteKind, wording: impl Into<Wording>) -> Self {
        Self {
            kind,
            place: None,
            wording: wording.into(),
        }
    }

    /// One whose text starts with its place.
    pub(crate) fn at(kind: NoteKind, place: impl Into<Place>, wording: impl Into<Wording>) -> Self {
        Self {
            place: Some(place.into()),
            ..Self::new(kind, wording)
        }
    }

    /// What it is about.
    pub fn kind(&self) -> NoteKind {
        self.kind
    }

    /// Where it was found, if in one place.
    pub fn place(&self) -> Option<&Place> {
        self.place.as_ref()
    }

    /// The options that it suggests. Each is one way to go on.
    pub fn remedies(&self) -> impl Iterator<Item = &Remedy> {
        self.wording.remedies()
    }

    /// Its whole text, for one front end.
    pub fn spelled(&self, spelling: Spelling) -> String {
        let text = self.wording.spelled(spelling);
        match &self.place {
            Some(place) => format!("{place}: {text}"),
            None => text,
        }
    }
}

impl fmt::Display for Note {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.spelled(Spelling::Flag))
    }
}

impl From<Written> for Note {
    fn from(written: Written) -> Self {
        let kind = written.kind.parse().unwrap_or(NoteKind::Other);
        Self::new(kind, written.text)
    }
}

impl From<Note> for Written {
    fn from(note: Note) -> Self {
        Self {
            kind: note.kind.to_string(),
            text: note.spelled(Spelling::Key),
        }
    }
}
