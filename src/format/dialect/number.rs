//! Numbers and truth values as people and their programs write them.

use super::rows::Cell;
use crate::diagnostics::{Remedy, Wording, wording};
use crate::model::Key;
use crate::options::Decimal;

/// Why a cell was not read as a number.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum Misread {
    Invalid(String),
    /// It has two readings, as 1,250 has.
    UnclearMark(String),
    /// It should be whole, and would be with this decimal mark.
    Grouped(String, Decimal),
}

/// With no advice, for input to which the options of reading do not apply.
impl From<Misread> for String {
    fn from(misread: Misread) -> Self {
        let (Misread::Invalid(cause) | Misread::UnclearMark(cause) | Misread::Grouped(cause, _)) =
            misread;
        cause
    }
}

impl From<Misread> for Wording {
    fn from(misread: Misread) -> Self {
        let stating = |mark: Decimal| Remedy::set("decimal", mark);
        match misread {
            Misread::Invalid(cause) => cause.into(),
            Misread::UnclearMark(cause) => {
                let [point, comma] = [Decimal::Point, Decimal::Comma].map(stating);
                wording![cause, ", or add ", point, " or ", comma]
            }
            Misread::Grouped(cause, mark) => {
                let advice = ". If that mark separates thousands in a file, add ";
                wording![cause, advice, stating(mark)]
            }
        }
    }
}

const CURRENCIES: [char; 5] = ['$', '€', '£', '¥', '₹'];
/// These can only separate thousands.
const GAPS: [char; 6] = [' ', '\u{A0}', '\u{202F}', '\u{2009}', '\'', '’'];

/// What is known of a file's decimal mark. It matters only in a number such as 1,250 or 1.250.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum DecimalMark {
    /// Nothing speaks against the point.
    Point,
    /// Some of its numbers can be read in no other way.
    SurelyPoint,
    /// Its fields are separated by semicolons, which suggests it.
    LikelyComma,
    SurelyComma,
    /// The signs point both ways.
    Unknown,
}

impl DecimalMark {
    /// Judges by some cells that should hold numbers, and by what separates the fields.
    pub fn shown_by<'a>(cells: impl Iterator<Item = &'a str>, separator: u8) -> Self {
        let (mut has_point, mut has_comma) = (false, false);
        let (mut has_hundreds, mut has_padded) = (false, false);
        for cell in cells {
            let (_, digits) = split_sign(cell.trim().trim_end_matches('%'));
            has_hundreds |= digits.len() == 3 && is_digits(digits);
            let readings = ['.', ','].map(|mark| with_mark(digits, mark));
            match readings {
                [Some(_), None] => has_point = true,
                [None, Some(_)] => has_comma = true,
                [Some(one), Some(other)] => has_padded |= one != other && digits.ends_with('0'),
                [None, None] => {}
            }
        }
        match (has_point, has_comma) {
            (true, true) => Self::Unknown,
            (true, false) => Self::SurelyPoint,
            (false, true) => Self::SurelyComma,
            // Whatever wrote 900 with no decimals would not have written 1.25 as 1.250.
            _ if has_hundreds && has_padded && separator != b',' => Self::Unknown,
            _ if separator == b';' => Self::LikelyComma,
            _ => Self::Point,
        }
    }

    /// The decimal mark, as far as it settles a number that has only the mark `written`.
    fn settles(self, written: char) -> Option<char> {
        match (self, written) {
            (Self::SurelyPoint, _) | (Self::Point, '.') => Some('.'),
            (Self::SurelyComma, _) | (Self::LikelyComma, ',') => Some(','),
            _ => None,
        }
    }
}

pub(super) fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

pub(crate) fn is_missing(cell: &str) -> bool {
    let words = [
        "", "na", "n/a", "#n/a", "nan", "null", "none", "<na>", "nat",
    ];
    words.iter().any(|word| cell.eq_ignore_ascii_case(word))
}

#[inline]
fn is_padding(letter: char) -> bool {
    CURRENCIES.contains(&letter) || letter.is_whitespace()
}

