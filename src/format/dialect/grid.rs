//! Rows of cells under a header, whatever kind of file they came from.

use super::columns::Fit;
use super::delimited::{Delimited, Header};
use super::json_rows::JsonRows;
use super::rows::{Cell, Rows};
use super::text::{Text, unreadable};
use crate::diagnostics::{Error, Note, NoteKind, Place, Wording, wording};

pub(crate) struct Grid {
    /// What messages call the file.
    pub name: String,
    pub headers: Vec<String>,
    /// The first rows, as far as their cells are text. They show how numbers and names are written.
    pub sample: Vec<Vec<String>>,
    /// What separates the cells, or 0 if they are not delimited.
    pub separator: u8,
    /// Whether its rows are the cells of a matrix, and not what the user wrote.
    pub is_matrix: bool,
    /// What was assumed in reading it.
    pub notes: Vec<Note>,
    pub(super) body: Body,
}

pub(super) enum Body {
    Delimited(Box<Delimited>),
    Json(Box<JsonRows>),
    Typed(Box<dyn Rows>),
}

impl Grid {
    pub fn typed(name: String, headers: Vec<String>, rows: Box<dyn Rows>) -> Self {
        Self::new(name, headers, Body::Typed(rows))
    }

    fn new(name: String, headers: Vec<String>, body: Body) -> Self {
        Self {
            name,
            headers,
            sample: Vec::new(),
            separator: 0,
            is_matrix: false,
            notes: Vec::new(),
            body,
        }
    }

    /// The header is the first line that fits, or else the most likely one.
    pub(super) fn of_text(text: Text, fit: &dyn Fn(&[String]) -> Fit) -> Result<Self, Error> {
        let name = text.name.clone();
        if JsonRows::is_json(&text.sample) {
            let (rows, headers) = JsonRows::new(text);
            return Ok(Self::new(name, headers, Body::Json(Box::new(rows))));
        }
        let Some(header) = Header::find(&text, fit) else {
            return Err(Error::in_file(name, "it is empty"));
        };
        let has_title = header.has_title(&text.sample);
        let (mut rows, sample) = Delimited::under(&header, text);
        rows.read().map_err(|cause| unreadable(&name, cause))?;
        let has_row_names = rows.has_row_names;
        let mut sample = sample.into_iter();
        let headers = sample.next().unwrap_or_default();
        let mut grid = Self::new(name, headers, Body::Delimited(Box::new(rows)));
        grid.sample = sample.collect();
        grid.separator = header.separator;
        if has_title {
            grid.note_title(header.line);
        }
        if has_row_names {
            let note = "each row has one cell more than the header, so the first was taken as \
                        the row's name";
            grid.note(NoteKind::Assumed, note);
        }
        Ok(grid)
    }

    pub fn note(&mut self, kind: NoteKind, wording: impl Into<Wording>) {
        self.notes.push(Note::at(kind, &self.name, wording));
    }

    /// Says that the header, which is on this line, is not the first.
    pub(super) fn note_title(&mut self, line: u64) {
        let word = self.line_word();
        let note = format!("the header is on {word} {line}; what stands above it was passed over");
        self.note(NoteKind::Ignored, note);
    }

    /// The cells at this place in the first rows, as far as they are text.
    pub fn sampled(&self, place: usize) -> impl Iterator<Item = &str> {
        let cells = self.sample.iter().filter_map(move |row| row.get(place));
        cells.map(|cell| cell.trim()).filter(|it| !it.is_empty())
    }

    /// For a file of one column that turns out to have no header. None if it is not text.
    pub fn take_header_as_row(&mut self, header: &str) -> Option<()> {
        let Body::Delimited(rows) = &mut self.body else {
            return None;
        };
        rows.take_header_as_row(header);
        self.headers = vec![header.to_owned()];
        Some(())
    }

    pub fn is_json(&self) -> bool {
        matches!(self.body, Body::Json(_))
    }

    /// Moves to the next row that holds data.
    #[inline]
    pub fn advance(&mut self) -> Result<bool, Error> {
        let advanced = match &mut self.body {
            Body::Delimited(rows) => rows.advance(),
            Body::Json(rows) => rows.advance(),
            Body::Typed(rows) => rows.advance(),
        };
        advanced.map_err(|cause| self.error(format_args!("cannot read on: {cause}")))
    }

    /// Refuses a row whose cells have slipped, or that is no valid JSON.
    #[inline]
    pub fn check_row(&self) -> Result<(), String> {
        match &self.body {
            Body::Delimited(rows) => rows.check_width(),
            Body::Json(rows) => rows.fault.clone().map_or(Ok(()), Err),
            Body::Typed(_) => Ok(()),
        }
    }

    /// Whether the row stops before its last cell, as one that is cut off does.
    pub fn is_short(&self) -> bool {
        matches!(&self.body, Body::Delimited(rows) if rows.is_short())
    }

    /// The cell under the header at this place. An object in JSON has no places.
    pub fn cell(&self, place: usize) -> Cell<'_> {
        match &self.body {
            Body::Delimited(rows) => Cell::Text(rows.cell(place)),
            Body::Json(_) => Cell::Empty,
            Body::Typed(rows) => rows.cell(place),
        }
    }

    /// The number of the row's line, element or row.
    pub fn line(&self) -> u64 {
        match &self.body {
            Body::Delimited(rows) => rows.line(),
            Body::Json(rows) => rows.number(),
            Body::Typed(rows) => rows.number(),
        }
    }

    /// What a user of this kind of file calls the thing that `line` counts.
    pub fn line_word(&self) -> &'static str {
        match &self.body {
            Body::Json(rows) if rows.is_array() => "element",
            Body::Delimited(_) | Body::Json(_) => "line",
            Body::Typed(_) => "row",
        }
    }

    pub fn error_at(&self, line: u64, cause: impl Into<Wording>) -> Error {
        match line {
            0 => Error::in_file(&self.name, cause),
            _ => Error::in_file(Place::within(&self.name, self.line_word(), line), cause),
        }
    }

    pub fn error(&self, cause: impl Into<Wording>) -> Error {
        let hint = match &self.body {
            Body::Delimited(rows) if rows.breaks() > 0 => {
                " (the row runs over several lines: is a quote left open?)"
            }
            _ => "",
        };
        self.error_at(self.line(), wording![cause, hint])
    }
}
