//! A policy as a table, as CSV or as JSON.

use std::io::{self, Write};

use super::columns::{COLUMNS, Column, EntryMessage};
use super::message::PolicyMessage;
use super::table::{Field, Format, json, printable, rows};

/// The headers of the columns that the entries have, and their rows.
fn columns(
    entries: &[EntryMessage],
) -> (
    Vec<&'static str>,
    impl Iterator<Item = Vec<Field<'_>>> + Clone,
) {
    let has_epochs = entries.iter().any(|entry| entry.epoch.is_some());
    let is_shown = |column: &&Column| {
        let has_cell = |entry| (column.of_message)(entry).is_some();
        column.is_always_there() || entries.iter().any(has_cell)
    };
    let shown: Vec<&Column> = COLUMNS.iter().filter(is_shown).collect();
    let mut headers = Vec::from_iter(has_epochs.then_some("epoch"));
    headers.push("state");
    headers.extend(shown.iter().map(|column| column.name()));
    let rows = entries.iter().map(move |entry| {
        let epoch = entry.epoch.map(|epoch| Field::Whole(epoch as u64));
        let values = shown.iter().map(|column| Field::of(column, entry));
        let state = Field::Text(&entry.state);
        epoch.into_iter().chain([state]).chain(values).collect()
    });
    (headers, rows)
}

pub(crate) fn entries(
    output: &mut dyn Write,
    format: Format,
    entries: &[EntryMessage],
) -> io::Result<()> {
    let (headers, cells) = columns(entries);
    rows(output, format, &headers, cells)
}

/// One of a series of policies that together make one CSV file.
#[cfg(feature = "service")]
pub(crate) fn versioned_csv(
    output: &mut dyn Write,
    policy: &PolicyMessage,
    is_first: bool,
) -> io::Result<()> {
    let (headers, cells) = columns(&policy.states);
    let headers = [&["version"], &headers[..]].concat();
    let cells = cells.map(|row| [&[Field::Whole(policy.version)], &row[..]].concat());
    super::table::csv_rows(output, is_first.then_some(&headers[..]), cells)
}

pub(crate) fn policy(
    output: &mut dyn Write,
    format: Format,
    policy: &PolicyMessage,
) -> io::Result<()> {
    match format {
        Format::Json => json(output, policy),
        _ => entries(output, format, &policy.states),
    }
}

/// What a table or CSV leaves out, in a line.
pub(crate) fn summary(policy: &PolicyMessage) -> String {
    let (model, guarantee) = (printable(&policy.model), printable(&policy.guarantee));
    let promise = match &policy.caveat {
        Some(caveat) => withdrawn(caveat),
        None => format!("guarantee {guarantee} at confidence {}", policy.confidence),
    };
    format!(
        "{model}: {} observations, {} rejected, error {:.1e}, {promise}",
        policy.observations, policy.rejected, policy.error
    )
}

/// A line for each of the first few initial states, which are easily lost in a large table.
pub(crate) fn initial_states(policy: &PolicyMessage) -> Vec<String> {
    const SHOWN: usize = 5;
    let line = |name: &String| {
        let entry = policy.states.iter().find(|entry| entry.state == *name)?;
        let numbers = [entry.lower, entry.nominal, entry.upper];
        let bounds = ["lower", "nominal", "upper"].into_iter().zip(numbers);
        let bounds = bounds.filter_map(|(word, bound)| Some(format!("{word} {}", bound? + 0.0)));
        let bounds = bounds.collect::<Vec<_>>().join(", ");
        Some(format!("initial state {}: {bounds}", printable(name)))
    };
    let shown = policy.initial_states.iter().take(SHOWN);
    let mut lines: Vec<String> = shown.filter_map(line).collect();
    let count = policy.initial_states.len();
    if count > SHOWN {
        let rest = format!("{count} states are initial; the JSON lists them all");
        lines.push(rest);
    }
    lines
}

/// Whatever shows a floor shows this beside it, if there is a caveat.
pub(crate) fn withdrawn(caveat: &str) -> String {
    format!("no guarantee: {}", printable(caveat))
}
