//! Random models with every kind of pair, from a seed.

use maximin::{
    Ambiguity, Counts, Entry, ModelBuilder, Names, Observation, Pair, Policy, Set, Settings,
};
use rand::prelude::*;

pub struct World {
    pub counts: Counts,
    /// For each pair: its state, its action, and the successors that it really has.
    pub pairs: Vec<(usize, usize, Vec<usize>)>,
    pub random: StdRng,
}

#[derive(Clone, Copy)]
pub struct Recipe {
    pub states: usize,
    pub actions: usize,
    pub terminal: usize,
    /// The most successors that a pair has.
    pub reach: usize,
    pub open_share: f64,
}

pub const SMALL: Recipe = Recipe {
    states: 7,
    actions: 3,
    terminal: 1,
    reach: 4,
    open_share: 0.3,
};

pub fn settings(set: Set, discount: f64, tolerance: f64) -> Settings {
    let mut settings = Settings::discounted(discount);
    (
        settings.ambiguity,
        settings.tolerance,
        settings.reward_range,
    ) = (Ambiguity::new(set), Some(tolerance), Some([-1.0, 2.0]));
    settings
}

impl World {
    pub fn new(seed: u64, recipe: Recipe, settings: Settings) -> Self {
        let (mut random, mut pairs) = (StdRng::seed_from_u64(seed), Vec::new());
        let (states, actions) = (
            Names::numbered(recipe.states),
            Names::numbered(recipe.actions),
        );
        let mut builder = ModelBuilder::new("random", states, actions, settings).unwrap();
        (0..recipe.terminal).for_each(|state| builder.terminal(state).unwrap());
        for (state, action) in (recipe.terminal..recipe.states)
            .flat_map(|it| (0..recipe.actions).map(move |action| (it, action)))
        {
            let length = random.random_range(1..=recipe.reach);
            let mut next = rand::seq::index::sample(&mut random, recipe.states, length).into_vec();
            if random.random_bool(0.3) {
                next = (0..length).collect();
            }
            let rewards: Vec<f64> = next
                .iter()
                .map(|_| random.random_range(-1.0..2.0))
                .collect();
            let (mut pair, is_open) = (
                Pair::new(state, action),
                random.random_bool(recipe.open_share),
            );
            pair = if is_open { pair } else { pair.next(&next) };
            pair = match random.random_range(0..3) {
                0 => pair,
                1 if !is_open => pair.rewards(&rewards),
                _ => pair.reward(rewards[0]),
            };
            let has_law = !is_open && length == 3 && recipe.states < 100;
            builder
                .pair(if has_law { pair.law("shared") } else { pair })
                .unwrap();
            pairs.push((state, action, next));
        }
        Self {
            counts: Counts::new(builder.build().unwrap()),
            pairs,
            random,
        }
    }

    pub fn draw(&mut self) -> Observation<'static> {
        let (state, action, next) = self.pairs.choose(&mut self.random).unwrap();
        Observation::new(*state, *action, *next.choose(&mut self.random).unwrap())
            .reward(self.random.random_range(-1.0..2.0))
    }

    pub fn observe(mut self, steps: usize, count: u64) -> Self {
        for _ in 0..steps {
            let observation = self.draw().count(count);
            self.counts.observe(&observation).unwrap();
        }
        self
    }
}

pub fn bounds(entry: Entry) -> [f64; 3] {
    [
        entry.lower.unwrap(),
        entry.nominal.unwrap(),
        entry.upper.unwrap(),
    ]
}

pub fn actions(policy: &Policy) -> Vec<Option<usize>> {
    policy.entries().map(|entry| entry.action).collect()
}

/// Holds a policy to everything that is promised of it, against much closer solves of the same counts.
pub fn assert_promises(policy: &Policy, close: &Counts) {
    let options = maximin::Options::default();
    let (best, followed) = (
        maximin::solve(close, &options).unwrap(),
        maximin::evaluate(close, &actions(policy), &options).unwrap(),
    );
    let (error, noise) = (policy.error, best.error.max(followed.error));
    assert!(error <= policy.model().settings().tolerance.unwrap());
    for ((entry, best), followed) in policy.entries().zip(best.entries()).zip(followed.entries()) {
        let ([lower, nominal, upper], best, followed) =
            (bounds(entry), bounds(best), bounds(followed));
        assert!(
            lower <= followed[0] + noise && lower >= best[0] - error,
            "{entry:?} against {best:?} and {followed:?}"
        );
        assert!(
            (nominal - followed[1]).abs() <= error + noise,
            "{entry:?} against {followed:?}"
        );
        assert!(
            upper >= best[2] - noise && upper <= best[2] + error,
            "{entry:?} against {best:?}"
        );
    }
}
