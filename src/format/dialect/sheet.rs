//! A grid whose columns have meanings.

use std::borrow::Cow;
use std::fmt::Write;

use super::amounts::{self, Term};
use super::cell::whole_part;
use super::columns::{ABSENT, COLUMNS, Column, Fit, Renames};
use super::ends::End;
use super::grid::{Body, Grid};
use super::listing::lacking;
use super::number::{DecimalMark, Misread, extended, is_dash, is_digits, truth, whole};
use super::rows::Cell;
use super::text::Text;
use crate::diagnostics::{Error, Wording};
use crate::options::{Amounts, Done};

/// The columns that hold names, which a typed source may have as numbers.
const NAMES: [Column; 7] = [
    Column::State,
    Column::Action,
    Column::NextState,
    Column::Law,
    Column::Scenario,
    Column::Id,
    Column::Group,
];
/// The columns that show the decimal mark. A time such as 2024.01 does not.
const NUMBERS: [Column; 5] = [
    Column::Reward,
    Column::Cost,
    Column::RewardVariance,
    Column::Probability,
    Column::Count,
];

pub(crate) struct Sheet {
    pub name: String,
    pub mark: DecimalMark,
    pub grid: Grid,
    pub renames: Renames,
    /// What `done` means. None if the ends of runs are to be ignored.
    pub done: Option<Done>,
    /// What the user says of the rewards or costs of rows with a count.
    pub amounts: Option<Amounts>,
    /// Whether a dash is a reward or a cost of 0.
    pub takes_dashes: bool,
    pub(super) dashes: u64,
    pub(super) places: [usize; COLUMNS],
    terms: Vec<Term>,
    /// The row's reward or cost, if it is not just what its cell says; or else the text of a term
    /// that cannot be read.
    payoff: Option<(Column, Result<f64, String>)>,
    /// For each column: whether `3,0` stands for the name 3.
    has_comma_wholes: [bool; COLUMNS],
    /// For each column of names: the row's cell as text, if the source is typed.
    spelled: [String; COLUMNS],
}

#[inline(never)]
fn unusual_name(column: Column, cell: &str) -> Result<&str, String> {
    let bare = cell.trim();
    if bare.is_empty() {
        return Err(format!("{column} is missing"));
    }
    if ["#DIV/0!", "#NAME?", "#NULL!", "#NUM!", "#REF!", "#VALUE!"].contains(&bare) {
        return Err(format!("{column} is {bare}, the error of a formula"));
    }
    // A quote after a space is not seen as one by the reader.
    let quoted = bare.strip_prefix('"').and_then(|it| it.strip_suffix('"'));
    Ok(quoted.unwrap_or(cell))
}

impl Sheet {
    /// Opens a file to which no options apply. Its header is the first line that has all the
    /// required columns.
    pub fn open(text: Text, required: &[Column]) -> Result<Self, Error> {
        let renames = Renames::default();
        let grid = Grid::of_text(text, &|headers| Fit::of(headers, &[required], &renames))?;
        let sheet = Self::new(grid, renames)?;
        let missing = required.iter().filter(|&&column| !sheet.has(column));
        let missing: Vec<&str> = missing.map(|column| column.as_str()).collect();
        if missing.is_empty() {
            return Ok(sheet);
        }
        let lack = lacking(&missing, &sheet.grid.headers);
        Err(sheet.error(lack + ". Rename it in this file"))
    }

    pub fn new(mut grid: Grid, renames: Renames) -> Result<Self, Error> {
        // In JSON a key may first come later.
        let are_all = !grid.is_json();
        let refusal = |cause: String| grid.error(cause);
        let places = renames.places(&grid.headers, are_all).map_err(refusal)?;
        let terms = amounts::terms(&grid.headers, &renames, are_all).map_err(refusal)?;
        let added = terms.iter().filter_map(|term| term.place);
        match &mut grid.body {
            Body::Delimited(_) => {}
            Body::Json(rows) => {
                let columns = || Column::ALL.iter().copied();
                let column_at = |place| columns().find(|&it| places[it as usize] == place);
                let known = grid.headers.iter().cloned().zip((0..).map(column_at));
                rows.assign(known, &renames);
            }
            Body::Typed(rows) => {
                let own = places.into_iter().filter(|&place| place != ABSENT);
                let used: Vec<usize> = own.chain(added.clone()).collect();
                rows.select(&used)
                    .map_err(|cause| Error::in_file(&grid.name, cause))?;
            }
        }
        let numbers = NUMBERS.iter().map(|&it| places[it as usize]).chain(added);
        let numbers = numbers.flat_map(|place| grid.sampled(place));
        let mark = DecimalMark::shown_by(numbers, grid.separator);

        // pandas writes 3,0 for 3 in a column with gaps. Where no name is plain, they are
        // coordinates.
        let mut has_comma_wholes = [false; COLUMNS];
        for columns in [&[Column::State, Column::NextState][..], &[Column::Action]] {
            let own = columns.iter().map(|&it| places[it as usize]);
            let cells =
                own.flat_map(|place| grid.sample.iter().filter_map(move |row| row.get(place)));
            let (with_comma, plain): (Vec<_>, Vec<_>) = cells.partition(|it| it.contains(','));
            let is_whole = |it: &&String| whole_part(it, ',').is_some() && !it.ends_with(",000");
            let are_wholes = !with_comma.is_empty()
                && with_comma.iter().all(is_whole)
                && grid.separator != b','
                && (mark == DecimalMark::SurelyComma || plain.iter().any(|it| is_digits(it)));
            for &column in columns {
                has_comma_wholes[column as usize] = are_wholes;
            }
        }
        Ok(Self {
            name: grid.name.clone(),
            mark,
            grid,
            renames,
            done: Some(Done::State),
            amounts: None,
            takes_dashes: false,
            dashes: 0,
            places,
            terms,
            payoff: None,
            has_comma_wholes,
            spelled: Default::default(),
        })
    }

