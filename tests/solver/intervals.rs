//! Given intervals, against the corners of their sets given as scenarios.

use maximin::{
    Baseline, Counts, Method, ModelBuilder, Names, Options, Pair, Scenario, Settings, solve,
};
use rand::prelude::*;

/// At a corner, every probability but one is at an end.
fn corners(intervals: &[[f64; 2]]) -> Vec<Scenario> {
    let mut corners = Vec::new();
    for (free, &[low, high]) in intervals.iter().enumerate() {
        for ends in 0..1 << intervals.len() {
            let mut masses: Vec<f64> = (0..intervals.len())
                .map(|at| intervals[at][ends >> at & 1])
                .collect();
            masses[free] += 1.0 - masses.iter().sum::<f64>();
            if (low..=high).contains(&masses[free]) {
                corners.push(Scenario::new(masses));
            }
        }
    }
    corners
}

/// The same model twice: with intervals, and with their corners. Its baseline takes action 0.
fn twins(random: &mut StdRng, settings: &Settings) -> [Counts; 2] {
    let states = random.random_range(2..7);
    let mut builders = [(); 2].map(|()| {
        ModelBuilder::new(
            "m",
            Names::numbered(states),
            Names::numbered(2),
            settings.clone(),
        )
        .unwrap()
    });
    builders
        .iter_mut()
        .for_each(|builder| builder.terminal(0).unwrap());
    for (state, action) in (1..states).flat_map(|state| [(state, 0), (state, 1)]) {
        let length = random.random_range(1..=states.min(4));
        let next = rand::seq::index::sample(random, states, length).into_vec();
        // Sixteenths add up exactly.
        let mut inside = vec![0; length];
        (0..16).for_each(|_| inside[random.random_range(0..length)] += 1);
        let around = |&mass: &i32| {
            let ends = [
                mass - random.random_range(0..5),
                mass + random.random_range(0..5),
            ];
            ends.map(|end| f64::from(end.clamp(0, 16)) / 16.0)
        };
        let intervals: Vec<[f64; 2]> = inside.iter().map(around).collect();
        let rewards: Vec<f64> = (0..length)
            .map(|_| random.random_range(-3.0..3.0))
            .collect();
        let pair = Pair::new(state, action).next(&next).rewards(&rewards);
        builders[0].pair(pair.intervals(&intervals)).unwrap();
        builders[1]
            .pair(pair.scenarios(&corners(&intervals)))
            .unwrap();
    }
    builders.map(|mut builder| {
        builder.baseline(Baseline::Actions(
            (0..states * settings.horizon.unwrap_or(1))
                .map(|entry| (entry % states > 0).then_some(0))
                .collect(),
        ));
        Counts::new(builder.build().unwrap())
    })
}

#[test]
fn intervals_are_the_hull_of_their_corners() {
    for seed in 0..300 {
        let random = &mut StdRng::seed_from_u64(seed);
        let mut settings = if seed % 3 == 0 {
            Settings::finite(6)
        } else {
            Settings::discounted(0.95)
        };
        settings.tolerance = Some(1e-7);
        let mut options = Options::default();
        if settings.horizon.is_none() {
            options.method = *Method::ALL.choose(random).unwrap();
        }
        let [ours, reference] =
            twins(random, &settings).map(|counts| solve(&counts, &options).unwrap());
        for (ours, reference) in ours.entries().zip(reference.entries()) {
            let apart =
                |one: Option<f64>, other: Option<f64>| (one.unwrap() - other.unwrap()).abs();
            assert!(apart(ours.lower, reference.lower) <= 1e-7, "seed {seed}");
            assert!(apart(ours.gain, reference.gain) <= 1e-5, "seed {seed}");
            assert!(apart(ours.upper, reference.upper) <= 1e-7, "seed {seed}");
        }
    }
}

#[test]
fn a_little_room_is_kept_however_many_successors_share_it() {
    let failures = 1000;
    let [states, actions] = [failures + 1, 1].map(Names::numbered);
    let mut builder = ModelBuilder::new("m", states, actions, Settings::finite(1)).unwrap();
    (1..=failures).for_each(|state| builder.terminal(state).unwrap());
    let next: Vec<usize> = (0..=failures).collect();
    let mut intervals = vec![[0.0, 1e-13]; failures + 1];
    let mut rewards = vec![-1e9; failures + 1];
    (intervals[0], rewards[0]) = ([1.0 - 1e-13, 1.0], 0.0);
    let pair = Pair::new(0, 0).next(&next).rewards(&rewards);
    builder.pair(pair.intervals(&intervals)).unwrap();
    let policy = solve(&Counts::new(builder.build().unwrap()), &Options::default()).unwrap();
    assert!(policy.entry(0).unwrap().lower.unwrap() < -0.99e-4);
}
