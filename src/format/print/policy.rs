//! A policy as a table, as CSV or as JSON.

use std::io::{self, Write};

use super::message::{EntryMessage, PolicyMessage};
use super::table::{Field, Format, json, printable, rows};

/// The headers of the columns that the entries have, and their rows.
fn columns(
    entries: &[EntryMessage],
) -> (
    Vec<&'static str>,
    impl Iterator<Item = Vec<Field<'_>>> + Clone,
) {
    type Reader = for<'a> fn(&'a EntryMessage) -> Option<Field<'a>>;
    let mut columns: Vec<(&str, Reader)> = vec![
        ("epoch", |entry| {
            entry.epoch.map(|epoch| Field::Whole(epoch as u64))
        }),
        ("state", |entry| Some(Field::Text(&entry.state))),
        ("action", |entry| {
            Some(entry.action.as_deref().map_or(Field::Empty, Field::Text))
        }),
        ("lower", |entry| entry.lower.map(Field::Floor)),
        ("nominal", |entry| entry.nominal.map(Field::Number)),
        ("upper", |entry| entry.upper.map(Field::Ceiling)),
        ("explore", |entry| entry.explore.as_deref().map(Field::Text)),
        ("gain", |entry| entry.gain.map(Field::Floor)),
        ("nominal_gain", |entry| {
            entry.nominal_gain.map(Field::Number)
        }),
    ];
    columns.retain(|(_, reader)| entries.iter().any(|entry| reader(entry).is_some()));
    let headers: Vec<&str> = columns.iter().map(|(header, _)| *header).collect();
    let cells = entries.iter().map(move |entry| {
        columns
            .iter()
            .map(|(_, reader)| reader(entry).unwrap_or(Field::Empty))
            .collect()
    });
    (headers, cells)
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
    super::table::csv_rows(
        output,
        is_first.then_some(&headers[..]),
        cells.map(|row| [&[Field::Whole(policy.version)], &row[..]].concat()),
    )
}

pub(crate) fn policy(
    output: &mut dyn Write,
    format: Format,
    policy: &PolicyMessage,
) -> io::Result<()> {
    if format == Format::Json {
        json(output, policy)
    } else {
        entries(output, format, &policy.states)
    }
}

/// What a table or CSV leaves out, in a line.
pub(crate) fn summary(policy: &PolicyMessage) -> String {
    let PolicyMessage {
        model,
        observations,
        rejected,
        guarantee,
        confidence,
        error,
        ..
    } = policy;
    let promise = match &policy.caveat {
        Some(caveat) => withdrawn(caveat),
        None => format!(
            "guarantee {} at confidence {confidence}",
            printable(guarantee)
        ),
    };
    format!(
        "{}: {observations} observations, {rejected} rejected, error {error:.1e}, {promise}",
        printable(model)
    )
}

/// A line for each of the first few initial states, which are easily lost in a large table.
pub(crate) fn initial_states(policy: &PolicyMessage) -> Vec<String> {
    const SHOWN: usize = 5;
    let line = |name: &String| {
        let entry = policy.states.iter().find(|entry| entry.state == *name)?;
        let bounds = [
            ("lower", entry.lower),
            ("nominal", entry.nominal),
            ("upper", entry.upper),
        ];
        let bounds = bounds
            .iter()
            .filter_map(|&(word, bound)| Some(format!("{word} {}", bound? + 0.0)));
        Some(format!(
            "initial state {}: {}",
            printable(name),
            bounds.collect::<Vec<_>>().join(", ")
        ))
    };
    let mut lines: Vec<String> = policy
        .initial_states
        .iter()
        .take(SHOWN)
        .filter_map(line)
        .collect();
    let count = policy.initial_states.len();
    if count > SHOWN {
        lines.push(format!(
            "{count} states are initial; --format json lists them all"
        ));
    }
    lines
}

/// Whatever shows a floor shows this beside it, if there is a caveat.
pub(crate) fn withdrawn(caveat: &str) -> String {
    format!("no guarantee: {}", printable(caveat))
}
