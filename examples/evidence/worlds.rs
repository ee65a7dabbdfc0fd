//! The five worlds. Only the random one depends on the seed.

use rand::prelude::*;

use crate::report::Outcome;
use crate::world::{Knowledge, Truth, World};

pub type Maker = fn(u64) -> Outcome<World>;

pub const ALL: &[(&str, Maker)] = &[
    ("RiverSwim", river),
    ("catastrophe", catastrophe),
    ("random", random),
    ("buses", buses),
    ("inventory", inventory),
];

const DECLARED: Knowledge = Knowledge {
    successors: true,
    rewards: true,
};

/// From a successor, its chance and its reward, for each outcome.
fn truth(
    law: Option<&'static str>,
    outcomes: impl IntoIterator<Item = (usize, f64, f64)>,
) -> Truth {
    let (next, chances, rewards) = outcomes.into_iter().collect();
    Truth {
        next,
        chances,
        rewards,
        law,
    }
}

/// Six states in a row. Drifting down is sure and pays a little at the bottom; swimming up mostly fails, and pays at the top.
fn river(_seed: u64) -> Outcome<World> {
    World::new(
        6,
        2,
        0.95,
        Knowledge {
            successors: true,
            rewards: false,
        },
        |state, action| match (state, action) {
            (_, 0) => truth(
                None,
                [(
                    state.saturating_sub(1),
                    1.0,
                    if state == 0 { 0.05 } else { 0.0 },
                )],
            ),
            (0, _) => truth(None, [(0, 0.7, 0.0), (1, 0.3, 0.0)]),
            (5, _) => truth(None, [(4, 0.7, 0.9), (5, 0.3, 0.9)]),
            _ => truth(
                None,
                [
                    (state - 1, 0.1, 0.0),
                    (state, 0.6, 0.0),
                    (state + 1, 0.3, 0.0),
                ],
            ),
        },
    )
}

/// A machine is good, worn or wrecked. Running it hard pays more, but wrecks it once in 200 steps.
fn catastrophe(_seed: u64) -> Outcome<World> {
    World::new(3, 2, 0.95, DECLARED, |state, action| {
        match (state, action) {
            (0, 0) => truth(None, [(0, 0.9, 0.8), (1, 0.1, 0.8)]),
            (0, _) => truth(None, [(0, 0.895, 1.0), (1, 0.1, 1.0), (2, 0.005, -100.0)]),
            (1, 0) => truth(None, [(0, 0.8, 0.0), (1, 0.2, 0.0)]),
            (1, _) => truth(None, [(1, 0.995, 0.7), (2, 0.005, -100.0)]),
            _ => truth(None, [(0, 0.2, -1.0), (2, 0.8, -1.0)]),
        }
    })
}

/// Ten states and three actions with three successors each. The model is told neither those nor the rewards.
fn random(seed: u64) -> Outcome<World> {
    let mut random = StdRng::seed_from_u64(!seed);
    World::new(
        10,
        3,
        0.9,
        Knowledge {
            successors: false,
            rewards: false,
        },
        |_, _| {
            let (weights, reward) = (random.random::<[f64; 3]>(), random.random());
            let next = rand::seq::index::sample(&mut random, 10, 3).into_iter();
            truth(
                None,
                next.zip(weights)
                    .map(|(next, weight)| (next, weight / weights.iter().sum::<f64>(), reward)),
            )
        },
    )
}

/// The demo's fleet.
fn buses(_seed: u64) -> Outcome<World> {
    World::new(90, 2, 0.9999, DECLARED, |bin, action| {
        let (start, cost) = if action == 0 {
            (bin, 0.002_293 * bin as f64)
        } else {
            (0, 10.075)
        };
        truth(
            Some("mileage"),
            (0..)
                .zip([0.3919, 0.5953, 0.0128])
                .map(|(wear, chance)| ((start + wear).min(89), chance, -cost)),
        )
    })
}

/// Up to eight in stock, orders of up to three, and one law of demand.
fn inventory(_seed: u64) -> Outcome<World> {
    World::new(9, 4, 0.95, DECLARED, |stock, order| {
        let (shelf, cost) = (
            (stock + order).min(8),
            2.0 * order as f64 + f64::from(order > 0),
        );
        let outcome = |(demand, chance): (usize, f64)| {
            let left = shelf.saturating_sub(demand);
            (
                left,
                chance,
                5.0 * (shelf - left) as f64 - 0.3 * left as f64 - cost,
            )
        };
        truth(
            Some("demand"),
            (0..).zip([0.15, 0.3, 0.3, 0.15, 0.1]).map(outcome),
        )
    })
}
