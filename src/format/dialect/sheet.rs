//! A delimited file: finding its header and its dialect, and going through its rows.

use std::io::Read;

use super::cell::{DecimalMark, has_clear_decimal_comma};
use super::columns::{COLUMNS, Column, Renames, is_same};
use super::text::{Text, code_page_note, decode};
use crate::format::error::FileError;
use crate::model::Key;

/// The header may stand under a title, but not further down than this.
const HEADER_LINES: usize = 100;
const ABSENT: usize = usize::MAX;

pub(crate) struct Sheet {
    pub name: String,
    pub mark: DecimalMark,
    pub headers: Vec<String>,
    places: [usize; COLUMNS],
    reader: csv::Reader<Box<dyn Read + Send>>,
    record: csv::StringRecord,
    /// Stands in while the record is being read as bytes, which saves an allocation for every row.
    spare: Option<csv::StringRecord>,
    /// How many lines stand above the header.
    skipped: u64,
    notes: Vec<String>,
    is_code_page: bool,
}

fn reader<R: Read>(delimiter: u8, capacity: usize, stream: R) -> csv::Reader<R> {
    let mut builder = csv::ReaderBuilder::new();
    builder
        .delimiter(delimiter)
        .has_headers(false)
        .flexible(true)
        .buffer_capacity(capacity)
        .from_reader(stream)
}

fn cells(delimiter: u8, line: &[u8]) -> Vec<String> {
    let record = reader(delimiter, 1024, line)
        .into_byte_records()
        .next()
        .and_then(Result::ok)
        .unwrap_or_default();
    record
        .iter()
        .map(|cell| decode(cell).trim().to_owned())
        .collect()
}

#[inline(never)]
fn padded(column: Column, cell: &str) -> Result<&str, String> {
    if cell.trim().is_empty() {
        return Err(format!("{column} is missing"));
    }
    // A quote after a space is not seen as one by the reader.
    Ok(cell
        .trim()
        .strip_prefix('"')
        .and_then(|it| it.strip_suffix('"'))
        .unwrap_or(cell))
}

impl Sheet {
    /// The header is the first line that has all the required columns.
    pub fn open(text: Text, required: &[Column], renames: &Renames) -> Result<Self, FileError> {
        Self::open_any(text, &[required], renames)
    }

    /// Any one of the shapes will do. An error tells what the first one lacks.
    pub fn open_any(
        text: Text,
        shapes: &[&[Column]],
        renames: &Renames,
    ) -> Result<Self, FileError> {
        let required = shapes[0];
        let (mut start, mut nearest) = (0, None::<(usize, u64, Vec<String>)>);
        for (line, bytes) in (1..).zip(
            text.sample
                .split_inclusive(|&byte| byte == b'\n')
                .take(HEADER_LINES),
        ) {
            for delimiter in [b',', b';', b'\t', b'|', b' '] {
                let headers = cells(delimiter, bytes);
                let has = |column: &&Column| {
                    headers
                        .iter()
                        .any(|header| renames.column_of(header) == Some(**column))
                };
                let found = required.iter().filter(has).count();
                // A title can have all the words. It is then not followed by a row with as many.
                let below = || {
                    text.sample[start + bytes.len()..]
                        .split(|&byte| byte == b'\n')
                        .next()
                        .unwrap_or_default()
                };
                if shapes
                    .iter()
                    .any(|shape| shape.iter().all(|column| has(&column)))
                    && (delimiter != b' ' || cells(delimiter, below()).len() >= headers.len())
                    && (delimiter != b' ' || !below().contains(&b','))
                {
                    return Self::under(headers, delimiter, line, start, text, renames);
                }
                let is_blank = headers.iter().all(String::is_empty);
                if !is_blank
                    && delimiter != b' '
                    && nearest.as_ref().is_none_or(|(most, ..)| found > *most)
                {
                    nearest = Some((found, line, headers));
                }
            }
            start += bytes.len();
        }
        let Some((_, line, headers)) = nearest else {
            return Err(FileError::new(&text.name, "it is empty"));
        };
        let is_missing = |column: &&Column| {
            headers
                .iter()
                .all(|header| renames.column_of(header) != Some(**column))
        };
        let missing: Vec<&str> = required
            .iter()
            .filter(is_missing)
            .map(|column| column.as_str())
            .collect();
        let shown: Vec<String> = headers
            .iter()
            .take(12)
            .map(|header| Key::Name(header).to_string())
            .collect();
        let cause = format!(
            "no column is called {}; the header has {}. Rename it, or map it with --column {}=HEADER",
            missing.join(" or "),
            shown.join(", "),
            missing.first().unwrap_or(&"state")
        );
        Err(FileError::at_line(&text.name, line, cause))
    }

