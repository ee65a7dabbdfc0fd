//! A table's probabilities: one column of numbers, or two with the ends of intervals.

use std::collections::HashMap;

use super::dialect::columns::{Column, is_same};
use super::dialect::number;
use super::dialect::sheet::Sheet;
use super::reading::{Reading, Refusal};
use super::table_rows::Row;
use crate::Settings;
use crate::diagnostics::{Error, Note, NoteKind};

#[inline]
pub(super) fn has_intervals(sheet: &Sheet) -> bool {
    sheet.has(Column::ProbabilityLow) && sheet.has(Column::ProbabilityHigh)
}

/// Whether the user, or the headers of CRAAM, say that it is a table.
pub(super) fn is_stated_table(sheet: &Sheet) -> bool {
    is_same(sheet.header(Column::State), "idstatefrom") || sheet.renames.maps(Column::Probability)
}

/// Refuses columns that do not go with intervals, and notes what the intervals override.
pub(super) fn check(sheet: &Sheet, settings: &Settings) -> Result<Vec<Note>, Error> {
    let mut notes = Vec::new();
    if !has_intervals(sheet) {
        return Ok(notes);
    }
    if sheet.has(Column::Scenario) {
        return Err(sheet.error("a table may have intervals or scenarios, but not both"));
    }
    let mut overridden = |what: &str| {
        let file = &sheet.name;
        let note = format!("the intervals of {file} are the sets, so {what} does not apply");
        notes.push(Note::new(NoteKind::Ignored, note));
    };
    if sheet.has(Column::Probability) {
        overridden("its probability column");
    }
    if settings.ambiguity.radius.is_some_and(|radius| radius > 0.0) {
        overridden("the radius");
    }
    Ok(notes)
}

/// The least and the greatest probability of the current row, which are equal with no intervals.
#[inline]
pub(super) fn ends(sheet: &Sheet) -> Result<[f64; 2], String> {
    if !has_intervals(sheet) {
        // Only the whole table shows whether a number above 1 is a percentage.
        let share = number::share("probability", sheet.cell(Column::Probability), 100.0)?;
        return Ok([share.ok_or("probability is missing")?; 2]);
    }
    let low = probability(sheet, Column::ProbabilityLow)?;
    let high = probability(sheet, Column::ProbabilityHigh)?;
    if low > high {
        let cause = format!("probability_low is {low}, above probability_high, {high}");
        return Err(cause);
    }
    Ok([low, high.min(1.0).max(low)])
}

#[inline]
fn probability(sheet: &Sheet, column: Column) -> Result<f64, String> {
    number::probability(column.as_str(), sheet.cell(column))?
        .ok_or_else(|| format!("{column} is missing"))
}

/// Whether most distributions add up to 100. Those that do not are refused later, by name.
fn are_percentages(rows: &[Row]) -> bool {
    let mut sums: HashMap<_, f64> = HashMap::new();
    for row in rows.iter().filter(|row| row.probability > 0.0) {
        *sums.entry((row.pair(), row.scenario)).or_default() += row.probability;
    }
    let hundreds = sums.values().filter(|sum| (**sum - 100.0).abs() <= 2.0);
    2 * hundreds.count() >= sums.len()
}

/// Makes probabilities of percentages, or else refuses the rows whose numbers are above 1. Those
/// are on these lines.
pub(super) fn settle_large(
    sheet: &Sheet,
    rows: &mut Vec<Row>,
    lines: &[u64],
    reading: &mut Reading<'_>,
) -> Result<(), Error> {
    if lines.is_empty() {
        return Ok(());
    }
    if are_percentages(rows) {
        for row in rows {
            row.probability /= 100.0;
            row.probability_high = row.probability;
        }
        let note = "its probabilities add up to 100, so they were read as percentages";
        reading.note(NoteKind::Assumed, &sheet.name, note);
        return Ok(());
    }
    let large = rows.extract_if(.., |row| row.probability > number::SURE);
    for (row, &line) in large.zip(lines) {
        let cause = number::not_probability("probability", row.probability);
        // It was counted when it was read.
        reading.rows -= 1;
        reading.settle(Err(Refusal::Row(cause.into())), |cause| {
            sheet.grid.error_at(line, cause)
        })?;
    }
    Ok(())
}
