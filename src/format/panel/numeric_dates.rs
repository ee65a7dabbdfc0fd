//! Dates that are written as numbers. Taken as such, 202312 and 202401 would be 89 apart.

use std::collections::HashSet;

use chrono::NaiveDate;

use self::Field::{Day, Month, Quarter, ShortYear, Year};
use super::readings::Readings;
use crate::diagnostics::{Remedy, Wording, wording};
use crate::format::dialect::time::{SOME_YEAR, any_of, full_year, seconds};
use crate::options::DateOrder;

/// A part of a date. All but `Year` have two digits.
#[derive(Clone, Copy)]
enum Field {
    Year,
    ShortYear,
    /// One decimal, so 10 for the first.
    Quarter,
    Month,
    Day,
}

/// A way to write a date as a number.
#[derive(Clone, Copy)]
pub(super) struct Form {
    /// The last day of January 2024 in it, or that month.
    pub example: &'static str,
    digits: Digits,
    fields: &'static [Field],
}

/// Gives the digits of a number with no point, if it has the right decimals.
type Digits = fn(f64) -> Option<u32>;

impl Form {
    const fn new(example: &'static str, digits: Digits, fields: &'static [Field]) -> Self {
        Self {
            example,
            digits,
            fields,
        }
    }

    pub fn has_year(self) -> bool {
        self.fields.iter().any(|it| matches!(it, Year | ShortYear))
    }

    pub fn date(self, number: f64) -> Option<f64> {
        let mut rest = (self.digits)(number)?;
        let (mut year, mut month, mut day) = (SOME_YEAR, 1, 1);
        for field in self.fields.iter().rev() {
            let base = if matches!(field, Year) { 10_000 } else { 100 };
            match (field, rest % base) {
                (Year, value) => year = value as i32,
                (ShortYear, value) => year = full_year(value, 2)?,
                (Quarter, value @ (10 | 20 | 30 | 40)) => month = 3 * value / 10 - 2,
                (Quarter, _) => return None,
                (Month, value) => month = value,
                (Day, value) => day = value,
            }
            rest /= base;
        }
        let date = NaiveDate::from_ymd_opt(year, month, day)?;
        (rest == 0 && (1900..=2100).contains(&year)).then(|| seconds(date))
    }
}

fn whole(number: f64) -> Option<u32> {
    (number.fract() == 0.0 && number > 0.0).then_some(number as u32)
}

fn nearly_whole(number: f64) -> Option<u32> {
    whole(number.round()).filter(|_| (number - number.round()).abs() < 1e-6)
}

fn hundredths(number: f64) -> Option<u32> {
    nearly_whole(100.0 * number)
}

const YEAR_MONTH_DAY: Form = Form::new("20240131", whole, &[Year, Month, Day]);
const YEAR_MONTH: Form = Form::new("202401", whole, &[Year, Month]);
const YEAR_POINT_MONTH: Form = Form::new("2024.01", hundredths, &[Year, Month]);
const YEAR_POINT_QUARTER: Form =
    Form::new("2024.1 for a first quarter", hundredths, &[Year, Quarter]);
const DAY_MONTH_YEAR: Form = Form::new("31012024", whole, &[Day, Month, Year]);
const MONTH_DAY_YEAR: Form = Form::new("01312024", whole, &[Month, Day, Year]);
const MONTH_YEAR: Form = Form::new("012024", whole, &[Month, Year]);
const DAY_MONTH_SHORT_YEAR: Form = Form::new("310124", whole, &[Day, Month, ShortYear]);
const MONTH_DAY_SHORT_YEAR: Form = Form::new("013124", whole, &[Month, Day, ShortYear]);
const SHORT_YEAR_MONTH_DAY: Form = Form::new("240131", whole, &[ShortYear, Month, Day]);
const DAY_POINT_MONTH: Form = Form::new("31.01", hundredths, &[Day, Month]);
const MONTH_POINT_DAY: Form = Form::new("01.31", hundredths, &[Month, Day]);
const MONTH_POINT_SHORT_YEAR: Form = Form::new("01.24", hundredths, &[Month, ShortYear]);
const SHORT_YEAR_POINT_MONTH: Form = Form::new("24.01", hundredths, &[ShortYear, Month]);
const DAY_MONTH: Form = Form::new("3101", nearly_whole, &[Day, Month]);
const MONTH_DAY: Form = Form::new("0131", nearly_whole, &[Month, Day]);
const MONTH_SHORT_YEAR: Form = Form::new("0124", nearly_whole, &[Month, ShortYear]);
const SHORT_YEAR_MONTH: Form = Form::new("2401", nearly_whole, &[ShortYear, Month]);

