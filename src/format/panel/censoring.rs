//! Dropout: units that leave a panel before its end, with nothing to say why.
//!
//! The step after a unit's last row is censored. That is harmless unless its outcome is why the
//! unit left, which the records cannot show. They can show two signs of such informative censoring:
//! dropout depends on the state, or units drop out while a possible end is never recorded.

use std::collections::HashSet;

use super::row::Row;
use super::transitions::Panel;
use crate::diagnostics::{NoteKind, Remedy, wording};
use crate::estimate::checks::censoring::{self, AtRisk};
use crate::format::dialect::cell;
use crate::format::dialect::columns::Column;
use crate::format::dialect::ends::End;
use crate::format::log::target::is_absorbing;
use crate::model::{Key, Model};

/// From this many dropouts on, a failure that is not absorbing is suspected too.
const SEVERAL: usize = 5;

impl Panel<'_> {
    /// The state from which the unit's next step starts.
    fn state_after(&self, row: &Row) -> u32 {
        self.records.successors.of(row).get().unwrap_or(row.state)
    }

    /// The rows after which a unit could have gone on. Those of the last period are left out: there
    /// the panel ends, and no unit drops out.
    fn at_risk(&self, gap: f64, is_learned: &[bool]) -> impl Iterator<Item = AtRisk> {
        let rows = &self.records.rows;
        let last_time = rows[rows.len() - 1].time;
        let early = rows.partition_point(|row| row.time <= last_time - 0.9 * gap);
        // For each unit: its rows so far, and whether the latest of them ended a run.
        let mut units = vec![(0u32, false); self.unit_names.len()];
        let (mut period, mut period_start) = (0, rows[0].time);
        let early_rows = rows[..early].iter().enumerate();
        early_rows.filter_map(move |(position, row)| {
            if row.time >= period_start + 0.9 * gap {
                period += 1;
                period_start = row.time;
            }
            let is_end = self.records.ends.of(row) != End::No;
            let unit = &mut units[row.unit as usize];
            let (age, follows_end) = std::mem::replace(unit, (unit.0 + 1, is_end));
            let state = self.state_after(row);
            let is_closed = is_end || (follows_end && !self.acts(row)) || self.is_terminal(state);
            (!is_closed && is_learned.get(state as usize) == Some(&true)).then(|| AtRisk {
                state,
                strata: [period, age as usize],
                drops_out: self.next_row(position).is_none(),
            })
        })
    }

    /// The different ones among some indices of names, in order.
    fn distinct(&self, names: impl Iterator<Item = u32>) -> impl Iterator<Item = u32> {
        let mut is_seen = vec![false; self.records.names.len()];
        for name in names {
            if let Some(is_seen) = is_seen.get_mut(name as usize) {
                *is_seen = true;
            }
        }
        (0..is_seen.len() as u32).filter(move |&name| is_seen[name as usize])
    }

    /// The states of the model that have these names.
    fn states_named(&self, model: &Model, names: impl Iterator<Item = u32>) -> HashSet<usize> {
        let state = |name: u32| cell::index(model.states(), self.records.names.get(name));
        self.distinct(names).filter_map(state).collect()
    }

    /// The states whose steps are counted, and could be a biased sample. Numbers are put in their
    /// order, so that neighbours add up.
    fn learned_states(&self) -> Vec<u32> {
        let names = &self.records.names;
        let left = self.transitions().map(|step| step.from.state);
        let mut states: Vec<u32> = self.distinct(left).collect();
        if let Some(model) = &self.target.model {
            let index = |state: u32| cell::index(model.states(), names.get(state));
            states.retain(|&state| index(state).is_some_and(|it| !is_absorbing(model, it)));
        }
        let name = |state: u32| names.get(state).trim();
        let number = |state: u32| name(state).parse().unwrap_or(f64::INFINITY);
        states.sort_by(|&one, &other| {
            let by_number = number(one).total_cmp(&number(other));
            by_number.then_with(|| name(one).cmp(name(other)))
        });
        states
    }

    /// The model's state that no row has, if there is just one.
    fn only_unrecorded(&self, model: &Model) -> Option<usize> {
        let rows = self.records.rows.iter();
        let names = rows.flat_map(|row| [row.state, self.state_after(row)]);
        let recorded = self.states_named(model, names);
        let mut others = (0..model.states().len()).filter(|state| !recorded.contains(state));
        others.next().filter(|_| others.next().is_none())
    }

    /// A state that could follow the last of a dropout, and that no step arrives in. It is
    /// absorbing, or the only one that the panel lacks.
    fn unrecorded_end(&self, last_states: &[u32]) -> Option<String> {
        let model = self.target.model.as_deref()?;
        let mut is_possible = vec![false; model.states().len()];
        let states = self.states_named(model, last_states.iter().copied());
        for pair in states.into_iter().flat_map(|it| model.pairs_of(it)) {
            if model.successors(pair).is_empty() {
                is_possible.fill(true);
                break;
            }
            for &next in model.successors(pair) {
                is_possible[next as usize] = true;
            }
        }
        let are_several = last_states.len() >= SEVERAL;
        let lacking = are_several.then(|| self.only_unrecorded(model)).flatten();
        let is_suspect = |state: usize| is_absorbing(model, state) || Some(state) == lacking;
        let possible = (0..is_possible.len()).filter(|&state| is_possible[state]);
        let mut ends: Vec<usize> = possible.filter(|&state| is_suspect(state)).collect();
        ends.first()?;

        let successors = self.transitions().map(|step| self.successor(step));
        let reached = self.states_named(model, successors);
        let steps = self.transitions();
        let mut rows = steps.flat_map(|step| [Some(step.from), step.to]).flatten();
        let has_flagged_end = rows.any(|row| self.records.ends.of(row).ends_run());
        ends.retain(|&end| !(reached.contains(&end) || has_flagged_end && model.is_terminal(end)));
        Some(model.states().name(*ends.first()?).into_owned())
    }

    pub(super) fn check_censoring(&mut self) {
        let rows = &self.records.rows;
        let stops_early = |position: usize| {
            self.next_row(position).is_none() && rows[position].time < rows[rows.len() - 1].time
        };
        if !self.sheet.has(Column::Id) || !(0..rows.len()).any(stops_early) {
            return;
        }
        let Some(gap) = self.median_gap() else { return };
        let states = self.learned_states();
        let mut is_learned = vec![false; self.records.names.len()];
        for &state in &states {
            is_learned[state as usize] = true;
        }
        let at_risk = || self.at_risk(gap, &is_learned);
        let dropouts = at_risk().filter(|unit| unit.drops_out);
        let last_states: Vec<u32> = dropouts.map(|unit| unit.state).collect();
        let count = last_states.len();
        if count == 0 {
            return;
        }

        let found = format!("{count} units leave the records early");
        let sign = match censoring::log_rank(at_risk, &states) {
            Some(finding) => Some(format!(
                "from state {} far more often than chance explains",
                Key::Name(self.records.names.get(finding.state))
            )),
            None => self
                .unrecorded_end(&last_states)
                .map(|end| format!("and none is ever recorded as {}", Key::Name(&end))),
        };
        match sign {
            Some(sign) => {
                let advice = "If they left because they failed, give each a last row that says \
                              so. If what came next had no part in their leaving, add ";
                let start = format!("{found}, {sign}. {advice}");
                self.doubt(wording![start, Remedy::switch("censored")]);
            }
            None if self.target.is_declared => {
                let note = format!(
                    "{found}, as if by chance. If any left because it failed, the floor is too \
                     high: give it a last row that says so"
                );
                self.note(NoteKind::Premise, note);
            }
            None => {}
        }
    }
}
