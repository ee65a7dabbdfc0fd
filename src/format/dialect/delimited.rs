//! Text with a separator between its cells: finding the header and the dialect, and reading the
//! rows.

use std::io::{self, Cursor, Read};

use super::columns::Fit;
use super::packing::Stream;
use super::text::Text;
use crate::options::CodePage;

/// The header may stand under a title, but not further down than this.
pub(super) const HEADER_LINES: usize = 100;

type Reader = csv::Reader<Stream>;

pub(crate) struct Delimited {
    reader: Reader,
    record: csv::StringRecord,
    /// Stands in while the record is being read as bytes, which saves an allocation for every row.
    spare: Option<csv::StringRecord>,
    /// As they are written, with none for the names of the rows.
    headers: Vec<String>,
    separator: u8,
    /// Whether a run of spaces is one separator.
    is_aligned: bool,
    /// Whether each row starts with a name that has no header, as R and pandas write it.
    pub has_row_names: bool,
    /// How many lines stand above the header.
    skipped: u64,
    /// Whether the record is yet to be handed over.
    is_held: bool,
    pub code_page: CodePage,
    /// Whether some row was not UTF-8.
    pub is_code_page: bool,
}

/// A line that may be the header.
pub(super) struct Header {
    pub cells: Vec<String>,
    pub line: u64,
    pub separator: u8,
    /// Where it starts in the sample.
    start: usize,
}

fn reader(separator: u8, is_aligned: bool, capacity: usize, mut stream: Stream) -> Reader {
    if is_aligned {
        stream = Box::new(Squeezed {
            stream,
            is_quoted: false,
            has_cell: false,
            has_gap: false,
            ready: Cursor::default(),
        });
    }
    csv::ReaderBuilder::new()
        .delimiter(separator)
        .has_headers(false)
        .flexible(true)
        .buffer_capacity(capacity)
        .from_reader(stream)
}

/// The rows of some text, with no padding.
fn rows(
    separator: u8,
    is_aligned: bool,
    text: &[u8],
    code_page: CodePage,
) -> impl Iterator<Item = Vec<String>> {
    let stream = Box::new(Cursor::new(text.to_vec()));
    let records = reader(separator, is_aligned, 1024, stream).into_byte_records();
    let decode = move |cell: &[u8]| code_page.decode(cell).trim().to_owned();
    let cells = move |record: csv::ByteRecord| record.iter().map(decode).collect();
    records.flatten().map(cells)
}

/// NumPy writes its header as a comment.
fn comment_mark(line: &[u8]) -> usize {
    if line.starts_with(b"# ") { 2 } else { 0 }
}

fn filled(cells: &[String]) -> usize {
    cells.iter().filter(|cell| !cell.is_empty()).count()
}

/// How well a row that lacks some column would do as a header, given the row below it.
pub(super) fn promise(fit: Fit, cells: &[String], below: &[String]) -> (bool, bool, usize) {
    let agrees = filled(cells) > 1
        && filled(below) > 1
        && (cells.len()..=cells.len() + 1).contains(&below.len());
    (fit.columns > 1, agrees, fit.columns)
}

impl Header {
    /// The first line that fits, or else the most likely one. None if the text is empty.
    pub fn find(text: &Text, fit: &dyn Fn(&[String]) -> Fit) -> Option<Self> {
        let (sample, code_page) = (&text.sample, text.code_page);
        let lines = sample.split_inclusive(|&byte| byte == b'\n');
        let lines: Vec<&[u8]> = lines.take(HEADER_LINES + 1).collect();
        let mut nearest = None;
        let mut end = 0;
        for (index, bytes) in lines.iter().enumerate().take(HEADER_LINES) {
            let start = end + comment_mark(bytes);
            end += bytes.len();
            let below = lines.get(index + 1).copied().unwrap_or_default();
            // A header that was wrapped in a spreadsheet has a line break within quotes.
            let is_open = bytes.iter().filter(|&&byte| byte == b'"').count() % 2 == 1;
            let reach = if is_open { end + 4096 } else { end };
            let line = &sample[start..reach.min(sample.len())];
            let mut whole: Option<Self> = None;
            for separator in [b',', b';', b'\t', b'|', b' '] {
                let is_spaced = separator == b' ';
                let first_row = |line| rows(separator, is_spaced, line, code_page).next();
                let cells = first_row(line).unwrap_or_default();
                let below = first_row(below).unwrap_or_default();
                let fit = fit(&cells);
                let promise = promise(fit, &cells, &below);
                // A title can have all the words. It is then not followed by a row with as many.
                let may_be_title = below.len() < cells.len().max(2);
                if filled(&cells) == 0 || (is_spaced && (whole.is_some() || may_be_title)) {
                    continue;
                }
                let header = Self {
                    cells,
                    line: index as u64 + 1,
                    separator,
                    start,
                };
                if fit.is_whole {
                    let is_wider = |best: &Self| header.cells.len() > best.cells.len();
                    if whole.as_ref().is_none_or(is_wider) {
                        whole = Some(header);
                    }
                } else if nearest.as_ref().is_none_or(|(best, other): &(_, Self)| {
                    // Decimal commas can make a line of numbers look separated by commas.
                    let is_likelier = other.line == header.line && promise.1 && !is_spaced;
                    promise > *best || (promise == *best && is_likelier)
                }) {
                    nearest = Some((promise, header));
                }
            }
            if whole.is_some() {
                return whole;
            }
        }
        nearest.map(|(_, header)| header)
    }

