//! A world: a model, and the truth that the solver is not told.

use std::sync::Arc;

use maximin::{Model, ModelBuilder, Names, Observation, Pair, Settings};
use nalgebra::{DMatrix, DVector};
use rand::prelude::*;

use crate::report::Outcome;

/// One pair as it really is.
pub struct Truth {
    pub next: Vec<usize>,
    pub chances: Vec<f64>,
    /// The mean reward of each successor.
    pub rewards: Vec<f64>,
    pub law: Option<&'static str>,
}

/// What the model is told beside the laws.
#[derive(Clone, Copy)]
pub struct Knowledge {
    pub successors: bool,
    /// If not, a reward is 1 with the chance of its mean, and otherwise 0.
    pub rewards: bool,
}

pub struct World {
    pub model: Arc<Model>,
    pub states: usize,
    pub actions: usize,
    pub pairs: Vec<Truth>,
    discount: f64,
    knowledge: Knowledge,
    /// The true values of the best policy.
    pub best: DVector<f64>,
}

impl World {
    pub fn new(
        states: usize,
        actions: usize,
        discount: f64,
        knowledge: Knowledge,
        mut truth: impl FnMut(usize, usize) -> Truth,
    ) -> Outcome<Self> {
        let pairs: Vec<Truth> = (0..states * actions)
            .map(|pair| truth(pair / actions, pair % actions))
            .collect();
        let mut settings = Settings::discounted(discount);
        settings.reward_range = Some([0.0, 1.0]);
        let mut builder = ModelBuilder::new(
            "world",
            Names::numbered(states),
            Names::numbered(actions),
            settings,
        )?;
        for (index, truth) in pairs.iter().enumerate() {
            let mut pair = Pair::new(index / actions, index % actions);
            pair = if knowledge.successors {
                pair.next(&truth.next)
            } else {
                pair
            };
            pair = if knowledge.rewards {
                pair.rewards(&truth.rewards)
            } else {
                pair
            };
            builder.pair(truth.law.map_or(pair, |law| pair.law(law)))?;
        }
        let mut world = Self {
            model: builder.build()?,
            states,
            actions,
            pairs,
            discount,
            knowledge,
            best: DVector::zeros(states),
        };
        // Policy iteration, in code that shares nothing with the solver under test.
        let mut policy = vec![0; states];
        loop {
            world.best = world.value(&policy);
            let backup = |state: usize, action: usize| {
                let truth = &world.pairs[state * actions + action];
                (0..truth.next.len())
                    .map(|at| {
                        truth.chances[at]
                            * (truth.rewards[at] + discount * world.best[truth.next[at]])
                    })
                    .sum::<f64>()
            };
            let improve = |state: usize| {
                (0..actions).fold(policy[state], |held, it| {
                    if backup(state, it) > backup(state, held) + 1e-10 {
                        it
                    } else {
                        held
                    }
                })
            };
            let improved: Vec<usize> = (0..states).map(improve).collect();
            if std::mem::replace(&mut policy, improved) == policy {
                return Ok(world);
            }
        }
    }

    /// The true values of a policy.
    pub fn value(&self, policy: &[usize]) -> DVector<f64> {
        let (mut matrix, mut rewards) = (
            DMatrix::identity(self.states, self.states),
            DVector::zeros(self.states),
        );
        for (state, truth) in policy
            .iter()
            .enumerate()
            .map(|(state, action)| (state, &self.pairs[state * self.actions + action]))
        {
            for ((&next, chance), reward) in
                truth.next.iter().zip(&truth.chances).zip(&truth.rewards)
            {
                matrix[(state, next)] -= self.discount * chance;
                rewards[state] += chance * reward;
            }
        }
        matrix
            .lu()
            .solve(&rewards)
            .expect("a discounted chain's matrix is regular")
    }

    /// Takes an action. Returns the next state too.
    pub fn step(
        &self,
        state: usize,
        action: usize,
        random: &mut StdRng,
    ) -> (Observation<'static>, usize) {
        let (truth, mut draw) = (
            &self.pairs[state * self.actions + action],
            random.random::<f64>(),
        );
        let below = truth
            .chances
            .iter()
            .take_while(|&&chance| (draw -= chance, draw >= 0.0).1)
            .count();
        let outcome = below.min(truth.next.len() - 1);
        let mut observation = Observation::new(state, action, truth.next[outcome]);
        observation.outcome = truth.law.map(|_| outcome);
        observation.reward = (!self.knowledge.rewards)
            .then(|| f64::from(random.random_bool(truth.rewards[outcome])));
        (observation, truth.next[outcome])
    }
}
