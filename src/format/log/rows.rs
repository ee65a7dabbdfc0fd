//! A log of observations, read as a stream.

use std::io::BufReader;
use std::path::Path;

use super::json::Keys;
use super::step::{Extras, Step, malformed};
use super::unreadable::Unreadable;
use crate::format::dialect::cell;
use crate::format::dialect::columns::{Column, is_same};
use crate::format::dialect::json_stream::{read_array, read_lines};
use crate::format::dialect::sheet::Sheet;
use crate::format::dialect::text::{Text, code_page_note};
use crate::format::error::FileError;
use crate::format::options::ReadOptions;
use crate::format::probability_columns::has_intervals;
use crate::format::reading::{Reading, Refusal};

const STEPS: &[Column] = &[Column::State, Column::Action, Column::NextState];
const DRAWS: &[Column] = &[Column::Law, Column::Outcome];
const SERIES: &[Column] = &[Column::Outcome];

/// A file of either kind that `solve` takes.
pub(crate) enum Data {
    Log(Log),
    Table(Box<Sheet>),
}

pub(crate) enum Log {
    /// With the law, if it is a series.
    Delimited(Box<Sheet>, Option<String>),
    Json(Text, ReadOptions),
}

impl Data {
    pub fn open(path: &Path, options: &ReadOptions) -> Result<Self, FileError> {
        Self::new(Text::open(path)?, options)
    }

    pub fn new(text: Text, options: &ReadOptions) -> Result<Self, FileError> {
        let mut start = text
            .sample
            .iter()
            .filter(|byte| !byte.is_ascii_whitespace());
        if matches!(
            (start.next(), start.next()),
            (Some(b'{'), _) | (Some(b'['), Some(b'{' | b']'))
        ) {
            return Ok(Self::Log(Log::Json(text, options.clone())));
        }
        let renames = &options.renames;
        if options.law.is_some() {
            let sheet = Box::new(Sheet::open(text, SERIES, renames)?);
            return Ok(Self::Log(Log::Delimited(sheet, options.law.clone())));
        }
        let sheet = Box::new(Sheet::open_any(text, &[STEPS, DRAWS], renames)?);
        if has_intervals(&sheet) {
            return Ok(Self::Table(sheet));
        }
        let is_craam = is_same(sheet.header(Column::State), "idstatefrom");
        let is_mapped = renames
            .0
            .iter()
            .any(|rename| rename.column == Column::Probability);
        match (sheet.has(Column::Probability), is_craam || is_mapped) {
            (true, true) => Ok(Self::Table(sheet)),
            (false, true) => {
                Err(sheet
                    .error("no column is called probability; rename it, or map it with --column probability=HEADER; \
                            intervals need both probability_low and probability_high"))
            }
            _ => Ok(Self::Log(Log::Delimited(sheet, None))),
        }
    }
}

impl Log {
    pub fn name(&self) -> &str {
        match self {
            Self::Delimited(sheet, _) => &sheet.name,
            Self::Json(text, _) => &text.name,
        }
    }

    pub fn has_reward_column(&self) -> bool {
        matches!(self, Self::Delimited(sheet, _) if sheet.has(Column::Reward))
    }

    /// Hands over every row, or the reason why it could not be read.
    pub fn for_each(
        self,
        reading: &mut Reading<'_>,
        mut visit: impl FnMut(Result<Step<'_>, Unreadable>) -> Result<(), Refusal>,
    ) -> Result<(), FileError> {
        match self {
            Self::Delimited(mut sheet, series) => {
                let series = series.as_deref();
                while sheet.advance()? {
                    reading.settle(
                        visit(
                            step_of(&sheet, series)
                                .map_err(|cause| unreadable(&sheet, series, cause)),
                        ),
                        |cause| sheet.error(cause),
                    )?;
                }
                reading.notes.extend(sheet.notes());
                if sheet.has(Column::Probability) {
                    reading.notes.push(format!(
                        "{} was read as a log, with its probability column ignored; if it is a table, add --column probability=probability",
                        sheet.name
                    ));
                }
            }
            Self::Json(text, options) => {
                let (name, is_array) = (
                    text.name.clone(),
                    text.sample.trim_ascii_start().starts_with(b"["),
                );
                let mut stream = BufReader::with_capacity(64 * 1024, text.into_stream(0));
                let mut take = |json: &str, place: &dyn Fn(&str) -> FileError| {
                    let keys = Keys::Loose(&options.renames);
                    let step = match &options.law {
                        Some(law) => keys.draw(law, json),
                        None => keys.step(json),
                    };
                    reading.settle(visit(step), place)
                };
                if is_array {
                    read_array(&name, stream, &mut take)?;
                } else if read_lines(&name, &mut stream, &mut take)? {
                    reading.notes.push(code_page_note(&name));
                }
            }
        }
        reading.finish();
        Ok(())
    }
}

/// The law that the row is a draw of, if it is one.
#[inline]
fn law_of<'a>(sheet: &'a Sheet, series: Option<&'a str>) -> Option<&'a str> {
    if series.is_some() || !sheet.has(Column::Law) {
        return series;
    }
    let state = sheet.cell(Column::State).trim();
    // R writes NA where a row has no state.
    let has_no_state =
        state.is_empty() || (cell::is_missing(state) && sheet.cell(Column::Action).trim() == state);
    sheet.required(Column::Law).ok().filter(|_| has_no_state)
}

#[cold]
fn unreadable(sheet: &Sheet, series: Option<&str>, cause: String) -> Unreadable {
    let law = law_of(sheet, series);
    let [state, action] = [Column::State, Column::Action]
        .map(|column| sheet.required(column).ok().filter(|_| law.is_none()));
    let count = cell::whole("count", sheet.cell(Column::Count), sheet.mark);
    Unreadable::new(malformed(cause), state, action, count.ok().flatten()).of_law(law)
}

#[inline]
fn step_of<'a>(sheet: &'a Sheet, series: Option<&'a str>) -> Result<Step<'a>, String> {
    sheet.check_width()?;
    let extras = Extras {
        reward: sheet.cell(Column::Reward),
        reward_variance: sheet.cell(Column::RewardVariance),
        count: sheet.cell(Column::Count),
        outcome: sheet.cell(Column::Outcome),
        epoch: sheet.cell(Column::Epoch),
    };
    if let Some(law) = law_of(sheet, series) {
        return Ok(Step::draw(law.into(), &extras, sheet.mark));
    }
    if !sheet.has(Column::State) {
        return Err("law is missing".to_owned());
    }
    let names = [
        sheet.required(Column::State)?,
        sheet.required(Column::Action)?,
        sheet.required(Column::NextState)?,
    ];
    let mut step = Step::new(names.map(Into::into), &extras, sheet.mark);
    step.done = cell::truth("done", sheet.cell(Column::Done))?;
    Ok(step)
}
