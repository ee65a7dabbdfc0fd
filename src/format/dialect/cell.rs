//! Names, numbers and truth values as people and their programs write them.

use std::borrow::Cow;

use unicode_normalization::UnicodeNormalization;

use crate::model::{Key, Names};

/// A spreadsheet takes a cell that starts with one of these for a formula.
const FORMULA_STARTS: [char; 6] = ['=', '+', '-', '@', '\t', '\r'];

/// What is known of a file's decimal mark.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum DecimalMark {
    Point,
    /// Its fields are separated by semicolons, which suggests it.
    LikelyComma,
    /// Some of its numbers can be read in no other way.
    Comma,
}

/// The name that a cell stands for: with no padding, no guard against formulas, and `3` for `3.0`.
#[inline]
pub(crate) fn name(cell: &str) -> &str {
    let cell = cell.trim();
    if let Some(guarded) = cell
        .strip_prefix('\'')
        .filter(|rest| rest.starts_with(FORMULA_STARTS))
    {
        return guarded;
    }
    let is_whole = |text: &&str| is_digits(text.strip_prefix('-').unwrap_or(text));
    let without_zeros = Some(cell.trim_end_matches('0')).filter(|rest| rest.len() < cell.len());
    // "3,000" may be three thousand.
    let whole = without_zeros.and_then(|rest| {
        rest.strip_suffix('.').or(rest
            .strip_suffix(',')
            .filter(|_| !may_be_grouped(cell, ',')))
    });
    whole.filter(is_whole).unwrap_or(cell)
}

/// An accent can be part of its letter or follow it, and looks the same either way.
fn find_loosely(names: &Names, cell: &str) -> Option<usize> {
    let name = name(cell);
    let respelled = || {
        names
            .find(&*name.nfc().collect::<String>())
            .or_else(|| names.find(&*name.nfd().collect::<String>()))
    };
    names
        .find(name)
        .or_else(|| (!name.is_ascii()).then(respelled)?)
}

/// A name exactly as written wins over the one that it stands for.
#[inline]
pub(crate) fn key<'a>(names: &Names, cell: &'a str) -> Key<'a> {
    names
        .find(cell)
        .or_else(|| find_loosely(names, cell))
        .map_or_else(|| Key::Name(name(cell)), Key::Index)
}

pub(crate) fn find(names: &Names, what: &str, cell: &str) -> Result<usize, String> {
    names
        .find(cell)
        .or_else(|| find_loosely(names, cell))
        .ok_or_else(|| format!("unknown {what} {}", Key::Name(cell.trim())))
}

/// A name for a CSV file, which a spreadsheet will show and not run.
pub(crate) fn guarded(name: &str) -> Cow<'_, str> {
    let is_formula =
        name.starts_with(FORMULA_STARTS) && !name.parse::<f64>().is_ok_and(f64::is_finite);
    if is_formula {
        format!("'{name}").into()
    } else {
        name.into()
    }
}

fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

/// Whether `mark` could be separating thousands, as in 12,500.
fn may_be_grouped(cell: &str, mark: char) -> bool {
    cell.trim_start_matches(['-', '+'])
        .split_once(mark)
        .is_some_and(|(front, back)| {
            is_digits(front)
                && front.len() <= 3
                && !front.starts_with('0')
                && is_digits(back)
                && back.len() == 3
        })
}

pub(crate) fn has_clear_decimal_comma(cell: &str) -> bool {
    cell.contains(',')
        && !may_be_grouped(cell, ',')
        && cell.replace(',', ".").parse::<f64>().is_ok()
}

pub(crate) fn is_missing(cell: &str) -> bool {
    ["", "na", "n/a", "#n/a", "nan", "null", "none", "<na>"]
        .iter()
        .any(|word| cell.eq_ignore_ascii_case(word))
}

/// A finite number, or none if the cell is empty or says that it is missing.
#[inline(always)]
pub(crate) fn number(what: &str, cell: &str, mark: DecimalMark) -> Result<Option<f64>, String> {
    match cell.parse::<f64>() {
        Ok(number) if number.is_finite() && mark != DecimalMark::Comma => Ok(Some(number)),
        _ => unusual_number(what, cell.trim(), mark),
    }
}

fn unusual_number(what: &str, cell: &str, mark: DecimalMark) -> Result<Option<f64>, String> {
    if is_missing(cell) {
        return Ok(None);
    }
    let foreign = match mark {
        DecimalMark::Point => Some(','),
        DecimalMark::LikelyComma => None,
        DecimalMark::Comma => Some('.'),
    };
    if foreign.is_some_and(|foreign| may_be_grouped(cell, foreign)) {
        return Err(format!(
            "{what} is {}, where the mark could start the decimals or separate thousands; save numbers with no grouping",
            Key::Name(cell)
        ));
    }
    let plain = cell.replace(',', ".").replace('\u{2212}', "-");
    let number = plain
        .parse::<f64>()
        .ok()
        .filter(|number| number.is_finite());
    number.map(Some).ok_or_else(|| {
        format!(
            "{what} is {}, which is not a finite number",
            Key::Name(cell)
        )
    })
}

/// A whole number that is at least 0, or none if it is missing.
#[inline(always)]
pub(crate) fn whole(what: &str, cell: &str, mark: DecimalMark) -> Result<Option<u64>, String> {
    if cell.is_empty() {
        Ok(None)
    } else {
        written_whole(what, cell, mark)
    }
}

fn written_whole(what: &str, cell: &str, mark: DecimalMark) -> Result<Option<u64>, String> {
    if let Ok(number) = cell.parse() {
        return Ok(Some(number));
    }
    // A count of "1.000" is far more likely a thousand than one.
    let mark = if mark == DecimalMark::LikelyComma {
        DecimalMark::Comma
    } else {
        mark
    };
    match number(what, cell, mark)? {
        Some(number) if number < 0.0 || number.fract() != 0.0 => Err(format!(
            "{what} is {}; it must be a whole number, and not negative",
            Key::Name(cell.trim())
        )),
        number => Ok(number.map(|number| number as u64)),
    }
}

#[inline(always)]
pub(crate) fn truth(what: &str, cell: &str) -> Result<bool, String> {
    if cell.is_empty() {
        Ok(false)
    } else {
        worded_truth(what, cell)
    }
}

fn worded_truth(what: &str, cell: &str) -> Result<bool, String> {
    let is_among = |words: &[&str]| {
        words
            .iter()
            .any(|word| name(cell).eq_ignore_ascii_case(word))
    };
    if is_among(&["0", "false", "f", "no", "n", "falsch", "faux", "falso"])
        || is_missing(cell.trim())
    {
        Ok(false)
    } else if is_among(&["1", "true", "t", "yes", "y", "wahr", "vrai", "verdadero"]) {
        Ok(true)
    } else {
        Err(format!(
            "{what} is {}; it must be true or false",
            Key::Name(cell)
        ))
    }
}
