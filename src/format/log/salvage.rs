//! Finds the states, actions and laws in text that was meant as JSON, but is not.
//!
//! Python writes a missing reward as `NaN`, and a full disk cuts a line short. No parser takes
//! either, but the guarantee depends on knowing whose observation was lost.

use std::collections::BTreeSet;

use crate::format::dialect::columns::Column;

const QUOTES: [char; 2] = ['"', '\''];
/// These bound the work and the memory for any text.
const LONGEST_KEY: usize = 100;
const DEEPEST: usize = 100;

#[derive(Debug, Default)]
pub(super) struct Salvaged {
    /// The state and action of each object that has both.
    pub pairs: BTreeSet<[String; 2]>,
    /// Every law that is named.
    pub laws: BTreeSet<String>,
}

/// `column_of` tells what a key stands for.
pub(super) fn names_in(text: &str, column_of: impl Fn(&str) -> Option<Column>) -> Salvaged {
    let mut found = Salvaged::default();
    let mut names: [Option<String>; 2] = Default::default();
    let mut outer = Vec::new();
    let mut start = 0;
    // Quotes may be unbalanced, so it goes by the colons and braces alone.
    while let Some(offset) = text[start..].find([':', '{', '}']) {
        let place = start + offset;
        start = place + 1;
        match text.as_bytes()[place] {
            b'{' if outer.len() < DEEPEST => outer.push(std::mem::take(&mut names)),
            b'{' => names = Default::default(),
            b'}' => names = outer.pop().unwrap_or_default(),
            _ => {
                let slot = match key_before(&text[..place]).and_then(&column_of) {
                    Some(Column::State) => Some(0),
                    Some(Column::Action) => Some(1),
                    Some(Column::Law) => None,
                    _ => continue,
                };
                let Some((name, rest)) = split_value(&text[start..]) else {
                    break;
                };
                start = text.len() - rest.len();
                let Some(slot) = slot else {
                    found.laws.insert(name);
                    continue;
                };
                names[slot] = Some(name);
                if let [Some(state), Some(action)] = &names {
                    found.pairs.insert([state.clone(), action.clone()]);
                }
            }
        }
    }
    found
}

fn key_before(text: &str) -> Option<&str> {
    let near = &text[text.ceil_char_boundary(text.len().saturating_sub(LONGEST_KEY))..];
    let near = near.trim_end();
    match near.strip_suffix(QUOTES) {
        Some(inside) => inside.rsplit(QUOTES).next(),
        None => near.rsplit(['{', ',', ' ', '\n', '\t']).next(),
    }
}

/// The value at the start, and the text after it. None if the text ends inside its quotes.
fn split_value(text: &str) -> Option<(String, &str)> {
    let text = text.trim_start();
    let Some(quote) = text.chars().next().filter(|first| QUOTES.contains(first)) else {
        // A tuple has commas of its own.
        let inside = text.strip_prefix('[');
        let end = match inside.and_then(|rest| rest.find([']', '{', '}', ':'])) {
            Some(end) if text.as_bytes()[end + 1] == b']' => end + 2,
            _ => text.find([',', '}', '{', '\n']).unwrap_or(text.len()),
        };
        return Some((text[..end].trim_end().to_owned(), &text[end..]));
    };
    let mut is_escaped = false;
    let end = 1 + text[1..].find(|letter| {
        let is_end = letter == quote && !is_escaped;
        is_escaped = letter == '\\' && !is_escaped;
        is_end
    })?;
    let name = serde_json::from_str(&text[..=end]).unwrap_or_else(|_| text[1..end].to_owned());
    Some((name, &text[end + 1..]))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_are_found_around_any_fault() {
        let cases: [(&str, &[[&str; 2]]); 7] = [
            (
                r#"{"state": "a", "action": "go", "next_state": "b", "reward": NaN}"#,
                &[["a", "go"]],
            ),
            (
                r#"{"action": 2, "x": {"state": 9}, "state": 1, "next_state": "b"#,
                &[["1", "2"]],
            ),
            (
                r#"[{"state": "a:{\"", "action": "go", "next_state: 1}, {"state": "\u00e9", "action": "go"}"#,
                &[["a:{\"", "go"], ["é", "go"]],
            ),
            (
                "{'state': 'a', 'action': 'go', 'next_state': None}",
                &[["a", "go"]],
            ),
            ("{state: a, action: go, next_state: b}", &[["a", "go"]]),
            (r#"[{"state": "a"}, {"action": "go"},]"#, &[]),
            (r#"{"state": "a", "action": "g"#, &[]),
        ];
        for (text, expected) in cases {
            let pairs = names_in(text, |key| key.parse().ok()).pairs;
            assert_eq!(Vec::from_iter(pairs), expected, "{text}");
        }
    }
}
