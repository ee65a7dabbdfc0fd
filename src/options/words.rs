//! The words that some options choose among.

use std::str::FromStr;

use encoding_rs::Encoding;

use crate::model::worded_enum;

worded_enum! {
    /// What the reward or the cost of a row with a count is.
    Amounts, "kind of amounts" {
        /// That of one of its steps, on average.
        Means = "means",
        /// That of all its steps together.
        Totals = "totals",
    }
}

worded_enum! {
    /// What a row with `done` set ends.
    Done, "meaning of done" {
        /// Its successor is terminal, however it is reached.
        State = "state",
        /// The run, at that step only.
        Step = "step",
    }
}

worded_enum! {
    /// The mark that starts the decimals of a number.
    Decimal, "decimal mark" {
        /// As in 1,250.5.
        Point = "point",
        /// As in 1.250,5.
        Comma = "comma",
    }
}

worded_enum! {
    /// What the cells of a square matrix are.
    Matrix, "kind of matrix" {
        /// How often each step was seen.
        Counts = "counts",
        /// Each row adds up to 1, or to 100.
        Probabilities = "probabilities",
    }
}

worded_enum! {
    /// What the order of a log's rows means.
    #[derive(Default)]
    StatedOrder, "order of rows" {
        /// The order of time, unless the rows have counts or look sorted by outcome.
        #[default]
        Auto = "auto",
        /// The order of time, so a change along the file is a drift.
        Time = "time",
        /// No order that means anything.
        None = "none",
    }
}

worded_enum! {
    /// How to read a date such as 02/01/2024.
    DateOrder, "order of a date" {
        /// The second of January.
        DayFirst = "day-first",
        /// The first of February.
        MonthFirst = "month-first",
        /// As in 24/01/31, or 24-Jan for a month.
        YearFirst = "year-first",
        /// Mar 31 is a day, in a year that is not named.
        MonthDay = "month-day",
        /// Mar 31 is a month of 2031.
        MonthYear = "month-year",
        /// 31.03 is no date.
        Numbers = "numbers",
    }
}

worded_enum! {
    /// How a UMB file is compressed.
    Compression, "compression" {
        /// A plain archive.
        None = "none",
        /// The default.
        Gzip = "gzip",
        /// Smaller, and slower.
        Xz = "xz",
    }
}

/// What text that is not Unicode is taken for. It is parsed from a label such as `shift_jis`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct CodePage(pub(crate) &'static Encoding);

impl Default for CodePage {
    fn default() -> Self {
        Self(encoding_rs::WINDOWS_1252)
    }
}

impl FromStr for CodePage {
    type Err = String;

    fn from_str(label: &str) -> Result<Self, String> {
        match Encoding::for_label(label.as_bytes()) {
            Some(encoding) if encoding.is_ascii_compatible() => Ok(Self(encoding)),
            _ => Err("there is no such code page".to_owned()),
        }
    }
}