/// Whether it is what an accountant writes for 0, such as `-` or `$ -`.
#[inline]
pub(crate) fn is_dash(cell: Cell<'_>) -> bool {
    match cell {
        Cell::Text(text) if !matches!(text.as_bytes(), [] | [.., b'0'..=b'9']) => {
            ["-", "–", "—", "\u{2212}"].contains(&text.trim_matches(is_padding))
        }
        _ => false,
    }
}

/// For a number with two readings, such as 1.200: the decimal mark under which it has thousands,
/// and the one under which it has decimals.
pub(crate) fn unclear_marks(text: &str) -> Option<[Decimal; 2]> {
    let (_, digits) = split_sign(text);
    let [by_point, by_comma] = ['.', ','].map(|mark| with_mark(digits, mark));
    (by_point? != by_comma?).then(|| match digits.contains('.') {
        true => [Decimal::Comma, Decimal::Point],
        false => [Decimal::Point, Decimal::Comma],
    })
}

/// Takes off the sign, which an accountant writes as brackets or last, and any currency.
fn split_sign(text: &str) -> (f64, &str) {
    let text = text.trim_matches(is_padding);
    let bracketed = text.strip_prefix('(').and_then(|it| it.strip_suffix(')'));
    let signed = text.strip_prefix(['-', '\u{2212}']);
    match bracketed.or(signed).or(text.strip_suffix('-')) {
        Some(rest) => (-1.0, rest.trim_matches(is_padding)),
        None => (1.0, text),
    }
}

/// The value with this decimal mark, if any other marks stand where thousands are separated.
fn with_mark(text: &str, mark: char) -> Option<f64> {
    let other = if mark == '.' { ',' } else { '.' };
    let separates = |letter: char| letter == other || GAPS.contains(&letter);
    let text = text.strip_prefix('+').unwrap_or(text);
    let (whole, fraction) = text.split_once(mark).unwrap_or((text, ""));
    if whole.starts_with(['-', '+']) || fraction.contains(separates) {
        return None;
    }
    if let Some((first, rest)) = whole.split_once(separates) {
        // In India the groups before the last have two digits.
        let mut groups = rest.rsplit(separates);
        let last = groups.next()?;
        let is_grouped = is_digits(first)
            && first.len() <= 3
            && !first.starts_with('0')
            && last.len() == 3
            && is_digits(last)
            && groups.all(|group| (2..=3).contains(&group.len()) && is_digits(group));
        if !is_grouped {
            return None;
        }
    }
    text.replace(separates, "").replace(mark, ".").parse().ok()
}

pub(crate) fn has_clear_decimal_comma(text: &str) -> bool {
    DecimalMark::shown_by([text].into_iter(), 0) == DecimalMark::SurelyComma
}

fn not_finite(what: &str, cell: Cell<'_>) -> Misread {
    let text = cell.to_string();
    let advice = match is_dash(cell) {
        true => "; if it stands for 0, write 0",
        false => "",
    };
    let written = Key::Name(text.trim());
    let cause = format!("{what} is {written}, which is not a finite number{advice}");
    Misread::Invalid(cause)
}

/// A number that may be infinite, or none if the cell is empty or says that it is missing.
#[inline(always)]
pub(crate) fn extended(
    what: &str,
    cell: Cell<'_>,
    mark: DecimalMark,
) -> Result<Option<f64>, Misread> {
    match cell {
        Cell::Text(text) => {
            let takes_points = matches!(mark, DecimalMark::Point | DecimalMark::SurelyPoint);
            match text.parse::<f64>() {
                Ok(number) if number.is_finite() && (takes_points || !may_be_grouped(text)) => {
                    Ok(Some(number))
                }
                _ => unusual(what, text.trim(), mark),
            }
        }
        Cell::Empty => Ok(None),
        Cell::Integer(integer) => Ok(Some(integer as f64)),
        Cell::Number(number) => Ok((!number.is_nan()).then_some(number)),
        Cell::Truth(truth) => Ok(Some(f64::from(u8::from(truth)))),
        Cell::Date(_) => Err(not_finite(what, cell)),
    }
}

#[inline]
fn may_be_grouped(text: &str) -> bool {
    matches!(text.as_bytes(), [.., b'.', _, _, _])
}

