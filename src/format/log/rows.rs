//! A file of observations, read as a stream of steps and draws.

use std::sync::Arc;

use super::endings::Endings;
use super::order::{self, LogOrder};
use super::salvage;
use super::step::{Extras, Step};
use super::target::{CHAIN_ACTION, LOST_SURVIVALS, Survival, Target};
use super::unreadable::Unreadable;
use crate::diagnostics::{Error, Note, NoteKind, Remedy, wording};
use crate::format::dialect::cell;
use crate::format::dialect::columns::Column;
use crate::format::dialect::ends::{END_STATE, End};
use crate::format::dialect::sheet::Sheet;
use crate::format::panel;
use crate::format::reading::{Reading, Refusal};
use crate::model::Model;
use crate::options::Options;

pub(crate) struct Log {
    pub(super) sheet: Box<Sheet>,
    options: Box<Options>,
    target: Target,
}

/// Why a row holds no observation, though nothing is wrong with it.
#[derive(Clone, Copy)]
enum Idle {
    NeverHappened,
    NoStep,
    /// It has only a state, which is not known to be terminal, and says that the run ended.
    BareEnd,
    /// It has no successor, but would have counted if it had ended its run.
    LostSurvival,
}

/// Lets the reading go on after a row that could not be counted.
fn tolerate(outcome: Result<(), Refusal>) -> Result<(), Refusal> {
    match outcome {
        Err(Refusal::Row(_)) => Ok(()),
        outcome => outcome,
    }
}

impl Log {
    pub(crate) fn new(sheet: Box<Sheet>, options: &Options) -> Self {
        let is_chain =
            sheet.has(Column::State) && !sheet.has(Column::Action) && options.law.is_none();
        Self {
            sheet,
            options: Box::new(options.clone()),
            target: Target::inferred(is_chain),
        }
    }

    /// Reads it for a model that someone wrote, which is given if it is at hand.
    pub fn for_model(mut self, model: Option<Arc<Model>>) -> Self {
        self.target.declare(model);
        self
    }

    /// Present if it is a series of this law's outcomes.
    #[inline]
    fn series(&self) -> Option<&str> {
        self.options.law.as_deref()
    }

    pub fn name(&self) -> &str {
        &self.sheet.name
    }

    /// The steps of a panel come in the order of time, whatever that of its rows.
    pub fn is_panel(&self) -> bool {
        self.sheet.has(Column::Time)
    }

    pub(super) fn order(&self) -> LogOrder {
        LogOrder::new(order::stated(&self.options, self.is_panel()))
    }

    fn used_columns(&self) -> Vec<Column> {
        if self.series().is_some() {
            return vec![Column::Outcome, Column::Count];
        }
        let is_used = |column: &Column| match column {
            Column::Probability | Column::ProbabilityLow | Column::ProbabilityHigh => false,
            Column::Scenario => false,
            Column::Law | Column::RewardVariance => !self.is_panel(),
            _ => true,
        };
        Column::ALL.iter().copied().filter(is_used).collect()
    }

    /// A model says what is paid, so with one those columns cannot be missed in silence.
    fn check_columns(&self) -> Result<(), Error> {
        let mut wanted = vec![Column::Count];
        if self.series().is_none() && self.sheet.has(Column::State) {
            wanted.push(Column::Action);
            wanted.extend((!self.is_panel()).then_some(Column::Probability));
            wanted.extend(self.is_panel().then_some(Column::Truncated));
            if self.target.is_declared {
                // A model ignores done.
                wanted.push(Column::Terminated);
            } else {
                wanted.extend([Column::Cost, Column::Reward, Column::Done]);
            }
        }
        self.sheet.check_lookalikes(&self.used_columns(), &wanted)?;
        if self.series().is_none() && self.target.learns_rewards() {
            self.sheet.check_amounts(&self.used_columns())?;
        }
        Ok(())
    }

    /// Hands over every observation, or the reason why it could not be read.
    pub fn for_each(
        mut self,
        reading: &mut Reading<'_>,
        mut visit: impl FnMut(Result<Step<'_>, Unreadable>) -> Result<(), Refusal>,
    ) -> Result<(), Error> {
        self.check_columns()?;
        let mut endings = Endings::new(&self.target, self.sheet.has_ends());
        let mut visit = |mut row: Result<Step<'_>, Unreadable>| {
            endings.place(&mut row);
            visit(row)
        };
        let read = if self.is_panel() {
            let sheet = &mut self.sheet;
            panel::for_each(sheet, &self.options, &self.target, reading, &mut visit)
        } else {
            self.for_each_row(reading, &mut visit)
        };
        reading.notes.extend(self.sheet.notes(&self.used_columns()));
        read?;
        endings.report(&self.sheet.name, reading);
        // In JSON, more keys may have come since.
        self.check_columns()?;
        if self.target.is_chain && self.target.model.is_none() && !self.sheet.grid.is_matrix {
            let note = format!(
                "{} has no action column, so it is a chain with the one action {CHAIN_ACTION:?}",
                self.sheet.name
            );
            reading.notes.push(Note::new(NoteKind::Assumed, note));
        }
        reading.finish();
        Ok(())
    }

