//! A policy to evaluate: whatever `solve` printed, or a CSV of states and actions.

use std::io::Cursor;

use serde_json::value::RawValue;

use super::dialect::cell::{self, DecimalMark};
use super::dialect::columns::{Column, Renames};
use super::dialect::sheet::Sheet;
use super::dialect::text::Text;
use super::error::FileError;
use super::log::json::{Fields, Keys};
use crate::model::{Key, Model};

/// The actions read so far: those for one epoch, and those for every epoch.
struct Choices<'a> {
    model: &'a Model,
    by_epoch: Vec<Option<usize>>,
    always: Vec<Option<usize>>,
}

impl Choices<'_> {
    fn add(&mut self, state: &str, action: &str, epoch: &str) -> Result<(), String> {
        let (model, index) = (self.model, cell::find(self.model.states(), "state", state)?);
        if model.is_terminal(index) {
            return Ok(());
        }
        let action = cell::find(model.actions(), "action", action)?;
        let slot = match cell::whole("epoch", epoch, DecimalMark::Point)? {
            None => &mut self.always[index],
            Some(epoch) if epoch < model.settings().horizon.unwrap_or(0) as u64 => {
                &mut self.by_epoch[epoch as usize * model.states().len() + index]
            }
            Some(epoch) => {
                return Err(format!(
                    "the model has no epoch {epoch}; give it the same --horizon"
                ));
            }
        };
        match slot.replace(action) {
            Some(earlier) if earlier != action => {
                Err(format!("state {} is given two actions", Key::Name(state)))
            }
            _ => Ok(()),
        }
    }
}

/// The action of each epoch and state, as far as the file gives them.
pub(crate) fn read(
    text: Text,
    model: &Model,
    notes: &mut Vec<String>,
) -> Result<Vec<Option<usize>>, FileError> {
    let (name, text) = (text.name.clone(), text.into_string(notes)?);
    let mut choices = Choices {
        model,
        by_epoch: vec![None; model.entries()],
        always: vec![None; model.states().len()],
    };
    let header = text.lines().next().unwrap_or_default();
    if text.trim_start().starts_with('{') {
        read_json(&name, &text, &mut choices)?;
    } else if header.contains("  ") && !header.contains([',', ';', '\t']) {
        read_table(&name, &text, &mut choices)?;
    } else {
        // Two columns need no header.
        let delimiter = [',', ';', '\t']
            .into_iter()
            .find(|&it| header.contains(it))
            .unwrap_or(',');
        let cells: Vec<&str> = header
            .split(delimiter)
            .map(|cell| cell.trim_matches('"'))
            .collect();
        let is_bare = cells.len() == 2
            && cell::find(model.states(), "state", cells[0]).is_ok()
            && cells[1] != "action";
        let text = if is_bare {
            format!("state{delimiter}action\n{text}")
        } else {
            text
        };
        let text = Text::new(name.clone(), Box::new(Cursor::new(text)))?;
        let mut sheet = Sheet::open(text, &[Column::State, Column::Action], &Renames::default())?;
        while sheet.advance()? {
            let added = sheet
                .check_width()
                .and_then(|()| sheet.required(Column::State))
                .and_then(|state| {
                    choices.add(
                        state,
                        sheet.required(Column::Action).unwrap_or_default(),
                        sheet.cell(Column::Epoch),
                    )
                });
            added.map_err(|cause| {
                FileError::at_line(&name, sheet.line() - u64::from(is_bare), cause)
            })?;
        }
    }
    Ok(choices
        .by_epoch
        .iter()
        .zip(choices.always.iter().cycle())
        .map(|(own, always)| own.or(*always))
        .collect())
}

fn read_json(name: &str, text: &str, choices: &mut Choices<'_>) -> Result<(), FileError> {
    #[derive(serde::Deserialize)]
    struct Printed<'a> {
        #[serde(borrow)]
        states: Vec<&'a RawValue>,
    }
    let printed: Printed<'_> = serde_json::from_str(text)
        .map_err(|cause| FileError::new(name, format_args!("not a policy: {cause}")))?;
    for (number, entry) in (1..).zip(printed.states) {
        let added = Fields::parse(entry.get(), Keys::Loose(&Renames::default()))
            .map_err(|it| it.reason)
            .and_then(|fields| {
                let text = |column: Column| {
                    if fields.has(column) {
                        fields.name(column).map_err(|it| it.reason)
                    } else {
                        Ok("".into())
                    }
                };
                choices.add(
                    &text(Column::State)?,
                    &text(Column::Action)?,
                    &text(Column::Epoch)?,
                )
            });
        added.map_err(|cause| FileError::new(format_args!("{name}, entry {number}"), cause))?;
    }
    Ok(())
}

/// In a printed table, two spaces or more part the columns.
fn read_table(name: &str, text: &str, choices: &mut Choices<'_>) -> Result<(), FileError> {
    let mut lines = text.lines().map(|line| {
        line.split("  ")
            .map(str::trim)
            .filter(|it| !it.is_empty())
            .collect::<Vec<_>>()
    });
    let headers = lines.next().unwrap_or_default();
    for (line, cells) in (2..).zip(lines).filter(|(_, cells)| !cells.is_empty()) {
        let cell = |header: &str| {
            headers
                .iter()
                .position(|it| *it == header)
                .and_then(|at| cells.get(at))
                .copied()
                .unwrap_or("")
        };
        choices
            .add(cell("state"), cell("action"), cell("epoch"))
            .map_err(|cause| FileError::at_line(name, line, cause))?;
    }
    Ok(())
}
