//! Checks that every step of a panel is one period long.

use super::period::Period;
use super::transitions::{Panel, Transition};
use crate::diagnostics::{NoteKind, Remedy, Wording, wording};
use crate::estimate::checks::selection::{self, Sample};
use crate::format::dialect::columns::Column;

/// The usual gap is the median of about this many.
const SAMPLED_GAPS: usize = 1 << 16;

impl Panel<'_> {
    /// The median time from a row to its unit's next.
    pub(super) fn median_gap(&self) -> Option<f64> {
        let rows = &self.records.rows;
        let gaps = (0..rows.len())
            .filter_map(|position| Some(self.next_row(position)?.time - rows[position].time));
        self.sampled_median(gaps.filter(|&gap| gap > 0.0))
    }

    fn sampled_median(&self, gaps: impl Iterator<Item = f64>) -> Option<f64> {
        let stride = 1 + self.records.rows.len() / SAMPLED_GAPS;
        let mut gaps: Vec<f64> = gaps.step_by(stride).collect();
        let middle = gaps.len().checked_sub(1)? / 2;
        Some(*gaps.select_nth_unstable_by(middle, f64::total_cmp).1)
    }

    pub(super) fn check_gaps(&mut self, stated: Option<Period>) -> Result<(), Wording> {
        if stated.is_some() && self.sheet.has(Column::NextState) {
            return Err(wording![
                "its rows name their successors, so the length of a step is not known; leave out ",
                Remedy::named("period")
            ]);
        }
        let gaps = self.transitions().filter_map(Transition::gap);
        let Some(median) = self.sampled_median(gaps) else {
            let rows = self.records.rows.len();
            if rows > 0 && (0..rows).all(|position| self.transition(position).is_none()) {
                let lack = "no unit has rows at two times, so it has no steps; check ";
                let options = Wording::list(["id", "time"].map(Remedy::named), " and ");
                self.note(NoteKind::Ignored, wording![lack, options]);
            }
            return Ok(());
        };
        let usual = Period::of_gap(median, self.are_dates);
        let keep_usual = Remedy::set("period", usual);
        let period = stated.unwrap_or(usual);
        if period.has_unit() != self.are_dates {
            let cause = match self.are_dates {
                true => "its times are dates, so a period needs a unit",
                false => "its times are numbers, so a period has no unit",
            };
            return Err(wording![cause, "; the usual one is ", keep_usual]);
        }
        let (mut steps, mut uneven, mut first) = (0u64, 0u64, None);
        for step in self.transitions() {
            let Some(gap) = step.gap() else { continue };
            steps += 1;
            if !period.fits(gap) {
                uneven += 1;
                first.get_or_insert((step, gap));
            }
        }
        match (first, stated) {
            (None, _) => {}
            (Some(_), Some(_)) if uneven == steps => {
                let lack = format!("no step has the length {period}; the usual one is ");
                return Err(wording![lack, keep_usual]);
            }
            (Some(_), Some(_)) => {
                let note = format!(
                    "left out {uneven} of {steps} steps, whose length is not {period}. The rest \
                     are a fair sample only if what happened in a step had no bearing on when it \
                     was recorded"
                );
                self.note(NoteKind::Ignored, note);
            }
            (Some((step, gap)), None) => {
                let to = step.to.map(|to| self.place(to)).unwrap_or_default();
                let length = Period::of_gap(gap, self.are_dates);
                let first = format!("{length}, from {} to {to}", self.place(step.from));
                let found = format!(
                    "its gaps are uneven, but a step must be one period: {uneven} of {steps} are \
                     not the usual {usual} (one is {first}). To keep only the others, add "
                );
                let meanwhile = ". Until then each counts as one step";
                self.doubt(wording![found, keep_usual, meanwhile]);
            }
        }
        Ok(())
    }

    /// Checks that to keep only the steps of one period does not select them by outcome.
    pub(super) fn check_selection(&mut self, period: Option<Period>) {
        let Some(period) = period else { return };
        let [mut kept, mut left_out] = [Sample::default(); 2];
        let mut has_unknown_length = false;
        for step in self.transitions() {
            let Some(gap) = step.gap() else {
                has_unknown_length = true;
                continue;
            };
            let is_kept = period.fits(gap);
            let sample = if is_kept { &mut kept } else { &mut left_out };
            sample.steps += 1.0;
            sample.ends += f64::from(self.is_terminal(self.successor(step)));
        }
        let option = Remedy::named("period");
        if left_out.steps > 0.0 && has_unknown_length {
            let effect = " leaves out some steps, but none that end a run with no later row";
            self.doubt(wording![option, effect]);
        } else if selection::z_test(kept, left_out).is_some() {
            let effect = " leaves out a step depends on whether it ends a run";
            self.doubt(wording!["whether ", option, effect]);
        }
    }
}
