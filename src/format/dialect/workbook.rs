//! A sheet of an Excel or OpenDocument workbook.

use std::io::{self, Cursor, Read};

use calamine::{Data, Range, Reader, SheetType, SheetVisible};
use chrono::NaiveDate;

use super::columns::Fit;
use super::delimited::{HEADER_LINES, promise};
use super::foreign::{cause, parsed};
use super::grid::Grid;
use super::packing::{ZIP, past_limit};
use super::rows::{Cell, Rows};
use super::sheet::listed;
use super::time::DAY;
use crate::limits;
use crate::model::Key;

const SAMPLE_ROWS: usize = 1000;

/// Whether a header has all the columns, and if not, how promising it is.
type Merit = (bool, Option<(bool, bool, usize)>);

/// The rows of a sheet below its header.
struct Tab {
    cells: Range<Data>,
    /// The current row, within the range.
    row: usize,
}

fn cell_of(data: &Data) -> Cell<'_> {
    match data {
        Data::Empty => Cell::Empty,
        Data::Int(integer) => Cell::Integer(*integer),
        Data::Float(number) => Cell::Number(*number),
        Data::Bool(truth) => Cell::Truth(*truth),
        Data::String(text) | Data::DateTimeIso(text) | Data::DurationIso(text) => Cell::Text(text),
        Data::DateTime(time) if time.is_duration() => Cell::Date(time.as_f64() * DAY),
        Data::DateTime(time) => {
            let (year, month, day, hour, minute, second, milli) = time.to_ymd_hms_milli();
            let date = NaiveDate::from_ymd_opt(year.into(), month.into(), day.into());
            let date = date.and_then(|it| {
                it.and_hms_milli_opt(hour.into(), minute.into(), second.into(), milli.into())
            });
            date.map_or(Cell::Date(time.as_f64() * DAY), |it| {
                Cell::Date(it.and_utc().timestamp_millis() as f64 / 1e3)
            })
        }
        Data::Error(calamine::CellErrorType::NA) => Cell::Text("#N/A"),
        Data::Error(calamine::CellErrorType::Div0) => Cell::Text("#DIV/0!"),
        Data::Error(calamine::CellErrorType::Ref) => Cell::Text("#REF!"),
        Data::Error(_) => Cell::Text("#VALUE!"),
    }
}

impl Tab {
    fn texts(&self, row: usize) -> Vec<String> {
        let cells = (0..self.cells.width()).filter_map(|place| self.cells.get((row, place)));
        cells
            .map(|data| cell_of(data).to_string().trim().to_owned())
            .collect()
    }

    /// Moves to the first row that fits as a header, or else to the most likely one, and says how
    /// well it does.
    fn find_header(&mut self, fit: &dyn Fn(&[String]) -> Fit) -> Option<Merit> {
        let judged = (0..self.cells.height().min(HEADER_LINES)).map(|row| {
            let cells = self.texts(row);
            let fit = fit(&cells);
            let promise = (!fit.is_whole).then(|| promise(fit, &cells, &self.texts(row + 1)));
            ((fit.is_whole, promise), std::cmp::Reverse(row))
        });
        let (merit, row) = judged.max()?;
        self.row = row.0;
        Some(merit)
    }
}

impl Rows for Tab {
    fn advance(&mut self) -> Result<bool, String> {
        let is_blank = |data: &Data| {
            matches!(data, Data::Empty)
                || matches!(data, Data::String(text) if text.trim().is_empty())
        };
        self.row += 1;
        while self.row < self.cells.height() && self.cells[self.row].iter().all(is_blank) {
            // In a sheet of one column, an empty cell is a missing value.
            if self.cells.width() == 1 {
                break;
            }
            self.row += 1;
        }
        Ok(self.row < self.cells.height())
    }

    fn cell(&self, place: usize) -> Cell<'_> {
        self.cells
            .get((self.row, place))
            .map_or(Cell::Empty, cell_of)
    }

    fn number(&self) -> u64 {
        let (first, _) = self.cells.start().unwrap_or_default();
        u64::from(first) + self.row as u64 + 1
    }
}

