//! A policy to evaluate, or a baseline: whatever `solve` printed, or a CSV of states and actions.
//!
//! With a column `probability` the policy is mixed, and a state has a row for each of its actions.

use std::path::PathBuf;

use serde_json::value::RawValue;

use super::dialect::cell::{self, DecimalMark};
use super::dialect::columns::{Column, Renames};
use super::dialect::number;
use super::dialect::rows::Cell;
use super::dialect::sheet::Sheet;
use super::dialect::text::Text;
use super::log::json::{Fields, Keys};
use crate::diagnostics::{Error, Note, Place, Remedy, Wording, wording};
use crate::model::{Baseline, CheckedPolicy, Key, Model, ModelBuilder, Names};
use crate::options::CodePage;

/// A policy to evaluate, or a baseline.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum GivenPolicy {
    /// Its file.
    Path(PathBuf),
    /// What messages call it, and the text of its file.
    Text(String, String),
    /// What messages call it, and its actions.
    Choices(String, Vec<Choice>),
}

/// One action of a given policy, by name.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Choice {
    /// The state.
    pub state: String,
    /// The action.
    pub action: String,
    /// In a mixed policy: the chance of the action.
    pub probability: Option<f64>,
    /// None for every epoch that has no choice of its own.
    pub epoch: Option<usize>,
}

impl Choice {
    /// The action that is always taken in a state.
    pub fn new(state: impl Into<String>, action: impl Into<String>) -> Self {
        Self {
            state: state.into(),
            action: action.into(),
            probability: None,
            epoch: None,
        }
    }
}

/// What must be known of a model to read a policy for it.
#[derive(Clone, Copy)]
struct Outline<'a> {
    states: &'a Names,
    actions: &'a Names,
    horizon: Option<usize>,
    is_terminal: &'a dyn Fn(usize) -> bool,
}

/// Actions with their probabilities.
type Draws = Vec<(usize, f64)>;

/// The policy of a file, in the form for each of its uses.
pub(crate) struct ReadPolicy {
    pub baseline: Baseline,
    /// To be evaluated.
    pub checked: CheckedPolicy,
}

/// What a file gives for each epoch and state.
enum Listed {
    Actions(Vec<Option<usize>>),
    Mixed(Vec<Draws>),
}

impl From<Listed> for Baseline {
    fn from(listed: Listed) -> Self {
        match listed {
            Listed::Actions(actions) => Self::Actions(actions),
            Listed::Mixed(mixtures) => Self::Mixed(mixtures),
        }
    }
}

/// The actions read so far: those for one epoch, and those for every epoch.
struct Choices<'a> {
    outline: Outline<'a>,
    by_epoch: Vec<Draws>,
    always: Vec<Draws>,
    is_mixed: bool,
}

impl Choices<'_> {
    fn add(
        &mut self,
        [state, action, epoch]: [&str; 3],
        probability: Option<f64>,
    ) -> Result<(), Wording> {
        let outline = self.outline;
        let index = cell::find(outline.states, "state", state)?;
        if (outline.is_terminal)(index) {
            return Ok(());
        }
        let action = cell::find(outline.actions, "action", action)?;
        let draws = match cell::whole("epoch", epoch, DecimalMark::Point)? {
            None => &mut self.always[index],
            Some(epoch) if epoch < outline.horizon.unwrap_or(0) as u64 => {
                &mut self.by_epoch[epoch as usize * outline.states.len() + index]
            }
            Some(epoch) => {
                let lack = format!("the model has no epoch {epoch}; give it the same ");
                return Err(wording![lack, Remedy::named("horizon")]);
            }
        };
        match (probability, draws.first()) {
            (Some(probability), _) if !(0.0..=1.0).contains(&probability) => {
                return Err(number::not_probability("probability", probability).into());
            }
            (Some(probability), _) => draws.push((action, probability)),
            (None, None) => draws.push((action, 1.0)),
            (None, Some(&(earlier, _))) if earlier == action => {}
            (None, Some(_)) => {
                return Err(format!(
                    "state {} is given two actions; a mixed policy needs a column called probability",
                    Key::Name(state)
                ).into());
            }
        }
        self.is_mixed |= probability.is_some();
        Ok(())
    }

    fn finish(self) -> Listed {
        let mut entries = self.by_epoch;
        if entries.iter().all(Vec::is_empty) {
            entries = self.always;
        } else {
            for (own, always) in entries.iter_mut().zip(self.always.iter().cycle()) {
                if own.is_empty() {
                    own.clone_from(always);
                }
            }
        }
        if self.is_mixed {
            return Listed::Mixed(entries);
        }
        let only = |draws: &Draws| draws.first().map(|draw| draw.0);
        Listed::Actions(entries.iter().map(only).collect())
    }
}