    /// Moves to the next row that holds data.
    #[inline]
    pub fn advance(&mut self) -> Result<bool, Error> {
        let has_row = self.grid.advance()?;
        if let (true, Body::Typed(rows)) = (has_row, &self.grid.body) {
            let names = NAMES.map(|it| it as usize).into_iter();
            for column in names.filter(|&it| self.places[it] != ABSENT) {
                let spelled = &mut self.spelled[column];
                spelled.clear();
                match rows.cell(self.places[column]) {
                    Cell::Text(text) => spelled.push_str(text),
                    Cell::Integer(whole) => spelled.push_str(itoa::Buffer::new().format(whole)),
                    cell => _ = write!(spelled, "{cell}"),
                }
            }
        }
        self.payoff = None;
        if has_row {
            let column = self.payoff_column();
            let is_zero = self.takes_dashes && is_dash(self.cell(column));
            if is_zero || !self.terms.is_empty() || self.amounts == Some(Amounts::Totals) {
                self.dashes += u64::from(is_zero);
                self.payoff = Some(column).zip(self.work_out(column, is_zero));
            }
        }
        Ok(has_row)
    }

    /// The mean reward or cost of the row's steps. None if its first cell is no number.
    #[inline(never)]
    fn work_out(&self, column: Column, is_zero: bool) -> Option<Result<f64, String>> {
        let mut amount = match is_zero {
            true => 0.0,
            false => extended("", self.cell(column), self.mark).ok()??,
        };
        for (index, term) in self.terms.iter().enumerate() {
            let cell = match &self.grid.body {
                Body::Json(rows) => Cell::Text(&rows.added[index]),
                _ => term.place.map_or(Cell::Empty, |it| self.grid.cell(it)),
            };
            match term.part(cell, column, self.mark) {
                Some(part) => amount += part,
                None => return Some(Err(cell.to_string())),
            }
        }
        if self.amounts == Some(Amounts::Totals)
            && let Ok(Some(count @ 1..)) = self.whole(Column::Count)
        {
            amount /= count as f64;
        }
        Some(Ok(amounts::rounded(amount)))
    }

    /// The rewards and costs of the first rows, as far as they are text.
    pub(super) fn sampled_payoffs(&self) -> impl Iterator<Item = &str> {
        let places = [Column::Reward, Column::Cost].map(|it| self.places[it as usize]);
        places.into_iter().flat_map(|it| self.grid.sampled(it))
    }

    /// Whether its first rewards or costs have a 0 in digits. A dash beside that is no 0.
    pub fn spells_zero(&self) -> bool {
        let mut cells = self.sampled_payoffs();
        cells.any(|cell| extended("", cell.into(), self.mark) == Ok(Some(0.0)))
    }

    /// If the row has too many cells or too few: each state and action that it may have been meant to have.
    pub fn slipped_pairs(&self) -> Vec<[String; 2]> {
        let Body::Delimited(rows) = &self.grid.body else {
            return Vec::new();
        };
        rows.slipped([Column::State, Column::Action].map(|column| self.places[column as usize]))
    }

