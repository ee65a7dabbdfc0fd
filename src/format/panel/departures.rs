//! Units that leave a panel before its end, with nothing to say why.
//!
//! The step after a unit's last row is never seen. That is harmless unless its outcome is why the
//! unit left, which the records cannot show. They can show two signs of it: that units leave from
//! some states more than from others, and that they leave while a possible end is never recorded.
//!
//! The first is a log-rank test. A unit that leaves is compared with those that were recorded at
//! the same time, and again with those that had been recorded for as long. Both must speak against
//! chance, since records that stop at a set date, or after a set time, are innocent.

use std::collections::HashSet;

use super::links::Panel;
use super::records::{MISSING, Row};
use crate::diagnostics::{NoteKind, Remedy, wording};
use crate::format::dialect::cell;
use crate::format::dialect::columns::Column;
use crate::format::dialect::ends::End;
use crate::format::log::target::is_absorbing;
use crate::model::{Key, Model};

/// How often each of the two tests may raise a false alarm.
const LEVEL: f64 = 1e-3;
/// From this many leavers on, a failure that could be mended is suspected too.
const SEVERAL: u64 = 5;

/// A row after which its unit could have gone on.
#[derive(Clone, Copy)]
struct Sighting {
    /// The state from which the next step starts.
    state: usize,
    /// The periods since the panel's first time, and the unit's earlier rows.
    strata: [usize; 2],
    is_last: bool,
}

/// How many units leave, and how many would if the state made no difference.
#[derive(Clone, Copy, Default)]
struct Leavers {
    seen: f64,
    expected: f64,
}

impl Leavers {
    fn plus(self, other: Self) -> Self {
        Self {
            seen: self.seen + other.seen,
            expected: self.expected + other.expected,
        }
    }

    /// By Chernoff's bound, so great an excess among `total` has a chance of `exp(-surprise)` at
    /// most.
    fn surprise(self, total: f64) -> f64 {
        let term = |seen: f64, expected: f64| match seen > 0.0 {
            true => seen * (seen / expected.max(f64::MIN_POSITIVE)).ln(),
            false => 0.0,
        };
        match self.seen > self.expected {
            true => term(self.seen, self.expected) + term(total - self.seen, total - self.expected),
            false => 0.0,
        }
    }
}

/// The place of the state with the greatest excess, if one state has too many leavers, or all
/// those on one side of some place do.
fn excess(by_state: &[Leavers]) -> Option<usize> {
    let total: f64 = by_state.iter().map(|it| it.seen).sum();
    let running = |sum: &mut Leavers, next: &Leavers| {
        *sum = sum.plus(*next);
        Some(*sum)
    };
    let below = by_state.iter().scan(Leavers::default(), running);
    let above = by_state.iter().rev().scan(Leavers::default(), running);
    let mut sets = by_state.iter().copied().chain(below).chain(above);
    let bar = (3.0 * by_state.len() as f64 / LEVEL).ln();
    let size = |place: &usize| by_state[*place].surprise(total);
    let greatest = (0..by_state.len()).max_by(|one, other| size(one).total_cmp(&size(other)));
    greatest.filter(|_| sets.any(|set| set.surprise(total) > bar))
}