    fn under(
        headers: Vec<String>,
        delimiter: u8,
        line: u64,
        start: usize,
        text: Text,
        renames: &Renames,
    ) -> Result<Self, FileError> {
        let (name, mut places) = (text.name.clone(), [ABSENT; COLUMNS]);
        for (place, header) in headers.iter().enumerate() {
            let Some(column) = renames.column_of(header) else {
                continue;
            };
            if let Some(first) = headers.get(std::mem::replace(&mut places[column as usize], place))
            {
                let cause = format!(
                    "both {} and {} could be the column {column}; rename one",
                    Key::Name(first),
                    Key::Name(header)
                );
                return Err(FileError::at_line(&name, line, cause));
            }
        }
        if let Some(rename) = renames
            .0
            .iter()
            .find(|rename| !headers.iter().any(|it| is_same(it, &rename.header)))
        {
            return Err(FileError::at_line(
                &name,
                line,
                format_args!("no column is called {}", Key::Name(&rename.header)),
            ));
        }
        let numeric = [Column::Reward, Column::Probability, Column::Count]
            .map(|column| places[column as usize]);
        let mut sampled = reader(delimiter, 8192, &text.sample[start..])
            .into_records()
            .flatten();
        let mark = if sampled.any(|row| {
            numeric
                .iter()
                .filter_map(|&it| row.get(it))
                .any(|it| has_clear_decimal_comma(it.trim()))
        }) {
            DecimalMark::Comma
        } else if delimiter == b';' {
            DecimalMark::LikelyComma
        } else {
            DecimalMark::Point
        };
        let has_title = text.sample[..start].iter().any(u8::is_ascii_alphanumeric);
        let notes = has_title.then(|| {
            format!("{name}: the header is on line {line}; what stands above it was passed over")
        });
        let (reader, record) = (
            reader(delimiter, 64 * 1024, text.into_stream(start)),
            csv::StringRecord::new(),
        );
        let notes = notes.into_iter().collect();
        let mut sheet = Self {
            name,
            mark,
            headers,
            places,
            reader,
            record,
            spare: None,
            skipped: line - 1,
            notes,
            is_code_page: false,
        };
        sheet.read()?;
        Ok(sheet)
    }

    #[inline]
    fn read(&mut self) -> Result<bool, FileError> {
        let mut bytes = std::mem::replace(&mut self.record, self.spare.take().unwrap_or_default())
            .into_byte_record();
        let is_read = self.reader.read_byte_record(&mut bytes);
        let record = csv::StringRecord::from_byte_record(bytes).unwrap_or_else(|error| {
            self.is_code_page = true;
            error.into_byte_record().iter().map(decode).collect()
        });
        self.spare = Some(std::mem::replace(&mut self.record, record));
        is_read.map_err(|cause| self.error(format_args!("cannot read on: {cause}")))
    }

    /// Moves to the next row, passing over empty ones and repeats of the header.
    #[inline]
    pub fn advance(&mut self) -> Result<bool, FileError> {
        while self.read()? {
            let first = self.record.get(0).unwrap_or_default();
            let is_odd = !first.starts_with(|letter: char| letter.is_ascii_digit())
                && (first.trim().is_empty()
                    || first.trim_end().ends_with(&*self.headers[0])
                    || first.starts_with('\u{1A}'));
            let bare = || {
                self.record.iter().map(|cell| {
                    cell.trim_matches(|it: char| {
                        it.is_whitespace() || it == '\u{FEFF}' || it == '\u{1A}'
                    })
                })
            };
            if !is_odd
                // In a file of one column, an empty cell is a missing value.
|| !((bare().all(str::is_empty) && (self.headers.len() > 1 || !first.is_empty()))
                    || bare().eq(self.headers.iter().map(String::as_str)))
            {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Refuses a row with more cells than the header has, since they have then probably slipped.
    #[inline]
    pub fn check_width(&self) -> Result<(), String> {
        let width = self.headers.len();
        if self.record.len() <= width
            || self
                .record
                .iter()
                .skip(width)
                .all(|cell| cell.trim().is_empty())
        {
            return Ok(());
        }
        Err(format!(
            "the row has {} cells, but the header has {width}; quote a cell that holds the separator, and give every column a header",
            self.record.len()
        ))
    }

    pub fn has(&self, column: Column) -> bool {
        self.places[column as usize] != ABSENT
    }

    pub fn header(&self, column: Column) -> &str {
        self.headers
            .get(self.places[column as usize])
            .map_or("", String::as_str)
    }

    /// Empty if the row or the file has no such cell.
    #[inline(always)]
    pub fn cell(&self, column: Column) -> &str {
        self.record
            .get(self.places[column as usize])
            .unwrap_or_default()
    }

    #[inline(always)]
    pub fn required(&self, column: Column) -> Result<&str, String> {
        let cell = self.cell(column);
        match cell.as_bytes() {
            [b'!'..=b'~', ..] => Ok(cell),
            _ => padded(column, cell),
        }
    }

    /// The line on which the row starts.
    pub fn line(&self) -> u64 {
        let within = self
            .record
            .as_slice()
            .bytes()
            .filter(|&byte| byte == b'\n')
            .count() as u64;
        (self.skipped + self.reader.position().line())
            .saturating_sub(1 + within)
            .max(1)
    }

    pub fn error(&self, cause: impl std::fmt::Display) -> FileError {
        let hint = if self.record.as_slice().contains('\n') {
            " (the row runs over several lines: is a quote left open?)"
        } else {
            ""
        };
        FileError::at_line(&self.name, self.line(), format_args!("{cause}{hint}"))
    }

    /// What was assumed in reading it.
    pub fn notes(&self) -> impl Iterator<Item = String> {
        self.notes
            .iter()
            .cloned()
            .chain(self.is_code_page.then(|| code_page_note(&self.name)))
    }
}