fn unusual(what: &str, text: &str, mark: DecimalMark) -> Result<Option<f64>, Misread> {
    if is_missing(text) {
        return Ok(None);
    }
    let (sign, digits) = split_sign(text);
    let digits = if digits == "∞" { "inf" } else { digits };
    let size = match ['.', ','].map(|mark| with_mark(digits, mark).filter(|it| !it.is_nan())) {
        [Some(by_point), Some(by_comma)] if by_point != by_comma => {
            // Money seldom has three decimals, so a mere habit does not settle it.
            let is_habit = matches!(mark, DecimalMark::Point | DecimalMark::LikelyComma);
            let is_open = is_habit && text.contains(CURRENCIES);
            let mark = if is_open { DecimalMark::Unknown } else { mark };
            match mark.settles(if digits.contains('.') { '.' } else { ',' }) {
                Some('.') => by_point,
                Some(_) => by_comma,
                None => {
                    return Err(Misread::UnclearMark(format!(
                        "{what} is {}, where the mark could start the decimals or separate \
                         thousands; save numbers with no grouping",
                        Key::Name(text)
                    )));
                }
            }
        }
        [Some(size), _] | [_, Some(size)] => size,
        [None, None] => return Err(not_finite(what, text.into())),
    };
    Ok(Some(sign * size))
}

/// A finite number, or none if it is missing.
#[inline(always)]
pub(crate) fn number<'a>(
    what: &str,
    cell: impl Into<Cell<'a>>,
    mark: DecimalMark,
) -> Result<Option<f64>, Misread> {
    let cell = cell.into();
    match extended(what, cell, mark) {
        Ok(Some(number)) if number.is_infinite() => Err(not_finite(what, cell)),
        read => read,
    }
}

/// A number that may also be written as `1/3` or `90%`.
pub(crate) fn ratio(what: &str, cell: Cell<'_>, mark: DecimalMark) -> Result<Option<f64>, Misread> {
    let Cell::Text(text) = cell else {
        return number(what, cell, mark);
    };
    let parts = match text.trim().strip_suffix('%') {
        Some(percent) => Some((percent, "100")),
        None => text.split_once('/').filter(|_| !is_missing(text.trim())),
    };
    let Some((above, below)) = parts else {
        return number(what, cell, mark);
    };
    match [above, below].map(|part| number(what, part, mark)) {
        [Ok(Some(above)), Ok(Some(below))] if (above / below).is_finite() => {
            Ok(Some(above / below))
        }
        _ => Err(not_finite(what, cell)),
    }
}

/// What arithmetic may leave in place of a probability of 0.
const ROUNDING: f64 = 1e-9;

/// A number from 0 to 1, or none if it is missing.
#[inline(always)]
pub(crate) fn probability(what: &str, cell: Cell<'_>) -> Result<Option<f64>, String> {
    share(what, cell, 1.0)
}

/// The greatest probability that rounding explains.
pub(crate) const SURE: f64 = 1.001;

pub(crate) fn not_probability(what: &str, number: f64) -> String {
    format!("{what} is {number}; it must be from 0 to 1")
}

/// A number from 0 to `whole`, which is 100 if it may be a percentage.
#[inline(always)]
pub(crate) fn share(what: &str, cell: Cell<'_>, whole: f64) -> Result<Option<f64>, String> {
    if let Cell::Text(text) = cell
        && let Ok(plain @ 0.0..=1.0) = text.parse::<f64>()
    {
        return Ok(Some(plain));
    }
    if is_dash(cell) {
        return Ok(Some(0.0));
    }
    // No probability has thousands, so whichever mark it has is the decimal one.
    let mark = match cell {
        Cell::Text(text) if text.contains(',') => DecimalMark::SurelyComma,
        _ => DecimalMark::SurelyPoint,
    };
    match ratio(what, cell, mark)? {
        Some(number) if !(-ROUNDING..=SURE * whole).contains(&number) => {
            Err(not_probability(what, number))
        }
        number => Ok(number.map(|number| number.max(0.0))),
    }
}

