//! The length of a step.

use std::fmt;
use std::str::FromStr;

use crate::format::dialect::time::DAY;

const YEAR: f64 = 365.25 * DAY;
const MONTH: f64 = YEAR / 12.0;
/// The short word, the long word and the seconds of each unit, from the longest on.
const UNITS: [Unit; 8] = [
    ("y", "year", YEAR),
    ("q", "quarter", 3.0 * MONTH),
    ("mo", "month", MONTH),
    ("w", "week", 7.0 * DAY),
    ("d", "day", DAY),
    ("h", "hour", 3600.0),
    ("min", "minute", 60.0),
    ("s", "second", 1.0),
];

type Unit = (&'static str, &'static str, f64);

/// One length, or a range of them. It has a unit where times are dates.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Period {
    least: f64,
    most: f64,
    unit: Option<Unit>,
}

impl Period {
    /// The plainest period that a gap is of.
    pub(super) fn of_gap(gap: f64, are_dates: bool) -> Self {
        let one = |length: f64, unit| Self {
            least: length,
            most: length,
            unit,
        };
        let is_plain = |unit: &Unit| !["q", "w"].contains(&unit.0);
        let units: Vec<Option<Unit>> = match are_dates {
            true => UNITS.into_iter().filter(is_plain).map(Some).collect(),
            false => vec![None],
        };
        let finest = units[units.len() - 1];
        let whole = |&unit: &Option<Unit>| {
            let size = unit.map_or(1.0, |unit| unit.2);
            let length = (gap / size).round();
            (length >= 1.0 && (gap / size - length).abs() <= 0.1).then(|| one(length, unit))
        };
        let rounded = || one(format!("{gap:.2e}").parse().unwrap_or(gap), finest);
        let plainest = units.iter().find_map(whole).unwrap_or_else(rounded);
        match plainest.fits(gap) {
            true => plainest,
            false => one(gap, finest),
        }
    }

    pub(super) fn has_unit(self) -> bool {
        self.unit.is_some()
    }

    /// Months and years differ in length, and visits come a little early or late. So a gap may be
    /// off by a tenth, but by less than half a unit.
    #[inline]
    pub(super) fn fits(self, gap: f64) -> bool {
        let length = gap / self.unit.map_or(1.0, |unit| unit.2);
        let slack = |end: f64| (0.1 * end).min(0.49);
        length >= self.least - slack(self.least) && length <= self.most + slack(self.most)
    }
}

impl FromStr for Period {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let lengths = text.trim().trim_end_matches(char::is_alphabetic);
        let word = text.trim()[lengths.len()..].to_lowercase();
        let is_called = |unit: &Unit| unit.0 == word || unit.1 == word.trim_end_matches('s');
        let unit = UNITS.into_iter().find(is_called);
        let is_bare_unit = lengths.is_empty() && unit.is_some();
        let lengths = if is_bare_unit { "1" } else { lengths };
        let (least, most) = lengths.split_once("..").unwrap_or((lengths, lengths));
        if let [Ok(least), Ok(most)] = [least, most].map(|length| length.trim().parse::<f64>())
            && 0.0 < least
            && least <= most
            && (unit.is_some() || word.is_empty())
        {
            return Ok(Self { least, most, unit });
        }
        let advice = "write a length or a range, such as 1 or 28..31; for dates, with a unit such \
                      as 7d, 1mo or 1y";
        Err(advice.to_owned())
    }
}

/// As it is typed.
impl fmt::Display for Period {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}", self.least)?;
        if self.most != self.least {
            write!(formatter, "..{}", self.most)?;
        }
        formatter.write_str(self.unit.map_or("", |unit| unit.0))
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn the_period_that_is_advised_for_a_gap_keeps_it(power in -4.0..10.0f64, are_dates: bool) {
            let gap = 10f64.powf(power);
            let advised = Period::of_gap(gap, are_dates).to_string();
            prop_assert!(advised.parse::<Period>().unwrap().fits(gap), "{advised}");
        }
    }

    #[test]
    fn every_month_is_one_month_and_eleven_is_not_ten() {
        let month: Period = "month".parse().unwrap();
        assert_eq!(
            [21, 28, 31, 59].map(|days| month.fits(f64::from(days) * DAY)),
            [false, true, true, false]
        );
        assert!(!"10".parse::<Period>().unwrap().fits(11.0));
    }
}
