//! Results as a table for people, and as CSV or JSON for programs.

use std::borrow::Cow;
use std::io::{self, Write};

use super::columns::{COLUMNS, Cell, Column, ColumnKind, EntryMessage};
use crate::format::dialect::cell::guarded;
use crate::model::worded_enum;

worded_enum! {
    /// How a result is printed.
    Format, "format" {
        /// For people.
        Table = "table",
        /// For programs, a row at a time.
        Csv = "csv",
        /// For programs, whole.
        Json = "json",
    }
}

/// A cell of a table.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Field<'a> {
    Empty,
    Text(&'a str),
    Whole(u64),
    Number(f64),
    /// A table rounds this down and the next up, so that they stay bounds.
    Floor(f64),
    Ceiling(f64),
}

impl<'a> Field<'a> {
    /// What an entry has in a column.
    pub(super) fn of(column: &Column, entry: &'a EntryMessage) -> Self {
        match ((column.of_message)(entry), column.kind()) {
            (Some(Cell::Name(name)), _) => Self::Text(name),
            (Some(Cell::Number(number)), ColumnKind::Floor) => Self::Floor(number),
            (Some(Cell::Number(number)), ColumnKind::Ceiling) => Self::Ceiling(number),
            (Some(Cell::Number(number)), _) => Self::Number(number),
            (Some(Cell::Index(_)) | None, _) => Self::Empty,
        }
    }

    fn number(self) -> Option<f64> {
        match self {
            Self::Number(number) | Self::Floor(number) | Self::Ceiling(number) => Some(number),
            _ => None,
        }
    }

    /// What keeps a number readable in a column with a far larger one, such as a penalty.
    fn least_decimals(self) -> i32 {
        match self.number() {
            Some(0.0) => 0,
            Some(number) if number.is_infinite() => 0,
            Some(number) => (decimals_for(number.abs()) - 3).min(4),
            None => i32::MIN,
        }
    }

    fn in_csv(self) -> String {
        match self {
            Self::Empty => String::new(),
            Self::Text(text) => guarded(text).into_owned(),
            Self::Whole(whole) => whole.to_string(),
            Self::Number(it) | Self::Floor(it) | Self::Ceiling(it) => format!("{it:?}"),
        }
    }

    pub fn show(self, decimals: i32) -> String {
        let scale = 10f64.powi(decimals);
        let rounded = match self {
            Self::Empty => return "-".to_owned(),
            Self::Text(text) => return printable(text).into_owned(),
            Self::Whole(whole) => return whole.to_string(),
            Self::Number(number) => (number * scale).round(),
            Self::Floor(number) => (number * scale).floor(),
            Self::Ceiling(number) => (number * scale).ceil(),
        };
        // Adding zero turns -0 into 0.
        let number = rounded / scale + 0.0;
        if (0..=12).contains(&decimals) {
            format!("{number:.*}", decimals as usize)
        } else {
            format!("{number:.7e}")
        }
    }
}

/// Text that cannot move the cursor or start a line of its own.
pub(crate) fn printable(text: &str) -> Cow<'_, str> {
    let is_risky = |letter: char| {
        letter.is_control() || matches!(letter, '\u{202A}'..='\u{202E}' | '\u{2066}'..='\u{2069}')
    };
    if !text.contains(is_risky) {
        return text.into();
    }
    let escaped = |letter: char| match is_risky(letter) {
        true => letter.escape_default().to_string(),
        false => letter.into(),
    };
    text.chars().map(escaped).collect()
}

/// The decimals that give a number of this size eight digits.
pub(crate) fn decimals_for(size: f64) -> i32 {
    if size > 1e-200 {
        7 - size.log10().floor() as i32
    } else {
        0
    }
}

/// Writes rows as CSV, or otherwise as a table. The rows are gone through more than once.
pub(crate) fn rows<'a>(
    output: &mut dyn Write,
    format: Format,
    headers: &[&str],
    rows: impl Iterator<Item = Vec<Field<'a>>> + Clone,
) -> io::Result<()> {
    if format == Format::Csv {
        return csv_rows(output, Some(headers), rows);
    }
    let (mut sizes, mut is_text) = (vec![0.0f64; headers.len()], vec![false; headers.len()]);
    for (column, field) in rows.clone().flat_map(|row| row.into_iter().enumerate()) {
        let finite = field.number().filter(|number| number.is_finite());
        sizes[column] = sizes[column].max(finite.unwrap_or(0.0).abs());
        is_text[column] |= matches!(field, Field::Text(_));
    }
    // Bounds on one value line up best with the same decimals.
    let is_value = |header: &&str| {
        *header == "margin" || COLUMNS.iter().any(|column| column.name() == *header)
    };
    let values = headers.iter().zip(&sizes).filter(|(it, _)| is_value(it));
    let value_size = values.fold(0.0, |most, (_, size)| size.max(most));
    let decimals = |column: usize| {
        if is_value(&headers[column]) {
            return decimals_for(value_size);
        }
        let full = decimals_for(sizes[column]);
        full.saturating_sub(3).max(full.min(0))
    };
    let decimals: Vec<i32> = (0..headers.len()).map(decimals).collect();
    let shown = rows.map(|row| {
        let fields = row.iter().zip(&decimals);
        let cells = fields.map(|(field, &it)| field.show(it.max(field.least_decimals())));
        cells.collect::<Vec<_>>()
    });
    let first_line = headers.iter().map(|&header| header.to_owned()).collect();
    let mut lines = std::iter::once(first_line).chain(shown);
    let mut widths = vec![0; headers.len()];
    for (column, cell) in lines.clone().flat_map(|it| it.into_iter().enumerate()) {
        widths[column] = widths[column].max(cell.chars().count());
    }
    lines.try_for_each(|cells| {
        let columns = cells.iter().zip(&widths).zip(&is_text);
        let padded = columns.map(|((cell, width), &is_text)| match is_text {
            true => format!("{cell:<width$}"),
            false => format!("{cell:>width$}"),
        });
        let line = padded.collect::<Vec<_>>().join("  ");
        writeln!(output, "{}", line.trim_end())
    })
}

pub(super) fn csv_rows<'a>(
    output: &mut dyn Write,
    headers: Option<&[&str]>,
    rows: impl Iterator<Item = Vec<Field<'a>>>,
) -> io::Result<()> {
    let mut writer = csv::Writer::from_writer(output);
    let written = || {
        if let Some(headers) = headers {
            writer.write_record(headers)?;
        }
        for row in rows {
            writer.write_record(row.into_iter().map(Field::in_csv))?;
        }
        Ok(writer.flush()?)
    };
    // The kind of an error is kept, so that a closed pipe is known for one.
    written().map_err(|error: csv::Error| match error.into_kind() {
        csv::ErrorKind::Io(error) => error,
        other => io::Error::other(format!("{other:?}")),
    })
}

pub(crate) fn json(output: &mut dyn Write, value: &impl serde::Serialize) -> io::Result<()> {
    serde_json::to_writer(&mut *output, value)?;
    writeln!(output)
}
