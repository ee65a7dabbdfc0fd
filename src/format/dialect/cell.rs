//! Names as people and their programs write them.

use std::borrow::Cow;

use unicode_normalization::UnicodeNormalization;

use super::number::is_digits;
pub(crate) use super::number::{DecimalMark, is_missing, number, whole};
use crate::model::{Key, Names};

/// A spreadsheet takes a cell that starts with one of these for a formula.
const FORMULA_STARTS: [char; 6] = ['=', '+', '-', '@', '\t', '\r'];

/// The name that a cell stands for: with no padding, no guard against formulas, and `3` for `3.0`.
#[inline]
pub(crate) fn name(cell: &str) -> &str {
    let cell = cell.trim();
    let unguarded = cell.strip_prefix('\'');
    let formula = unguarded.filter(|rest| rest.starts_with(FORMULA_STARTS));
    formula.or_else(|| whole_part(cell, '.')).unwrap_or(cell)
}

/// What stands before this mark, if that is a whole number and only zeros follow.
#[inline]
pub(super) fn whole_part(cell: &str, mark: char) -> Option<&str> {
    let before_zeros = cell.strip_suffix('0')?.trim_end_matches('0');
    let whole = before_zeros.strip_suffix(mark)?;
    is_digits(whole.strip_prefix('-').unwrap_or(whole)).then_some(whole)
}

/// The usual spelling of a number that NumPy or R wrote with an exponent, as in `1.0e+01`.
#[inline]
pub(crate) fn without_exponent(name: &str) -> Option<String> {
    let [.., b'e' | b'E', b'+' | b'-', _, _] = name.as_bytes() else {
        return None;
    };
    // Beyond this size, two names could become one.
    let number = name.parse::<f64>().ok().filter(|it| it.abs() < 1e15)?;
    Some((number + 0.0).to_string())
}

/// Tries the ways to write a tuple, if the name is one: in either brackets or none, with or without
/// spaces.
fn find_tuple(names: &Names, name: &str) -> Option<usize> {
    let inside = name.strip_prefix(['(', '['])?.strip_suffix([')', ']']);
    let inside = inside.filter(|it| it.contains([',', ' ']))?;
    let parts = inside.split([',', ' ']).filter(|part| !part.is_empty());
    let parts: Vec<&str> = parts.collect();
    let joined = [", ", ",", " "].map(|separator| parts.join(separator));
    let bracketed = |bare: String| [format!("({bare})"), format!("[{bare}]"), bare];
    let mut spellings = joined.into_iter().flat_map(bracketed);
    spellings.find_map(|spelling| names.find(&*spelling))
}

fn find_loosely(names: &Names, cell: &str) -> Option<usize> {
    let name = name(cell);
    let find = |spelling: String| names.find(&*spelling);
    // An accent can be part of its letter or follow it, and looks the same either way.
    let by_accents = || find(name.nfc().collect()).or_else(|| find(name.nfd().collect()));
    // A file says True or TRUE where a workbook or JSON has a truth value.
    let by_case = || {
        let truths = ["true", "True", "TRUE", "false", "False", "FALSE"];
        let mut alike = truths.iter().filter(|it| it.eq_ignore_ascii_case(name));
        alike.find_map(|&spelling| names.find(spelling))
    };
    names
        .find(name)
        .or_else(|| (!name.is_ascii()).then(by_accents)?)
        .or_else(|| find(without_exponent(name)?))
        .or_else(|| find(super::tuple::usual_spelling(name)?))
        .or_else(|| find_tuple(names, name))
        .or_else(by_case)
}

/// A name exactly as written wins over the one that it stands for.
#[inline]
pub(crate) fn index(names: &Names, cell: &str) -> Option<usize> {
    names.find(cell).or_else(|| find_loosely(names, cell))
}

#[inline]
pub(crate) fn key<'a>(names: &Names, cell: &'a str) -> Key<'a> {
    index(names, cell).map_or_else(|| Key::Name(name(cell)), Key::Index)
}

pub(crate) fn find(names: &Names, what: &str, cell: &str) -> Result<usize, String> {
    index(names, cell).ok_or_else(|| unknown(what, cell))
}

fn unknown(what: &str, cell: &str) -> String {
    format!("unknown {what} {}", Key::Name(cell.trim()))
}

/// Finds names that are separated by commas, and may have commas themselves. The longest wins.
pub(crate) fn find_list(names: &Names, what: &str, list: &str) -> Result<Vec<usize>, String> {
    let mut found = Vec::new();
    let mut rest = list;
    while !rest.is_empty() {
        let commas = rest.match_indices(',').map(|(end, _)| end);
        let ends = commas.chain([rest.len()]);
        let near = ends.take_while(|&end| end <= crate::limits::NAME_BYTES);
        let known = near.filter_map(|end| Some((end, index(names, &rest[..end])?)));
        let Some((end, index)) = known.last() else {
            let is_tuple = rest.starts_with(['(', '[']);
            let first = rest.split(',').next().filter(|_| !is_tuple);
            return Err(unknown(what, first.unwrap_or(rest)));
        };
        found.push(index);
        rest = rest.get(end + 1..).unwrap_or_default();
    }
    Ok(found)
}

/// A name for a CSV file, which a spreadsheet will show and not run.
pub(crate) fn guarded(name: &str) -> Cow<'_, str> {
    if name.starts_with(FORMULA_STARTS) && !name.parse::<f64>().is_ok_and(f64::is_finite) {
        return format!("'{name}").into();
    }
    name.into()
}
