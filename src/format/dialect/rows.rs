//! Rows of typed cells: what a workbook, a Parquet file or a data frame gives to the readers.

use std::fmt;

/// One value, with the type that its source gave it.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub(crate) enum Cell<'a> {
    #[default]
    Empty,
    /// It may spell a value of any other type.
    Text(&'a str),
    Integer(i64),
    /// NaN is a missing value.
    Number(f64),
    Truth(bool),
    /// Seconds since the start of 1970.
    Date(f64),
}

/// A cursor over rows. It starts before the first.
pub(crate) trait Rows: Send {
    /// Is told, before the first row, the places of the only columns that will be asked for.
    fn select(&mut self, _places: &[usize]) -> Result<(), String> {
        Ok(())
    }

    /// Moves to the next row, and returns whether there is one.
    fn advance(&mut self) -> Result<bool, String>;

    /// The cell under the header at this place.
    fn cell(&self, place: usize) -> Cell<'_>;

    /// The number by which a user finds the row.
    fn number(&self) -> u64;
}

impl Cell<'_> {
    /// Whether nothing at all stands in it.
    #[inline(always)]
    pub fn is_empty(self) -> bool {
        match self {
            Self::Empty => true,
            Self::Text(text) => text.is_empty(),
            Self::Number(number) => number.is_nan(),
            Self::Integer(_) | Self::Truth(_) | Self::Date(_) => false,
        }
    }
}

impl<'a> From<&'a str> for Cell<'a> {
    #[inline(always)]
    fn from(text: &'a str) -> Self {
        Self::Text(text)
    }
}

/// The name that it stands for.
impl fmt::Display for Cell<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Empty => Ok(()),
            Self::Text(text) => formatter.write_str(text),
            Self::Integer(integer) => integer.fmt(formatter),
            Self::Number(number) if number.is_nan() => Ok(()),
            // Adding 0 drops the sign of a negative zero.
            Self::Number(number) => (number + 0.0).fmt(formatter),
            Self::Truth(truth) => truth.fmt(formatter),
            Self::Date(seconds) => match chrono::DateTime::from_timestamp(seconds as i64, 0) {
                Some(date) if seconds % 86_400.0 == 0.0 => date.date_naive().fmt(formatter),
                Some(date) => date.naive_utc().fmt(formatter),
                None => seconds.fmt(formatter),
            },
        }
    }
}
