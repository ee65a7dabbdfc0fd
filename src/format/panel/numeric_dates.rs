//! Dates that are written as numbers. Taken as such, 202312 and 202401 would be 89 apart.

use std::collections::HashSet;

use chrono::NaiveDate;

use super::rivals::Readings;
use crate::diagnostics::{Remedy, Wording, wording};
use crate::format::dialect::time::{SOME_YEAR, any_of, full_year, seconds};
use crate::options::DateOrder;

/// A way to write a date as a number.
#[derive(Clone, Copy)]
pub(super) struct Form {
    /// The last day of January 2024 in it, or that month.
    pub example: &'static str,
    /// The year, the month and the day.
    split: fn(f64) -> Option<[u32; 3]>,
}

impl Form {
    pub fn has_year(self) -> bool {
        let yearless = [DAY_POINT_MONTH, MONTH_POINT_DAY, DAY_MONTH, MONTH_DAY];
        yearless.iter().all(|form| form.example != self.example)
    }

    pub fn date(self, number: f64) -> Option<f64> {
        let [year, month, day] = (self.split)(number)?;
        let date = NaiveDate::from_ymd_opt(year.try_into().ok()?, month, day);
        date.filter(|_| (1900..=2100).contains(&year)).map(seconds)
    }
}

/// Cuts a whole number into three, of which the last two have so many digits.
fn cut(number: f64, [middle, last]: [u32; 2]) -> Option<[u32; 3]> {
    let whole = (number.fract() == 0.0 && number > 0.0).then_some(number as u32)?;
    let [middle, last] = [10u32.pow(middle), 10u32.pow(last)];
    Some([whole / last / middle, whole / last % middle, whole % last])
}

/// The whole part of a number and its two decimals, if it has no more.
fn hundredths(number: f64) -> Option<[u32; 2]> {
    let scaled = 100.0 * number;
    let [_, whole, decimals] = cut(scaled.round(), [9, 2])?;
    ((scaled - scaled.round()).abs() < 1e-6).then_some([whole, decimals])
}

fn short_year(year: u32) -> Option<u32> {
    full_year(year, 2)
        .filter(|_| year < 100)
        .map(|year| year as u32)
}

const YEAR_MONTH_DAY: Form = Form {
    example: "20240131",
    split: |number| cut(number, [2, 2]),
};
const YEAR_MONTH: Form = Form {
    example: "202401",
    split: |number| cut(number, [2, 0]).map(|[year, month, _]| [year, month, 1]),
};
const YEAR_POINT_MONTH: Form = Form {
    example: "2024.01",
    split: |number| hundredths(number).map(|[year, month]| [year, month, 1]),
};
const YEAR_POINT_QUARTER: Form = Form {
    example: "2024.1 for a first quarter",
    split: |number| match hundredths(number)? {
        [year, decimals @ (10 | 20 | 30 | 40)] => Some([year, 3 * decimals / 10 - 2, 1]),
        _ => None,
    },
};
const DAY_MONTH_YEAR: Form = Form {
    example: "31012024",
    split: |number| cut(number, [2, 4]).map(|[day, month, year]| [year, month, day]),
};
const MONTH_DAY_YEAR: Form = Form {
    example: "01312024",
    split: |number| cut(number, [2, 4]).map(|[month, day, year]| [year, month, day]),
};
const MONTH_YEAR: Form = Form {
    example: "012024",
    split: |number| cut(number, [0, 4]).map(|[month, _, year]| [year, month, 1]),
};
const DAY_MONTH_SHORT_YEAR: Form = Form {
    example: "310124",
    split: |number| {
        cut(number, [2, 2]).and_then(|[day, month, year]| Some([short_year(year)?, month, day]))
    },
};
const MONTH_DAY_SHORT_YEAR: Form = Form {
    example: "013124",
    split: |number| {
        cut(number, [2, 2]).and_then(|[month, day, year]| Some([short_year(year)?, month, day]))
    },
};
const SHORT_YEAR_MONTH_DAY: Form = Form {
    example: "240131",
    split: |number| {
        cut(number, [2, 2]).and_then(|[year, month, day]| Some([short_year(year)?, month, day]))
    },
};

const DAY_POINT_MONTH: Form = Form {
    example: "31.01",
    split: |number| hundredths(number).map(|[day, month]| [SOME_YEAR as u32, month, day]),
};
const MONTH_POINT_DAY: Form = Form {
    example: "01.31",
    split: |number| hundredths(number).map(|[month, day]| [SOME_YEAR as u32, month, day]),
};
const MONTH_POINT_SHORT_YEAR: Form = Form {
    example: "01.24",
    split: |number| {
        hundredths(number).and_then(|[month, year]| Some([short_year(year)?, month, 1]))
    },
};
const SHORT_YEAR_POINT_MONTH: Form = Form {
    example: "24.01",
    split: |number| {
        hundredths(number).and_then(|[year, month]| Some([short_year(year)?, month, 1]))
    },
};
const DAY_MONTH: Form = Form {
    example: "3101",
    split: |number| (DAY_POINT_MONTH.split)(number / 100.0),
};
const MONTH_DAY: Form = Form {
    example: "0131",
    split: |number| (MONTH_POINT_DAY.split)(number / 100.0),
};
const MONTH_SHORT_YEAR: Form = Form {
    example: "0124",
    split: |number| (MONTH_POINT_SHORT_YEAR.split)(number / 100.0),
};
const SHORT_YEAR_MONTH: Form = Form {
    example: "2401",
    split: |number| (SHORT_YEAR_POINT_MONTH.split)(number / 100.0),
};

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
    let (mut fitting, mut is_open) = (Vec::new(), false);
    for order in [DayFirst, MonthYear, MonthDay, MonthFirst, YearFirst] {
        for form in forms_in(order) {
            let mut seen = HashSet::with_hasher(foldhash::fast::RandomState::default());
            let different = numbers
                .clone()
                .filter(|number| seen.insert(number.to_bits()));
            let both = different.map(|number| Some([number, form.date(number)?]));
            let Some(both) = both.collect::<Option<Vec<_>>>() else {
                continue;
            };
            let readings = Readings::new(both.into_iter());
            is_open |= !readings.have_one_order() && !readings.favour_own();
            fitting.push(order);
            break;
        }
    }
    if !is_open {
        return Ok(());
    }
    Err(wording![
        "its times could be plain numbers, or dates in another order. To say which, add ",
        any_of(fitting.into_iter().chain([Numbers]))
    ])
}

pub(super) fn unclear_order() -> Wording {
    wording![
        "its dates could have the day or the month first. To say which, add ",
        any_of([DateOrder::DayFirst, DateOrder::MonthFirst])
    ]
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
        parts.any(|[_, decimals]| test(decimals))
    };
    let if_stated = stated.map_or(&[][..], forms_in);
    let mut forms = if_stated
        .iter()
        .copied()
        .chain([YEAR_MONTH_DAY, YEAR_MONTH]);
    if let Some(form) = forms.find(fits) {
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
        matches!(hundredths(number), Some([1900..=2100, decimals])
            if matches!(decimals, 11 | 12) || (decimals > 0 && decimals % 10 == 0))
    };
    if numbers.clone().all(is_bare_month) && has_decimals(|decimals| decimals % 10 != 0) {
        return Err(
            "its times look like months, among which 2024.1 and 2024.10 are one number; \
             write them as 2024-01"
                .into(),
        );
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