/// Reads a policy, and checks it against the model here, where an error can name the file.
pub(crate) fn read(
    given: &GivenPolicy,
    model: &Model,
    code_page: CodePage,
    notes: &mut Vec<Note>,
) -> Result<ReadPolicy, Error> {
    let outline = Outline {
        states: model.states(),
        actions: model.actions(),
        horizon: model.settings().horizon,
        is_terminal: &|state| model.is_terminal(state),
    };
    let (name, policy) = list(given, outline, code_page, notes)?;
    let checked = match &policy {
        Listed::Actions(actions) => CheckedPolicy::of_actions(model, actions),
        Listed::Mixed(mixtures) => CheckedPolicy::of_mixtures(model, mixtures),
    };
    Ok(ReadPolicy {
        checked: checked.map_err(|cause| Error::from(cause).at(name))?,
        baseline: policy.into(),
    })
}

/// Gives a model that is being built its baseline.
pub(crate) fn declare(given: &GivenPolicy, builder: &mut ModelBuilder) -> Result<(), Error> {
    let outline = Outline {
        states: builder.states(),
        actions: builder.actions(),
        horizon: builder.settings().horizon,
        is_terminal: &|state| builder.is_terminal(state),
    };
    let (_, baseline) = list(given, outline, CodePage::default(), &mut Vec::new())?;
    builder.baseline(baseline.into());
    Ok(())
}

/// What messages call the policy, and its actions.
fn list(
    given: &GivenPolicy,
    outline: Outline<'_>,
    code_page: CodePage,
    notes: &mut Vec<Note>,
) -> Result<(String, Listed), Error> {
    let states = outline.states.len();
    let mut choices = Choices {
        outline,
        by_epoch: vec![Vec::new(); states * outline.horizon.unwrap_or(0)],
        always: vec![Vec::new(); states],
        is_mixed: false,
    };
    let name = match given {
        GivenPolicy::Path(path) => {
            let text = Text::open(path, code_page)?;
            let name = text.name.clone();
            parse(&name, text.into_string(notes)?, &mut choices)?;
            name
        }
        GivenPolicy::Text(name, text) => {
            parse(name, text.clone(), &mut choices)?;
            name.clone()
        }
        GivenPolicy::Choices(name, given) => {
            for choice in given {
                add_choice(name, choice, &mut choices)?;
            }
            name.clone()
        }
    };
    Ok((name, choices.finish()))
}

fn add_choice(name: &str, choice: &Choice, choices: &mut Choices<'_>) -> Result<(), Error> {
    let epoch = choice.epoch.map(|epoch| epoch.to_string());
    let mut add = || {
        let written = choice.probability.map_or(Cell::Empty, Cell::Number);
        let probability = number::probability("probability", written)?;
        let epoch = epoch.as_deref().unwrap_or_default();
        choices.add([&choice.state, &choice.action, epoch], probability)
    };
    add().map_err(|cause| {
        let when = epoch.as_ref().map(|epoch| format!(", epoch {epoch}"));
        let state = Key::Name(&choice.state);
        Error::input(cause).at(format!("{name}, state {state}{}", when.unwrap_or_default()))
    })
}