    fn for_each_row(
        &mut self,
        reading: &mut Reading<'_>,
        visit: &mut impl FnMut(Result<Step<'_>, Unreadable>) -> Result<(), Refusal>,
    ) -> Result<(), Error> {
        let mut idle_rows = [0u64; 4];
        // The first step whose successor was deduced, and whether that proves to be unsound.
        let (mut deduced, mut marks_states) = (None, false);
        let may_deduce = self.sheet.has(Column::Truncated) && self.target.model.is_some();
        // The successor of the row before, if that step ended its run.
        let mut last_end: Option<String> = None;
        while self.sheet.advance()? {
            let ended_in = last_end.take();
            let state = || cell::name(self.sheet.text(Column::State));
            let is_told_twice = || ended_in.as_deref().map(cell::name) == Some(state());
            let row = match self.step() {
                Ok(Ok(step)) => {
                    if step.end.ends_run() {
                        last_end = Some(self.sheet.text(Column::NextState).to_owned());
                    }
                    if may_deduce && self.sheet.survives() {
                        marks_states = marks_states || self.target.is_terminal(&step.next_state);
                        if deduced.is_none() && self.lacks_successor() {
                            deduced = Some(self.lost_survival());
                        }
                    }
                    Ok(step)
                }
                Ok(Err(Idle::LostSurvival)) => {
                    idle_rows[Idle::LostSurvival as usize] += 1;
                    if self.target.is_declared {
                        let outcome = tolerate(visit(Err(self.lost_survival())));
                        reading.settle(outcome, |cause| self.sheet.error(cause))?;
                    }
                    continue;
                }
                Ok(Err(Idle::BareEnd)) if is_told_twice() => {
                    idle_rows[Idle::NoStep as usize] += 1;
                    continue;
                }
                // It may be a failure whose action was lost.
                Ok(Err(Idle::BareEnd)) if self.target.is_declared => Err(self.unreadable(
                    "action is missing in a row that ends its run, and its state is not terminal. \
                     Give the row its action, or the state in which the run ended. If only the \
                     record ends there, call the column truncated",
                )),
                Ok(Err(idle)) => {
                    idle_rows[idle as usize] += 1;
                    continue;
                }
                Err(cause) => Err(self.unreadable(&cause)),
            };
            reading.settle(visit(row), |cause| self.sheet.error(cause))?;
        }
        if let Some(step) = deduced {
            let mut note = "truncated steps with no successor count for the only one of their \
                 pair that is not terminal"
                .to_owned();
            let mut kind = NoteKind::Assumed;
            if marks_states {
                kind = NoteKind::Premise;
                note += ". But some steps into a terminal state are not marked as ends, so these \
                     may have ended too. Give each its next_state. Until then the guarantee is \
                     withdrawn";
                reading.settle(tolerate(visit(Err(step))), |cause| self.sheet.error(cause))?;
            }
            reading.note(kind, &self.sheet.name, note);
        }
        let bare = wording![
            "end a run but have no action; such an end counts only if its state is terminal, as ",
            Remedy::named("terminal"),
            " can make it"
        ];
        let lost = format!(
            "are truncated, {LOST_SURVIVALS}, and there is no guarantee. Give each its next_state"
        );
        let closing = "close a record, with no successor";
        let reasons = [
            (NoteKind::Ignored, "have a count of 0".into()),
            (NoteKind::Ignored, closing.into()),
            (NoteKind::Ignored, bare),
            (NoteKind::Premise, lost.into()),
        ];
        for (rows, (kind, reason)) in idle_rows.into_iter().zip(reasons) {
            if rows > 0 {
                let note = wording![format!("passed over {rows} rows that "), reason];
                reading.note(kind, &self.sheet.name, note);
            }
        }
        Ok(())
    }

    /// The law that the row is a draw of, if it is one.
    #[inline]
    fn law(&self) -> Option<&str> {
        if self.series().is_some() || self.sheet.text(Column::Law).is_empty() {
            return self.series();
        }
        let [state, action] = [Column::State, Column::Action].map(|it| self.sheet.text(it).trim());
        // R writes NA where a row has no state.
        let has_no_state = state.is_empty() || (cell::is_missing(state) && action == state);
        let law = self.sheet.required(Column::Law).ok();
        law.filter(|_| has_no_state)
    }

    #[inline]
    fn action(&self, state: &str) -> Result<&str, String> {
        if !self.target.is_chain {
            return self.sheet.required(Column::Action);
        }
        match self.sheet.text(Column::Action) {
            "" => self.target.only_action(state),
            given if self.target.is_declared => Ok(given),
            _ => Err("this row has an action, but the first rows have none".to_owned()),
        }
    }

    #[inline]
    fn step(&self) -> Result<Result<Step<'_>, Idle>, String> {
        let sheet = &*self.sheet;
        sheet.grid.check_row()?;
        let count = sheet.cell(Column::Count);
        if !count.is_empty() && cell::whole("count", count, sheet.mark) == Ok(Some(0)) {
            if sheet.grid.is_short() {
                return Err("count is 0 in a row that has too few cells".to_owned());
            }
            return Ok(Err(Idle::NeverHappened));
        }
        let extras = Extras {
            reward: sheet.cell(Column::Reward),
            cost: sheet.cell(Column::Cost),
            reward_variance: sheet.cell(Column::RewardVariance),
            count,
            outcome: sheet.cell(Column::Outcome),
            epoch: sheet.cell(Column::Epoch),
        };
        if let Some(law) = self.law() {
            return Ok(Ok(Step::draw(law.into(), &extras, sheet.mark)));
        }
        let has_only_laws = !sheet.has(Column::State) && sheet.has(Column::Law);
        if has_only_laws && sheet.text(Column::State).is_empty() {
            return Err("law is missing".to_owned());
        }
        let state = sheet.required(Column::State)?;
        let end = sheet.end()?;
        // The cheap test comes first: no word for a missing value starts with a digit.
        let written = sheet.text(Column::NextState);
        let is_numbered = written.starts_with(|it: char| it.is_ascii_digit());
        let next_state = match end {
            _ if is_numbered || !self.lacks_successor() => {
                sheet.required(Column::NextState)?.into()
            }
            _ if self.is_final_sighting() => {
                let is_bare = end.ends_run() && !self.target.is_terminal(state);
                return Ok(Err(if is_bare { Idle::BareEnd } else { Idle::NoStep }));
            }
            End::Cut => match self.successor_of_cut(state) {
                Ok(next_state) => next_state.into(),
                Err(idle) => return Ok(Err(idle)),
            },
            End::State | End::Step => END_STATE.into(),
            End::No => sheet.required(Column::NextState)?.into(),
        };
        let names = [state.into(), self.action(state)?.into(), next_state];
        let mut step = Step::new(names, &extras, sheet.mark);
        step.end = end;
        Ok(Ok(step))
    }

