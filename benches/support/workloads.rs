//! The benchmark models. Rewards are uniform on [0, 10], and weights are counts from 1 to 1,000.

use maximin::{Ambiguity, Bounds, Counts, ModelBuilder, Names, Observation, Pair, Set, Settings};
use rand::prelude::*;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Shape {
    Dense,
    Sparse,
    /// The rows of `Sparse`, with every state a possible successor.
    Open,
    Grid,
}

#[derive(Debug, Clone, Copy)]
pub struct Workload {
    pub shape: Shape,
    pub states: usize,
    pub actions: usize,
    pub discount: f64,
}

pub struct Row {
    pub state: usize,
    pub action: usize,
    pub reward: f64,
    pub next: Vec<usize>,
    pub counts: Vec<u64>,
}

impl Workload {
    pub fn named(name: &str) -> Self {
        let (shape, states, actions, discount) = match name {
            "dense" => (Shape::Dense, 500, 10, 0.9),
            "sparse" => (Shape::Sparse, 100_000, 4, 0.99),
            "million" => (Shape::Sparse, 1_000_000, 4, 0.99),
            "open" => (Shape::Open, 100_000, 4, 0.99),
            "grid" => (Shape::Grid, 90_000, 4, 0.99),
            "patient-grid" => (Shape::Grid, 90_000, 4, 0.9999),
            _ => panic!("there is no workload {name}"),
        };
        Self {
            shape,
            states,
            actions,
            discount,
        }
    }

    /// `lower` alone, at the set's benchmark radius.
    pub fn settings(&self, set: Set) -> Settings {
        let mut settings = Settings::discounted(self.discount);
        (settings.bounds, settings.ambiguity) = (Bounds::LOWER, Ambiguity::new(set));
        settings.ambiguity.radius = Some(match set {
            Set::L1 => 0.1,
            Set::Kl | Set::Likelihood => 0.01,
            _ => 0.02,
        });
        settings
    }

    /// The same rows at every call. They are made as they are needed, so that they take no memory.
    pub fn rows(self) -> impl Iterator<Item = Row> {
        let (mut random, mut reward) = (StdRng::seed_from_u64(2002), 0.0);
        (0..self.states * self.actions).map(move |pair| {
            let (state, action) = (pair / self.actions, pair % self.actions);
            if self.shape != Shape::Grid || action == 0 {
                reward = random.random_range(0.0..10.0);
            }
            let next: Vec<usize> = match self.shape {
                Shape::Dense => (0..self.states).collect(),
                Shape::Sparse | Shape::Open => {
                    rand::seq::index::sample(&mut random, self.states, 8).into_vec()
                }
                Shape::Grid => {
                    let side = self.states.isqrt();
                    let step = |turn: usize| {
                        let (down, right) =
                            [(side - 1, 0), (0, 1), (1, 0), (0, side - 1)][(action + turn) % 4];
                        (state / side + down) % side * side + (state % side + right) % side
                    };
                    vec![step(0), step(1), step(3)]
                }
            };
            let counts = match self.shape {
                Shape::Grid => vec![800, 100, 100],
                _ => next.iter().map(|_| random.random_range(1..=1000)).collect(),
            };
            Row {
                state,
                action,
                reward,
                next,
                counts,
            }
        })
    }

    /// With `total`, each pair's counts are scaled to add up to about that.
    pub fn counts(self, settings: Settings, total: Option<u64>) -> Counts {
        let (states, actions) = (Names::numbered(self.states), Names::numbered(self.actions));
        let mut builder =
            ModelBuilder::new("workload", states, actions, settings).expect("valid settings");
        for row in self.rows() {
            let pair = Pair::new(row.state, row.action).reward(row.reward);
            builder
                .pair(if self.shape == Shape::Open {
                    pair
                } else {
                    pair.next(&row.next)
                })
                .expect("a valid pair");
        }
        let mut counts = Counts::new(builder.build().expect("a valid model"));
        for row in self.rows() {
            let scale = total.map_or(1.0, |total| {
                total as f64 / row.counts.iter().sum::<u64>() as f64
            });
            for (&next, &count) in row.next.iter().zip(&row.counts) {
                let count = (count as f64 * scale).round().max(1.0) as u64;
                counts
                    .observe(&Observation::new(row.state, row.action, next).count(count))
                    .expect("a valid observation");
            }
        }
        counts
    }
}
