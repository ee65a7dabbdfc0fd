//! What to tell a user whose header lacks a column. Followed, the advice must work.

use super::dialect::columns::{Column, Renames, is_same};
use super::dialect::listing::{lacking, listed};
use super::dialect::lookalike::looks_like;

use crate::diagnostics::{Remedy, Wording, wording};
use crate::options::Matrix;

/// Maps each column to its header. Where none is guessed, the user is to put one.
fn mappings(guesses: &[(Column, Option<&str>)]) -> impl Iterator<Item = Remedy> {
    guesses.iter().map(|&(column, header)| match header {
        Some(header) => column.mapped_to(header),
        None => Remedy::placeholder("column", "HEADER").under(column),
    })
}

fn together(remedies: impl Iterator<Item = Remedy>) -> Wording {
    Wording::list(remedies.reduce(Remedy::and), "")
}

pub(super) fn header_advice(headers: &[String], required: &[Column], renames: &Renames) -> Wording {
    const IF_PANEL: &str = ". If it is a panel, with a row for each unit and time, add ";
    let columns: Vec<_> = headers.iter().map(|it| renames.column_of(it)).collect();
    let has = |column| columns.contains(&Some(column));
    let is_absent = |header: &&String| !headers.iter().any(|it| is_same(it, header));
    if let Some(header) = renames.own.iter().map(|it| &it.header).find(is_absent) {
        return lacking(&[&listed([header])], headers).into();
    }
    let missing: Vec<Column> = required.iter().copied().filter(|&it| !has(it)).collect();
    let names: Vec<&str> = missing.iter().map(|column| column.as_str()).collect();
    let lack = lacking(&names, headers);
    let are_numbers = headers.iter().all(|header| header.parse::<f64>().is_ok());
    if are_numbers && headers.len() != 1 {
        return wording![
            lack,
            ". Add a first line that names the columns, such as state,action,next_state,reward; \
             or, for a square matrix of counts, add ",
            Remedy::set("matrix", Matrix::Counts)
        ];
    }
    if are_numbers || (has(Column::Outcome) && !has(Column::State)) {
        let if_series = ". If it is a series of a law's outcomes, add ";
        return wording![lack, if_series, Remedy::placeholder("law", "NAME")];
    }

    let mut free: Vec<&str> = headers.iter().map(String::as_str).collect();
    free.retain(|it| {
        !it.is_empty() && (renames.column_of(it)).is_none_or(|column| column == Column::Epoch)
    });
    let mut take = |column: Column| {
        let place = free.iter().position(|header| looks_like(header, column))?;
        Some(free.remove(place))
    };
    // A successor's header often holds the state's, so it is taken first.
    let mut guesses: Vec<_> = missing.iter().rev().map(|&it| (it, take(it))).collect();
    guesses.reverse();
    if !has(Column::Action)
        && let Some(header) = take(Column::Action)
    {
        guesses.push((Column::Action, Some(header)));
    }
    let has_no_successor = guesses.contains(&(Column::NextState, None));
    let (id, time) = (take(Column::Id), take(Column::Time));
    let some_time = Remedy::placeholder("time", "HEADER");

    let has_state = !guesses.contains(&(Column::State, None));
    if has_no_successor && has_state && (id.is_some() || time.is_some()) {
        guesses.retain(|(column, _)| *column != Column::NextState);
        let only_other = Some(&free[..]).filter(|it| it.len() == 1).map(|it| it[0]);
        // The column of the units usually comes first.
        let first = free.first().filter(|it| !it.starts_with("Unnamed: "));
        let id = id.or(first.copied()).map(|it| Remedy::set("id", it));
        let time = time.or(only_other);
        let time = time.map_or(some_time, |header| Remedy::set("time", header));
        let remedies = id.into_iter().chain([time]).chain(mappings(&guesses));
        return wording![lack, IF_PANEL, together(remedies)];
    }
    let generic: Vec<_> = missing.iter().map(|&column| (column, None)).collect();
    let mapping = together(mappings(&generic));
    let advice = wording![lack, ". Rename it, or map it with ", mapping];
    if guesses.iter().all(|(_, header)| header.is_some()) {
        wording![advice, ": most likely, add ", together(mappings(&guesses))]
    } else if has_no_successor && has_state {
        let some_id = Remedy::placeholder("id", "HEADER");
        wording![advice, IF_PANEL, some_id.and(some_time)]
    } else {
        advice
    }
}
