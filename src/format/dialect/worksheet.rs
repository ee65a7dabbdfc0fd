//! The cells of one sheet of a workbook, as rows.

use calamine::{Data, Dimensions, Range};
use chrono::NaiveDate;

use super::columns::Fit;
use super::delimited::{HEADER_LINES, promise};
use super::rows::{Cell, Rows};
use super::time::DAY;

/// Whether a header has all the columns, and if not, how promising it is.
pub(super) type Merit = (bool, Option<(bool, bool, usize)>);

/// The rows of a sheet below its header.
pub(super) struct Tab {
    pub cells: Range<Data>,
    /// The current row, within the range.
    pub row: usize,
    /// The row and the place of each formula that was saved with no value, in order.
    uncalculated: Vec<(usize, usize)>,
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
            let [hour, minute, second] = [hour, minute, second].map(u32::from);
            match date.and_then(|it| it.and_hms_milli_opt(hour, minute, second, milli.into())) {
                Some(date) => Cell::Date(date.and_utc().timestamp_millis() as f64 / 1e3),
                None => Cell::Date(time.as_f64() * DAY),
            }
        }
        Data::Error(calamine::CellErrorType::NA) => Cell::Text("#N/A"),
        Data::Error(calamine::CellErrorType::Div0) => Cell::Text("#DIV/0!"),
        Data::Error(calamine::CellErrorType::Ref) => Cell::Text("#REF!"),
        Data::Error(_) => Cell::Text("#VALUE!"),
    }
}

impl Tab {
    pub fn new(cells: Range<Data>) -> Self {
        Self {
            cells,
            row: 0,
            uncalculated: Vec::new(),
        }
    }

    /// The row and the place of a cell of the sheet, if it is not above or left of the range.
    fn within(&self, (row, column): (u32, u32)) -> Option<(usize, usize)> {
        let (top, left) = self.cells.start()?;
        let (row, place) = (row.checked_sub(top)?, column.checked_sub(left)?);
        Some((row as usize, place as usize))
    }

    /// Gives the value of a cell that is merged over several rows to each of them, as pandas needs
    /// for an index. Returns how many such cells stand below the header.
    pub fn unmerge(&mut self, merged: &[Dimensions]) -> usize {
        let mut count = 0;
        for region in merged.iter().filter(|it| it.end.0 > it.start.0) {
            let Some((top, place)) = self.within(region.start).filter(|it| it.0 > self.row) else {
                continue;
            };
            let Some(value) = self.cells.get((top, place)).cloned() else {
                continue;
            };
            let below = top + 1..self.cells.height();
            for row in below.take((region.end.0 - region.start.0) as usize) {
                // In a damaged file regions overlap, and each cell is still filled only once.
                if self.cells[(row, place)] != Data::Empty || value == Data::Empty {
                    break;
                }
                self.cells[(row, place)] = value.clone();
            }
            count += 1;
        }
        count
    }

    /// Takes the formulas of a workbook that no spreadsheet program has saved. A library cannot
    /// calculate them, and leaves nothing or 0 in their place unless it is given their values.
    pub fn find_uncalculated(&mut self, formulas: &Range<String>) {
        let (top, left) = formulas.start().unwrap_or_default();
        let cells = formulas
            .used_cells()
            .filter_map(|(row, column, _)| self.within((top + row as u32, left + column as u32)));
        let mut cells: Vec<(usize, usize)> = cells.filter(|it| it.0 > self.row).collect();
        let has_no_value = |&cell: &(usize, usize)| match self.cells.get(cell) {
            None | Some(Data::Float(0.0) | Data::Int(0)) => true,
            Some(data) => cell_of(data).is_empty(),
        };
        if !cells.iter().all(has_no_value) {
            cells.clear();
        }
        self.uncalculated = cells;
    }

    pub fn texts(&self, row: usize) -> Vec<String> {
        let cells = (0..self.cells.width()).filter_map(|place| self.cells.get((row, place)));
        let text_of = |data: &Data| cell_of(data).to_string().trim().to_owned();
        cells.map(text_of).collect()
    }

    /// Moves to the first row that fits as a header, or else to the most likely one, and says how
    /// well it does.
    pub fn find_header(&mut self, fit: &dyn Fn(&[String]) -> Fit) -> Option<Merit> {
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
    fn select(&mut self, places: &[usize]) -> Result<(), String> {
        self.uncalculated
            .retain(|(_, place)| places.contains(place));
        Ok(())
    }

    fn advance(&mut self) -> Result<bool, String> {
        let is_blank = |data: &Data| {
            matches!(data, Data::Empty)
                || matches!(data, Data::String(text) if text.trim().is_empty())
        };
        self.row += 1;
        // In a sheet of one column, an empty cell is a missing value.
        let skips_blanks = self.cells.width() != 1;
        let height = self.cells.height();
        while skips_blanks && self.row < height && self.cells[self.row].iter().all(is_blank) {
            self.row += 1;
        }
        if let Some((_, place)) = self.uncalculated.first().filter(|it| it.0 <= self.row) {
            let (_, left) = self.cells.start().unwrap_or_default();
            return Err(format!(
                "the formula in column {} was never calculated; open the workbook in a spreadsheet \
                 program and save it, or write values",
                left as usize + place + 1
            ));
        }
        Ok(self.row < height)
    }

    fn cell(&self, place: usize) -> Cell<'_> {
        let data = self.cells.get((self.row, place));
        data.map_or(Cell::Empty, cell_of)
    }

    fn number(&self) -> u64 {
        let (first, _) = self.cells.start().unwrap_or_default();
        u64::from(first) + self.row as u64 + 1
    }
}