    /// Whether any words stand above it.
    pub fn has_title(&self, sample: &[u8]) -> bool {
        sample[..self.start].iter().any(u8::is_ascii_alphanumeric)
    }
}

/// Whether each row has one cell more than the header, and the first cells name the rows.
fn has_row_names(header: &[String], rows: &[Vec<String>], separator: u8, is_quoted: bool) -> bool {
    let mut names = std::collections::HashSet::new();
    let is_named =
        |row: &Vec<String>| row.len() == header.len() + 1 && names.insert(row[0].clone());
    let looks_like_name =
        |row: &Vec<String>| row[0].parse::<u64>().is_ok() || header.contains(&row[0]);
    // With commas, the extra cell is more likely the decimals of the last number.
    rows.iter().all(is_named)
        && rows.iter().any(|row| !row[header.len()].is_empty())
        && (is_quoted || (separator != b',' && rows.iter().all(looks_like_name)))
}

impl Delimited {
    /// Stands on the header. Also returns the rows of the sample, the header first.
    pub(super) fn under(header: &Header, text: Text) -> (Self, Vec<Vec<String>>) {
        let (separator, code_page) = (header.separator, text.code_page);
        let sampled = &text.sample[header.start..];
        let whole_lines = sampled.iter().rposition(|&byte| byte == b'\n');
        let sampled = &sampled[..whole_lines.unwrap_or(sampled.len())];

        // With single spaces throughout, two in a row stand around an empty cell.
        let mut sample: Vec<Vec<String>> = rows(separator, false, sampled, code_page).collect();
        let is_even = |first: &Vec<String>| {
            filled(first) + 1 >= first.len() && sample.iter().all(|row| row.len() == first.len())
        };
        let is_aligned = separator == b' ' && !sample.first().is_some_and(is_even);
        if is_aligned {
            sample = rows(separator, true, sampled, code_page).collect();
        }
        let headers = sample.first().cloned().unwrap_or_default();
        let mut lines = sampled.split(|&byte| byte == b'\n');
        let is_quoted = lines.all(|line| line.starts_with(b"\""));
        let body = sample.get(1..).unwrap_or_default();
        let has_row_names = has_row_names(&headers, body, separator, is_quoted);
        if has_row_names {
            sample[0].insert(0, String::new());
        }

        let stream = text.into_stream(header.start);
        let delimited = Self {
            reader: reader(separator, is_aligned, 64 * 1024, stream),
            record: csv::StringRecord::new(),
            spare: None,
            headers,
            separator,
            is_aligned,
            has_row_names,
            skipped: header.line - 1,
            is_held: false,
            code_page,
            is_code_page: false,
        };
        (delimited, sample)
    }

    pub(super) fn take_header_as_row(&mut self, header: &str) {
        self.headers = vec![header.to_owned()];
        self.is_held = true;
    }

    #[inline]
    pub(super) fn read(&mut self) -> Result<bool, String> {
        let spare = self.spare.take().unwrap_or_default();
        let mut bytes = std::mem::replace(&mut self.record, spare).into_byte_record();
        let is_read = self.reader.read_byte_record(&mut bytes);
        let record = csv::StringRecord::from_byte_record(bytes).unwrap_or_else(|error| {
            self.is_code_page = true;
            let cells = error.into_byte_record();
            cells.iter().map(|it| self.code_page.decode(it)).collect()
        });
        self.spare = Some(std::mem::replace(&mut self.record, record));
        is_read.map_err(|cause| cause.to_string())
    }

