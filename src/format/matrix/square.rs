//! The numbers of a matrix, and the cursor that gives a row for each of them.

use crate::format::dialect::ends::END_STATE;
use crate::format::dialect::rows::{Cell, Rows};

pub(super) struct Row {
    pub state: String,
    pub values: Vec<f64>,
    pub payoff: Option<f64>,
    pub line: u64,
}

impl Row {
    pub fn sum(&self) -> f64 {
        self.values.iter().sum()
    }

    fn sum_without(&self, columns: &[usize]) -> f64 {
        self.sum() - columns.iter().map(|&it| self.values[it]).sum::<f64>()
    }

    /// Whether it has a reward or a cost, but no step that could pay it.
    pub fn is_unpaid(&self) -> bool {
        self.payoff.is_some_and(|it| it != 0.0) && self.values.iter().all(|&it| it == 0.0)
    }
}

pub(super) struct Square {
    pub rows: Vec<Row>,
    pub successors: Vec<String>,
}

/// Whether each of the sums is about `total`, or is 0 as for a state that has no steps.
fn add_up_to(total: f64, sums: impl Iterator<Item = f64>) -> bool {
    let mut sums = sums.filter(|&sum| sum != 0.0).peekable();
    sums.peek().is_some() && sums.all(|sum| (sum / total - 1.0).abs() <= 0.02)
}

impl Square {
    pub fn rows_add_up_to(&self, total: f64) -> bool {
        add_up_to(total, self.rows.iter().map(Row::sum))
    }

    /// Whether the rows add up to 1 or to 100 without these columns.
    pub fn has_shares_without(&self, columns: &[usize]) -> bool {
        let sums = || self.rows.iter().map(|row| row.sum_without(columns));
        add_up_to(1.0, sums()) || add_up_to(100.0, sums())
    }

    /// Whether each of these columns holds the sums of the rows without them.
    pub fn are_sums(&self, columns: &[usize]) -> bool {
        self.rows.iter().all(|row| {
            let sum = row.sum_without(columns);
            let mut cells = columns.iter().map(|&column| row.values[column]);
            cells.all(|cell| (cell - sum).abs() <= 0.02 * cell)
        })
    }

    pub fn columns_add_up_to(&self, total: f64) -> bool {
        let sum = |column: usize| self.rows.iter().map(|row| row.values[column]).sum();
        add_up_to(total, (0..self.successors.len()).map(sum))
    }
}

/// Gives a row for each cell: its state, its successor, its value and the state's reward or cost.
/// A row of zeros that pays becomes one sure step, which ends the run.
pub(super) struct Melted {
    square: Square,
    skips_zeros: bool,
    /// How many cells have been passed, row by row.
    passed: usize,
    is_ending: bool,
}

impl Melted {
    pub fn new(square: Square, skips_zeros: bool) -> Self {
        Self {
            square,
            skips_zeros,
            passed: 0,
            is_ending: false,
        }
    }

    fn current(&self) -> (&Row, usize) {
        let (cell, width) = (self.passed.saturating_sub(1), self.square.successors.len());
        (&self.square.rows[cell / width], cell % width)
    }
}

impl Rows for Melted {
    fn advance(&mut self) -> Result<bool, String> {
        let width = self.square.successors.len();
        while self.passed < self.square.rows.len() * width {
            self.passed += 1;
            let (row, column) = self.current();
            let is_given = !self.skips_zeros || row.values[column] != 0.0;
            self.is_ending = column == 0 && row.is_unpaid();
            if self.is_ending {
                self.passed += width - 1;
            }
            if is_given {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn cell(&self, place: usize) -> Cell<'_> {
        let (row, column) = self.current();
        match place {
            0 => Cell::Text(&row.state),
            1 if self.is_ending => Cell::Text(END_STATE),
            1 => Cell::Text(&self.square.successors[column]),
            2 if self.is_ending => Cell::Number(1.0),
            2 => Cell::Number(row.values[column]),
            _ => row.payoff.map_or(Cell::Empty, Cell::Number),
        }
    }

    fn number(&self) -> u64 {
        self.current().0.line
    }
}
