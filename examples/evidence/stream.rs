//! One stream of observations, with a policy published again and again.

use maximin::{Ambiguity, Calibration, Counts, Options, Set, Solver};
use nalgebra::DVector;
use rand::prelude::*;

use crate::report::Outcome;
use crate::world::World;

/// How the radius is chosen.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Rule {
    Plain,
    Paper,
    Asymptotic,
    Anytime,
}

pub const RULES: [Rule; 4] = [Rule::Plain, Rule::Paper, Rule::Asymptotic, Rule::Anytime];

/// How the pairs to try are chosen.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Gathering {
    /// Any state and action, evenly.
    Random,
    /// Along a run that takes the last policy's `explore`.
    Explore,
}

pub const GATHERINGS: [Gathering; 2] = [Gathering::Random, Gathering::Explore];

/// What one published policy was worth.
#[derive(Debug, Clone, Copy)]
pub struct Publish {
    pub observations: usize,
    pub is_floor_wrong: bool,
    pub is_ceiling_wrong: bool,
    /// This and the next are means over the states.
    pub true_value: f64,
    pub width: f64,
}

impl Rule {
    fn options(self) -> Options {
        let (mut ambiguity, mut options) = (
            Ambiguity::new(if self == Self::Paper {
                Set::Kl
            } else {
                Set::Likelihood
            }),
            Options::default(),
        );
        match self {
            Self::Plain => ambiguity.radius = Some(0.0),
            Self::Paper => ambiguity.calibration = Some(Calibration::Iyengar),
            Self::Asymptotic => ambiguity.calibration = Some(Calibration::Asymptotic),
            Self::Anytime => {}
        }
        options.ambiguity = Some(ambiguity);
        options
    }
}

/// A policy is published after each of the first 20 observations, then whenever they have grown by a twentieth, and at each power of ten.
pub fn simulate(
    world: &World,
    rule: Rule,
    gathering: Gathering,
    seed: u64,
    length: usize,
) -> Outcome<Vec<Publish>> {
    let (mut solver, mut random) = (
        Solver::new(Counts::new(world.model.clone()), rule.options())?,
        StdRng::seed_from_u64(seed),
    );
    let (mut publishes, mut observations, mut state) = (Vec::new(), 0, 0);
    let (mut actions, mut value) = (Vec::new(), DVector::zeros(0));
    loop {
        let entries: Vec<_> = solver.solve()?.entries().collect();
        let published: Vec<usize> = entries.iter().filter_map(|entry| entry.action).collect();
        if published != actions {
            (value, actions) = (world.value(&published), published);
        }
        // The true values have their own rounding.
        let noise = 1e-9 * (1.0 + world.best.amax());
        publishes.push(Publish {
            observations,
            is_floor_wrong: entries
                .iter()
                .any(|entry| entry.lower > Some(value[entry.state] + noise)),
            is_ceiling_wrong: entries
                .iter()
                .any(|entry| entry.upper < Some(world.best[entry.state] - noise)),
            true_value: value.mean(),
            width: entries
                .iter()
                .filter_map(|entry| Some(entry.upper? - entry.lower?))
                .sum::<f64>()
                / world.states as f64,
        });
        if observations == length {
            return Ok(publishes);
        }
        let next_publish = (observations + 1 + observations / 20)
            .min(10usize.pow(observations.max(1).ilog10() + 1))
            .min(length);
        for _ in std::mem::replace(&mut observations, next_publish)..next_publish {
            let (from, action) = match gathering {
                Gathering::Random => (
                    random.random_range(0..world.states),
                    random.random_range(0..world.actions),
                ),
                Gathering::Explore => (state, entries[state].explore.unwrap_or(0)),
            };
            let (observation, next) = world.step(from, action, &mut random);
            solver.observe(&observation)?;
            state = next;
        }
    }
}