/// The forms that numbers are taken to have only if the user gives this order.
fn forms_in(order: DateOrder) -> &'static [Form] {
    match order {
        DateOrder::DayFirst => &[
            DAY_MONTH_YEAR,
            DAY_MONTH_SHORT_YEAR,
            DAY_POINT_MONTH,
            DAY_MONTH,
        ],
        DateOrder::MonthFirst => &[MONTH_DAY_YEAR, MONTH_YEAR, MONTH_DAY_SHORT_YEAR],
        DateOrder::YearFirst => &[
            YEAR_MONTH,
            SHORT_YEAR_MONTH_DAY,
            SHORT_YEAR_POINT_MONTH,
            SHORT_YEAR_MONTH,
        ],
        DateOrder::MonthDay => &[MONTH_POINT_DAY, MONTH_DAY],
        DateOrder::MonthYear => &[MONTH_YEAR, MONTH_POINT_SHORT_YEAR, MONTH_SHORT_YEAR],
        DateOrder::Numbers => &[],
    }
}

/// Refuses numbers that could be dates in another order, as 31.03 and 30.06 could.
fn check_plain(
    numbers: impl Iterator<Item = f64> + Clone,
    has_padding: bool,
) -> Result<(), Wording> {
    use DateOrder::{DayFirst, MonthDay, MonthFirst, MonthYear, Numbers, YearFirst};
    // A date keeps its leading 0, so a short whole number is a count.
    let is_count = |number: f64| number < 1000.0 && number == f64::from(number as u16);
    if !has_padding && numbers.clone().all(is_count) {
        return Ok(());
    }
    let (mut fitting, mut is_ambiguous) = (Vec::new(), false);
    for order in [DayFirst, MonthYear, MonthDay, MonthFirst, YearFirst] {
        for form in forms_in(order) {
            let mut seen = HashSet::with_hasher(foldhash::fast::RandomState::default());
            let different = numbers.clone().filter(|it| seen.insert(it.to_bits()));
            let both = different.map(|number| Some([number, form.date(number)?]));
            let Some(both) = both.collect::<Option<Vec<_>>>() else {
                continue;
            };
            let readings = Readings::new(both.into_iter());
            is_ambiguous |= !readings.have_one_order() && !readings.favour_chosen();
            fitting.push(order);
            break;
        }
    }
    if !is_ambiguous {
        return Ok(());
    }
    let doubt = "its times could be plain numbers, or dates in another order. To say which, add ";
    fitting.push(Numbers);
    Err(wording![doubt, any_of(fitting)])
}

pub(super) const UNCLEAR_ORDER: &str = "its dates could have the day or the month first";

pub(super) fn unclear_order() -> Wording {
    let doubt = format!("{UNCLEAR_ORDER}. To say which, add ");
    let orders = [DateOrder::DayFirst, DateOrder::MonthFirst];
    wording![doubt, any_of(orders)]
}

/// The form that all the numbers have, or none if they are plain numbers.
pub(super) fn form_of(
    numbers: impl Iterator<Item = f64> + Clone,
    stated: Option<DateOrder>,
    has_padding: bool,
) -> Result<Option<Form>, Wording> {
    if stated == Some(DateOrder::Numbers) {
        return Ok(None);
    }
    let fits = |form: &Form| numbers.clone().all(|number| form.date(number).is_some());
    let has_decimals = |test: fn(u32) -> bool| {
        let mut parts = numbers.clone().map_while(hundredths);
        parts.any(|digits| test(digits % 100))
    };
    let if_stated = stated.map_or(&[][..], forms_in).iter().copied();
    if let Some(form) = if_stated.chain([YEAR_MONTH_DAY, YEAR_MONTH]).find(fits) {
        return Ok(Some(form));
    }

    // A spreadsheet shortens October to 2024.1, so only another month shows that they are months.
    if fits(&YEAR_POINT_MONTH) && has_decimals(|month| month != 10) {
        return Ok(Some(YEAR_POINT_MONTH));
    }
    if fits(&YEAR_POINT_QUARTER) && has_decimals(|decimals| decimals == 40) {
        return Ok(Some(YEAR_POINT_QUARTER));
    }
    let is_bare_month = |number: f64| {
        let parts = hundredths(number).map(|digits| [digits / 100, digits % 100]);
        matches!(parts, Some([1900..=2100, decimals])
            if matches!(decimals, 11 | 12) || (decimals > 0 && decimals % 10 == 0))
    };
    if numbers.clone().all(is_bare_month) && has_decimals(|decimals| decimals % 10 != 0) {
        let cause = "its times look like months, among which 2024.1 and 2024.10 are one number; \
                     write them as 2024-01";
        return Err(cause.into());
    }

    match (stated, fits(&DAY_MONTH_YEAR), fits(&MONTH_DAY_YEAR)) {
        (Some(order), ..) => Err(wording![
            format!("its times are plain numbers, and not all dates that are written {order}"),
            "; leave out ",
            Remedy::named("dates"),
            ", or write them as 2024-01-31"
        ]),
        (None, true, true) => Err(unclear_order()),
        (None, true, false) => Ok(Some(DAY_MONTH_YEAR)),
        (None, false, true) => Ok(Some(MONTH_DAY_YEAR)),
        (None, false, false) => check_plain(numbers.clone(), has_padding).map(|()| None),
    }
}
