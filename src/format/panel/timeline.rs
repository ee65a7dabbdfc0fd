//! Puts the times of a panel on one scale. How a date is to be read can depend on all the others.

use super::cyclic_times::{Cycle, are_times_of_day};
use super::numeric_dates::{UNCLEAR_ORDER, form_of, unclear_order};
use super::readings::Readings;
use super::row::Row;
use crate::diagnostics::{Remedy, Wording, wording};
use crate::format::dialect::time::{
    Alternative, FirstTime, Time, TimeReader, any_of, day_and_month, swap_day_and_month,
};
use crate::options::DateOrder;

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Number,
    Date,
    Yearless,
}

impl Kind {
    fn words(self) -> &'static str {
        match self {
            Self::Number => "a number",
            Self::Date => "a date",
            Self::Yearless => "a date with no year",
        }
    }
}

#[derive(Default)]
pub(super) struct Timeline {
    /// The kind of the first time, and its line.
    first: Option<(Kind, u64)>,
    /// The first line with the day surely first, and with the month.
    day_first: Option<u64>,
    month_first: Option<u64>,
    /// For each row up to the last such: whether its day and month could be the other way round.
    is_ambiguous: Vec<bool>,
    rows: usize,
}

impl Timeline {
    /// Takes the time of the next row, and returns it as far as it can be told yet.
    #[inline]
    pub fn add(&mut self, time: Time, line: u64) -> Result<f64, String> {
        let own = match time {
            Time::Number(_) => Kind::Number,
            Time::Yearless(_) => Kind::Yearless,
            _ => Kind::Date,
        };
        let (other, line_of_other) = *self.first.get_or_insert((own, line));
        if own != other {
            let (own, other) = (own.words(), other.words());
            let cause = format!("time is {own}, but on line {line_of_other} it is {other}");
            return Err(cause);
        }
        self.rows += 1;
        match time {
            Time::DayFirst(_) => _ = self.day_first.get_or_insert(line),
            Time::MonthFirst(_) => _ = self.month_first.get_or_insert(line),
            Time::Either(_) => {
                self.is_ambiguous.resize(self.rows - 1, false);
                self.is_ambiguous.push(true);
            }
            Time::Number(_) | Time::Date(_) | Time::Yearless(_) => {}
        }
        Ok(time.value())
    }

    /// Corrects the times of the rows, which are in the file's order. Returns whether they are
    /// dates.
    pub fn resolve(
        self,
        rows: &mut [Row],
        reader: &TimeReader,
        dates: Option<DateOrder>,
        first_time: Option<FirstTime>,
        notes: &mut Vec<Wording>,
    ) -> Result<bool, Wording> {
        let Some((kind, _)) = self.first else {
            return Ok(false);
        };
        let mut are_dates = true;
        let cycle = match kind {
            Kind::Number => {
                let form = form_of(rows.iter().map(|row| row.time), dates, reader.has_padding)?;
                are_dates = form.is_some();
                if let Some(form) = form {
                    for row in rows.iter_mut() {
                        row.time = form.date(row.time).unwrap_or(row.time);
                    }
                    let read = "its times were read as dates, in the form ";
                    notes.push(wording![read, form.example]);
                }
                form.filter(|form| !form.has_year()).map(|_| Cycle::Year)
            }
            Kind::Yearless => Some(Cycle::Year),
            Kind::Date => {
                let alternative = reader.alternative.as_ref();
                let order = self.resolve_order(rows, dates, alternative.is_some(), notes)?;
                if let Some(alternative) = alternative {
                    check_alternative(alternative, order, notes)?;
                }
                are_times_of_day(rows).then_some(Cycle::Day)
            }
        };
        if let Some(cycle) = cycle {
            cycle.unwrap_times(rows, first_time, notes)?;
        } else if first_time.is_some() {
            let cause = "its times lack neither a date nor a year; leave out ";
            return Err(wording![cause, Remedy::named("first_time")]);
        }
        if are_dates {
            round_to_microseconds(rows);
        }
        Ok(are_dates)
    }

