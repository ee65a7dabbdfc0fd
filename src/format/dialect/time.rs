//! The times of a panel: numbers, or dates as people write them.

use std::collections::HashMap;

use chrono::{DateTime, Datelike, NaiveDate, NaiveTime, Weekday};

use super::number::{self, DecimalMark};
use super::rows::Cell;
use crate::model::{Key, worded_enum};

pub(crate) const DAY: f64 = 86_400.0;
/// The year of dates that name none.
const SOME_YEAR: i32 = 2001;
const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];
/// These say nothing that the rest of a date does not.
const FILLERS: [&str; 15] = [
    "monday",
    "tuesday",
    "wednesday",
    "thursday",
    "friday",
    "saturday",
    "sunday",
    "st",
    "nd",
    "rd",
    "th",
    "of",
    "t",
    "at",
    "m",
];

worded_enum! {
    /// How to read a date such as 02/01/2024.
    #[allow(clippy::enum_variant_names, reason = "they are the words of the flag")]
    DateOrder, "order of a date" {
        /// The second of January.
        DayFirst = "day-first",
        /// The first of February.
        MonthFirst = "month-first",
        /// As in 24/01/31, or 24-Jan for a month.
        YearFirst = "year-first",
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Time {
    Number(f64),
    /// Seconds since the start of 1970.
    Date(f64),
    /// As in 31/01/2024, or with dots.
    DayFirst(f64),
    /// As in 01/31/2024.
    MonthFirst(f64),
    /// As in 02/01/2024. It holds the reading with the day first.
    Either(f64),
}

/// Reads times, and remembers the dates. A panel has few of them, each many times, and they are
/// slow to read.
#[derive(Default)]
pub(crate) struct TimeReader {
    known: HashMap<Box<str>, Time, foldhash::fast::RandomState>,
}

impl TimeReader {
    const MOST_KNOWN: usize = 1 << 16;
    const LONGEST_KNOWN: usize = 64;

    /// None if the cell is missing. The mark and the order must be the same each time.
    #[inline]
    pub fn read(
        &mut self,
        cell: Cell<'_>,
        mark: DecimalMark,
        order: Option<DateOrder>,
    ) -> Result<Option<Time>, String> {
        let Cell::Text(text) = cell else {
            return read(cell, mark, order);
        };
        if let Ok(whole) = text.parse::<i64>() {
            return Ok(Some(Time::Number(whole as f64)));
        }
        if let Some(&time) = self.known.get(text) {
            return Ok(Some(time));
        }
        let time = read(cell, mark, order)?;
        if self.known.len() < Self::MOST_KNOWN && text.len() <= Self::LONGEST_KNOWN {
            self.known.extend(time.map(|time| (text.into(), time)));
        }
        Ok(time)
    }
}

#[derive(Debug, Clone, Copy)]
enum Part {
    /// A value, and how many digits it has.
    Digits(u32, usize),
    Month(u32),
    Quarter,
    Week,
}

fn read(
    cell: Cell<'_>,
    mark: DecimalMark,
    order: Option<DateOrder>,
) -> Result<Option<Time>, String> {
    let text = match cell {
        Cell::Date(seconds) if seconds.is_finite() => return Ok(Some(Time::Date(seconds))),
        Cell::Text(text) => text.trim(),
        _ => "",
    };
    if let Ok(whole) = text.parse::<i64>() {
        return Ok(Some(Time::Number(whole as f64)));
    }
    if let Some(date) = date(text, order) {
        return Ok(Some(date));
    }
    // A label such as "wave 3" or "t3" counts as its number.
    let label = text.trim_start_matches(|it: char| it.is_alphabetic() || it == '_' || it == ' ');
    let cell = if number::is_digits(label) {
        Cell::Text(label)
    } else {
        cell
    };
    match number::number("time", cell, mark) {
        Ok(number) => Ok(number.map(Time::Number)),
        Err(cause) if cause.ends_with(number::UNCLEAR_MARK) => Err(cause),
        Err(_) if order.is_none() && is_number_and_month(text) => Err(format!(
            "time is {}, whose number could be a year or a day. To say which, add --dates \
             year-first or --dates day-first",
            Key::Name(text)
        )),
        Err(_) => Err(format!(
            "time is {}, which is neither a number nor a date such as 2024-01-31",
            Key::Name(&cell.to_string())
        )),
    }
}

/// As in 23-Jan.
fn is_number_and_month(text: &str) -> bool {
    matches!(
        parts(text),
        Some(([Part::Digits(_, 1 | 2), Part::Month(_), _], 2))
    )
}

pub(crate) fn seconds(date: NaiveDate) -> f64 {
    date.and_time(NaiveTime::MIN).and_utc().timestamp() as f64
}

pub(crate) fn day_and_month(time: f64) -> (u32, u32) {
    let date = DateTime::from_timestamp(time.floor() as i64, 0).unwrap_or_default();
    (date.day(), date.month())
}

/// The other reading of a date such as 02/01/2024.
pub(crate) fn swap_day_and_month(time: f64) -> f64 {
    let date = DateTime::from_timestamp(time.floor() as i64, 0)
        .unwrap_or_default()
        .date_naive();
    let swapped = NaiveDate::from_ymd_opt(date.year(), date.day(), date.month());
    time + seconds(swapped.unwrap_or(date)) - seconds(date)
}

/// The year that so many digits stand for.
pub(crate) fn full_year(value: u32, digits: usize) -> Option<i32> {
    match (digits, value as i32) {
        (2, short @ 0..69) => Some(2000 + short),
        (2, short) => Some(1900 + short),
        (4, long) => Some(long),
        _ => None,
    }
}

fn date(text: &str, order: Option<DateOrder>) -> Option<Time> {
    // A time of day starts with the digits before the first colon.
    let (day, clock) = match text.find(':') {
        Some(colon) => {
            let day = text[..colon].trim_end_matches(|it: char| it.is_ascii_digit());
            (day, clock(&text[day.len()..])?)
        }
        None => (text, 0.0),
    };
    if day.is_empty() {
        return (!text.is_empty()).then_some(Time::Date(clock));
    }
    let on = |year: i32, month, day| {
        NaiveDate::from_ymd_opt(year, month, day).map(|it| seconds(it) + clock)
    };
    let year = full_year;
    let is_year_first = order == Some(DateOrder::YearFirst);
    use Part::{Digits, Month, Quarter, Week};
    let (parts, length) = parts(day)?;
    let is_number = || day.parse::<f64>().is_ok() || day.contains(',');
    let date = match parts[..length] {
        [Digits(y, 4), Digits(m, 1 | 2) | Month(m), Digits(d, 1 | 2)] => on(y as i32, m, d),
        [Digits(y, 2), Digits(m, 1 | 2) | Month(m), Digits(d, 1 | 2)] if is_year_first => {
            on(year(y, 2)?, m, d)
        }
        [Digits(y, 2), Month(m)] if is_year_first => on(year(y, 2)?, m, 1),
        [Digits(d, 1 | 2), Month(m)] if order == Some(DateOrder::DayFirst) => on(SOME_YEAR, m, d),
        [Digits(d, 1 | 2), Month(m), Digits(y, n)] | [Month(m), Digits(d, 1 | 2), Digits(y, n)] => {
            on(year(y, n)?, m, d)
        }
        [Digits(first, 1 | 2), Digits(second, 1 | 2), Digits(y, n)] => {
            let y = year(y, n)?;
            return match (on(y, second, first), on(y, first, second)) {
                (Some(date), _) if first == second => Some(Time::Date(date)),
                (Some(date), Some(_)) if !day.contains('.') => Some(Time::Either(date)),
                (Some(date), _) => Some(Time::DayFirst(date)),
                (None, date) => date.map(Time::MonthFirst),
            };
        }
        [Digits(y, 4), Month(m)] => on(y as i32, m, 1),
        [Month(m), Digits(y, n)] => on(year(y, n)?, m, 1),
        [Month(m)] => on(SOME_YEAR, m, 1),
        // With a point, only 01.2024 is a month; 2024.1 is a number.
        [Digits(m, 2), Digits(y @ 1900..2100, 4)] if day.contains('.') => on(y as i32, m, 1),
        [Digits(y, 4), Digits(m, 1 | 2)] | [Digits(m, 1 | 2), Digits(y, 4)] if !is_number() => {
            on(y as i32, m, 1)
        }
        [Digits(y, 4), Quarter, Digits(q @ 1..=4, _)]
        | [Quarter, Digits(q @ 1..=4, _), Digits(y, 4)]
        | [Digits(q @ 1..=4, _), Quarter, Digits(y, 4)] => on(y as i32, 3 * q - 2, 1),
        [Digits(y, 4), Week, Digits(week, _)] => {
            NaiveDate::from_isoywd_opt(y as i32, week, Weekday::Mon).map(seconds)
        }
        _ => None,
    };
    date.map(Time::Date)
}

/// The runs of digits and of letters in a date, and how many they are.
fn parts(text: &str) -> Option<([Part; 3], usize)> {
    let mut parts = [Part::Week; 3];
    let mut length = 0;
    let runs = text.as_bytes().chunk_by(|one, other| {
        (one.is_ascii_digit() && other.is_ascii_digit())
            || (one.is_ascii_alphabetic() && other.is_ascii_alphabetic())
    });
    for run in runs {
        let starts = |word: &&str| {
            run.len() >= word.len().min(3)
                && word
                    .as_bytes()
                    .get(..run.len())
                    .is_some_and(|it| it.eq_ignore_ascii_case(run))
        };
        let part = match run {
            [b'0'..=b'9', ..] if run.len() <= 4 => {
                let value = run
                    .iter()
                    .fold(0, |value, digit| 10 * value + u32::from(digit - b'0'));
                Part::Digits(value, run.len())
            }
            [b'-' | b'/' | b'.' | b',' | b' ' | b'_' | b'\''] if length > 0 || run != b"-" => {
                continue;
            }
            [b'q' | b'Q'] => Part::Quarter,
            [b'w' | b'W'] => Part::Week,
            _ if FILLERS.iter().any(starts) => continue,
            _ => Part::Month(MONTHS.iter().position(starts)? as u32 + 1),
        };
        *parts.get_mut(length)? = part;
        length += 1;
    }
    Some((parts, length))
}

/// The seconds since midnight in UTC of a time such as `8:05 PM` or `20:05:30.5+01:00`.
fn clock(text: &str) -> Option<f64> {
    let end = text.find(|it: char| !it.is_ascii_digit() && !":.".contains(it));
    let (time, rest) = text.split_at(end.unwrap_or(text.len()));
    let mut fields = time.split(':').map(str::parse::<f64>);
    let (hours, minutes) = (fields.next()?.ok()?, fields.next()?.ok()?);
    let seconds = fields.next().unwrap_or(Ok(0.0)).ok()?;
    let rest = rest.trim();
    let is = |word: &str| rest.eq_ignore_ascii_case(word);
    let hours = match rest.strip_prefix(['+', '-']) {
        Some(zone) => {
            let digits: u16 = zone.replace(':', "").parse().ok()?;
            let digits = f64::from(digits) * if zone.len() <= 2 { 100.0 } else { 1.0 };
            let ahead = (digits / 100.0).floor() + digits % 100.0 / 60.0;
            if rest.starts_with('+') {
                hours - ahead
            } else {
                hours + ahead
            }
        }
        None if is("am") => hours % 12.0,
        None if is("pm") => hours % 12.0 + 12.0,
        None if is("") || is("z") || is("utc") || is("gmt") => hours,
        None => return None,
    };
    let is_valid = hours.abs() < 1e6 && minutes < 60.0 && seconds < 61.0 && fields.next().is_none();
    is_valid.then_some(hours * 3600.0 + minutes * 60.0 + seconds)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn time(text: &str) -> Option<Time> {
        read(text.into(), DecimalMark::Point, None).ok().flatten()
    }

    #[test]
    fn one_day_is_read_in_all_its_spellings() {
        let first_of_april = 1_711_929_600.0;
        let spellings = "2024-04-01|2024/4/1|2024-04|4/2024|04.2024|2024m4|Apr 2024|Apr-24|1 \
             April 2024|01apr2024|\
            Monday, April 1st, 2024|01-Apr-24|2024Q2|Q2 2024|2024-W14|2024-04-01T00:00:00.000Z|\
            2024-04-01 05:30:00+05:30|2024-03-31 19:00-05|Apr 1, 2024 12:00 AM";
        for text in spellings.split('|') {
            assert_eq!(time(text), Some(Time::Date(first_of_april)), "{text}");
        }
        assert_eq!(time("01.04.2024"), Some(Time::DayFirst(first_of_april)));
        assert_eq!(time("1/4/24"), Some(Time::Either(first_of_april)));
        assert_eq!(
            time("4/13/2024"),
            Some(Time::MonthFirst(first_of_april + 12.0 * DAY))
        );
        assert_eq!(day_and_month(swap_day_and_month(first_of_april)), (4, 1));
    }

    #[test]
    fn numbers_stay_numbers_and_nonsense_is_refused() {
        for (text, number) in [
            ("2024.5", 2024.5),
            ("2024,5", 2024.5),
            ("1.0027", 1.0027),
            ("-3", -3.0),
            ("wave 3", 3.0),
            ("t3", 3.0),
        ] {
            assert_eq!(time(text), Some(Time::Number(number)), "{text}");
        }
        for text in [
            "2024-02-30",
            "13/13/2024",
            "soon",
            "2024-01-01 10:61",
            "1-2-3-4",
        ] {
            assert_eq!(time(text), None, "{text}");
        }
    }
}
