//! The rows of a panel in the order of time, each linked to its unit's next.

use super::period::Period;
use super::records::{DISPUTED, MISSING, Records, Row};
use crate::diagnostics::{NoteKind, Wording};
use crate::format::dialect::columns::Column;
use crate::format::dialect::ends::End;
use crate::format::dialect::sheet::Sheet;
use crate::format::dialect::time::FirstTime;
use crate::format::log::target::Target;
use crate::options::DateOrder;

/// A note whose end is still open: whether a doubt withdraws anything shows only later.
pub(super) struct Finding {
    pub kind: NoteKind,
    pub wording: Wording,
    pub is_doubt: bool,
}

/// A row, and the unit's next one if that is where its step leads.
#[derive(Clone, Copy)]
pub(super) struct Link<'a> {
    pub from: &'a Row,
    pub to: Option<&'a Row>,
}

impl Link<'_> {
    pub fn gap(self) -> Option<f64> {
        self.to.map(|to| to.time - self.from.time)
    }
}

pub(super) struct Panel<'a> {
    pub sheet: &'a Sheet,
    pub target: &'a Target,
    pub records: Records,
    /// For each row: the position of its unit's next.
    followers: Vec<u32>,
    /// For each unit: the number of its name.
    pub unit_names: Vec<u32>,
    /// For each name: whether it is that of a terminal state.
    is_terminal: Vec<bool>,
    pub are_dates: bool,
    /// Whether the steps may not be a fair sample of one law, which withdraws the guarantee.
    pub is_unlike: bool,
    pub findings: Vec<Finding>,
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
        let are_dates = timeline.settle(
            &mut records.rows,
            &records.times,
            dates,
            first_time,
            &mut notes,
        )?;
        let unit_names = records.sort();
        let names = 0..records.names.len() as u32;
        let is_terminal = names
            .map(|name| target.is_terminal(records.names.get(name)))
            .collect();
        let mut panel = Self {
            sheet,
            target,
            records,
            followers: Vec::new(),
            unit_names,
            is_terminal,
            are_dates,
            is_unlike: false,
            findings: Vec::new(),
        };
        for note in notes {
            panel.note(NoteKind::Assumed, note);
        }
        panel.settle_repeats();
        panel.followers = panel.records.followers();
        panel.settle_survivals()?;
        Ok(panel)
    }

    pub(super) fn note(&mut self, kind: NoteKind, wording: impl Into<Wording>) {
        self.findings.push(Finding {
            kind,
            wording: wording.into(),
            is_doubt: false,
        });
    }

    pub(super) fn doubt(&mut self, wording: impl Into<Wording>) {
        self.is_unlike = true;
        self.findings.push(Finding {
            kind: NoteKind::Premise,
            wording: wording.into(),
            is_doubt: true,
        });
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

    #[inline]
    pub(super) fn link(&self, position: usize) -> Option<Link<'_>> {
        let from = &self.records.rows[position];
        let end = self.records.ends.of(from);
        // Where each row names its successor, the times only order the steps.
        if self.sheet.has(Column::NextState) {
            let is_open = self.records.successors.of(from).get().is_none();
            let is_step = self.target.is_chain
                || self.acts(from)
                || self.records.outcomes.of(from).get().is_some();
            let is_idle = is_open && (end == End::Cut || !is_step);
            return (!is_idle).then_some(Link { from, to: None });
        }
        let follower = self.follower(position);
        let to = match end {
            // The model has told where it led.
            _ if self.records.successors.of(from).get().is_some() => None,
            End::No => Some(follower?),
            _ if !self.acts(from) => return None,
            End::State => follower,
            // A row that acts after the end of a run starts another.
            End::Cut => Some(follower.filter(|to| !self.acts(to) || self.is_terminal(to.state))?),
            End::Step => follower.filter(|to| !self.acts(to) || self.is_terminal(to.state)),
        };
        let is_disputed = from.state == DISPUTED || to.is_some_and(|to| to.state == DISPUTED);
        (!is_disputed).then_some(Link { from, to })
    }

    /// A unit may go on being recorded after its run has ended.
    #[inline]
    pub(super) fn is_over(&self, link: Link<'_>) -> bool {
        self.is_terminal(link.from.state)
    }

    #[inline]
    pub(super) fn is_terminal(&self, name: u32) -> bool {
        self.is_terminal.get(name as usize) == Some(&true)
    }

    pub(super) fn links(&self) -> impl Iterator<Item = Link<'_>> {
        let links = (0..self.records.rows.len()).filter_map(|position| self.link(position));
        links.filter(|&link| !self.is_over(link) && self.records.count(link.from) > 0)
    }

    pub(super) fn links_of(&self, period: Option<Period>) -> impl Iterator<Item = Link<'_>> {
        self.links().filter(move |link| {
            period
                .zip(link.gap())
                .is_none_or(|(period, gap)| period.fits(gap))
        })
    }

    pub(super) fn successor(&self, link: Link<'_>) -> u32 {
        let named = || self.records.successors.of(link.from).get();
        link.to.map(|to| to.state).or_else(named).unwrap_or(MISSING)
    }

    #[inline]
    pub(super) fn follower(&self, position: usize) -> Option<&Row> {
        self.records.rows.get(self.followers[position] as usize)
    }
}
