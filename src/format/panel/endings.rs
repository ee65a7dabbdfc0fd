//! Checks that the ends of a panel's runs are counted as its model has them.

use std::collections::HashSet;

use super::transitions::Panel;
use crate::diagnostics::{Remedy, wording};
use crate::format::dialect::ends::{END_STATE, End};
use crate::options::Done;

impl Panel<'_> {
    /// Looks at how runs end, under a model that says which states are terminal.
    pub(super) fn check_ends(&mut self) {
        let Some(model) = &self.target.model else {
            return;
        };
        let (mut is_restarted, mut is_unpaid) = (false, false);
        for step in self.transitions() {
            let Some(to) = step.to else { continue };
            if self.is_terminal(to.state) {
                is_unpaid |= to.reward.abs() > 0.0 && self.target.learns_rewards();
            } else {
                is_restarted |= self.records.ends.of(step.from) == End::State && self.acts(to);
            }
        }
        if let Some(place) = self.lost_end().filter(|_| model.census.terminal_states > 0) {
            self.doubt(format!(
                "{place} ends a run in a state that is not terminal, and has no action, so no \
                 step counts that end. Give the row its action, or the state in which the run ended. \
                 If only the record ends there, call the column truncated"
            ));
        }
        if is_restarted {
            self.doubt(wording![
                "a row with done set is followed by one that acts, and so leads to the start of \
                 another run. If done ends the run at that step, add ",
                Remedy::set("done", Done::Step)
            ]);
        }
        if is_unpaid {
            let note = "a row in a terminal state has a reward or a cost, which no step pays. Put \
                        it in the row before";
            self.doubt(note);
        }
    }

    /// The place of a row which says that its run ended, though no step does.
    fn lost_end(&self) -> Option<String> {
        let (rows, ends) = (&self.records.rows, &self.records.ends);
        let has_end_state = self.target.is_terminal(END_STATE);
        // The rows whose end the step before them has. That step comes first in time.
        let mut counted = HashSet::new();
        for (position, row) in rows.iter().enumerate() {
            let step = self.transition(position);
            if step.is_none() && ends.of(row).ends_run() {
                if !self.is_terminal(row.state) && !counted.remove(&row.index) {
                    return Some(self.place(row));
                }
            } else if let Some((step, next)) = step.zip(self.next_row(position)) {
                let is_moved = has_end_state && step.to.is_some() && ends.of(next) == End::Step;
                if ends.of(next).ends_run() && (ends.of(row).ends_run() || is_moved) {
                    counted.insert(next.index);
                }
            }
        }
        None
    }
}
