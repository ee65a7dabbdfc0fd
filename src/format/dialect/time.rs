//! The times of a panel: numbers, or dates as people write them.

use std::collections::{BTreeMap, HashMap};
use std::str::FromStr;

use chrono::{DateTime, Datelike, NaiveDate, NaiveTime, Utc, Weekday};

use super::number::{self, DecimalMark, Misread};
use super::rows::Cell;
use crate::diagnostics::{Remedy, Wording, wording};
use crate::model::Key;
use crate::options::DateOrder;

pub(crate) const DAY: f64 = 86_400.0;
/// The year of dates that name none. It is a leap year, so that it has every day.
pub(crate) const SOME_YEAR: i32 = 2000;
pub(crate) const SOME_YEAR_START: f64 = 10_957.0 * DAY;
/// Up to this size, a float holds every whole number.
const EXACT: u64 = 1 << 53;
pub(crate) const MONTHS: [&str; 12] = [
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

/// The option for each of these orders, as alternatives.
pub(crate) fn any_of(orders: impl IntoIterator<Item = DateOrder>) -> Wording {
    let remedies = orders.into_iter().map(|order| Remedy::set("dates", order));
    Wording::list(remedies, " or ")
}

/// Where records start whose times have no date, or no year.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum FirstTime {
    OfDay(f64),
    OfYear(f64),
}

impl FromStr for FirstTime {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let text = text.trim();
        let read = |order| date(text, Some(order));
        let day = read(DateOrder::MonthDay).or(read(DateOrder::DayFirst));
        match (clock(text), day) {
            (Some(time), _) => Ok(Self::OfDay(time)),
            (_, Some(Time::Yearless(time))) => Ok(Self::OfYear(time)),
            _ => Err("write a time of day such as 22:00, or a day such as Dec-14".to_owned()),
        }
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
    /// As in 31 Jan. It is put in `SOME_YEAR`.
    Yearless(f64),
}

impl Time {
    /// As far as it can be told without the other times.
    pub fn value(self) -> f64 {
        let (Self::Number(value)
        | Self::Date(value)
        | Self::DayFirst(value)
        | Self::MonthFirst(value)
        | Self::Either(value)
        | Self::Yearless(value)) = self;
        value
    }
}

/// Another order in which all the dates so far can be read.
pub(crate) struct Alternative {
    pub order: DateOrder,
    /// For the start of each day in that order: the day as it was read.
    pub days: BTreeMap<i64, Time>,
}

/// Reads times, and remembers the dates. A panel has few of them, each many times, and they are
/// slow to read.
#[derive(Default)]
pub(crate) struct TimeReader {
    known: HashMap<Box<str>, Time, foldhash::fast::RandomState>,
    pub alternative: Option<Alternative>,
    has_single_reading: bool,
    /// Whether some whole number starts with a 0, as 0124 does.
    pub has_padding: bool,
    /// What numbers are counted from: the first, if it is too large for a float to tell it from its
    /// neighbours, or else 0.
    origin: Option<i64>,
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
    ) -> Result<Option<Time>, Wording> {
        let whole = match cell {
            Cell::Integer(whole) => Some(whole),
            Cell::Text(text) => text.trim().parse::<i64>().ok(),
            _ => None,
        };
        if let Some(whole) = whole {
            self.has_padding |= whole > 0 && matches!(cell, Cell::Text(it) if it.starts_with('0'));
            let is_large = whole.unsigned_abs() > EXACT;
            let origin = *self.origin.get_or_insert(if is_large { whole } else { 0 });
            return Ok(Some(Time::Number(whole.saturating_sub(origin) as f64)));
        }
        let Cell::Text(text) = cell else {
            return Ok(read(cell, mark, order)?.map(|time| self.counted_from_origin(time)));
        };
        if let Some(&time) = self.known.get(text) {
            return Ok(Some(time));
        }
        let time = read(cell, mark, order)?.map(|time| self.counted_from_origin(time));
        let is_followed = time.is_some() && !self.has_single_reading;
        if is_followed && self.follow_alternative(text, order).is_none() {
            (self.alternative, self.has_single_reading) = (None, true);
        }
        if self.known.len() < Self::MOST_KNOWN && text.len() <= Self::LONGEST_KNOWN {
            self.known.extend(time.map(|time| (text.into(), time)));
        }
        Ok(time)
    }

    fn counted_from_origin(&mut self, time: Time) -> Time {
        match time {
            Time::Number(number) => Time::Number(number - *self.origin.get_or_insert(0) as f64),
            date => date,
        }
    }

    /// Keeps the other reading of a date such as 24-03-31 or Mar 31. None if it has no other.
    fn follow_alternative(&mut self, text: &str, stated: Option<DateOrder>) -> Option<()> {
        use Part::{Digits, Month};
        let (day, _) = split_clock(text.trim())?;
        let (parts, length) = parts(day).filter(|_| !day.contains('\''))?;
        let order = match (&parts[..length], stated) {
            ([Digits(_, 2), _, Digits(_, 2)], None) => DateOrder::YearFirst,
            (_, Some(DateOrder::MonthDay | DateOrder::MonthYear)) => return None,
            ([Month(_), Digits(_, 2)], _) => DateOrder::MonthDay,
            _ => return None,
        };
        let (own, other) = (date(day, stated)?, date(day, Some(order))?);
        let days = BTreeMap::new();
        let alternative = self.alternative.get_or_insert(Alternative { order, days });
        alternative.days.insert(other.value() as i64, own);
        (alternative.order == order).then_some(())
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
) -> Result<Option<Time>, Wording> {
    let text = match cell {
        Cell::Date(seconds) if seconds.is_finite() => return Ok(Some(Time::Date(seconds))),
        Cell::Text(text) => text.trim(),
        _ => "",
    };

    if let Some(date) = date(text, order) {
        return Ok(Some(date));
    }
    // A label such as "wave 3" or "t3" counts as its number.
    let label = text.trim_start_matches(|it: char| it.is_alphabetic() || it == '_' || it == ' ');
    let is_label = number::is_digits(label);
    let cell = if is_label { Cell::Text(label) } else { cell };
    match number::number("time", cell, mark) {
        Ok(number) => Ok(number.map(Time::Number)),
        Err(unclear @ Misread::UnclearMark(_)) => Err(unclear.into()),
        Err(_) => {
            use DateOrder::{DayFirst, MonthDay, MonthYear, YearFirst};
            let orders = [YearFirst, DayFirst, MonthDay, MonthYear].into_iter();
            let fitting = orders.filter(|&order| date(text, Some(order)).is_some());
            let fitting: Vec<DateOrder> = fitting.collect();
            let advice = "is a date only once its order is known. To give it, add ";
            let fault = match fitting.is_empty() {
                true => "is neither a number nor a date such as 2024-01-31".into(),
                false => wording![advice, any_of(fitting)],
            };
            let start = format!("time is {}, which ", Key::Name(&cell.to_string()));
            Err(wording![start, fault])
        }
    }
}

