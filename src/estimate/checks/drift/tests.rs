//! How soon a change is caught, and how seldom one is imagined.

use rand::prelude::*;

use super::alarm::Cause;
use super::watch::{GROUPS, WINDOW_SIZES};
use super::*;
use crate::estimate::Located;
use crate::{ModelBuilder, Names, Settings};

/// The number of observations at which the first pair of a model with open rows first raises an
/// alarm.
fn first_alarm(
    states: usize,
    steps: usize,
    mut draw: impl FnMut(usize) -> (usize, f64),
) -> Option<(usize, Cause)> {
    let settings = Settings {
        reward_range: Some([0.0, 1.0]),
        ..Settings::discounted(0.9)
    };
    let model = ModelBuilder::new("m", Names::numbered(states), Names::numbered(1), settings)
        .unwrap()
        .build()
        .unwrap();
    let (mut detector, mut first) = (Detector::new(&model), None);
    for step in 0..steps {
        let (outcome, reward) = draw(step);
        let located = Located {
            pair: 0,
            outcome,
            clear: true,
            reward: Some(reward),
            ..Default::default()
        };
        detector.observe(&model, &located, 1, |alarm| {
            first = first.or(Some((step + 1, alarm.cause)))
        });
    }
    assert!(detector.watches[0].sums.len() <= (2 * GROUPS + 1) * (WINDOW_SIZES + 1));
    first
}

#[test]
fn a_change_after_40_000_observations_is_caught_within_500() {
    for seed in 0..200 {
        let (mut random, change) = (StdRng::seed_from_u64(seed), 40_000 + 7 * seed as usize);
        let states = if seed % 20 == 0 { 100_000 } else { 2 };
        let draw = |step| {
            (
                usize::from(random.random_bool(if step < change { 0.1 } else { 0.4 })),
                0.5,
            )
        };
        let (step, cause) = first_alarm(states, change + 500, draw).expect("an alarm");
        assert!(
            step > change && cause == Cause::Outcomes,
            "seed {seed}: {step}"
        );
    }
}

#[test]
fn a_change_in_the_reward_alone_is_caught() {
    let mut random = StdRng::seed_from_u64(1);
    let draw = |step| {
        (
            0,
            random.random::<f64>() * if step < 5000 { 1.0 } else { 0.6 },
        )
    };
    assert!(matches!(
        first_alarm(2, 7000, draw),
        Some((5001.., Cause::Reward))
    ));
}

#[test]
fn a_steady_world_rarely_raises_an_alarm() {
    let alarms = (0..500).filter_map(|seed| {
        let (mut random, states) = (StdRng::seed_from_u64(seed), [2, 5, 40][seed as usize % 3]);
        first_alarm(states, 10_000, |_| {
            (
                random.random_range(0..states),
                f64::from(random.random_bool(0.3)),
            )
        })
    });
    assert!(alarms.count() <= 5);
}