    /// Moves to the next row that holds data.
    #[inline]
    pub(super) fn advance(&mut self) -> Result<bool, String> {
        while std::mem::take(&mut self.is_held) || self.read()? {
            let first = self.cell(0);
            let may_repeat = |header: &String| first.starts_with(&**header);
            let is_plain = first.starts_with(|letter: char| letter.is_ascii_alphanumeric())
                && !self.headers.first().is_some_and(may_repeat);
            if self.record.as_slice().as_bytes().contains(&b'\n') && self.has_swallowed_rows() {
                return Err("a quote is left open, and takes in the rows after it".to_owned());
            }
            if is_plain || !self.is_filler() {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Whether most lines of some cell are laid out as rows are, and so are no part of a long text.
    #[cold]
    fn has_swallowed_rows(&self) -> bool {
        let is_row = |line: &&str| line.split(char::from(self.separator)).count() == self.width();
        self.record.iter().any(|cell| {
            let lines = cell.lines().skip(1).filter(|line| !line.trim().is_empty());
            2 * lines.clone().filter(is_row).count() > lines.count()
        })
    }

    /// If the row's cells may have slipped: the ways to read those that belong at two places.
    pub(super) fn slipped(&self, places: [usize; 2]) -> Vec<[String; 2]> {
        /// A row that is further off than this is no row of this file.
        const FURTHEST: usize = 8;
        let mut cells: Vec<&str> = self.record.iter().collect();
        if let [only] = cells[..] {
            cells = only.split([',', ';', '\t', '|']).collect();
        } else if cells.len() == self.width() {
            return Vec::new();
        }
        // Each cell that is too many or too few may stand before a place, or after it.
        let surplus = cells.len().saturating_sub(self.width()).min(FURTHEST);
        let lack = self.width().saturating_sub(cells.len()).min(FURTHEST);
        let [first, second] = places.map(|place| {
            let near = place.saturating_sub(lack)..=place.saturating_add(surplus);
            near.filter_map(|place| Some((place, cells.get(place)?.trim())))
        });
        let ways = first.flat_map(|one| second.clone().map(move |other| [one, other]));
        ways.filter(|[one, other]| one.0 != other.0)
            .map(|way| way.map(|(_, cell)| cell.to_owned()))
            .collect()
    }

    /// Whether the row is empty, a rule, a comment or a repeat of the header.
    fn is_filler(&self) -> bool {
        let is_padding = |it: char| it.is_whitespace() || it == '\u{FEFF}' || it == '\u{1A}';
        let bare = || self.record.iter().map(|cell| cell.trim_matches(is_padding));
        let line = self.record.as_slice();
        if self.headers.len() == 1 && line.is_empty() {
            // In a file of one column, an empty cell is a missing value.
            return false;
        }
        let is_rule =
            line == "```" || (line.contains("---") && line.chars().all(|it| "-+: ".contains(it)));
        let is_comment = match self.separator {
            b' ' => self.cell(0) == "#" && self.record.len() != self.width(),
            _ => line.starts_with("# ") && self.record.len() == 1,
        };
        is_rule
            || is_comment
            || bare().all(str::is_empty)
            || bare().eq(self.headers.iter().map(String::as_str))
    }

    #[inline]
    fn width(&self) -> usize {
        self.headers.len() + usize::from(self.has_row_names)
    }

    /// Refuses a row whose cells have probably slipped.
    #[inline]
    pub(super) fn check_width(&self) -> Result<(), String> {
        let (cells, width) = (self.record.len(), self.width());
        let may_be_short = !self.is_aligned && !self.has_row_names;
        let is_blank = |cell: &str| cell.trim().is_empty();
        if cells == width || (may_be_short && self.record.iter().skip(width).all(is_blank)) {
            return Ok(());
        }
        let remedy = if cells < width {
            "write NA in a cell that is empty"
        } else {
            "quote a cell that holds the separator, and give every column a header"
        };
        Err(format!(
            "the row has {cells} cells, but the header has {width}; {remedy}"
        ))
    }

    #[inline(always)]
    pub(super) fn cell(&self, place: usize) -> &str {
        self.record.get(place).unwrap_or_default()
    }

    pub(super) fn is_short(&self) -> bool {
        self.record.len() < self.width()
    }

    /// How many line breaks the row has within it.
    pub(super) fn breaks(&self) -> u64 {
        let bytes = self.record.as_slice().bytes();
        bytes.filter(|&byte| byte == b'\n').count() as u64
    }

    /// The line on which the row starts.
    pub(super) fn line(&self) -> u64 {
        let next_line = self.skipped + self.reader.position().line();
        next_line.saturating_sub(1 + self.breaks()).max(1)
    }
}

/// Leaves one space between the cells of aligned columns, and none around a line.
struct Squeezed<R> {
    stream: R,
    is_quoted: bool,
    has_cell: bool,
    has_gap: bool,
    ready: Cursor<Vec<u8>>,
}

impl<R: Read> Squeezed<R> {
    fn squeeze(&mut self, bytes: &[u8]) -> Vec<u8> {
        let mut kept = Vec::with_capacity(bytes.len() + 1);
        for &byte in bytes {
            match byte {
                b' ' | b'\t' if !self.is_quoted => {
                    self.has_gap = self.has_cell;
                    continue;
                }
                b'\n' => (self.is_quoted, self.has_cell, self.has_gap) = (false, false, false),
                _ => {
                    kept.extend(std::mem::take(&mut self.has_gap).then_some(b' '));
                    self.is_quoted ^= byte == b'"';
                    self.has_cell = true;
                }
            }
            kept.push(byte);
        }
        kept
    }
}

impl<R: Read> Read for Squeezed<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            if let length @ 1.. = self.ready.read(buffer)? {
                return Ok(length);
            }
            match self.stream.read(buffer)? {
                0 => return Ok(0),
                length => self.ready = Cursor::new(self.squeeze(&buffer[..length])),
            }
        }
    }
}
