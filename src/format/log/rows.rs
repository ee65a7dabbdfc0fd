//! A log of observations, read as a stream.

use std::io::BufReader;
use std::path::Path;

use super::json::Keys;
use super::step::{Extras, Step, malformed};
use super::unreadable::Unreadable;
use crate::format::dialect::cell;
use crate::format::dialect::columns::{Column, Renames, is_same};
use crate::format::dialect::json_stream::{read_array, read_lines};
use crate::format::dialect::sheet::Sheet;
use crate::format::dialect::text::{Text, code_page_note};
use crate::format::error::FileError;
use crate::format::reading::{Reading, Refusal};

const REQUIRED: [Column; 3] = [Column::State, Column::Action, Column::NextState];

/// A file of either kind that `solve` takes.
pub(crate) enum Data {
    Log(Log),
    Table(Box<Sheet>),
}

pub(crate) enum Log {
    Delimited(Box<Sheet>),
    Json(Text, Renames),
}

impl Data {
    pub fn open(path: &Path, renames: &Renames) -> Result<Self, FileError> {
        Self::new(Text::open(path)?, renames)
    }

    pub fn new(text: Text, renames: &Renames) -> Result<Self, FileError> {
        let mut start = text
            .sample
            .iter()
            .filter(|byte| !byte.is_ascii_whitespace());
        if matches!(
            (start.next(), start.next()),
            (Some(b'{'), _) | (Some(b'['), Some(b'{' | b']'))
        ) {
            return Ok(Self::Log(Log::Json(text, renames.clone())));
        }
        let sheet = Box::new(Sheet::open(text, &REQUIRED, renames)?);
        let is_craam = is_same(sheet.header(Column::State), "idstatefrom");
        let is_mapped = renames
            .0
            .iter()
            .any(|rename| rename.column == Column::Probability);
        match (sheet.has(Column::Probability), is_craam || is_mapped) {
            (true, true) => Ok(Self::Table(sheet)),
            (false, true) => {
                Err(sheet
                    .error("no column is called probability; rename it, or map it with --column probability=HEADER"))
            }
            _ => Ok(Self::Log(Log::Delimited(sheet))),
        }
    }
}

impl Log {
    pub fn name(&self) -> &str {
        match self {
            Self::Delimited(sheet) => &sheet.name,
            Self::Json(text, _) => &text.name,
        }
    }

    pub fn has_reward_column(&self) -> bool {
        matches!(self, Self::Delimited(sheet) if sheet.has(Column::Reward))
    }

    /// Hands over every row, or the reason why it could not be read.
    pub fn for_each(
        self,
        reading: &mut Reading<'_>,
        mut visit: impl FnMut(Result<Step<'_>, Unreadable>) -> Result<(), Refusal>,
    ) -> Result<(), FileError> {
        match self {
            Self::Delimited(mut sheet) => {
                while sheet.advance()? {
                    reading.settle(
                        visit(step_of(&sheet).map_err(|cause| unreadable(&sheet, cause))),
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
            Self::Json(text, renames) => {
                let (name, is_array) = (
                    text.name.clone(),
                    text.sample.trim_ascii_start().starts_with(b"["),
                );
                let mut stream = BufReader::with_capacity(64 * 1024, text.into_stream(0));
                let mut take = |json: &str, place: &dyn Fn(&str) -> FileError| {
                    reading.settle(visit(Keys::Loose(&renames).step(json)), place)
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

#[cold]
fn unreadable(sheet: &Sheet, cause: String) -> Unreadable {
    let [state, action] = [Column::State, Column::Action].map(|column| sheet.required(column).ok());
    let count = cell::whole("count", sheet.cell(Column::Count), sheet.mark);
    Unreadable::new(malformed(cause), state, action, count.ok().flatten())
}

#[inline]
fn step_of(sheet: &Sheet) -> Result<Step<'_>, String> {
    sheet.check_width()?;
    let names = [
        sheet.required(Column::State)?,
        sheet.required(Column::Action)?,
        sheet.required(Column::NextState)?,
    ];
    let [reward, count, outcome, epoch] = [
        Column::Reward,
        Column::Count,
        Column::Outcome,
        Column::Epoch,
    ]
    .map(|it| sheet.cell(it));
    let mut step = Step::new(
        names.map(Into::into),
        &Extras {
            reward,
            reward_variance: sheet.cell(Column::RewardVariance),
            count,
            outcome,
            epoch,
        },
        sheet.mark,
    );
    step.done = cell::truth("done", sheet.cell(Column::Done))?;
    Ok(step)
}
