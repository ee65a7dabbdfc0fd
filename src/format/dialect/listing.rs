//! Names and headers as messages show them.

use crate::model::Key;

/// The first so many names, in quotes, and how many are left.
pub(crate) fn first_few(
    names: impl IntoIterator<Item: AsRef<str>>,
    most: usize,
) -> (String, usize) {
    let mut names = names.into_iter();
    let quoted = names.by_ref().map(|it| Key::Name(it.as_ref()).to_string());
    let shown: Vec<String> = quoted.take(most).collect();
    (shown.join(", "), names.count())
}

pub(crate) fn listed(headers: impl IntoIterator<Item: AsRef<str>>) -> String {
    match first_few(headers, 12) {
        (shown, 0) => shown,
        (shown, more) => format!("{shown} and {more} more"),
    }
}

/// Says that a file lacks the columns that are `wanted`.
pub(crate) fn lacking(wanted: &[&str], headers: &[String]) -> String {
    let (wanted, headers) = (wanted.join(" or "), listed(headers));
    format!("no column is called {wanted}; the header has {headers}")
}

pub(crate) fn pair_named(state: &str, action: &str) -> String {
    format!("state {}, action {}", Key::Name(state), Key::Name(action))
}