pub(crate) fn seconds(date: NaiveDate) -> f64 {
    date.and_time(NaiveTime::MIN).and_utc().timestamp() as f64
}

pub(crate) fn date_time(time: f64) -> DateTime<Utc> {
    DateTime::from_timestamp(time.floor() as i64, 0).unwrap_or_default()
}

pub(crate) fn day_and_month(time: f64) -> (u32, u32) {
    let date = date_time(time);
    (date.day(), date.month())
}

/// The other reading of a date such as 02/01/2024.
pub(crate) fn swap_day_and_month(time: f64) -> f64 {
    let date = date_time(time).date_naive();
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

/// The text of the day, and the seconds since its start.
fn split_clock(text: &str) -> Option<(&str, f64)> {
    // A time of day starts with the digits before the first colon.
    let Some(colon) = text.find(':') else {
        return Some((text, 0.0));
    };
    let day = text[..colon].trim_end_matches(|it: char| it.is_ascii_digit());
    Some((day, clock(&text[day.len()..])?))
}

fn date(text: &str, order: Option<DateOrder>) -> Option<Time> {
    let (day, clock) = split_clock(text)?;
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
    let yearless = |month, day| on(SOME_YEAR, month, day).map(Time::Yearless);
    let is_month_day = order == Some(DateOrder::MonthDay);
    let date = match parts[..length] {
        [Digits(first, 1 | 2), Digits(second, length @ (1 | 2))] if !is_number() => match order? {
            DateOrder::DayFirst => return yearless(second, first),
            DateOrder::MonthDay => return yearless(first, second),
            DateOrder::MonthYear => on(year(second, length)?, first, 1),
            DateOrder::YearFirst => on(year(first, 2)?, second, 1),
            DateOrder::MonthFirst | DateOrder::Numbers => None,
        },
        [Month(m), Digits(d, 1 | 2)] if is_month_day => return yearless(m, d),
        [Digits(y, 4), Digits(m, 1 | 2) | Month(m), Digits(d, 1 | 2)] => on(y as i32, m, d),
        [Digits(y, 2), Digits(m, 1 | 2) | Month(m), Digits(d, 1 | 2)] if is_year_first => {
            on(year(y, 2)?, m, d)
        }
        [Digits(y, 2), Month(m)] if is_year_first => on(year(y, 2)?, m, 1),
        [Digits(d, 1 | 2), Month(m)] if order == Some(DateOrder::DayFirst) => {
            return yearless(m, d);
        }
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
        [Month(m)] => return yearless(m, 1),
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
            let start = word.as_bytes().get(..run.len());
            run.len() >= word.len().min(3) && start.is_some_and(|it| it.eq_ignore_ascii_case(run))
        };
        let part = match run {
            [b'0'..=b'9', ..] if run.len() <= 4 => {
                let append = |value: u32, digit: &u8| 10 * value + u32::from(digit - b'0');
                Part::Digits(run.iter().fold(0, append), run.len())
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
