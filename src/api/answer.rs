//! A policy with its heading, its columns and its notes, whether it was solved here or served.

use std::sync::Arc;
use std::time::Instant;

use indexmap::IndexSet;

use super::advice;
use super::explanation::{self, Explanation, Transition};
use super::monitor::Monitor;
use crate::diagnostics::{Error, Note};
use crate::format::policy_file::Choice;
use crate::format::print::columns::{COLUMNS, Cell, Column, ColumnKind};
use crate::format::print::explanation::Question;
use crate::format::print::{self, GainSummary};
use crate::format::{EntryMessage, PolicyMessage};
use crate::{Baseline, Counts, Names, Options, Policy};

/// An action and its bounds for every state, with all that there is to say of them.
#[derive(Debug, Clone)]
pub struct Answer {
    /// It has no entries.
    heading: PolicyMessage,
    entries: Entries,
    /// What it takes to explain it.
    problem: Option<(Arc<Counts>, Options)>,
    /// The policy that was evaluated, if one was.
    given: Option<Baseline>,
}

#[derive(Debug, Clone)]
enum Entries {
    Solved(Policy),
    Served {
        states: Names,
        actions: Names,
        entries: Vec<EntryMessage>,
    },
}

/// The cells of one column, by epoch and then by state.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Cells {
    /// Places among [`Answer::actions`]. A terminal state has none.
    Actions(Vec<Option<usize>>),
    /// In units of value.
    Numbers(Vec<f64>),
}

impl Answer {
    /// `start` is when the solve began.
    pub(super) fn of_solve(
        policy: Policy,
        counts: &Counts,
        solving: &Options,
        start: Instant,
    ) -> Self {
        let heading = PolicyMessage {
            seconds: Some(start.elapsed().as_secs_f64()),
            iterations: Some(policy.iterations),
            ..advice::heading(counts, &policy, solving)
        };
        Self {
            heading,
            entries: Entries::Solved(policy),
            problem: None,
            given: None,
        }
    }

    pub(super) fn holding(self, problem: (Arc<Counts>, Options), given: Option<Baseline>) -> Self {
        Self {
            problem: Some(problem),
            given,
            ..self
        }
    }

    /// Its guarantee, its error and the like. The entries are left out.
    pub fn heading(&self) -> &PolicyMessage {
        &self.heading
    }

    /// Advice on it, which is the same from every front end.
    pub fn notes(&self) -> &[Note] {
        &self.heading.notes
    }

    /// The states, in the order of the cells.
    pub fn states(&self) -> &Names {
        match &self.entries {
            Entries::Solved(policy) => policy.model().states(),
            Entries::Served { states, .. } => states,
        }
    }

    /// The actions. Of a served policy, only those that it takes.
    pub fn actions(&self) -> &Names {
        match &self.entries {
            Entries::Solved(policy) => policy.model().actions(),
            Entries::Served { actions, .. } => actions,
        }
    }

    /// The number of epochs, if it is finite.
    pub fn horizon(&self) -> Option<usize> {
        match &self.entries {
            Entries::Solved(policy) => policy.model().settings().horizon,
            Entries::Served { entries, .. } => entries.last()?.epoch?.checked_add(1),
        }
    }

    /// The columns that were computed, in the order in which they are printed.
    pub fn columns(&self) -> impl Iterator<Item = (&'static Column, Cells)> {
        // A column of numbers has a cell in every entry or in none.
        let has_cell = |column: &Column| self.cells(column).next().flatten().is_some();
        let computed = COLUMNS.iter().filter(move |it| it.is_computed(has_cell));
        computed.map(|column| (column, self.column(column)))
    }

