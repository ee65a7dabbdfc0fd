//! The one spelling of a tuple as a name: `(3, low, true)`.
//!
//! Parquet's lists and structs get it, and so do the tuples of the Python package.

/// The usual spelling of a tuple as Python, NumPy or JSON wrote it. None if it is no tuple.
pub(super) fn usual_spelling(name: &str) -> Option<String> {
    let is_tuple = name.starts_with(['(', '[']) && name.ends_with([')', ']']);
    if !is_tuple || name.len() > 4 * crate::limits::NAME_BYTES {
        return None;
    }
    let mut spelling = String::with_capacity(name.len());
    let mut rest = name;
    while let Some(first) = rest.chars().next() {
        let mut after = &rest[first.len_utf8()..];
        match first {
            '(' | '[' => spelling.push('('),
            ')' | ']' => {
                // Python ends a tuple of one with a comma.
                spelling.truncate(spelling.strip_suffix(", ").unwrap_or(&spelling).len());
                spelling.push(')');
            }
            ',' => spelling.push_str(", "),
            _ => {
                let (part, after_part) = first_part(rest)?;
                spelling.push_str(part);
                after = after_part;
            }
        }
        rest = after.trim_start();
    }
    Some(spelling)
}

/// The part at the start of a text as it is usually spelled, and what follows it.
fn first_part(text: &str) -> Option<(&str, &str)> {
    // NumPy writes np.int64(3).
    if let Some((_, wrapped)) = text.strip_prefix("np.").and_then(|it| it.split_once('(')) {
        let (part, rest) = bare_part(wrapped)?;
        return Some((part, rest.strip_prefix(')')?));
    }
    bare_part(text)
}

fn bare_part(text: &str) -> Option<(&str, &str)> {
    for quote in ['\'', '"'] {
        if let Some(quoted) = text.strip_prefix(quote) {
            return quoted.split_once(quote);
        }
    }
    let (part, rest) = text.split_at(text.find([',', ')', ']'])?);
    let part = match part.trim_end() {
        "True" | "TRUE" | "np.True_" => "true",
        "False" | "FALSE" | "np.False_" => "false",
        "null" => "None",
        part => part
            .strip_suffix(".0")
            .filter(|whole| whole.parse::<i64>().is_ok())
            .unwrap_or(part),
    };
    Some((part, rest))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_program_s_tuple_gets_one_spelling() {
        for (written, usual) in [
            ("('low', 3, True)", Some("(low, 3, true)")),
            ("[\"low\",3.0,true]", Some("(low, 3, true)")),
            ("(np.int64(3), np.str_('é, b'))", Some("(3, é, b)")),
            ("((1, 2), (3,))", Some("((1, 2), (3))")),
            ("(very low, 0.5)", Some("(very low, 0.5)")),
            ("('open)", None),
            ("low", None),
        ] {
            assert_eq!(usual_spelling(written).as_deref(), usual);
        }
    }
}