    fn ambiguous_times<'a>(&self, rows: &'a mut [Row]) -> impl Iterator<Item = &'a mut f64> {
        let rows = rows.iter_mut().zip(&self.is_ambiguous);
        rows.filter_map(|(row, is_ambiguous)| is_ambiguous.then_some(&mut row.time))
    }

    /// Decides between the day and the month as the first number, and corrects the dates.
    fn resolve_order(
        &self,
        rows: &mut [Row],
        stated: Option<DateOrder>,
        has_alternative: bool,
        notes: &mut Vec<Wording>,
    ) -> Result<DateOrder, Wording> {
        let dates = Remedy::named("dates");
        let year_first = Remedy::set("dates", DateOrder::YearFirst);
        let may_be_year_first = has_alternative && stated.is_none();
        let or_year_first = |cause: Wording, words: &str| match may_be_year_first {
            true => wording![cause, words, year_first.clone()],
            false => cause,
        };
        let unclear = || or_year_first(unclear_order(), "; if the year is first, add ");
        let stated = match stated {
            Some(DateOrder::MonthDay | DateOrder::MonthYear) => Some(DateOrder::MonthFirst),
            Some(DateOrder::Numbers) => {
                return Err(wording!["its times are dates; leave out ", dates]);
            }
            stated => stated,
        };
        let order = match (stated, self.day_first, self.month_first) {
            (_, Some(one), Some(other)) => {
                let cause = format!(
                    "the date on line {one} has the day first, and that on line {other} the \
                     month; write them all alike"
                );
                return Err(or_year_first(cause.into(), ". If the year is first, add "));
            }
            (Some(DateOrder::DayFirst | DateOrder::YearFirst), _, Some(line))
            | (Some(DateOrder::MonthFirst | DateOrder::YearFirst), Some(line), _) => {
                let cause = format!("the date on line {line} is not in the order that ");
                return Err(wording![cause, dates, " gives"]);
            }
            (Some(DateOrder::YearFirst), ..) if !self.is_ambiguous.is_empty() => {
                return Err(unclear());
            }
            (Some(order), ..) => order,
            (_, Some(_), _) => DateOrder::DayFirst,
            (_, _, Some(_)) => DateOrder::MonthFirst,
            _ if self.is_ambiguous.is_empty() => DateOrder::DayFirst,
            _ => {
                // If one of the two numbers never changes, it is the day of monthly or yearly
                // records.
                let mut seen = [0u32; 2];
                for time in self.ambiguous_times(rows) {
                    let (first, second) = day_and_month(*time);
                    seen = [seen[0] | 1 << first, seen[1] | 1 << second];
                }
                let order = match seen.map(u32::count_ones) {
                    [1, 1] if seen[1] == 1 << 1 => DateOrder::MonthFirst,
                    [1, _] => DateOrder::DayFirst,
                    [_, 1] => DateOrder::MonthFirst,
                    _ => return Err(unclear()),
                };
                let read = format!("{UNCLEAR_ORDER}, and were read {order}; ");
                notes.push(wording![read, dates, " settles it"]);
                order
            }
        };
        if order == DateOrder::MonthFirst {
            for time in self.ambiguous_times(rows) {
                *time = swap_day_and_month(*time);
            }
        }
        Ok(order)
    }
}

/// Refuses dates that were read in `order`, if another fits too and would change the steps.
fn check_alternative(
    alternative: &Alternative,
    order: DateOrder,
    notes: &mut Vec<Wording>,
) -> Result<(), Wording> {
    let as_read = |time: Time| match time {
        Time::Either(time) if order == DateOrder::MonthFirst => swap_day_and_month(time),
        time => time.value(),
    };
    let days = alternative.days.iter();
    let readings = Readings::new(days.map(|(&other, &own)| [as_read(own), other as f64]));
    if readings.have_similar_gaps() {
        return Ok(());
    }
    let (own, question) = match alternative.order {
        DateOrder::MonthDay => (
            DateOrder::MonthYear,
            "the number after each month could be a day or a year",
        ),
        _ => (order, "its dates could have the year first or last"),
    };
    if readings.favour_chosen() {
        let read =
            format!("{question}; they were read {own}, since only so are they evenly spaced. ");
        notes.push(wording![read, Remedy::named("dates"), " settles it"]);
        return Ok(());
    }
    let mut orders = [own, alternative.order];
    if readings.is_alternative_denser() {
        orders.reverse();
    }
    Err(wording![question, ". To say which, add ", any_of(orders)])
}

/// Seconds since 1970 are off by up to a quarter of a microsecond, which would make short gaps
/// uneven. Counted from a time nearby, they are not.
fn round_to_microseconds(rows: &mut [Row]) {
    let origin = rows.first().map_or(0.0, |row| row.time.floor());
    for row in rows {
        row.time -= origin;
        let is_whole = row.time == row.time as i64 as f64;
        if !is_whole {
            row.time = (row.time * 1e6).round() / 1e6;
        }
    }
}
