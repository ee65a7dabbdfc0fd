//! Turns the rows of a panel into steps.

use std::str::FromStr;

use super::period::Period;
use super::records::Records;
use super::transitions::{Panel, Transition};
use crate::diagnostics::{Error, NoteKind, wording};
use crate::format::dialect::cell;
use crate::format::dialect::columns::Column;
use crate::format::dialect::ends::{END_STATE, End};
use crate::format::dialect::rows::Cell;
use crate::format::dialect::sheet::Sheet;
use crate::format::dialect::time::FirstTime;
use crate::format::log::step::{Extras, Step};
use crate::format::log::target::Target;
use crate::format::log::unreadable::Unreadable;
use crate::format::reading::{Reading, Refusal};
use crate::options::Options;

/// The length of a step and the start of the records, as far as the user gives them.
pub(crate) fn stated_times(
    options: &Options,
) -> Result<(Option<Period>, Option<FirstTime>), Error> {
    let period = parsed("period", options.period.as_deref())?;
    let first_time = parsed("first_time", options.first_time.as_deref())?;
    Ok((period, first_time))
}

fn parsed<T: FromStr<Err = String>>(
    option: &'static str,
    text: Option<&str>,
) -> Result<Option<T>, Error> {
    let value = text.map(str::parse::<T>).transpose();
    value.map_err(|cause| Options::refusal(option, &cause))
}

/// Visits every step in the order of time, or the reason why it could not be read.
pub(crate) fn for_each(
    sheet: &mut Sheet,
    options: &Options,
    target: &Target,
    reading: &mut Reading<'_>,
    visit: &mut impl FnMut(Result<Step<'_>, Unreadable>) -> Result<(), Refusal>,
) -> Result<(), Error> {
    let (period, first_time) = stated_times(options)?;
    let mut records = Records::default();
    let mut has_skipped_rows = false;
    while sheet.advance()? {
        records.check_room().map_err(|cause| sheet.error(cause))?;
        reading.show(records.rows.len() as u64);
        if let Err(cause) = records.add(sheet, target, options.dates) {
            has_skipped_rows = true;
            let row = Err(Unreadable::malformed(cause, None, None, None));
            reading.settle(visit(row), |cause| sheet.error(cause))?;
        }
    }
    let mut panel = Panel::new(sheet, target, records, options.dates, first_time)
        .map_err(|cause| sheet.refusal(cause))?;
    if has_skipped_rows {
        panel.doubt("a row was skipped that has no place among its unit's, so some step is lost");
    }
    let checked = panel.check_gaps(period).map_err(|it| sheet.refusal(it));
    let read = checked.and_then(|()| {
        panel.check_homogeneity(period);
        panel.check_selection(period);
        panel.check_ends();
        if !options.censored {
            panel.check_censoring();
        }
        panel.note_unused_rows();
        panel.emit_steps(period, reading, visit)
    });
    // With no step there is no count to doubt, and the model's own bounds stand.
    let has_steps = panel.transitions_of(period).next().is_some();
    for pending in panel.notes {
        let note = match pending.is_doubt && has_steps {
            true => pending.wording.then(". That withdraws the guarantee"),
            false => pending.wording,
        };
        reading.note(pending.kind, &sheet.name, note);
    }
    read
}

impl Panel<'_> {
    #[inline]
    fn step(&self, transition: Transition<'_>) -> Result<Step<'_>, Unreadable> {
        let (records, from) = (&self.records, transition.from);
        let state = self.name(from.state);
        let written = self.name(from.action);
        let action = match state {
            Some(state) if self.target.is_chain => self.target.only_action(state),
            _ => written.ok_or_else(|| "action is missing".to_owned()),
        };
        let end = match transition.to {
            Some(to) if records.ends.of(to).ends_run() && !self.acts(to) => records.ends.of(to),
            _ => records.ends.of(from),
        };
        let successor = self.name(self.successor(transition));
        let next_state = successor.or(end.ends_run().then_some(END_STATE));
        let count = records.count(from);
        let (Some(state), Ok(action), Some(next_state)) = (state, &action, next_state) else {
            let cause = match (state, &action) {
                (None, _) => "state is missing",
                (_, Err(cause)) => cause,
                _ => "the next state is missing",
            };
            let action = action.as_ref().ok().copied();
            return Err(self.target.unreadable(cause, state, action, Some(count)));
        };

        let whole = |value: Option<u32>| value.map_or(Cell::Empty, |it| Cell::Integer(it.into()));
        let mut extras = Extras {
            reward: Cell::Number(from.reward),
            outcome: whole(records.outcomes.of(from).get()),
            epoch: whole(records.epochs.of(from).get()),
            ..Extras::default()
        };
        if let Some(text) = records.unreadable_rewards.of(from).get() {
            let text = Cell::Text(records.names.get(text));
            match self.sheet.has(Column::Cost) {
                true => extras.cost = text,
                false => extras.reward = text,
            }
        }
        let names = [state, *action, next_state].map(Into::into);
        let mut step = Step::new(names, &extras, self.sheet.mark);
        step.count = count;
        // If the next row ends the run in a state that is not terminal, only a model with the state
        // (end) can count that. For any other, `check_ends` has raised a doubt.
        let is_unplaced = end != records.ends.of(from)
            && !records.ends.of(from).ends_run()
            && next_state != END_STATE
            && self.target.model.is_some()
            && !self.target.is_terminal(END_STATE);
        step.end = if is_unplaced { End::No } else { end };
        step.is_unlike = self.is_doubted;
        Ok(step)
    }

    fn emit_steps(
        &self,
        period: Option<Period>,
        reading: &mut Reading<'_>,
        visit: &mut impl FnMut(Result<Step<'_>, Unreadable>) -> Result<(), Refusal>,
    ) -> Result<(), Error> {
        for transition in self.transitions_of(period) {
            reading.settle(visit(self.step(transition)), |cause| {
                let Transition { from, to } = transition;
                let to = to.map(|to| format!("in the step to {}, ", self.place(to)));
                let cause = wording![to.unwrap_or_default(), cause];
                self.sheet.grid.error_at(self.records.line(from), cause)
            })?;
        }
        Ok(())
    }

    /// Says which rows are no steps, though they are not just a unit's last.
    fn note_unused_rows(&mut self) {
        let (mut from_terminal, mut leaving, mut zeros, mut closing) = (0u64, 0u64, 0u64, 0u64);
        for position in 0..self.records.rows.len() {
            match self.transition(position) {
                Some(step) if self.is_terminal(step.from.state) => {
                    from_terminal += 1;
                    leaving += u64::from(self.changes_state(step));
                }
                Some(step) => zeros += u64::from(self.records.count(step.from) == 0),
                None => closing += u64::from(self.sheet.has(Column::NextState)),
            }
        }
        let terminal =
            format!("steps that start in a terminal state, of which {leaving} lead out of it");
        let kinds = [
            (from_terminal, &*terminal),
            (zeros, "rows that have a count of 0"),
            (closing, "rows that close a record, with no successor"),
        ];
        for (count, kind) in kinds.into_iter().filter(|(count, _)| *count > 0) {
            self.note(NoteKind::Ignored, format!("passed over {count} {kind}"));
        }
    }

    fn changes_state(&self, step: Transition<'_>) -> bool {
        let name = |index: u32| self.name(index).map(cell::name);
        name(self.successor(step)).is_some_and(|next| Some(next) != name(step.from.state))
    }
}