    fn column(&self, column: &Column) -> Cells {
        let action = |cell: Option<Cell<'_>>| match cell? {
            Cell::Index(index) => Some(index),
            Cell::Name(name) => self.actions().find(name),
            Cell::Number(_) => None,
        };
        let number = |cell: Option<Cell<'_>>| match cell {
            Some(Cell::Number(number)) => number,
            _ => f64::NAN,
        };
        match column.kind() {
            ColumnKind::Action => Cells::Actions(self.cells(column).map(action).collect()),
            _ => Cells::Numbers(self.cells(column).map(number).collect()),
        }
    }

    fn cells(&self, column: &Column) -> Box<dyn Iterator<Item = Option<Cell<'_>>> + '_> {
        let of_entry = column.of_entry;
        match &self.entries {
            Entries::Solved(policy) => {
                Box::new(policy.entries().map(move |entry| of_entry(&entry)))
            }
            Entries::Served { entries, .. } => Box::new(entries.iter().map(column.of_message)),
        }
    }

    /// All of it by name, as it is printed and published in JSON.
    pub fn to_message(&self) -> PolicyMessage {
        let heading = self.heading.clone();
        match &self.entries {
            Entries::Solved(policy) => heading.with_entries(policy),
            Entries::Served { entries, .. } => PolicyMessage {
                states: entries.clone(),
                ..heading
            },
        }
    }

    /// What the columns leave out: a line on the guarantee, and one on any gain.
    pub fn summary(&self) -> Vec<String> {
        let gain = match &self.entries {
            Entries::Solved(policy) => GainSummary::of_solved(policy),
            Entries::Served { entries, .. } => GainSummary::of(entries),
        };
        let mut lines = vec![print::summary(&self.heading)];
        lines.extend(gain.map(|gain| gain.sentence(&self.heading)));
        lines
    }

    /// The mixed policy that was evaluated, if one was. Its column `action` has only the likeliest.
    pub fn mixture(&self) -> Option<Vec<Choice>> {
        let Some(Baseline::Mixed(entries)) = &self.given else {
            return None;
        };
        let states = self.states().len();
        let mut choices = Vec::new();
        for (index, draws) in entries.iter().enumerate() {
            let state = self.states().name(index % states);
            choices.extend(draws.iter().map(|&(action, probability)| Choice {
                probability: Some(probability),
                epoch: (entries.len() > states).then_some(index / states),
                ..Choice::new(&*state, self.actions().name(action))
            }));
        }
        Some(choices)
    }

    fn solved(&self) -> Result<(&Counts, &Options, &Policy), Error> {
        match (&self.problem, &self.entries) {
            (Some((counts, solving)), Entries::Solved(policy)) => Ok((counts, solving, policy)),
            _ => Err(Error::usage("only the answer of a problem holds its data")),
        }
    }

    /// Says why a state has its action or, with none, where more data would help most.
    ///
    /// # Errors
    /// If the model has no such state or epoch, or this is not the answer of a [`Problem`](super::Problem).
    pub fn explain(&self, question: &Question, monitor: &Monitor) -> Result<Explanation, Error> {
        let (counts, solving, policy) = self.solved()?;
        let solving = monitor.watching(solving);
        Explanation::new(counts, policy, &solving, question)
    }

    /// Nature's worst-case distributions, with a row for each transition of the policy.
    ///
    /// # Errors
    /// If the policy is mixed, or this is not the answer of a [`Problem`](super::Problem).
    pub fn worst_case(&self) -> Result<Vec<Transition>, Error> {
        if matches!(self.given, Some(Baseline::Mixed(_))) {
            let cause = "the worst case needs a policy with one action in each state";
            return Err(Error::usage(cause));
        }
        let (counts, _, policy) = self.solved()?;
        explanation::transitions(counts, policy)
    }
}

/// From a whole policy, as the client gives it.
impl TryFrom<PolicyMessage> for Answer {
    type Error = Error;

    fn try_from(mut heading: PolicyMessage) -> Result<Self, Error> {
        let mut entries = std::mem::take(&mut heading.states);
        heading.notes = heading.all_notes();
        let states: IndexSet<&str> = entries.iter().map(|entry| &*entry.state).collect();
        let cells = entries
            .iter()
            .flat_map(|entry| COLUMNS.iter().map(|it| (it.of_message)(entry)));
        let actions = cells.filter_map(|cell| match cell? {
            Cell::Name(action) => Some(action),
            Cell::Index(_) | Cell::Number(_) => None,
        });
        let actions = Names::listed(actions.collect::<IndexSet<&str>>())?;
        let states = Names::listed(states)?;
        entries.sort_by_cached_key(|entry| (entry.epoch, states.find(&*entry.state)));
        Ok(Self {
            heading,
            entries: Entries::Served {
                states,
                actions,
                entries,
            },
            problem: None,
            given: None,
        })
    }
}