/// The sizes that an archive states can be false, so it is unpacked once for nothing.
fn check_archive(bytes: &[u8], limit: u64) -> Result<(), String> {
    let mut archive = zip::ZipArchive::new(Cursor::new(bytes))
        .map_err(|it| format!("it is a damaged workbook or zip archive: {}", cause(it)))?;
    let has = |name: &str| archive.index_for_name(name).is_some();
    if !has("[Content_Types].xml") && !has("content.xml") {
        return Err("it is a zip archive, and no workbook; unpack it first".to_owned());
    }
    let mut left = limit;
    for index in 0..archive.len() {
        let entry = archive.by_index(index).map_err(cause)?;
        if entry.size() > left {
            return Err(past_limit(limit));
        }
        let length = io::copy(&mut entry.take(left + 1), &mut io::sink()).map_err(cause)?;
        left = left.checked_sub(length).ok_or_else(|| past_limit(limit))?;
    }
    Ok(())
}

/// Opens the sheet that is named, or else the first that has a header that fits.
pub(super) fn open(
    file: &str,
    bytes: &[u8],
    wanted: Option<&str>,
    fit: &dyn Fn(&[String]) -> Fit,
) -> Result<Grid, String> {
    parsed(|| {
        if bytes.starts_with(ZIP) {
            check_archive(bytes, limits::WORKBOOK_BYTES)?;
        }
        let mut workbook = calamine::open_workbook_auto_from_rs(Cursor::new(bytes)).map_err(
            |_| "it is an Office file, but no workbook, or one that is damaged or has a password",
        )?;
        let sheets = workbook
            .sheets_metadata()
            .iter()
            .filter(|it| it.typ == SheetType::WorkSheet);
        let names: Vec<String> = sheets
            .filter(|it| wanted.is_some() || it.visible == SheetVisible::Visible)
            .map(|it| it.name.clone())
            .collect();
        let all = || listed(names.iter().map(String::as_str));

        let mut best: Option<(Merit, &String, Tab)> = None;
        for name in names
            .iter()
            .filter(|name| wanted.is_none_or(|it| it.to_lowercase() == name.to_lowercase()))
        {
            let mut tab = Tab {
                cells: workbook.worksheet_range(name).map_err(cause)?,
                row: 0,
            };
            let Some(merit) = tab.find_header(fit) else {
                continue;
            };
            let (is_whole, _) = merit;
            if best.as_ref().is_none_or(|(most, ..)| merit > *most) {
                best = Some((merit, name, tab));
            }
            if is_whole {
                break;
            }
        }
        let Some((_, name, tab)) = best else {
            return Err(match wanted {
                Some(name) => format!(
                    "no sheet called {} has any rows; its sheets are {}",
                    Key::Name(name),
                    all()
                ),
                None => "it is empty".to_owned(),
            });
        };

        let mut notes = Vec::new();
        if wanted.is_none() && names.len() > 1 {
            notes.push(format!(
                "{file}: of its sheets {}, only {} was read; --sheet chooses another",
                all(),
                Key::Name(name)
            ));
        }
        if tab.row > 0 {
            notes.push(format!(
                "{file}: the header is on row {}; what stands above it was passed over",
                tab.number()
            ));
        }
        let text_of = |data: &Data| {
            if let Data::String(text) = data {
                text.clone()
            } else {
                String::new()
            }
        };
        let sampled = tab.cells.rows().skip(tab.row + 1).take(SAMPLE_ROWS);
        let sample = sampled
            .map(|row| row.iter().map(text_of).collect())
            .collect();
        let mut grid = Grid::typed(file.to_owned(), tab.texts(tab.row), Box::new(tab));
        grid.sample = sample;
        grid.notes = notes;
        Ok(grid)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_workbook_that_unpacks_to_too_much_is_refused() {
        let workbook = include_bytes!("../../../tests/inputs/panel.xlsx");
        assert_eq!(check_archive(workbook, 1 << 20), Ok(()));
        assert_eq!(check_archive(workbook, 5000), Err(past_limit(5000)));
    }
}