    /// Where a truncated step led, if the row does not say. To drop it while those that end their
    /// runs count would select by outcome.
    #[cold]
    fn successor_of_cut(&self, state: &str) -> Result<String, Idle> {
        let sheet = &*self.sheet;
        let action = self.action(state).map_err(|_| Idle::NoStep)?;
        let may_end = match self.target.model {
            Some(_) => !self.target.is_terminal(state),
            None => sheet.has_ends(),
        };
        let is_paid = matches!(sheet.reward(), Ok(Some(_)));
        match self.target.survival(state, action, is_paid) {
            Survival::LeadsTo(next_state) if sheet.survives() => Ok(next_state),
            Survival::LeadsTo(_) | Survival::Open if may_end => Err(Idle::LostSurvival),
            _ => Err(Idle::NoStep),
        }
    }

    #[cold]
    fn lost_survival(&self) -> Unreadable {
        let cause = "next_state is missing in a truncated step, which withdraws the guarantee";
        Unreadable {
            is_tolerated: true,
            ..self.unreadable(cause)
        }
    }

    fn lacks_successor(&self) -> bool {
        let cell = self.sheet.text(Column::NextState);
        self.target.is_blank(cell) || (cell == "None" && !self.target.is_terminal(cell))
    }

    /// Whether a row with no successor only tells the state in which a run stopped.
    fn is_final_sighting(&self) -> bool {
        let sheet = &*self.sheet;
        let payoff = cell::number("reward", sheet.cell(sheet.payoff_column()), sheet.mark);
        !self.target.is_chain
            && self.target.is_blank(sheet.text(Column::Action))
            && payoff == Ok(None)
            && sheet.whole(Column::Outcome) == Ok(None)
            && !sheet.grid.is_short()
    }

    #[cold]
    fn unreadable(&self, cause: &str) -> Unreadable {
        let sheet = &*self.sheet;
        let law = self.law();
        let state = sheet.required(Column::State).ok().filter(|_| law.is_none());
        let action = state.and_then(|state| self.action(state).ok());
        let count = sheet.whole(Column::Count).ok().flatten();
        // In a row whose cells have slipped, a 0 under count may belong to any column.
        let is_in_place = sheet.grid.check_row().is_ok() && !sheet.grid.is_short();
        let count = count.filter(|&count| count > 0 || is_in_place);
        let unreadable = self.target.unreadable(cause, state, action, count);
        let mut unreadable = unreadable.of_law(law);
        if let Some(text) = sheet.broken_json().filter(|_| self.series().is_none()) {
            let found = salvage::names_in(&text, |key| sheet.renames.column_of(key));
            unreadable.add(found);
        }
        let mut slipped = sheet.slipped_pairs();
        if let Some(model) = &self.target.model {
            let (states, actions) = (model.states(), model.actions());
            let has = |names, name: &str| cell::index(names, name).is_some();
            slipped.retain(|[state, action]| has(states, state) && has(actions, action));
        }
        unreadable.add(salvage::Salvaged {
            pairs: slipped.into_iter().collect(),
            ..Default::default()
        });
        unreadable
    }
}
