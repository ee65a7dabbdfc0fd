//! Scores the steps of a panel for the homogeneity test, and words its finding.

use super::period::Period;
use super::row::MISSING;
use super::transitions::{Panel, Transition};
use crate::estimate::checks::homogeneity::{HomogeneityTest, Level, Score, Scores};
use crate::format::dialect::columns::{Column, shown};
use crate::model::Key;

impl Panel<'_> {
    fn scores(&self, step: Transition<'_>) -> Scores {
        let next = self.successor(step);
        let outcome = self.records.outcomes.of(step.from).get().map(f64::from);
        let distance = outcome.or_else(|| self.name(next)?.trim().parse().ok());
        let hash = self.name(next).map_or(0, |_| self.records.names.hash(next));
        let reward = self.target.learns_rewards().then_some(step.from.reward);
        [
            f64::from(next == step.from.state),
            distance.filter(|it| it.is_finite()).unwrap_or(f64::NAN),
            f64::from(hash >> 16),
            reward.unwrap_or(f64::NAN),
        ]
    }

    pub(super) fn check_homogeneity(&mut self, period: Option<Period>) {
        let records = &self.records;
        // Units are numbered by their hash, so the first of them are a random sample.
        let sampled = HomogeneityTest::sample_size(self.unit_names.len(), records.rows.len());
        let mut test = HomogeneityTest::default();
        let steps = self.transitions_of(period);
        for step in steps.filter(|step| f64::from(step.from.unit) < sampled) {
            let from = step.from;
            // Group 0 holds the units that have none.
            let group = records.groups.of(from).get().map_or(0, |name| name + 1);
            let epoch = records.epochs.of(from).get().unwrap_or(MISSING);
            let pair = [from.state, from.action, epoch];
            test.add([from.unit, group], pair, self.scores(step));
            if test.is_full() {
                break;
            }
        }
        let has_groups = self.sheet.has(Column::Group);
        let by_group = has_groups.then(|| self.heterogeneity(&test, Level::Group));
        let by_unit = || self.heterogeneity(&test, Level::Unit);
        if let Some(note) = by_group.flatten().or_else(by_unit) {
            self.doubt(note);
        }
    }

    /// How the units or the groups differ, if they do.
    fn heterogeneity(&self, test: &HomogeneityTest, level: Level) -> Option<String> {
        let finding = test.between(level)?;
        let (members, column) = match level {
            Level::Unit => ("units", Column::Id),
            Level::Group => ("groups", Column::Group),
        };
        let [one, other] = finding.extremes.map(|member| match level {
            Level::Unit => self.records.units.get(self.unit_names[member as usize]),
            Level::Group if member == 0 => "",
            Level::Group => self.records.names.get(member - 1),
        });
        let meaning = match finding.score {
            Score::Stay => "how often they stay in a state",
            Score::Distance => "how far they move",
            Score::Successor => "where they go",
            Score::Reward => "what they are paid",
        };
        Some(format!(
            "its {members} clearly differ in {meaning}, most of all {} {} and {}, so no one law \
             fits them all. Solve those that are alike by themselves, or put what sets them \
             apart into the state",
            shown(self.sheet.header(column)),
            Key::Name(one),
            Key::Name(other)
        ))
    }
}