    /// The text of a row that is no valid JSON.
    pub fn broken_json(&self) -> Option<Cow<'_, str>> {
        match &self.grid.body {
            Body::Json(rows) if rows.fault.is_some() => Some(rows.text()),
            _ => None,
        }
    }

    #[inline(always)]
    pub fn has(&self, column: Column) -> bool {
        self.places[column as usize] != ABSENT
    }

    pub fn header(&self, column: Column) -> &str {
        let place = self.places[column as usize];
        self.grid.headers.get(place).map_or("", String::as_str)
    }

    /// Empty if the row or the file has no such cell.
    #[inline(always)]
    pub fn cell(&self, column: Column) -> Cell<'_> {
        if column.is_payoff()
            && let Some((own, amount)) = &self.payoff
            && *own == column
        {
            return match amount {
                Ok(amount) => Cell::Number(*amount),
                Err(text) => Cell::Text(text),
            };
        }
        match (&self.grid.body, self.places[column as usize]) {
            (Body::Json(rows), _) => Cell::Text(rows.cell(column)),
            (_, ABSENT) => Cell::Empty,
            (Body::Delimited(rows), place) => Cell::Text(rows.cell(place)),
            (Body::Typed(rows), place) => rows.cell(place),
        }
    }

    /// The cell of a column of names, or any cell of a text file, as it is written.
    #[inline(always)]
    pub fn text(&self, column: Column) -> &str {
        // A name is asked for several times in a row, and each call to a typed source is dynamic.
        let is_spelled = NAMES.contains(&column) && matches!(self.grid.body, Body::Typed(_));
        if is_spelled && !self.has_comma_wholes[column as usize] {
            return &self.spelled[column as usize];
        }
        match self.cell(column) {
            Cell::Text(text) if self.has_comma_wholes[column as usize] => {
                whole_part(text.trim(), ',').unwrap_or(text)
            }
            Cell::Text(text) => text,
            _ => &self.spelled[column as usize],
        }
    }

    /// A name that must be there.
    #[inline(always)]
    pub fn required(&self, column: Column) -> Result<&str, String> {
        let cell = self.text(column);
        match cell.as_bytes() {
            [b'$'..=b'~', ..] => Ok(cell),
            _ => unusual_name(column, cell),
        }
    }

    /// A whole number that is at least 0, or none if it is missing.
    #[inline(always)]
    pub fn whole(&self, column: Column) -> Result<Option<u64>, Misread> {
        whole(column.as_str(), self.cell(column), self.mark)
    }

    pub fn has_payoff(&self) -> bool {
        self.has(Column::Reward) || self.has(Column::Cost)
    }

    /// Which of reward and cost the row has. Beside a reward, a cost is ignored.
    #[inline(always)]
    pub fn payoff_column(&self) -> Column {
        let is_cost = !self.cell(Column::Cost).is_empty() && self.cell(Column::Reward).is_empty();
        if is_cost || self.has(Column::Cost) && !self.has(Column::Reward) {
            Column::Cost
        } else {
            Column::Reward
        }
    }

    /// The reward, or the negative of the cost. It may be minus infinity.
    #[inline(always)]
    pub fn reward(&self) -> Result<Option<f64>, Misread> {
        let column = self.payoff_column();
        let sign = if column == Column::Cost { -1.0 } else { 1.0 };
        match extended(column.as_str(), self.cell(column), self.mark)? {
            Some(amount) if sign * amount == f64::INFINITY => Err(Misread::Invalid(format!(
                "{column} is {amount}, which would make the value infinite"
            ))),
            amount => Ok(amount.map(|amount| sign * amount + 0.0)),
        }
    }

    /// Programs often set `done` where either of `terminated` and `truncated` is, so those two win.
    #[inline(always)]
    pub fn end(&self) -> Result<End, String> {
        let is_set = |column: Column| truth(column.as_str(), self.cell(column));
        let is_terminated = is_set(Column::Terminated)?;
        let is_truncated = is_set(Column::Truncated)?;
        let is_done = is_set(Column::Done)?;
        let is_told = || self.is_told(Column::Terminated);
        Ok(match self.done {
            Some(_) if is_terminated => End::Step,
            _ if !is_terminated && !is_truncated && !is_done => End::No,
            Some(Done::State) if !is_truncated && !is_told() => End::State,
            Some(Done::Step) if !is_truncated && !is_told() => End::Step,
            _ => End::Cut,
        })
    }

    fn is_told(&self, column: Column) -> bool {
        match self.cell(column) {
            Cell::Text(text) => !super::cell::is_missing(text.trim()),
            cell => !cell.is_empty(),
        }
    }

    /// Whether it has a column that can end a run.
    #[inline]
    pub fn has_ends(&self) -> bool {
        self.done.is_some() && (self.has(Column::Terminated) || self.has(Column::Done))
    }

    /// Whether the row says outright that its run did not end. A blank does not.
    pub fn survives(&self) -> bool {
        let mut columns = [Column::Terminated, Column::Done].into_iter();
        let told = columns.find(|&column| self.is_told(column));
        told.is_some_and(|column| truth("", self.cell(column)) == Ok(false))
    }

    pub fn line(&self) -> u64 {
        self.grid.line()
    }

    /// A fault of the whole file.
    pub fn refusal(&self, cause: impl Into<Wording>) -> Error {
        Error::in_file(&self.name, cause)
    }

    /// A fault of the current row.
    pub fn error(&self, cause: impl Into<Wording>) -> Error {
        self.grid.error(cause)
    }
}
