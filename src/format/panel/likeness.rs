//! Tests whether the units of a panel, or groups of them, follow one law.
//!
//! Each step gets some scores, such as whether it stayed. A score's residual is its distance from
//! the mean of the step's state and action, in standard deviations. Under one law a residual has
//! mean 0 whatever came before, so the sum `M` of each residual times the sum of its unit's earlier
//! ones is a martingale. If units differ, their earlier residuals foretell their later ones, and
//! `M` grows.
//!
//! `M` is judged against its variations, seen and expected, as `M / sqrt(([M] + 2 <M>) / 3)`. The
//! seen one keeps a single rare event from raising an alarm.
//!
//! Where states are bins of a steady quantity, such as mileage, a short step is followed by a long
//! one, and that hides a difference. So each test is made a second time, with the latest residual
//! left out of the sum.

use std::collections::HashMap;

use foldhash::fast::RandomState;

use crate::estimate::reward_sum::Spread;

/// The test looks at no more steps than this.
pub(super) const MOST_STEPS: usize = 1 << 19;
/// A normal variable is past this once in 300,000 draws.
const BAR: f64 = 4.5;

pub(super) const SCORES: usize = 4;
/// What it says of the units if each score differs.
const MEANINGS: [&str; SCORES] = [
    "how often they stay in a state",
    "how far they move",
    "where they go",
    "what they are paid",
];

#[derive(Default)]
pub(super) struct Likeness {
    pair_indices: HashMap<[u32; 3], u32, RandomState>,
    spreads: Vec<[Spread; SCORES]>,
    steps: Vec<Scored>,
}

struct Scored {
    /// The unit and the group.
    members: [u32; 2],
    pair: u32,
    /// NaN where a step has none.
    scores: [f64; SCORES],
}

/// How the members differ, and the two that are furthest apart.
pub(super) struct Difference {
    pub meaning: &'static str,
    pub extremes: [u32; 2],
}

impl Likeness {
    pub fn is_full(&self) -> bool {
        self.steps.len() >= MOST_STEPS
    }

    /// Steps must come in the order of time. `pair` is the state, the action and the epoch.
    pub fn add(&mut self, members: [u32; 2], pair: [u32; 3], scores: [f64; SCORES]) {
        let fresh = self.spreads.len() as u32;
        let pair = *self.pair_indices.entry(pair).or_insert(fresh);
        if pair == fresh {
            self.spreads.push(Default::default());
        }
        for (spread, &mean) in self.spreads[pair as usize].iter_mut().zip(&scores) {
            let count = if mean.is_nan() { 0.0 } else { 1.0 };
            spread.merge(&Spread {
                count,
                mean,
                squares: 0.0,
            });
        }
        self.steps.push(Scored {
            members,
            pair,
            scores,
        });
    }

    pub fn between_units(&self) -> Option<Difference> {
        self.between(0)
    }

    pub fn between_groups(&self) -> Option<Difference> {
        self.between(1)
    }

    fn between(&self, level: usize) -> Option<Difference> {
        let tests = (0..SCORES).flat_map(|score| {
            [0.0, 1.0].map(|weight| (self.test(level, score, weight), MEANINGS[score]))
        });
        let ((size, extremes), meaning) =
            tests.max_by(|one, other| one.0.0.total_cmp(&other.0.0))?;
        (size > BAR).then_some(Difference { meaning, extremes })
    }

    /// The statistic, and the members with the least and the greatest residuals.
    fn test(&self, level: usize, score: usize, latest_weight: f64) -> (f64, [u32; 2]) {
        let members = self
            .steps
            .iter()
            .map(|step| step.members[level] as usize + 1)
            .max();
        let mut sums = vec![0.0; members.unwrap_or(0)];
        let mut latest = sums.clone();
        let mut martingale = 0.0;
        let mut variation = 0.0;
        for step in &self.steps {
            let spread = self.spreads[step.pair as usize][score];
            let deviation = (spread.squares / spread.count).sqrt();
            let residual = (step.scores[score] - spread.mean) / deviation;
            // A score that differs only by rounding tells nothing.
            if residual.is_finite() && deviation > 1e-6 * spread.mean.abs() {
                let member = step.members[level] as usize;
                let earlier: f64 = sums[member] - (1.0 - latest_weight) * latest[member];
                martingale += residual * earlier;
                variation += earlier.powi(2) * (residual.powi(2) + 2.0) / 3.0;
                sums[member] += residual;
                latest[member] = residual;
            }
        }
        let by_sum = |one: &usize, other: &usize| sums[*one].total_cmp(&sums[*other]);
        let extremes = [
            (0..sums.len()).min_by(by_sum),
            (0..sums.len()).max_by(by_sum),
        ];
        (
            martingale / variation.sqrt().max(1.0),
            extremes.map(|it| it.unwrap_or(0) as u32),
        )
    }
}

#[cfg(test)]
mod tests {
    use rand::prelude::*;

    use super::*;

    /// Units that wear by one state with their own chance, and start again from the last.
    fn fleet(
        random: &mut StdRng,
        [units, times, states]: [u32; 3],
        chance: impl Fn(u32) -> f64,
    ) -> Likeness {
        let mut likeness = Likeness::default();
        let mut worn = vec![0; units as usize];
        for _ in 0..times {
            for (unit, state) in (0..).zip(&mut worn) {
                let next = (*state + u32::from(random.random_bool(chance(unit)))) % states;
                let rare_loss = if random.random_bool(0.002) {
                    -1e4
                } else {
                    random.random()
                };
                let scores = [
                    f64::from(next == *state),
                    next.into(),
                    f64::from(next % 3 == 0),
                    rare_loss,
                ];
                likeness.add([unit, unit % 2], [*state, 0, 0], scores);
                *state = next;
            }
        }
        likeness
    }

    #[test]
    fn units_that_follow_one_law_raise_no_alarm() {
        let mut random = StdRng::seed_from_u64(1);
        for shape in [[2, 2000, 3], [30, 100, 200], [1000, 3, 4], [5, 10, 3]] {
            for chance in [0.01, 0.5].repeat(50) {
                let likeness = fleet(&mut random, shape, |_| chance);
                assert!(
                    likeness
                        .between_units()
                        .or(likeness.between_groups())
                        .is_none(),
                    "{shape:?}"
                );
            }
        }
    }

    #[test]
    fn steady_units_are_told_apart_through_their_bins() {
        let mut random = StdRng::seed_from_u64(3);
        let mut likeness = Likeness::default();
        for unit in 0..300 {
            let mut miles: f64 = random.random();
            for _ in 0..30 {
                let before = miles.floor();
                miles += [0.42, 0.58][unit as usize % 2] + random.random_range(-0.1..0.1);
                likeness.add([unit, 0], [0; 3], [miles.floor() - before; SCORES]);
            }
        }
        assert!(likeness.test(0, 0, 1.0).0 < BAR && likeness.between_units().is_some());
    }

    #[test]
    fn two_rates_of_wear_are_told_apart() {
        let mut random = StdRng::seed_from_u64(2);
        let chance = |unit| if unit % 2 == 0 { 0.3 } else { 0.5 };
        assert!(
            fleet(&mut random, [2, 1000, 3], chance)
                .between_units()
                .is_some()
        );
        assert!(
            fleet(&mut random, [50, 100, 200], chance)
                .between_units()
                .is_some()
        );
        // With one step for each unit, only the groups can show it.
        let thin = fleet(&mut random, [3000, 1, 3], chance);
        assert!(thin.between_units().is_none() && thin.between_groups().is_some());
    }
}
