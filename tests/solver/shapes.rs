//! Chains and thin data: shapes on which sweeps alone take very long. Their cost is counted, not timed.

use maximin::{Bounds, Counts, Method, Observation, Options, Pair, Policy, Set, Settings, solve};
use rand::prelude::*;

use crate::declared::{model, solved};
use crate::random::{assert_promises, settings};

/// The state at each place along a line: in order, and then shuffled.
fn numberings(states: usize) -> [Vec<usize>; 2] {
    let in_order: Vec<usize> = (0..states).collect();
    let mut shuffled = in_order.clone();
    shuffled.shuffle(&mut StdRng::seed_from_u64(7));
    [in_order, shuffled]
}

fn lower_only(discount: f64, radius: f64) -> Settings {
    let mut settings = Settings::discounted(discount);
    settings.bounds = Bounds::LOWER;
    settings.ambiguity.radius = Some(radius);
    settings
}

fn assert_floor(policy: &Policy, state: usize, exact: f64) {
    let short = exact - policy.entry(state).unwrap().lower.unwrap();
    assert!(
        (0.0..=policy.error).contains(&short),
        "state {state} is {short} below {exact}"
    );
}

#[test]
fn a_long_ring_takes_one_solve_of_its_chain() {
    for (states, stride) in [(100, 1), (5000, 1), (5000, 4999), (1000, 377)] {
        let counts = model(states, 1, Settings::discounted(0.9999), |builder| {
            for state in 0..states {
                let next = [(state + stride) % states];
                builder
                    .pair(
                        Pair::new(state, 0)
                            .next(&next)
                            .reward(f64::from(state == 0)),
                    )
                    .unwrap();
            }
        });
        let policy = solved(&counts);
        assert_floor(&policy, 0, 1.0 / (1.0 - 0.9999f64.powi(states as i32)));
        assert!(
            policy.iterations <= 3,
            "{states} states by {stride}: {} sweeps",
            policy.iterations
        );
    }
}

/// Along these states, one may stay for 0 or step on for -0.001. A step in the last pays 1.
fn corridor(line: &[usize], discount: f64) -> Counts {
    let states = line.len();
    model(states, 2, lower_only(discount, 0.0), |builder| {
        for (place, &state) in line.iter().enumerate() {
            let onwards = [line[(place + 1).min(states - 1)]];
            let reward = if place == states - 1 { 1.0 } else { -0.001 };
            builder
                .pair(Pair::new(state, 0).next(&[state]).reward(0.0))
                .unwrap();
            builder
                .pair(Pair::new(state, 1).next(&onwards).reward(reward))
                .unwrap();
        }
    })
}

#[test]
fn a_corridor_is_crossed_in_a_few_sweeps_however_it_is_numbered() {
    let (states, discount) = (3000, 0.999f64);
    for line in numberings(states) {
        let policy = solved(&corridor(&line, discount));
        let arrival = discount.powi(states as i32 - 1);
        assert_floor(
            &policy,
            line[0],
            (arrival - 0.001 * (1.0 - arrival)) / (1.0 - discount),
        );
        assert!(policy.iterations < 15, "{} sweeps", policy.iterations);
    }
}

#[test]
fn a_river_is_swum_in_a_few_sweeps() {
    // Swimming up pays only once every state above does, and some mass always falls back.
    let states = 1000;
    for line in numberings(states) {
        let counts = model(states, 2, lower_only(0.999, 0.001), |builder| {
            for (place, &state) in line.iter().enumerate() {
                let next = [
                    line[place.saturating_sub(1)],
                    line[(place + 1).min(states - 1)],
                ];
                let drift = Pair::new(state, 0).next(&next[..1]);
                let swim = Pair::new(state, 1).next(&next).probabilities(&[0.2, 0.8]);
                builder
                    .pair(drift.reward(0.001 * f64::from(place == 0)))
                    .unwrap();
                builder
                    .pair(swim.reward(f64::from(place == states - 1)))
                    .unwrap();
            }
        });
        let policy = solved(&counts);
        assert!(policy.entries().all(|entry| entry.action == Some(1)));
        assert!(policy.iterations < 30, "{} sweeps", policy.iterations);
    }
}

