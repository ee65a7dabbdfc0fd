//! The shapes of the benchmark models, as rows with their true weights.

use rand::prelude::*;

/// The stockroom orders in multiples of this.
const LOT: usize = 10;

/// A pair. Its distribution is in proportion to `weights`.
#[derive(Debug, Clone)]
pub struct Row {
    pub state: usize,
    pub action: usize,
    pub reward: f64,
    /// For each outcome. If there are any, they replace `reward`.
    pub rewards: Vec<f64>,
    pub next: Vec<usize>,
    pub weights: Vec<u64>,
    pub law: Option<&'static str>,
}

impl Row {
    pub fn new(state: usize, action: usize, reward: f64, outcomes: &[(usize, u64)]) -> Self {
        let (next, weights) = outcomes.iter().copied().unzip();
        Self {
            state,
            action,
            reward,
            rewards: Vec::new(),
            next,
            weights,
            law: None,
        }
    }

    fn under(self, law: &'static str) -> Self {
        Self {
            law: Some(law),
            ..self
        }
    }

    pub fn probabilities(&self) -> impl Iterator<Item = f64> {
        let total = self.weights.iter().sum::<u64>() as f64;
        let weights = self.weights.iter();
        weights.map(move |&weight| weight as f64 / total)
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Shape {
    Dense,
    Sparse,
    Grid,
    Corridor,
    Walk,
    Queue,
    Tandem,
    Buses,
    Stockroom,
    /// The stockroom with one action, which fills it up to 100.
    Refill,
    Random(Family),
}

/// A kind of random model.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Family {
    pub successors: usize,
    pub reach: Reach,
    /// The share of the pairs that pay anything.
    pub paying: f64,
}

/// Where the successors of a random model lie.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Reach {
    Anywhere,
    /// To either side, on a ring.
    Nearby,
    /// Further along a line, but for a way back to its start.
    Onwards,
    /// Within a cluster of 50, but for a rare way out.
    Cluster,
}

impl Shape {
    /// The action of the rule in use, which the gain is measured against.
    pub fn baseline(self, state: usize) -> usize {
        match self {
            Self::Buses => usize::from(state >= 60),
            Self::Stockroom if state < 40 => (100 - state) / LOT,
            _ => 0,
        }
    }

    /// The same rows at every call. They are made as they are needed, so that they take no memory.
    pub fn rows(self, states: usize, actions: usize, seed: u64) -> impl Iterator<Item = Row> {
        let mut random = StdRng::seed_from_u64(seed);
        let mut reward = 0.0;
        let pairs = (0..states * actions).map(move |pair| (pair / actions, pair % actions));
        let fits =
            move |&(state, action): &_| self != Self::Stockroom || state + LOT * action < states;
        pairs.filter(fits).map(move |(state, action)| {
            if self != Self::Grid || action == 0 {
                reward = random.random_range(0.0..10.0);
            }
            let outcomes = match self {
                Self::Dense => weighted((0..states).collect(), &mut random),
                Self::Sparse => weighted(distinct(&mut random, states, 8), &mut random),
                Self::Grid => grid(states.isqrt(), state, action),
                Self::Corridor => return corridor(states, state, action),
                Self::Walk => return walk(states, state),
                Self::Queue => return queue(states, state, action),
                Self::Tandem => return tandem(states.isqrt(), state, action),
                Self::Buses => return buses(states, state, action),
                Self::Stockroom => return stockroom(state, action, LOT * action),
                Self::Refill => return stockroom(state, action, 100usize.saturating_sub(state)),
                Self::Random(family) => {
                    reward *= f64::from(random.random_bool(family.paying));
                    family.outcomes(states, state, &mut random)
                }
            };
            Row::new(state, action, reward, &outcomes)
        })
    }
}

fn distinct(random: &mut StdRng, below: usize, count: usize) -> Vec<usize> {
    rand::seq::index::sample(random, below, count).into_vec()
}

fn weighted(next: Vec<usize>, random: &mut StdRng) -> Vec<(usize, u64)> {
    let with_weight = |next| (next, random.random_range(1..=1000));
    next.into_iter().map(with_weight).collect()
}

