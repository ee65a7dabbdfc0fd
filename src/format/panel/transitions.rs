//! The transitions of a panel: its rows in the order of time, each paired with its unit's next.

use super::period::Period;
use super::records::Records;
use super::row::{CONFLICTING, MISSING, Row};
use crate::diagnostics::{NoteKind, Wording};
use crate::format::dialect::columns::Column;
use crate::format::dialect::ends::End;
use crate::format::dialect::sheet::Sheet;
use crate::format::dialect::time::FirstTime;
use crate::format::log::target::Target;
use crate::options::DateOrder;

/// A doubt withdraws the guarantee only if the panel has steps, which shows after all the checks.
pub(super) struct PendingNote {
    pub kind: NoteKind,
    pub wording: Wording,
    pub is_doubt: bool,
}

/// A row, and the unit's next one if that is where its step leads.
#[derive(Clone, Copy)]
pub(super) struct Transition<'a> {
    pub from: &'a Row,
    pub to: Option<&'a Row>,
}

impl Transition<'_> {
    pub fn gap(self) -> Option<f64> {
        self.to.map(|to| to.time - self.from.time)
    }
}

pub(super) struct Panel<'a> {
    pub sheet: &'a Sheet,
    pub target: &'a Target,
    pub records: Records,
    /// For each row: the position of its unit's next.
    next_rows: Vec<u32>,
    /// For each unit: the number of its name.
    pub unit_names: Vec<u32>,
    /// For each name: whether it is that of a terminal state.
    is_terminal: Vec<bool>,
    pub are_dates: bool,
    /// Whether the steps may not be a fair sample of one law, which withdraws the guarantee.
    pub is_doubted: bool,
    pub notes: Vec<PendingNote>,
}

impl<'a> Panel<'a> {
    pub(super) fn new(
        sheet: &'a Sheet,
        target: &'a Target,
        mut records: Records,
        dates: Option<DateOrder>,
        first_time: Option<FirstTime>,
    ) -> Result<Self, Wording> {
        let mut notes = Vec::new();
        let timeline = std::mem::take(&mut records.timeline);
        let (rows, times) = (&mut records.rows, &records.times);
        let are_dates = timeline.resolve(rows, times, dates, first_time, &mut notes)?;
        let unit_names = records.sort();
        let names = (0..records.names.len() as u32).map(|index| records.names.get(index));
        let is_terminal = names.map(|name| target.is_terminal(name)).collect();
        let mut panel = Self {
            sheet,
            target,
            records,
            next_rows: Vec::new(),
            unit_names,
            is_terminal,
            are_dates,
            is_doubted: false,
            notes: Vec::new(),
        };
        for note in notes {
            panel.note(NoteKind::Assumed, note);
        }
        panel.resolve_duplicates();
        panel.next_rows = panel.records.next_rows();
        panel.complete_last_steps()?;
        Ok(panel)
    }

    pub(super) fn note(&mut self, kind: NoteKind, wording: impl Into<Wording>) {
        self.notes.push(PendingNote {
            kind,
            wording: wording.into(),
            is_doubt: false,
        });
    }

    pub(super) fn doubt(&mut self, wording: impl Into<Wording>) {
        self.is_doubted = true;
        self.notes.push(PendingNote {
            kind: NoteKind::Premise,
            wording: wording.into(),
            is_doubt: true,
        });
    }

    /// Where a user finds the row, such as `line 12`.
    pub(super) fn place(&self, row: &Row) -> String {
        format!("{} {}", self.sheet.grid.line_word(), self.records.line(row))
    }

    /// None for `MISSING`.
    #[inline]
    pub(super) fn name(&self, index: u32) -> Option<&str> {
        (index != MISSING).then(|| self.records.names.get(index))
    }

    /// Whether a step leaves the row. Otherwise it only tells the state in which a run stopped.
    pub(super) fn acts(&self, row: &Row) -> bool {
        let has_payoffs = self.sheet.has(self.sheet.payoff_column());
        if self.target.is_chain && !has_payoffs && self.target.model.is_some() {
            !self.is_terminal(row.state)
        } else if self.target.is_chain {
            !row.reward.is_nan()
        } else {
            row.action != MISSING
        }
    }

    /// The one that starts in the row at this position, if any.
    #[inline]
    pub(super) fn transition(&self, position: usize) -> Option<Transition<'_>> {
        let from = &self.records.rows[position];
        let end = self.records.ends.of(from);
        // Where each row names its successor, the times only order the steps.
        if self.sheet.has(Column::NextState) {
            let lacks_successor = self.records.successors.of(from).get().is_none();
            let is_step = self.target.is_chain
                || self.acts(from)
                || self.records.outcomes.of(from).get().is_some();
            let closes_record = lacks_successor && (end == End::Cut || !is_step);
            return (!closes_record).then_some(Transition { from, to: None });
        }
        let next_row = self.next_row(position);
        // A row that acts after the end of a run starts another.
        let is_same_run = |to: &&Row| !self.acts(to) || self.is_terminal(to.state);
        let to = match end {
            // The model has told where it led.
            _ if self.records.successors.of(from).get().is_some() => None,
            End::No => Some(next_row?),
            _ if !self.acts(from) => return None,
            End::State => next_row,
            End::Cut => Some(next_row.filter(is_same_run)?),
            End::Step => next_row.filter(is_same_run),
        };
        let has_conflict =
            from.state == CONFLICTING || to.is_some_and(|to| to.state == CONFLICTING);
        (!has_conflict).then_some(Transition { from, to })
    }

    #[inline]
    pub(super) fn is_terminal(&self, name: u32) -> bool {
        self.is_terminal.get(name as usize) == Some(&true)
    }

    /// Those that count as steps. A unit may go on being recorded after its run has ended.
    pub(super) fn transitions(&self) -> impl Iterator<Item = Transition<'_>> {
        let all = (0..self.records.rows.len()).filter_map(|it| self.transition(it));
        all.filter(|&step| !self.is_terminal(step.from.state) && self.records.count(step.from) > 0)
    }

    /// Those that are one period long, or whose length is not known.
    pub(super) fn transitions_of(
        &self,
        period: Option<Period>,
    ) -> impl Iterator<Item = Transition<'_>> {
        let fits = move |gap: f64| period.is_none_or(|period| period.fits(gap));
        self.transitions()
            .filter(move |step| step.gap().is_none_or(fits))
    }

    pub(super) fn successor(&self, step: Transition<'_>) -> u32 {
        let named = || self.records.successors.of(step.from).get();
        step.to.map(|to| to.state).or_else(named).unwrap_or(MISSING)
    }

    #[inline]
    pub(super) fn next_row(&self, position: usize) -> Option<&Row> {
        self.records.rows.get(self.next_rows[position] as usize)
    }
}