#[test]
fn a_random_walk_takes_one_solve_of_its_chain() {
    // A cosine is an eigenvector of the walk, so as a reward it gives the values in closed form.
    let (states, discount) = (4000, 0.999_999);
    let angle = std::f64::consts::PI / states as f64;
    let reward = |place: usize| (angle * (place as f64 + 0.5)).cos();
    for line in numberings(states) {
        let counts = model(states, 1, lower_only(discount, 0.0), |builder| {
            for (place, &state) in line.iter().enumerate() {
                let next = [
                    line[place.saturating_sub(1)],
                    line[(place + 1).min(states - 1)],
                ];
                let pair = Pair::new(state, 0).next(&next).probabilities(&[0.5, 0.5]);
                builder.pair(pair.reward(reward(place))).unwrap();
            }
        });
        let policy = solved(&counts);
        assert_floor(&policy, line[0], reward(0) / (1.0 - discount * angle.cos()));
        assert!(policy.iterations <= 3, "{} sweeps", policy.iterations);
    }
}

/// Four actions with eight random successors each, and up to so many observations of each pair.
fn thin(settings: Settings, most_observations: usize) -> Counts {
    let states = 1500;
    let mut random = StdRng::seed_from_u64(3);
    let rows: Vec<Vec<usize>> = (0..4 * states)
        .map(|_| rand::seq::index::sample(&mut random, states, 8).into_vec())
        .collect();
    let mut counts = model(states, 4, settings, |builder| {
        for (pair, next) in rows.iter().enumerate() {
            let reward = random.random_range(0.0..10.0);
            builder
                .pair(Pair::new(pair / 4, pair % 4).next(next).reward(reward))
                .unwrap();
        }
    });
    for (pair, next) in rows.iter().enumerate() {
        for _ in 0..random.random_range(0..=most_observations) {
            let next = *next.choose(&mut random).unwrap();
            counts
                .observe(&Observation::new(pair / 4, pair % 4, next))
                .unwrap();
        }
    }
    counts
}

#[test]
fn thin_data_takes_few_sweeps_and_agrees_with_policy_iteration() {
    for set in [Set::Likelihood, Set::L1, Set::Interval] {
        for most in [0, 6, 20] {
            let policy = solved(&thin(settings(set, 0.99, 0.1), most));
            assert!(
                policy.iterations < 35,
                "{set} with {most}: {} sweeps",
                policy.iterations
            );

            let close = thin(settings(set, 0.99, 1e-4), most);
            assert_promises(&policy, &close);
            let mut options = Options::default();
            options.method = Method::PolicyIteration;
            if most == 6 {
                assert_promises(&solve(&close, &options).unwrap(), &close);
            }
        }
    }
}

#[test]
fn a_corridor_that_pays_only_near_its_end_is_crossed_in_a_few_sweeps() {
    // From further back than about 6,900 states, the steps cost more than the end pays.
    let (states, discount) = (12_000, 0.999f64);
    let policy = solved(&corridor(&Vec::from_iter(0..states), discount));
    for steps in [10, 6900, 7000] {
        let arrival = discount.powi(steps as i32);
        let walking = (arrival - 0.001 * (1.0 - arrival)) / (1.0 - discount);
        assert_floor(&policy, states - 1 - steps, walking.max(0.0));
    }
    assert!(policy.iterations < 10, "{} sweeps", policy.iterations);
}

/// Exact steps on such a chain leave residuals as large as the values, a million times the rewards.
#[test]
fn a_patient_chain_with_thin_data_is_solved_to_the_default_tolerance() {
    const STATES: usize = 400;
    for (seed, discount) in [(0, 0.99999), (1, 0.999999), (2, 0.999999)] {
        let mut random = StdRng::seed_from_u64(seed);
        let names = [STATES, 2].map(maximin::Names::numbered);
        let [states, actions] = names;
        let settings = Settings::discounted(discount);
        let mut builder = maximin::ModelBuilder::new("chain", states, actions, settings).unwrap();
        let mut steps = Vec::new();
        for state in 0..STATES {
            let down = state.saturating_sub(1);
            let lists = [
                [down, down + 1],
                [state.min(STATES - 2), (state + 1).min(STATES - 1)],
            ];
            for (action, next) in lists.iter().enumerate() {
                let rewards = [0; 2].map(|_| random.random_range(-2.0..2.0));
                builder
                    .pair(Pair::new(state, action).next(next).rewards(&rewards))
                    .unwrap();
                let most = *[1, 3, 30, 300].choose(&mut random).unwrap();
                for &next in next {
                    steps.push(
                        Observation::new(state, action, next).count(random.random_range(0..most)),
                    );
                }
            }
        }
        let mut counts = Counts::new(builder.build().unwrap());
        for step in steps.iter().filter(|step| step.count > 0) {
            counts.observe(step).unwrap();
        }
        let policy = solve(&counts, &Options::default()).unwrap();
        assert!(
            policy.error * (1.0 - discount) < 1e-5,
            "seed {seed}: {}",
            policy.error
        );
    }
}