/// A whole number that is at least 0, or none if it is missing.
#[inline(always)]
pub(crate) fn whole<'a>(
    what: &str,
    cell: impl Into<Cell<'a>>,
    mark: DecimalMark,
) -> Result<Option<u64>, Misread> {
    match cell.into() {
        Cell::Empty | Cell::Text("") => Ok(None),
        cell => written_whole(what, cell, mark),
    }
}

fn written_whole(what: &str, cell: Cell<'_>, mark: DecimalMark) -> Result<Option<u64>, Misread> {
    if let Cell::Text(text) = cell
        && let Ok(number) = text.parse()
    {
        return Ok(Some(number));
    }
    let number = match number(what, cell, mark)? {
        Some(number) if number < 0.0 || number.fract() != 0.0 => number,
        number => return Ok(number.map(|number| number as u64)),
    };
    let text = cell.to_string();
    let written = Key::Name(text.trim());
    let cause = format!("{what} is {written}; it must be a whole number");
    Err(match (cell, unclear_marks(&text)) {
        (Cell::Text(_), Some([grouped, _])) if number > 0.0 => Misread::Grouped(cause, grouped),
        _ => Misread::Invalid(cause + ", and not negative"),
    })
}

#[inline(always)]
pub(crate) fn truth(what: &str, cell: Cell<'_>) -> Result<bool, String> {
    match cell {
        Cell::Empty | Cell::Text("" | "0" | "False" | "false") => Ok(false),
        Cell::Truth(truth) => Ok(truth),
        Cell::Text(text) => worded_truth(what, text.trim()),
        _ => worded_truth(what, &cell.to_string()),
    }
}

fn worded_truth(what: &str, text: &str) -> Result<bool, String> {
    let is_among = |words: &[&str]| words.iter().any(|word| text.eq_ignore_ascii_case(word));
    if is_among(&["false", "f", "no", "n", "falsch", "faux", "falso"]) || is_missing(text) {
        return Ok(false);
    }
    if is_among(&["true", "t", "yes", "y", "wahr", "vrai", "verdadero"]) {
        return Ok(true);
    }
    let written = Key::Name(text);
    match text.replace(',', ".").parse::<f64>() {
        Ok(0.0) => Ok(false),
        Ok(1.0) => Ok(true),
        _ => Err(format!("{what} is {written}; it must be true or false")),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_number_with_one_reading_has_it_under_any_mark() {
        let cases = [
            ("1,250.5", 1250.5),
            ("1.250,5", 1250.5),
            ("1 250,5", 1250.5),
            ("1'250", 1250.0),
            ("1.250.000", 1_250_000.0),
            ("12,50,000", 1_250_000.0),
            ("0,125", 0.125),
            ("1234,567", 1234.567),
            ("-$1,250.50", -1250.5),
            ("(7.5)", -7.5),
            ("1.250,5-", -1250.5),
            ("\u{2212}3 €", -3.0),
            ("1,5e3", 1500.0),
        ];
        for mark in [
            DecimalMark::Point,
            DecimalMark::SurelyComma,
            DecimalMark::Unknown,
        ] {
            for (text, expected) in cases {
                assert_eq!(number("it", text, mark), Ok(Some(expected)), "{text}");
            }
            for text in ["1,2,3", "1.2.3", "--1", "1,25.5", "$", "1 2", "5%", "inf"] {
                assert!(number("it", text, mark).is_err(), "{text}");
            }
        }
    }

    #[test]
    fn a_number_with_two_readings_follows_its_neighbours() {
        let cases = [
            ("1.250", "900", b';', None),
            ("1.250", "900", b'\t', None),
            ("1,250", "900", b';', None),
            ("1.250", "0,5", b';', Some(1250.0)),
            ("1.250", "0.5", b';', Some(1.25)),
            ("1,250", "0.5", b',', Some(1250.0)),
            ("1,125", "2", b';', Some(1.125)),
            ("1.125", "900", b',', Some(1.125)),
        ];
        for (text, other, separator, expected) in cases {
            let mark = DecimalMark::shown_by([text, other].into_iter(), separator);
            assert_eq!(
                number("it", text, mark).ok().flatten(),
                expected,
                "{text} beside {other}"
            );
        }
    }
}