impl Panel<'_> {
    /// The state from which the unit's next step starts.
    fn state_after(&self, row: &Row) -> u32 {
        self.records.successors.of(row).get().unwrap_or(row.state)
    }

    /// Those of the last period are left out: there the panel ends, and no unit leaves it.
    fn sightings(&self, gap: f64) -> impl Iterator<Item = Sighting> {
        let rows = &self.records.rows;
        let last_time = rows[rows.len() - 1].time;
        let early = rows.partition_point(|row| row.time <= last_time - 0.9 * gap);
        // For each unit: its rows so far, and whether the latest of them ended a run.
        let mut units = vec![(0u32, false); self.unit_names.len()];
        let (mut period, mut period_start) = (0, rows[0].time);
        rows[..early]
            .iter()
            .enumerate()
            .filter_map(move |(position, row)| {
                if row.time >= period_start + 0.9 * gap {
                    period += 1;
                    period_start = row.time;
                }
                let is_end = self.records.ends.of(row) != End::No;
                let unit = &mut units[row.unit as usize];
                let (age, follows_end) = std::mem::replace(unit, (unit.0 + 1, is_end));
                let state = self.state_after(row);
                let is_closed =
                    is_end || (follows_end && !self.acts(row)) || self.is_terminal(state);
                (!is_closed && (state as usize) < self.records.names.len()).then(|| Sighting {
                    state: state as usize,
                    strata: [period, age as usize],
                    is_last: self.follower(position).is_none(),
                })
            })
    }

    /// For each name: whether steps from that state are counted, and could be a biased sample.
    fn states_at_stake(&self) -> Vec<bool> {
        let names = &self.records.names;
        let mut is_left = vec![false; names.len()];
        for link in self.links().filter(|link| link.from.state != MISSING) {
            is_left[link.from.state as usize] = true;
        }
        if let Some(model) = &self.target.model {
            for (name, is_left) in (0..).zip(&mut is_left).filter(|(_, is_left)| **is_left) {
                let state = cell::index(model.states(), names.get(name));
                *is_left = state.is_some_and(|state| !is_absorbing(model, state));
            }
        }
        is_left
    }

    /// A state from which units leave far more often than chance explains.
    fn state_of_excess(&self, gap: f64, is_at_stake: &[bool]) -> Option<u32> {
        let sightings = || self.sightings(gap).filter(|it| is_at_stake[it.state]);
        // For each stratum: its sightings, and how many of them are a unit's last.
        let mut strata: [Vec<[u32; 2]>; 2] = Default::default();
        for sighting in sightings() {
            for (strata, stratum) in strata.iter_mut().zip(sighting.strata) {
                strata.resize(strata.len().max(stratum + 1), [0; 2]);
                strata[stratum][0] += 1;
                strata[stratum][1] += u32::from(sighting.is_last);
            }
        }
        let mut tallies = vec![[Leavers::default(); 2]; is_at_stake.len()];
        for sighting in sightings() {
            for (test, tally) in tallies[sighting.state].iter_mut().enumerate() {
                let [all, last] = strata[test][sighting.strata[test]];
                // Where all leave, there is nobody to compare them with.
                if last < all {
                    tally.seen += f64::from(sighting.is_last);
                    tally.expected += f64::from(last) / f64::from(all);
                }
            }
        }

        // States that are numbers are put in their order, so that neighbours add up.
        let name = |state: u32| self.records.names.get(state).trim();
        let number = |state: u32| name(state).parse().unwrap_or(f64::INFINITY);
        let mut states: Vec<u32> = (0..is_at_stake.len() as u32).collect();
        states.retain(|&state| is_at_stake[state as usize]);
        states.sort_by(|&one, &other| {
            let by_number = number(one).total_cmp(&number(other));
            by_number.then_with(|| name(one).cmp(name(other)))
        });
        let [by_time, by_age] = [0, 1].map(|test| {
            let by_state = states.iter().map(|&state| tallies[state as usize][test]);
            excess(&by_state.collect::<Vec<_>>())
        });
        by_time.and(by_age).map(|place| states[place])
    }

    /// The model's state that no row has, if there is just one.
    fn only_unrecorded(&self, model: &Model) -> Option<usize> {
        let names = &self.records.names;
        let mut is_recorded = vec![false; names.len()];
        for row in &self.records.rows {
            for name in [row.state, self.state_after(row)] {
                if let Some(is_recorded) = is_recorded.get_mut(name as usize) {
                    *is_recorded = true;
                }
            }
        }
        let recorded = (0..names.len()).filter(|&name| is_recorded[name]);
        let states =
            recorded.filter_map(|name| cell::index(model.states(), names.get(name as u32)));
        let states: HashSet<usize> = states.collect();
        let mut others = (0..model.states().len()).filter(|state| !states.contains(state));
        others.next().filter(|_| others.next().is_none())
    }

    /// A state that could follow a leaver's last, and that no step arrives in. It is absorbing, or
    /// the only one that the panel lacks.
    fn unrecorded_end(&self, leavers: &[u64]) -> Option<String> {
        let model = self.target.model.as_deref()?;
        let state_of =
            |name: usize| cell::index(model.states(), self.records.names.get(name as u32));
        let mut is_possible = vec![false; model.states().len()];
        let last_states = (0..leavers.len()).filter(|&name| leavers[name] > 0);
        for pair in last_states
            .filter_map(state_of)
            .flat_map(|it| model.pairs_of(it))
        {
            if model.successors(pair).is_empty() {
                is_possible.fill(true);
                break;
            }
            for &next in model.successors(pair) {
                is_possible[next as usize] = true;
            }
        }
        let are_several = leavers.iter().sum::<u64>() >= SEVERAL;
        let lacking = are_several.then(|| self.only_unrecorded(model)).flatten();
        let is_suspect = |state: usize| is_absorbing(model, state) || Some(state) == lacking;
        let mut ends: Vec<usize> = (0..is_possible.len())
            .filter(|&state| is_possible[state] && is_suspect(state))
            .collect();
        ends.first()?;

        let mut is_reached = vec![false; leavers.len()];
        let mut has_flagged_end = false;
        for link in self.links() {
            if let Some(is_reached) = is_reached.get_mut(self.successor(link) as usize) {
                *is_reached = true;
            }
            let mut rows = [Some(link.from), link.to].into_iter().flatten();
            has_flagged_end |= rows.any(|row| self.records.ends.of(row).ends_run());
        }
        let reached = (0..is_reached.len()).filter(|&name| is_reached[name]);
        for state in reached.filter_map(state_of) {
            is_possible[state] = false;
        }
        ends.retain(|&end| is_possible[end] && !(has_flagged_end && model.is_terminal(end)));
        Some(model.states().name(*ends.first()?).into_owned())
    }

    pub(super) fn check_departures(&mut self) {
        let rows = &self.records.rows;
        let stops_early = |position: usize| {
            self.follower(position).is_none() && rows[position].time < rows[rows.len() - 1].time
        };
        if !self.sheet.has(Column::Id) || !(0..rows.len()).any(stops_early) {
            return;
        }
        let Some(gap) = self.usual_gap() else { return };
        let is_at_stake = self.states_at_stake();
        let mut leavers = vec![0u64; is_at_stake.len()];
        for sighting in self
            .sightings(gap)
            .filter(|it| it.is_last && is_at_stake[it.state])
        {
            leavers[sighting.state] += 1;
        }
        let count: u64 = leavers.iter().sum();
        if count == 0 {
            return;
        }

        let found = format!("{count} units leave the records early");
        let sign = match self.state_of_excess(gap, &is_at_stake) {
            Some(state) => Some(format!(
                "from state {} far more often than chance explains",
                Key::Name(self.records.names.get(state))
            )),
            None => self
                .unrecorded_end(&leavers)
                .map(|end| format!("and none is ever recorded as {}", Key::Name(&end))),
        };
        match sign {
            Some(sign) => {
                let advice = "If they left because they failed, give each a last row that says \
                              so. If what came next had no part in their leaving, add ";
                self.doubt(wording![
                    format!("{found}, {sign}. {advice}"),
                    Remedy::switch("censored")
                ]);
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
