//! Finds the states of a matrix among its names and margins.

use std::collections::{HashMap, HashSet};

use super::square::{Row, Square};
use crate::format::dialect::cell;
use crate::format::dialect::columns::Column;
use crate::format::dialect::lookalike::looks_like;
use crate::format::dialect::number::{self, DecimalMark, Misread};
use crate::format::dialect::rows::Cell;

pub(super) fn value(what: &str, cell: Cell<'_>, mark: DecimalMark) -> Result<f64, Misread> {
    match cell {
        Cell::Text(text) if text.trim() == "." || number::is_dash(cell) => Ok(0.0),
        _ => Ok(number::ratio(what, cell, mark)?.unwrap_or(0.0)),
    }
}

fn is_total(name: &str) -> bool {
    let words = "total,all,sum,grand total,summe,gesamt,somme,suma,totaal,totale";
    let name = name.trim().to_lowercase();
    words.split(',').any(|word| word == name)
}

/// Whether the rows have names, each its own, and most of them are also those of columns.
pub(super) fn is_named_alike(
    corner: &str,
    successors: &[String],
    rows: &[Row],
    last: Option<&str>,
) -> bool {
    let columns: HashSet<&str> = successors.iter().map(|it| cell::name(it)).collect();
    let names = rows.iter().map(|row| row.state.as_str()).chain(last);
    let states: HashSet<&str> = names.map(cell::name).collect();
    corner.replace(',', ".").parse::<f64>().is_err()
        && columns.len() == successors.len()
        && states.len() == rows.len() + usize::from(last.is_some())
        && 2 * states.intersection(&columns).count() >= states.len()
}

/// The columns of a matrix that sum up its rows.
pub(super) struct Margins {
    pub headers: Vec<String>,
    /// Whether one gives a number of steps that the row does not add up to. Its cells are then no
    /// counts.
    pub tell_shares: bool,
}

impl Square {
    /// The columns that no row is named as. A state may be only reached, but a misspelt name, or a
    /// column that is no state, looks the same.
    pub fn rowless(&self) -> Vec<(usize, &str)> {
        let states: HashSet<&str> = self.rows.iter().map(|row| cell::name(&row.state)).collect();
        let columns = self.successors.iter().map(String::as_str).enumerate();
        let rowless = columns.filter(|(_, name)| !states.contains(cell::name(name)));
        rowless.collect()
    }

    /// Spells each column as the row that differs from it only in case, unless case tells some
    /// states apart.
    pub fn unify_case(&mut self) {
        let folded = |name: &str| cell::name(name).to_lowercase();
        let rows = self.rows.iter().map(|row| (folded(&row.state), &row.state));
        let rows: HashMap<String, &String> = rows.collect();
        let columns: HashSet<String> = self.successors.iter().map(|it| folded(it)).collect();
        if rows.len() < self.rows.len() || columns.len() < self.successors.len() {
            return;
        }
        for successor in &mut self.successors {
            if let Some(state) = rows.get(&folded(successor)) {
                successor.clone_from(state);
            }
        }
    }

    /// Drops the margins of a cross table: the sums of its rows, or the numbers of steps behind
    /// their shares.
    pub fn drop_margins(&mut self) -> Margins {
        let total_row = self.rows.pop_if(|row| is_total(&row.state));
        let mut rowless = self.rowless();
        rowless.retain(|(_, name)| is_total(name) || is_size(name));
        let mut suspects: Vec<usize> = rowless.iter().map(|&(column, _)| column).collect();
        let leave_shares = self.has_shares_without(&suspects);
        let are_margins = match suspects.len() {
            // Where the shares are whole with the column too, it is a state's.
            1 => self.are_sums(&suspects) || (leave_shares && !self.has_shares_without(&[])),
            // There may be both a total and a size, and then neither is the sum of all the others.
            _ => leave_shares,
        };
        if !are_margins {
            suspects.clear();
        }
        // A state may be called "total", and then it has a row and a column that is no margin.
        let is_state = |row: &Row| {
            let column = self.successors.iter().position(|it| *it == row.state);
            column.is_some_and(|column| !suspects.contains(&column))
        };
        self.rows.extend(total_row.filter(is_state));
        let tell_shares = !self.are_sums(&suspects);
        let mut headers = Vec::new();
        for &column in suspects.iter().rev() {
            headers.insert(0, self.successors.remove(column));
            for row in &mut self.rows {
                row.values.remove(column);
            }
        }
        Margins {
            headers,
            tell_shares,
        }
    }
}

/// Whether a header looks like that of a number of steps, and not like a state such as 0 or W.
pub(super) fn is_size(header: &str) -> bool {
    looks_like(header, Column::Count) && !["0", "w"].contains(&&*header.to_lowercase())
}

/// Matches rows with columns by their order, where only one of the two has names, or neither.
pub(super) fn name_by_position(
    corner: &str,
    Square { successors, rows }: &mut Square,
    mark: DecimalMark,
) -> Option<()> {
    let number = |text: &str| value("", text.into(), mark).ok();
    let headers = std::iter::once(corner).chain(successors.iter().map(String::as_str));
    let first_line: Option<Vec<f64>> = headers.map(number).collect();
    let width = successors.len();
    let first_row = first_line.filter(|_| rows.len() == width);
    if !corner.is_empty() && (first_row.is_some() || rows.len() == width + 1) {
        // What was taken for the names of the rows is the first column.
        for row in rows.iter_mut() {
            row.values.insert(0, number(&row.state)?);
        }
        successors.insert(0, corner.to_owned());
        if let Some(values) = first_row {
            // What was taken for the header is the first row.
            let row = Row {
                state: String::new(),
                values,
                payoff: None,
                line: rows[0].line - 1,
            };
            rows.insert(0, row);
            *successors = (0..=width).map(|state| state.to_string()).collect();
        }
    } else if rows.len() == width {
        *successors = rows.iter().map(|row| row.state.clone()).collect();
    } else {
        return None;
    }
    for (row, name) in rows.iter_mut().zip(&*successors) {
        row.state.clone_from(name);
    }
    (successors.iter().collect::<HashSet<_>>().len() == successors.len()).then_some(())
}
