//! Compares the units of a panel, and its groups, by the scores of their steps.

use super::likeness::{Difference, Likeness, MOST_STEPS, SCORES};
use super::links::{Link, Panel};
use super::period::Period;
use super::records::MISSING;
use crate::format::dialect::columns::{Column, shown};
use crate::model::Key;

impl Panel<'_> {
    fn scores(&self, link: Link<'_>) -> [f64; SCORES] {
        let (names, next) = (&self.records.names, self.successor(link));
        let scrambled = if next == MISSING {
            0
        } else {
            names.scrambled(next)
        };
        let outcome = self.records.outcomes.of(link.from).get().map(f64::from);
        let number = || {
            names
                .get(Some(next).filter(|&it| it != MISSING)?)
                .trim()
                .parse()
                .ok()
        };
        [
            f64::from(next == link.from.state),
            outcome
                .or_else(number)
                .filter(|it| it.is_finite())
                .unwrap_or(f64::NAN),
            f64::from(scrambled >> 16),
            if self.target.learns_rewards() {
                link.from.reward
            } else {
                f64::NAN
            },
        ]
    }

    pub(super) fn check_likeness(&mut self, period: Option<Period>) {
        // Units are numbered as if at random, so the first of them are a fair sample.
        let share = MOST_STEPS as f64 / self.records.rows.len() as f64;
        let sampled = (share * self.unit_names.len() as f64).max(100.0);
        let mut likeness = Likeness::default();
        for link in self
            .links_of(period)
            .filter(|link| f64::from(link.from.unit) < sampled)
        {
            let from = link.from;
            let group = self
                .records
                .groups
                .of(from)
                .get()
                .map_or(0, |name| name + 1);
            let epoch = self.records.epochs.of(from).get().unwrap_or(MISSING);
            likeness.add(
                [from.unit, group],
                [from.state, from.action, epoch],
                self.scores(link),
            );
            if likeness.is_full() {
                break;
            }
        }
        let records = &self.records;
        let told = |who: &str,
                    column: Column,
                    difference: Difference,
                    name: &dyn Fn(u32) -> String| {
            let [one, other] = difference.extremes.map(name);
            format!(
                "its {who} clearly differ in {}, most of all {} {one} and {other}, so no one law \
                 fits them all. Solve those that are alike by themselves, or put what sets them \
                 apart into the state",
                difference.meaning,
                shown(self.sheet.header(column))
            )
        };
        let group = |group: u32| {
            Key::Name(
                group
                    .checked_sub(1)
                    .map_or("", |name| records.names.get(name)),
            )
            .to_string()
        };
        let unit =
            |unit: u32| Key::Name(records.units.get(self.unit_names[unit as usize])).to_string();
        let by_group = self
            .sheet
            .has(Column::Group)
            .then(|| likeness.between_groups())
            .flatten();
        let note = match by_group {
            Some(difference) => Some(told("groups", Column::Group, difference, &group)),
            None => likeness
                .between_units()
                .map(|it| told("units", Column::Id, it, &unit)),
        };
        note.into_iter().for_each(|note| self.doubt(note));
    }
}
