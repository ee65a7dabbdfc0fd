//! Times of day with no date, and dates with no year. They lie on a circle, which must be cut
//! somewhere to give them an order.

use chrono::Datelike;

use super::row::Row;
use crate::diagnostics::{Remedy, Wording, wording};
use crate::format::dialect::time::{DAY, FirstTime, MONTHS, SOME_YEAR_START, date_time};

const LEAP_DAY: f64 = SOME_YEAR_START + 59.0 * DAY;
/// A workbook puts a bare time of day on one of the two days from this one, 30 December 1899.
const WORKBOOK_START: f64 = -25_569.0 * DAY;
/// Midnight or the new year is taken as the cut if its gap is this many times any other.
const CLEAR_RATIO: f64 = 2.5;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Cycle {
    Day,
    Year,
}

/// Whether the dates are just times of day.
pub(super) fn are_times_of_day(rows: &[Row]) -> bool {
    // A time zone can move one into the day before or after.
    let is_bare = |time: f64| {
        (-DAY..2.0 * DAY).contains(&time) || (0.0..2.0 * DAY).contains(&(time - WORKBOOK_START))
    };
    let times = || rows.iter().map(|row| row.time);
    times().all(is_bare)
        && times().fold(f64::MIN, f64::max) - times().fold(f64::MAX, f64::min) < DAY
}

impl Cycle {
    /// A time as the option `first_time` takes it.
    fn typed(self, time: f64) -> String {
        let time = date_time(time);
        match self {
            Self::Day => time.time().to_string(),
            Self::Year => format!("{}-{}", &MONTHS[time.month0() as usize][..3], time.day()),
        }
    }

    /// Cuts the circle at the first time, and counts the others from there.
    pub fn unwrap_times(
        self,
        rows: &mut [Row],
        stated: Option<FirstTime>,
        notes: &mut Vec<Wording>,
    ) -> Result<(), Wording> {
        let (unit, lack, example) = match self {
            Self::Day => ("day", "date", "22:00"),
            Self::Year => ("year", "year", "Dec-14"),
        };
        // The year is a leap year only if a row says so.
        let is_leap_day = |row: &Row| (0.0..DAY).contains(&(row.time - LEAP_DAY));
        let skips_leap_day = self == Self::Year && !rows.iter().any(is_leap_day);
        let place = |time: f64| match skips_leap_day && time >= LEAP_DAY + DAY {
            true => time - DAY,
            false => time,
        };
        let length = match self {
            Self::Day => DAY,
            Self::Year if skips_leap_day => 365.0 * DAY,
            Self::Year => 366.0 * DAY,
        };

        let first = match (stated, self) {
            (Some(FirstTime::OfDay(time)), Self::Day)
            | (Some(FirstTime::OfYear(time)), Self::Year) => time,
            (Some(_), _) => {
                return Err(wording![
                    format!("its times have no {lack}, so "),
                    Remedy::named("first_time"),
                    format!(" must be written like {example}")
                ]);
            }
            (None, _) => {
                let mut times: Vec<f64> = rows.iter().map(|row| row.time).collect();
                times.sort_unstable_by(f64::total_cmp);
                let (earliest, latest) = (times[0], times[times.len() - 1]);
                let outer_gap = length - (place(latest) - place(earliest));
                let gaps = times.windows(2).map(|two| (two[1] - two[0], two[1]));
                let widest = gaps.max_by(|one, other| one.0.total_cmp(&other.0));
                if let Some((gap, after)) = widest.filter(|it| CLEAR_RATIO * it.0 > outer_gap) {
                    let is_clear = gap > 1.15 * outer_gap;
                    let first = self.typed(if is_clear { after } else { earliest });
                    return Err(wording![
                        format!(
                            "its times have no {lack}, and may run on into the next {unit}. If \
                             the records start at {first}, add "
                        ),
                        Remedy::set("first_time", first),
                        "; if not, give their first time there, or write the times in full"
                    ]);
                }
                notes.push(wording![
                    format!("its times have no {lack}, and were taken to lie in one {unit}"),
                    "; if they run on into the next, ",
                    Remedy::named("first_time"),
                    " says where they start"
                ]);
                earliest
            }
        };
        for row in rows {
            row.time = (place(row.time) - place(first)).rem_euclid(length);
        }
        Ok(())
    }
}
