//! A table's probabilities: one column of numbers, or two with the ends of intervals.

use super::dialect::columns::Column;
use super::dialect::number;
use super::dialect::sheet::Sheet;
use super::error::FileError;
use crate::Settings;

#[inline]
pub(super) fn has_intervals(sheet: &Sheet) -> bool {
    sheet.has(Column::ProbabilityLow) && sheet.has(Column::ProbabilityHigh)
}

/// Refuses columns that do not go with intervals, and notes what the intervals override.
pub(super) fn check(sheet: &Sheet, settings: &Settings) -> Result<Vec<String>, FileError> {
    let mut notes = Vec::new();
    if !has_intervals(sheet) {
        return Ok(notes);
    }
    if sheet.has(Column::Scenario) {
        return Err(sheet.error("a table may have intervals or scenarios, but not both"));
    }
    let overridden = [
        (sheet.has(Column::Probability), "its probability column"),
        (
            settings.ambiguity.radius.is_some_and(|radius| radius > 0.0),
            "the radius",
        ),
    ];
    for (_, what) in overridden.iter().filter(|(is_given, _)| *is_given) {
        notes.push(format!(
            "the intervals of {} are the sets, so {what} does not apply",
            sheet.name
        ));
    }
    Ok(notes)
}

/// The least and the greatest probability of the current row, which are equal with no intervals.
#[inline]
pub(super) fn ends(sheet: &Sheet) -> Result<[f64; 2], String> {
    if !has_intervals(sheet) {
        return Ok([probability(sheet, Column::Probability)?; 2]);
    }
    let low = probability(sheet, Column::ProbabilityLow)?;
    let high = probability(sheet, Column::ProbabilityHigh)?;
    if low > high {
        return Err(format!(
            "probability_low is {low}, above probability_high, {high}"
        ));
    }
    Ok([low, high.min(1.0).max(low)])
}

#[inline]
fn probability(sheet: &Sheet, column: Column) -> Result<f64, String> {
    number::probability(column.as_str(), sheet.cell(column))?
        .ok_or_else(|| format!("{column} is missing"))
}
