//! The worlds, each with a policy that is in use there. Only the random one depends on the seed.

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
    ("stockroom", stockroom),
    ("Wet Chicken", wet_chicken),
];

const DECLARED: Knowledge = Knowledge {
    successors: true,
    rewards: true,
    outcomes: true,
};

fn only(action: usize) -> Vec<(usize, f64)> {
    vec![(action, 1.0)]
}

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
            rewards: false,
            ..DECLARED
        },
        |_| only(0),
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
    World::new(
        3,
        2,
        0.95,
        DECLARED,
        |_| only(1),
        |state, action| match (state, action) {
            (0, 0) => truth(None, [(0, 0.9, 0.8), (1, 0.1, 0.8)]),
            (0, _) => truth(None, [(0, 0.895, 1.0), (1, 0.1, 1.0), (2, 0.005, -100.0)]),
            (1, 0) => truth(None, [(0, 0.8, 0.0), (1, 0.2, 0.0)]),
            (1, _) => truth(None, [(1, 0.995, 0.7), (2, 0.005, -100.0)]),
            _ => truth(None, [(0, 0.2, -1.0), (2, 0.8, -1.0)]),
        },
    )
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
            ..DECLARED
        },
        |_| (0..3).map(|action| (action, 1.0 / 3.0)).collect(),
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
    let today = |bin: usize| only(usize::from(bin >= 60));
    World::new(90, 2, 0.9999, DECLARED, today, |bin, action| {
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
    let today = |stock: usize| only((8 - stock).min(3));
    World::new(9, 4, 0.95, DECLARED, today, |stock, order| {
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

/// Up to 24 in stock, ordered in sixes. Only sales are seen, so a sell-out hides the demand.
fn stockroom(_seed: u64) -> Outcome<World> {
    const DEMANDS: usize = 20;
    let weights: Vec<f64> = (0..DEMANDS)
        .map(|demand| (demand as f64 + 1.0).powi(3) * (-0.6 * demand as f64).exp())
        .collect();
    let total: f64 = weights.iter().sum();
    let knowledge = Knowledge {
        outcomes: false,
        ..DECLARED
    };
    let today = |stock: usize| only(((24 - stock) / 6).min(3));
    World::new(25, 4, 0.95, knowledge, today, |stock, order| {
        let shelf = (stock + 6 * order).min(24);
        let cost = 12.0 * order as f64 + 8.0 * f64::from(order > 0);
        let outcome = |(demand, weight): (usize, &f64)| {
            let left = shelf.saturating_sub(demand);
            (
                left,
                weight / total,
                5.0 * (shelf - left) as f64 - 0.5 * left as f64 - cost,
            )
        };
        truth(Some("demand"), weights.iter().enumerate().map(outcome))
    })
}

/// A canoe on a river of 5 by 5 cells earns more the nearer it is to the waterfall, and starts again if it goes over.
///
/// Across the river the current grows and the turbulence falls. The model is told the rewards, but any
/// cell may follow any other.
pub fn wet_chicken(_seed: u64) -> Outcome<World> {
    // Drift, hold, paddle back, and steer either way.
    const STROKES: [(f64, isize); 5] = [(0.0, 0), (-1.0, 0), (-2.0, 0), (0.0, -1), (0.0, 1)];
    // The policy in use heads for the middle, and acts at random one time in ten.
    let today = |state: usize| {
        let aim = match (state / 5, state % 5) {
            (3.., _) => 2,
            (_, 0 | 1) => 4,
            (_, 3..) => 3,
            (along, _) => along,
        };
        (0..5)
            .map(|action| (action, if action == aim { 0.92 } else { 0.02 }))
            .collect()
    };
    World::new(25, 5, 0.95, DECLARED, today, |state, action| {
        let (along, across) = (state / 5, state % 5);
        let current = 0.6 * across as f64;
        let turbulence = 3.5 - current;
        let centre = along as f64 + STROKES[action].0 + current;
        let across = across.saturating_add_signed(STROKES[action].1).min(4);

        // It lands evenly within the turbulence of the centre, on the nearest cell.
        let before =
            |edge: f64| ((edge - centre + turbulence) / (2.0 * turbulence)).clamp(0.0, 1.0);
        let mut chances = [0.0; 25];
        chances[0] = 1.0 - before(4.5);
        for cell in 0..5 {
            let upstream = if cell == 0 {
                0.0
            } else {
                before(cell as f64 - 0.5)
            };
            chances[5 * cell + across] += before(cell as f64 + 0.5) - upstream;
        }
        truth(
            None,
            (0..25).map(|next| (next, chances[next], (next / 5) as f64)),
        )
    })
}