fn parse(name: &str, text: String, choices: &mut Choices<'_>) -> Result<(), Error> {
    let header = text.lines().next().unwrap_or_default();
    if text.trim_start().starts_with('{') {
        read_json(name, &text, choices)
    } else if header.contains("  ") && !header.contains([',', ';', '\t']) {
        read_table(name, &text, choices)
    } else {
        read_csv(name, text, choices)
    }
}

fn read_csv(name: &str, mut text: String, choices: &mut Choices<'_>) -> Result<(), Error> {
    // Two columns need no header.
    let header = text.lines().next().unwrap_or_default();
    let delimiter = [',', ';', '\t'].into_iter().find(|&it| header.contains(it));
    let delimiter = delimiter.unwrap_or(',');
    let cells = header.split(delimiter).map(|cell| cell.trim_matches('"'));
    let cells: Vec<&str> = cells.collect();
    let is_bare = cells.len() == 2
        && cell::index(choices.outline.states, cells[0]).is_some()
        && cells[1] != "action";
    if is_bare {
        text = format!("state{delimiter}action\n{text}");
    }
    let text = Text::of_string(name, text)?;
    let mut sheet = Sheet::open(text, &[Column::State, Column::Action])?;
    while sheet.advance()? {
        let added = add_row(&sheet, choices);
        added.map_err(|cause| Error::at_line(name, sheet.line() - u64::from(is_bare), cause))?;
    }
    Ok(())
}

fn add_row(sheet: &Sheet, choices: &mut Choices<'_>) -> Result<(), Wording> {
    sheet.grid.check_row()?;
    let state = sheet.required(Column::State)?;
    let action = sheet.required(Column::Action).unwrap_or_default();
    let probability = number::probability("probability", sheet.cell(Column::Probability))?;
    choices.add([state, action, sheet.text(Column::Epoch)], probability)
}

fn read_json(name: &str, text: &str, choices: &mut Choices<'_>) -> Result<(), Error> {
    #[derive(serde::Deserialize)]
    struct Printed<'a> {
        #[serde(borrow)]
        states: Vec<&'a RawValue>,
    }
    let printed: Printed<'_> = serde_json::from_str(text)
        .map_err(|cause| Error::input(format_args!("not a policy: {cause}")).at(name))?;
    for (number, entry) in (1..).zip(printed.states) {
        let added = add_entry(entry.get(), choices);
        added.map_err(|cause| Error::input(cause).at(Place::within(name, "entry", number)))?;
    }
    Ok(())
}

fn add_entry(json: &str, choices: &mut Choices<'_>) -> Result<(), Wording> {
    let renames = Renames::default();
    let fields = Fields::parse(json, Keys::Loose(&renames)).map_err(|it| it.reason)?;
    let text = |column: Column| match fields.has(column) {
        true => fields.name(column).map_err(|it| it.reason),
        false => Ok("".into()),
    };
    let (state, action) = (text(Column::State)?, text(Column::Action)?);
    choices.add([&state, &action, &text(Column::Epoch)?], None)
}

/// In a printed table, two spaces or more part the columns.
fn read_table(name: &str, text: &str, choices: &mut Choices<'_>) -> Result<(), Error> {
    let mut lines = text.lines().map(|line| {
        let cells = line.split("  ").map(str::trim);
        cells.filter(|it| !it.is_empty()).collect::<Vec<_>>()
    });
    let headers = lines.next().unwrap_or_default();
    for (line, cells) in (2..).zip(lines).filter(|(_, cells)| !cells.is_empty()) {
        let cell = |header: &str| {
            let place = headers.iter().position(|it| *it == header);
            place.and_then(|at| cells.get(at).copied()).unwrap_or("")
        };
        cell::number("probability", cell("probability"), DecimalMark::Point)
            .map_err(Wording::from)
            .and_then(|chance| choices.add(["state", "action", "epoch"].map(cell), chance))
            .map_err(|cause| Error::at_line(name, line, cause))?;
    }
    Ok(())
}
