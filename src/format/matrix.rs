//! A chain as a square matrix of probabilities or counts, with a row for each state.

use std::collections::HashSet;

use super::dialect::cell;
use super::dialect::columns::{Column, Renames};
use super::dialect::grid::Grid;
use super::dialect::lookalike::{looks_like, typed};
use super::dialect::number::{self, DecimalMark};
use super::dialect::rows::{Cell, Rows};
use super::dialect::sheet::listed;
use super::error::FileError;
use super::options::{Matrix, ReadOptions};
use crate::model::Key;

struct Row {
    state: String,
    values: Vec<f64>,
    payoff: Option<f64>,
    line: u64,
}

/// Gives a row for each cell: its state, its successor, its value and the state's reward or cost.
struct Melted {
    rows: Vec<Row>,
    successors: Vec<String>,
    skips_zeros: bool,
    /// How many cells have been passed, row by row.
    passed: usize,
}

impl Melted {
    fn current(&self) -> (&Row, usize) {
        let (cell, width) = (self.passed.saturating_sub(1), self.successors.len());
        (&self.rows[cell / width], cell % width)
    }
}

impl Rows for Melted {
    fn advance(&mut self) -> Result<bool, String> {
        while self.passed < self.rows.len() * self.successors.len() {
            self.passed += 1;
            let (row, column) = self.current();
            if !self.skips_zeros || row.values[column] != 0.0 {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn cell(&self, place: usize) -> Cell<'_> {
        let (row, column) = self.current();
        match place {
            0 => Cell::Text(&row.state),
            1 => Cell::Text(&self.successors[column]),
            2 => Cell::Number(row.values[column]),
            _ => row.payoff.map_or(Cell::Empty, Cell::Number),
        }
    }

    fn number(&self) -> u64 {
        self.current().0.line
    }
}

fn value(what: &str, cell: Cell<'_>, mark: DecimalMark) -> Result<f64, String> {
    match cell {
        Cell::Text(text) if ["-", "–", "."].contains(&text.trim()) => Ok(0.0),
        _ => Ok(number::ratio(what, cell, mark)?.unwrap_or(0.0)),
    }
}

fn is_total(name: &str) -> bool {
    let words = [
        "total",
        "all",
        "sum",
        "grand total",
        "summe",
        "gesamt",
        "somme",
        "suma",
        "totaal",
        "totale",
    ];
    words.contains(&name.trim().to_lowercase().as_str())
}

/// Whether each of the sums is about `total`, or is 0 as for a state that has no steps.
fn add_up_to(total: f64, sums: &[f64]) -> bool {
    let is_near = |sum: &f64| (sum / total - 1.0).abs() <= 0.02;
    sums.iter().any(is_near) && sums.iter().all(|sum| is_near(sum) || *sum == 0.0)
}

fn row_sums(rows: &[Row]) -> Vec<f64> {
    rows.iter().map(|row| row.values.iter().sum()).collect()
}

/// The grid with a row for each cell, or none if it is no matrix.
pub(super) fn melt(
    mut grid: Grid,
    renames: &Renames,
    options: &ReadOptions,
) -> Result<Option<Grid>, FileError> {
    let headers = grid.headers.clone();
    let cells = grid
        .sample
        .iter()
        .chain([&headers])
        .flat_map(|row| row.iter().skip(1));
    let shown = DecimalMark::shown_by(cells.map(String::as_str), grid.separator);
    let mark = options.decimal.map_or(shown, DecimalMark::from);
    let payoff = headers.iter().enumerate().find_map(|(place, header)| {
        let column = renames.column_of(header)?;
        matches!(column, Column::Reward | Column::Cost).then_some((place, column))
    });
    let by_header = headers
        .iter()
        .position(|it| renames.column_of(it) == Some(Column::State) || it == "__index_level_0__");
    let Some(corner) = by_header.or(match payoff {
        Some((0, _)) => headers.iter().position(String::is_empty),
        _ => Some(0),
    }) else {
        return Ok(None);
    };
    let is_successor = |&place: &usize| {
        place != corner
            && !headers[place].is_empty()
            && !renames.ignores(&headers[place])
            && payoff.is_none_or(|it| it.0 != place)
    };
    let places: Vec<usize> = (0..headers.len()).filter(is_successor).collect();
    let mut successors: Vec<String> = places.iter().map(|&place| headers[place].clone()).collect();

    let columns: Vec<String> = headers
        .iter()
        .map(|it| format!("the matrix's column {}", Key::Name(it)))
        .collect();
    let mut rows: Vec<Row> = Vec::new();
    while grid.advance()? {
        let state = grid.cell(corner).to_string();
        let read = || {
            grid.check_row()?;
            let values = places
                .iter()
                .map(|&place| value(&columns[place], grid.cell(place), mark));
            let payoff = payoff
                .map(|(place, column)| number::number(column.as_str(), grid.cell(place), mark));
            Ok::<_, String>((
                values.collect::<Result<_, _>>()?,
                payoff.transpose()?.flatten(),
            ))
        };
        match read() {
            Ok(_) if rows.len() > 2 * headers.len() => return Ok(None),
            Ok((values, payoff)) => rows.push(Row {
                state,
                values,
                payoff,
                line: grid.line(),
            }),
            Err(cause) if is_named_alike(&headers[corner], &successors, &rows, Some(&state)) => {
                return Err(grid.error(cause));
            }
            Err(_) => return Ok(None),
        }
    }
    drop_totals(&mut successors, &mut rows);
    if rows.is_empty() || successors.is_empty() {
        return Ok(None);
    }

    let is_named = is_named_alike(&headers[corner], &successors, &rows, None);
    if !is_named && name_by_position(&headers[corner], &mut successors, &mut rows, mark).is_none() {
        return Ok(None);
    }
    // A column with no row of its own may be no state at all.
    let is_rowless = |header: &&String| is_named && rows.iter().all(|row| row.state != **header);
    for header in successors.iter().filter(is_rowless) {
        let meanings = [Column::Cost, Column::Reward];
        if let Some(column) = meanings
            .into_iter()
            .find(|&it| looks_like(header, it) && header.len() > 1)
        {
            let header = typed(header);
            let cause = format!(
                "the matrix's column {header} has no row, and looks like a {column}; add \
                 --column {column}={header}, or --ignore-column {header}"
            );
            return Err(FileError::new(&grid.name, cause));
        }
    }

    let sums = row_sums(&rows);
    let are_whole = rows
        .iter()
        .flat_map(|row| &row.values)
        .all(|value| value.fract() == 0.0);
    let has_chances = add_up_to(1.0, &sums) || (!are_whole && add_up_to(100.0, &sums));
    // Any square of numbers could be counts, so only the names or the user can say that it is.
    if !is_named && !has_chances && options.matrix.is_none() {
        return Ok(None);
    }
    let guessed = if are_whole && !has_chances {
        Matrix::Counts
    } else {
        Matrix::Probabilities
    };
    let kind = options.matrix.unwrap_or(guessed);

    let mut note = format!(
        "{} was read as a matrix of {kind}, from the state of each row to that of each column",
        grid.name
    );
    match kind {
        Matrix::Counts if options.matrix.is_none() && add_up_to(100.0, &sums) => {
            note += "; if they are percentages, add --matrix probabilities";
        }
        Matrix::Counts => {}
        Matrix::Probabilities if add_up_to(100.0, &sums) => {
            rows.iter_mut()
                .flat_map(|row| &mut row.values)
                .for_each(|value| *value /= 100.0);
        }
        Matrix::Probabilities => {
            let column_sum = |column: usize| rows.iter().map(|row| row.values[column]).sum();
            let column_sums: Vec<f64> = (0..successors.len()).map(column_sum).collect();
            if !add_up_to(1.0, &sums) && add_up_to(1.0, &column_sums) {
                let cause = "its columns add up to 1, and not its rows; transpose it, so that \
                     each row is the state that is left";
                return Err(FileError::new(&grid.name, cause));
            }
        }
    }
    let unmatched = unmatched_note(&successors, &rows).map(|note| format!("{}: {note}", grid.name));
    let skips_zeros = kind == Matrix::Counts;
    let weight = if skips_zeros {
        Column::Count
    } else {
        Column::Probability
    };
    let columns = [Column::State, Column::NextState, weight]
        .into_iter()
        .chain(payoff.map(|it| it.1));
    let melted = Melted {
        rows,
        successors,
        skips_zeros,
        passed: 0,
    };
    let mut long = Grid::typed(
        grid.name,
        columns.map(|it| it.to_string()).collect(),
        Box::new(melted),
    );
    long.notes = grid.notes;
    long.notes.push(note);
    long.notes.extend(unmatched);
    long.is_matrix = true;
    Ok(Some(long))
}

/// Whether the rows have names, each its own, and most of them are also those of columns.
fn is_named_alike(corner: &str, successors: &[String], rows: &[Row], last: Option<&str>) -> bool {
    let columns: HashSet<&str> = successors.iter().map(|it| cell::name(it)).collect();
    let names = rows.iter().map(|row| row.state.as_str()).chain(last);
    let states: HashSet<&str> = names.map(cell::name).collect();
    corner.replace(',', ".").parse::<f64>().is_err()
        && columns.len() == successors.len()
        && states.len() == rows.len() + usize::from(last.is_some())
        && 2 * states.intersection(&columns).count() >= states.len()
}

/// A state may be only left, or only reached. But a misspelt name, or a column that is no state,
/// looks the same.
fn unmatched_note(successors: &[String], rows: &[Row]) -> Option<String> {
    let states: HashSet<&str> = rows.iter().map(|row| cell::name(&row.state)).collect();
    let mut unmatched = successors
        .iter()
        .map(|it| cell::name(it))
        .filter(|it| !states.contains(it))
        .peekable();
    unmatched.peek()?;
    Some(format!(
        "no row is named as the columns {} are, so they were taken as states that are never left; \
         if one is no state, add --ignore-column HEADER",
        listed(unmatched)
    ))
}

/// Drops the margins of a cross table.
fn drop_totals(successors: &mut Vec<String>, rows: &mut Vec<Row>) {
    let is_margin = |name: &String| {
        is_total(name)
            || (looks_like(name, Column::Count) && rows.iter().all(|row| row.state != *name))
    };
    let ends_in_sum = |row: &Row| {
        let sum: f64 = row.values.iter().sum();
        row.values
            .last()
            .is_some_and(|last| (sum - 2.0 * last).abs() <= 0.02 * last)
    };
    if successors.last().is_some_and(is_margin) && rows.iter().all(ends_in_sum) {
        successors.pop();
        rows.iter_mut().for_each(|row| _ = row.values.pop());
    }
    rows.pop_if(|row| is_total(&row.state) && !successors.contains(&row.state));
}

/// Matches rows with columns by their order, where only one of the two has names, or neither.
fn name_by_position(
    corner: &str,
    successors: &mut Vec<String>,
    rows: &mut Vec<Row>,
    mark: DecimalMark,
) -> Option<()> {
    let number = |text: &str| value("", text.into(), mark).ok();
    let first_line: Option<Vec<f64>> = std::iter::once(corner)
        .chain(successors.iter().map(String::as_str))
        .map(number)
        .collect();
    let width = successors.len();
    match first_line.filter(|_| !corner.is_empty()) {
        // What was taken for the header is the first row.
        Some(values) if rows.len() == width => {
            for row in rows.iter_mut() {
                row.values.insert(0, number(&row.state)?);
            }
            rows.insert(
                0,
                Row {
                    state: String::new(),
                    values,
                    payoff: None,
                    line: rows[0].line - 1,
                },
            );
            *successors = (0..=width).map(|state| state.to_string()).collect();
        }
        _ if rows.len() == width + 1 && !corner.is_empty() => {
            for row in rows.iter_mut() {
                row.values.insert(0, number(&row.state)?);
            }
            successors.insert(0, corner.to_owned());
        }
        _ if rows.len() == width => {
            *successors = rows.iter().map(|row| row.state.clone()).collect()
        }
        _ => return None,
    }
    rows.iter_mut()
        .zip(&*successors)
        .for_each(|(row, name)| row.state.clone_from(name));
    (successors.iter().collect::<HashSet<_>>().len() == successors.len()).then_some(())
}
