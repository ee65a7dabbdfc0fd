//! Puts the times of a panel on one scale. How a date is to be read can depend on all the others.

use super::numeric_dates::{UNCLEAR_ORDER, form_of};
use crate::format::dialect::time::{DateOrder, Time, day_and_month, swap_day_and_month};

/// A row that has a time.
pub(super) trait Timed {
    fn time(&self) -> f64;
    fn time_mut(&mut self) -> &mut f64;
}

#[derive(Default)]
pub(super) struct Timeline {
    /// The first line with a number, with a date, with the day surely first, and with the month.
    number: Option<u64>,
    date: Option<u64>,
    day_first: Option<u64>,
    month_first: Option<u64>,
    /// For each row up to the last such: whether its day and month could be the other way round.
    is_open: Vec<bool>,
    rows: usize,
}

impl Timeline {
    /// Takes the time of the next row, and returns it as far as it can be told yet.
    #[inline]
    pub fn add(&mut self, time: Time, line: u64) -> Result<f64, String> {
        let (own, other) = match time {
            Time::Number(_) => (
                &mut self.number,
                self.date.map(|line| ("a number", "a date", line)),
            ),
            _ => (
                &mut self.date,
                self.number.map(|line| ("a date", "a number", line)),
            ),
        };
        if let Some((own, other, line)) = other {
            return Err(format!("time is {own}, but on line {line} it is {other}"));
        }
        own.get_or_insert(line);
        self.rows += 1;
        match time {
            Time::DayFirst(_) => _ = self.day_first.get_or_insert(line),
            Time::MonthFirst(_) => _ = self.month_first.get_or_insert(line),
            Time::Either(_) => {
                self.is_open.resize(self.rows - 1, false);
                self.is_open.push(true);
            }
            Time::Number(_) | Time::Date(_) => {}
        }
        let (Time::Number(value)
        | Time::Date(value)
        | Time::DayFirst(value)
        | Time::MonthFirst(value)
        | Time::Either(value)) = time;
        Ok(value)
    }

    /// Corrects the times of the rows, which are in the file's order. Returns whether they are
    /// dates.
    pub fn settle<R: Timed>(
        self,
        rows: &mut [R],
        stated: Option<DateOrder>,
        notes: &mut Vec<String>,
    ) -> Result<bool, String> {
        if rows.is_empty() {
            return Ok(false);
        }
        if self.date.is_none() {
            let Some(form) = form_of(rows.iter().map(R::time), stated)? else {
                return Ok(false);
            };
            for row in rows {
                *row.time_mut() = form.date(row.time()).unwrap_or(row.time());
            }
            notes.push(format!(
                "its times were read as dates, in the form {}",
                form.example
            ));
            return Ok(true);
        }
        let open = |rows: &mut [R], visit: &mut dyn FnMut(&mut f64)| {
            let open = rows
                .iter_mut()
                .zip(&self.is_open)
                .filter(|(_, is_open)| **is_open);
            open.for_each(|(row, _)| visit(row.time_mut()));
        };
        let order = match (stated, self.day_first, self.month_first) {
            (_, Some(one), Some(other)) => {
                return Err(format!(
                    "the date on line {one} has the day first, and that on line {other} the \
                     month; write them all alike"
                ));
            }
            (Some(DateOrder::DayFirst | DateOrder::YearFirst), _, Some(line))
            | (Some(DateOrder::MonthFirst | DateOrder::YearFirst), Some(line), _) => {
                return Err(format!(
                    "the date on line {line} is not in the order that --dates gives"
                ));
            }
            (Some(DateOrder::YearFirst), ..) if !self.is_open.is_empty() => {
                return Err(UNCLEAR_ORDER.to_owned());
            }
            (Some(order), ..) => order,
            (_, Some(_), _) => DateOrder::DayFirst,
            (_, _, Some(_)) => DateOrder::MonthFirst,
            _ if self.is_open.is_empty() => DateOrder::DayFirst,
            _ => {
                // If one of the two numbers never changes, it is the day of monthly or yearly
                // records.
                let mut seen = [0u32; 2];
                open(rows, &mut |time| {
                    let (first, second) = day_and_month(*time);
                    seen = [seen[0] | 1 << first, seen[1] | 1 << second];
                });
                let order = match seen.map(u32::count_ones) {
                    [1, 1] if seen[1] == 1 << 1 => DateOrder::MonthFirst,
                    [1, _] => DateOrder::DayFirst,
                    [_, 1] => DateOrder::MonthFirst,
                    _ => return Err(UNCLEAR_ORDER.to_owned()),
                };
                notes.push(format!(
                    "its dates could have the day or the month first, and were read {order}; \
                     --dates settles it"
                ));
                order
            }
        };
        if order == DateOrder::MonthFirst {
            open(rows, &mut |time| *time = swap_day_and_month(*time));
        }
        Ok(true)
    }
}