fn grid(side: usize, state: usize, action: usize) -> Vec<(usize, u64)> {
    let step = |turn: usize| {
        let (down, right) = [(side - 1, 0), (0, 1), (1, 0), (0, side - 1)][(action + turn) % 4];
        (state / side + down) % side * side + (state % side + right) % side
    };
    vec![(step(0), 800), (step(1), 100), (step(3), 100)]
}

fn corridor(states: usize, state: usize, action: usize) -> Row {
    let (reward, next) = match action {
        0 => (0.0, state),
        _ if state + 1 == states => (1.0, state),
        _ => (-0.001, state + 1),
    };
    Row::new(state, action, reward, &[(next, 1)])
}

fn walk(states: usize, state: usize) -> Row {
    let down = state.saturating_sub(1);
    let up = (state + 1).min(states - 1);
    let reward = state as f64 / states as f64;
    Row::new(state, 0, reward, &[(down, 1), (up, 1)])
}

/// In each step a customer comes, or one is served, or nothing happens.
fn queue(states: usize, length: usize, action: usize) -> Row {
    let (law, service, price) = [("slow", 350_000, 0.0), ("fast", 550_000, 1.0)][action];
    let outcomes = [
        (length.saturating_sub(1), service),
        (length, 600_000 - service),
        ((length + 1).min(states - 1), 400_000),
    ];
    Row::new(length, action, -price - 0.01 * length as f64, &outcomes).under(law)
}

/// The first queue feeds the second, and one of the two gets the faster server.
fn tandem(side: usize, state: usize, action: usize) -> Row {
    let (first, second) = (state / side, state % side);
    let (law, rates) = [
        ("first", [420_000, 280_000]),
        ("second", [280_000, 420_000]),
    ][action];
    let can_pass = first > 0 && second + 1 < side;
    let outcomes = [
        (
            if first + 1 < side {
                state + side
            } else {
                state
            },
            300_000,
        ),
        (if can_pass { state - side + 1 } else { state }, rates[0]),
        (if second > 0 { state - 1 } else { state }, rates[1]),
    ];
    let cost = first as f64 + 1.5 * second as f64;
    Row::new(state, action, -cost, &outcomes).under(law)
}

/// An engine is kept or replaced, and then wears by up to two bins.
fn buses(states: usize, mileage: usize, action: usize) -> Row {
    let (start, cost) = [(mileage, 0.002_293 * mileage as f64), (0, 10.075)][action];
    let worn = |bins: usize| (start + bins).min(states - 1);
    let outcomes = [(worn(0), 1700), (worn(1), 2550), (worn(2), 50)];
    Row::new(mileage, action, -cost, &outcomes).under("wear")
}

/// An order arrives, and then a demand of 0 to 100, which is about 22.
fn stockroom(state: usize, action: usize, order: usize) -> Row {
    let stock = state + order;
    let outcome = |demand: usize| {
        let density = (demand as f64).powi(4) * (demand as f64 / -4.4).exp();
        (stock.saturating_sub(demand), density as u64)
    };
    let outcomes: Vec<_> = (0..=100).map(outcome).collect();
    let cost = 10.0 * f64::from(order > 0) + 3.0 * order as f64;
    let profit =
        |&(left, _): &(usize, u64)| 5.0 * (stock - left) as f64 - 0.25 * left as f64 - cost;
    Row {
        rewards: outcomes.iter().map(profit).collect(),
        ..Row::new(state, action, 0.0, &outcomes).under("demand")
    }
}

impl Family {
    fn outcomes(self, states: usize, state: usize, random: &mut StdRng) -> Vec<(usize, u64)> {
        let (first, width) = match self.reach {
            Reach::Anywhere => (0, states),
            Reach::Nearby => (state + states - self.successors, 2 * self.successors + 1),
            Reach::Onwards => (state, 2 * self.successors),
            Reach::Cluster => (state / 50 * 50, 50),
        };
        let offsets = distinct(random, width, self.successors).into_iter();
        let next = offsets.map(|offset| (first + offset) % states).collect();
        let mut outcomes = weighted(next, random);
        let rare = match self.reach {
            Reach::Anywhere | Reach::Nearby => return outcomes,
            Reach::Onwards => 0,
            Reach::Cluster => random.random_range(0..states),
        };
        if random.random_bool(0.1) && outcomes.iter().all(|&(next, _)| next != rare) {
            outcomes.push((rare, 10));
        }
        outcomes
    }
}
