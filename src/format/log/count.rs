//! Counts a log under a model, and says what stood out.

use super::order::{if_sorted, sorted_note};
use super::rows::Log;
use crate::diagnostics::{Error, Note, NoteKind, Wording, wording};
use crate::estimate::checks::drift::{Alarm, Cause, Detector};
use crate::estimate::checks::row_order::RowOrder;
use crate::estimate::{Counts, Doubt};
use crate::format::reading::{NAMED_CASES, Reading, Refusal};
use crate::model::OnDrift;

impl Log {
    /// Counts every row, and watches for drift.
    ///
    /// It never forgets: only the end of a file shows whether it was sorted, and what is left of a
    /// sorted file after an alarm is a biased sample.
    pub fn count(self, counts: &mut Counts, reading: &mut Reading<'_>) -> Result<(), Error> {
        self.count_after(&mut Detector::new(counts.model()), counts, reading)
    }

    /// As [`count`](Self::count), for rows that follow those which `watched` has seen. It sees
    /// these too, unless they are not in the order of time.
    pub fn count_after(
        self,
        watched: &mut Detector,
        counts: &mut Counts,
        reading: &mut Reading<'_>,
    ) -> Result<(), Error> {
        let file = self.name().to_owned();
        let model = counts.model().clone();
        let mut detector = watched.clone();
        let is_panel = self.is_panel();
        let mut order = self.order();
        let mut alarms = Vec::new();
        let log = self.for_model(Some(model.clone()));
        let read = log.for_each(reading, |row| {
            let step = row.map_err(|unreadable| {
                unreadable.record(counts);
                Refusal::Row(unreadable.cause)
            })?;
            let refusal = |rejection| Refusal::Row(step.cause_of(rejection));
            let located = step.record(counts).map_err(refusal)?;
            let listed = model.successors(located.pair).get(located.outcome);
            let next_state = listed.map_or(located.outcome, |&state| state as usize);
            if located.is_draw {
                let law = model.pairs[located.pair].source_index as usize;
                order.add(model.law_stream(law) as u64, located.outcome as u64, &step);
            } else {
                order.add(located.pair as u64, next_state as u64, &step);
            }
            order.add_located(&model, &located);
            detector.observe(&model, &located, step.count, |alarm| alarms.push(alarm));
            Ok(())
        });
        let notes = match order.verdict() {
            RowOrder::Totals => Vec::new(),
            RowOrder::Sorted => vec![sorted_note(&file)],
            RowOrder::Time | RowOrder::Clumped => {
                *watched = detector;
                report_drift(counts, &alarms, is_panel)
            }
        };
        read?;
        reading.notes.extend(notes);
        Ok(())
    }
}

/// Withdraws the guarantee for each alarm, and returns the notes.
pub(crate) fn report_drift(counts: &mut Counts, alarms: &[Alarm], is_panel: bool) -> Vec<Note> {
    if alarms.is_empty() {
        return Vec::new();
    }
    for alarm in alarms {
        let model = counts.model();
        let law = alarm.law(model).and_then(|name| model.find_law(name));
        let drawn = law.filter(|_| alarm.cause == Cause::Draw);
        let stream = drawn.map_or(alarm.pair, |law| model.law_stream(law));
        counts.doubt(stream, Doubt::Drift);
    }
    let model = counts.model();
    let named = alarms.iter().take(NAMED_CASES as usize);
    let describe = |alarm: &Alarm| wording!["the log drifts: ", alarm.describe(model)];
    let mut notes: Vec<Wording> = named.map(describe).collect();
    if alarms.len() > notes.len() {
        notes.push(format!("there were {} drift alarms in all", alarms.len()).into());
    }
    let only_served = match model.settings().on_drift {
        OnDrift::Forget => "only a served model forgets, so ",
        OnDrift::Report => "",
    };
    notes.push(wording![
        only_served,
        "to earn a guarantee, keep only the rows since the change",
        if_sorted(is_panel)
    ]);
    let notes = notes.into_iter();
    notes.map(|it| Note::new(NoteKind::Premise, it)).collect()
}
