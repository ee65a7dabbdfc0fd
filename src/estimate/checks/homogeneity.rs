//! A homogeneity test: whether the units of a panel, or groups of them, follow one law.
//!
//! Each step gets some scores, such as whether it stayed. A score's residual is its distance from
//! the mean of the step's state and action, in standard deviations. Under one law a residual has
//! mean 0 whatever came before, so the sum `M` of each residual times the sum of its unit's earlier
//! ones is a martingale. If units differ, their earlier residuals predict their later ones, and
//! `M` grows.
//!
//! The statistic is `M / sqrt(([M] + 2 <M>) / 3)`, which is self-normalized by the quadratic
//! variation `[M]` and the predictable one `<M>`. The first keeps a single rare event from raising
//! an alarm.
//!
//! Where states are bins of a steady quantity, such as mileage, a short step is followed by a long
//! one, and that hides a difference. So each test is made a second time, with the latest residual
//! left out of the sum.

use std::collections::HashMap;

use foldhash::fast::RandomState;

use crate::estimate::reward_sum::Spread;

/// The test looks at no more steps than this.
const MOST_STEPS: usize = 1 << 19;
/// A normal variable is past this once in 300,000 draws.
const CRITICAL_VALUE: f64 = 4.5;

/// A number that sums up one side of a step.
#[derive(Clone, Copy)]
pub(crate) enum Score {
    /// 1 if it stayed in its state, or else 0.
    Stay,
    /// Its outcome, or its successor if that is a number.
    Distance,
    /// A hash of its successor.
    Successor,
    Reward,
}

const SCORES: [Score; 4] = [
    Score::Stay,
    Score::Distance,
    Score::Successor,
    Score::Reward,
];

/// One for each `Score`, in their order. NaN where a step has none.
pub(crate) type Scores = [f64; SCORES.len()];

/// What is compared.
#[derive(Clone, Copy)]
pub(crate) enum Level {
    Unit,
    Group,
}

#[derive(Default)]
pub(crate) struct HomogeneityTest {
    pair_indices: HashMap<[u32; 3], u32, RandomState>,
    spreads: Vec<[Spread; SCORES.len()]>,
    steps: Vec<ScoredStep>,
}

struct ScoredStep {
    /// The unit and the group.
    members: [u32; 2],
    pair: u32,
    scores: Scores,
}

/// The finding that the members do not follow one law.
pub(crate) struct Heterogeneity {
    /// The one in which they differ most.
    pub score: Score,
    /// The members with the least and the greatest sum of residuals.
    pub extremes: [u32; 2],
}

impl HomogeneityTest {
    /// How many of a panel's units are needed to fill the test.
    pub fn sample_size(units: usize, steps: usize) -> f64 {
        (MOST_STEPS as f64 / steps as f64 * units as f64).max(100.0)
    }

    pub fn is_full(&self) -> bool {
        self.steps.len() >= MOST_STEPS
    }

    /// Steps must come in the order of time. `pair` is the state, the action and the epoch.
    pub fn add(&mut self, members: [u32; 2], pair: [u32; 3], scores: Scores) {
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
        self.steps.push(ScoredStep {
            members,
            pair,
            scores,
        });
    }

    pub fn between(&self, level: Level) -> Option<Heterogeneity> {
        let test = |score| [0.0, 1.0].map(|weight| self.test(level, score, weight));
        let tests = SCORES.into_iter().flat_map(test);
        let (statistic, finding) = tests.max_by(|one, other| one.0.total_cmp(&other.0))?;
        (statistic > CRITICAL_VALUE).then_some(finding)
    }

    /// The statistic, and what is found if it is significant.
    fn test(&self, level: Level, score: Score, latest_weight: f64) -> (f64, Heterogeneity) {
        let member_of = |step: &ScoredStep| step.members[level as usize] as usize;
        let last_member = self.steps.iter().map(member_of).max();
        let mut sums = vec![0.0; last_member.map_or(0, |last| last + 1)];
        let mut latest = sums.clone();
        let mut martingale = 0.0;
        let mut variation = 0.0;
        for step in &self.steps {
            let spread = self.spreads[step.pair as usize][score as usize];
            let deviation = (spread.squares / spread.count).sqrt();
            let residual = (step.scores[score as usize] - spread.mean) / deviation;
            // A score that differs only by rounding tells nothing.
            if residual.is_finite() && deviation > 1e-6 * spread.mean.abs() {
                let member = member_of(step);
                let earlier: f64 = sums[member] - (1.0 - latest_weight) * latest[member];
                martingale += residual * earlier;
                variation += earlier.powi(2) * (residual.powi(2) + 2.0) / 3.0;
                sums[member] += residual;
                latest[member] = residual;
            }
        }
        let by_sum = |one: &usize, other: &usize| sums[*one].total_cmp(&sums[*other]);
        let least = (0..sums.len()).min_by(by_sum).unwrap_or(0);
        let greatest = (0..sums.len()).max_by(by_sum).unwrap_or(0);
        let extremes = [least as u32, greatest as u32];
        let statistic = martingale / variation.sqrt().max(1.0);
        (statistic, Heterogeneity { score, extremes })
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
    ) -> HomogeneityTest {
        let mut test = HomogeneityTest::default();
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
                test.add([unit, unit % 2], [*state, 0, 0], scores);
                *state = next;
            }
        }
        test
    }

    #[test]
    fn units_that_follow_one_law_raise_no_alarm() {
        let mut random = StdRng::seed_from_u64(1);
        for shape in [[2, 2000, 3], [30, 100, 200], [1000, 3, 4], [5, 10, 3]] {
            for chance in [0.01, 0.5].repeat(50) {
                let test = fleet(&mut random, shape, |_| chance);
                assert!(test.between(Level::Unit).is_none(), "{shape:?}");
                assert!(test.between(Level::Group).is_none(), "{shape:?}");
            }
        }
    }

    #[test]
    fn steady_units_are_told_apart_through_their_bins() {
        let mut random = StdRng::seed_from_u64(3);
        let mut test = HomogeneityTest::default();
        for unit in 0..300 {
            let mut miles: f64 = random.random();
            for _ in 0..30 {
                let before = miles.floor();
                miles += [0.42, 0.58][unit as usize % 2] + random.random_range(-0.1..0.1);
                test.add([unit, 0], [0; 3], [miles.floor() - before; 4]);
            }
        }
        assert!(test.test(Level::Unit, Score::Stay, 1.0).0 < CRITICAL_VALUE);
        assert!(test.between(Level::Unit).is_some());
    }

    #[test]
    fn two_rates_of_wear_are_told_apart() {
        let mut random = StdRng::seed_from_u64(2);
        let chance = |unit| if unit % 2 == 0 { 0.3 } else { 0.5 };
        for shape in [[2, 1000, 3], [50, 100, 200]] {
            let test = fleet(&mut random, shape, chance);
            assert!(test.between(Level::Unit).is_some(), "{shape:?}");
        }
        // With one step for each unit, only the groups can show it.
        let thin = fleet(&mut random, [3000, 1, 3], chance);
        assert!(thin.between(Level::Unit).is_none() && thin.between(Level::Group).is_some());
    }
}
