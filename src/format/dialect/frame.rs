//! A data frame, as rows of typed cells for the readers.

use std::sync::{Arc, OnceLock};

use super::grid::Grid;
use super::rows::{Cell, Rows};
use super::source::Source;

/// One value of any type.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub enum Datum {
    /// It is missing.
    Empty,
    /// A text, or a tuple as it is spelled.
    Text(String),
    /// A whole number.
    Integer(i64),
    /// Any other number.
    Number(f64),
    /// True or false.
    Truth(bool),
    /// Seconds since the start of 1970.
    Date(f64),
}

/// The cells under one header.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub enum Series {
    /// Whole numbers, none of which is missing.
    Integers(Vec<i64>),
    /// NaN is a missing value.
    Numbers(Vec<f64>),
    /// Seconds since the start of 1970, or NaN.
    Dates(Vec<f64>),
    /// A value for each row.
    Values(Vec<Datum>),
    /// For each row, its place among the values. One that is out of range is a missing value.
    Coded(Vec<i32>, Vec<Datum>),
}

type Fetch = dyn Fn(usize) -> Result<Series, String> + Send + Sync;
type Fetched = Result<Arc<Series>, String>;

/// Columns of one length. Each is fetched only if it is read. Clones share them.
#[derive(Clone)]
pub struct Frame {
    name: String,
    headers: Vec<String>,
    rows: usize,
    fetch: Arc<Fetch>,
    columns: Arc<[OnceLock<Fetched>]>,
}

struct Cursor {
    frame: Frame,
    /// The places of the columns that are still to be fetched.
    wanted: Vec<usize>,
    columns: Vec<Option<Arc<Series>>>,
    /// From 1.
    row: usize,
}

impl Datum {
    #[inline]
    pub(crate) fn cell(&self) -> Cell<'_> {
        match *self {
            Self::Empty => Cell::Empty,
            Self::Text(ref text) => Cell::Text(text),
            Self::Integer(integer) => Cell::Integer(integer),
            Self::Number(number) => Cell::Number(number),
            Self::Truth(truth) => Cell::Truth(truth),
            Self::Date(seconds) => Cell::Date(seconds),
        }
    }
}

impl Series {
    #[inline]
    fn cell(&self, row: usize) -> Option<Cell<'_>> {
        Some(match self {
            Self::Integers(integers) => Cell::Integer(*integers.get(row)?),
            Self::Numbers(numbers) => Cell::Number(*numbers.get(row)?),
            Self::Dates(dates) => Cell::Date(*dates.get(row).filter(|date| !date.is_nan())?),
            Self::Values(values) => values.get(row)?.cell(),
            Self::Coded(codes, values) => values.get(*codes.get(row)? as usize)?.cell(),
        })
    }
}

impl std::fmt::Debug for Frame {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let (name, rows) = (&self.name, self.rows);
        write!(formatter, "{name}: {rows} rows of {:?}", self.headers)
    }
}

impl Frame {
    /// `name` is what messages call it. `fetch` gives the column at a place among the headers.
    /// A cell past the end of its column is a missing value.
    pub fn new(
        name: String,
        headers: Vec<String>,
        rows: usize,
        fetch: impl Fn(usize) -> Result<Series, String> + Send + Sync + 'static,
    ) -> Self {
        Self {
            name,
            columns: headers.iter().map(|_| OnceLock::new()).collect(),
            headers,
            rows,
            fetch: Arc::new(fetch),
        }
    }

    pub(crate) fn name(&self) -> &str {
        &self.name
    }

    pub(crate) fn rows(&self) -> usize {
        self.rows
    }

    fn column(&self, place: usize) -> Fetched {
        let fetch = || (self.fetch)(place).map(Arc::new);
        self.columns[place].get_or_init(fetch).clone()
    }

    /// Its first rows.
    pub(crate) fn source_until(&self, rows: usize) -> Source {
        let mut frame = self.clone();
        frame.rows = rows.min(self.rows);
        let cursor = Cursor {
            frame,
            wanted: (0..self.headers.len()).collect(),
            columns: vec![None; self.headers.len()],
            row: 0,
        };
        let (name, headers) = (self.name.clone(), self.headers.clone());
        Source::Typed(Grid::typed(name, headers, Box::new(cursor)))
    }

    /// Hands over bytes that tell its first rows from any others.
    ///
    /// A column's type makes no difference, since a gap in a later row turns integers into floats.
    #[cfg(feature = "service")]
    pub(crate) fn identify(&self, rows: usize, mut take: impl FnMut(&[u8])) -> Result<(), String> {
        use std::io::Write;

        let mut bytes = Vec::new();
        for (place, header) in self.headers.iter().enumerate() {
            take(header.as_bytes());
            let column = self.column(place)?;
            for row in 0..rows {
                // No text has this byte.
                bytes.clear();
                bytes.push(0xFF);
                _ = match column.cell(row).unwrap_or_default() {
                    Cell::Date(seconds) => write!(bytes, "{seconds}"),
                    cell => write!(bytes, "{cell}"),
                };
                take(&bytes);
            }
            take(&[0xFE]);
        }
        Ok(())
    }
}

impl Rows for Cursor {
    fn select(&mut self, places: &[usize]) -> Result<(), String> {
        self.wanted.retain(|place| places.contains(place));
        Ok(())
    }

    fn advance(&mut self) -> Result<bool, String> {
        while let Some(place) = self.wanted.pop() {
            self.columns[place] = Some(self.frame.column(place)?);
        }
        let has_row = self.row < self.frame.rows;
        self.row += usize::from(has_row);
        Ok(has_row)
    }

    fn cell(&self, place: usize) -> Cell<'_> {
        let column = self.columns.get(place).and_then(Option::as_deref);
        let cell = column.and_then(|column| column.cell(self.row.wrapping_sub(1)));
        cell.unwrap_or_default()
    }

    fn number(&self) -> u64 {
        self.row as u64
    }
}
