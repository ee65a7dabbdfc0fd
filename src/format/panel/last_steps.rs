//! Censored last steps: they are known not to have ended their runs, but have no successor.
//!
//! A step whose row says that it ended needs no successor. To count those, and drop the last steps
//! that survived, would select by outcome.

use super::row::{MISSING, Row};
use super::transitions::{Panel, Transition};
use crate::diagnostics::NoteKind;
use crate::format::dialect::columns::Column;
use crate::format::dialect::ends::End;
use crate::format::log::target::{LOST_SURVIVALS, Survival};

impl Panel<'_> {
    /// Gives each such step its successor if the model leaves only one, or withdraws the guarantee.
    pub(super) fn complete_last_steps(&mut self) -> Result<(), String> {
        if self.records.ends.is_unused() {
            return Ok(());
        }
        // An end may also be marked in the row of the terminal state. A row with no such mark then
        // says nothing of the step that leaves it.
        let (mut marks_steps, mut marks_states) = (self.sheet.has(Column::NextState), false);
        for step in self.transitions() {
            let end = self.records.ends.of(step.from);
            let enters_terminal = self.is_terminal(self.successor(step));
            marks_steps |= end.ends_run() || (end == End::Cut && enters_terminal);
            marks_states |= enters_terminal && self.records.survivals.of(step.from);
        }
        if !marks_steps {
            return Ok(());
        }

        let (mut counted, mut lost, mut first_lost) = (0u64, 0u64, None);
        for position in 0..self.records.rows.len() {
            let row = self.records.rows[position];
            if !self.lacks_successor(position, &row) {
                continue;
            }
            let name = |index: u32| self.records.names.get(index);
            let action = match self.target.is_chain {
                true => self.target.only_action(name(row.state)).unwrap_or_default(),
                false => name(row.action),
            };
            let is_known_to_survive = self.records.survivals.of(&row) && !marks_states;
            let is_paid = !row.reward.is_nan();
            match self.target.survival(name(row.state), action, is_paid) {
                Survival::Certain => {}
                Survival::LeadsTo(state) if is_known_to_survive => {
                    self.records.set_successor(&row, &state)?;
                    counted += 1;
                }
                Survival::LeadsTo(_) | Survival::Open => {
                    lost += 1;
                    first_lost.get_or_insert(row);
                }
            }
        }
        if counted > 0 {
            let note = format!(
                "{counted} last steps did not end their runs, so each counts for the only \
                 successor of its pair that is not terminal"
            );
            self.note(NoteKind::Assumed, note);
        }
        let ends_run = |step: Transition<'_>| self.records.ends.of(step.from).ends_run();
        let has_ends = || self.transitions().any(ends_run);
        if let Some(row) = first_lost.filter(|_| self.target.model.is_some() || has_ends()) {
            let remedy = match self.sheet.has(Column::NextState) || self.target.is_chain {
                true => "Give every step its successor, in a column next_state",
                false => {
                    "Follow each by a row that has only the unit, the next time and the state \
                     reached"
                }
            };
            let place = self.place(&row);
            let note = format!("{lost} steps, as on {place}, {LOST_SURVIVALS}. {remedy}");
            self.doubt(note);
        }
        Ok(())
    }

    /// Whether a step was taken from the row, and is not counted for want of a successor.
    fn lacks_successor(&self, position: usize, row: &Row) -> bool {
        let records = &self.records;
        let is_censored = match records.ends.of(row) {
            // Where other rows say that they did not end, a blank says that nothing is known.
            End::No => {
                self.next_row(position).is_none()
                    && (records.survivals.of(row) || records.survivals.is_unused())
            }
            End::Cut => true,
            End::State | End::Step => false,
        };
        is_censored
            && self.transition(position).is_none()
            && (row.state as usize) < records.names.len()
            && !self.is_terminal(row.state)
            && (self.acts(row) || (self.target.is_chain && self.sheet.has(Column::NextState)))
            && (self.target.is_chain || row.action != MISSING)
            && records.count(row) > 0
    }
}
