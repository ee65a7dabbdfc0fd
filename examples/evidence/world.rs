//! A world: a model, and the truth that the solver is not told.

use std::sync::Arc;

use maximin::{Choose, Model, ModelBuilder, Names, Observation, Pair, Settings};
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
    /// If not, a step shows only its successor, and the law is ordered.
    pub outcomes: bool,
}

/// For each state, actions with their chances.
pub type Mixtures = Vec<Vec<(usize, f64)>>;

pub struct World {
    pub model: Arc<Model>,
    /// The same, but for how it picks actions.
    pub balanced: Arc<Model>,
    /// The policy in use, and its true values.
    pub today: Mixtures,
    pub today_value: DVector<f64>,
    pub states: usize,
    pub actions: usize,
    pub pairs: Vec<Truth>,
    discount: f64,
    knowledge: Knowledge,
    /// The true values of the best policy.
    pub best: DVector<f64>,
}

fn declare(
    pairs: &[Truth],
    actions: usize,
    knowledge: Knowledge,
    settings: Settings,
) -> Outcome<Arc<Model>> {
    let states = Names::numbered(pairs.len() / actions);
    let mut builder = ModelBuilder::new("world", states, Names::numbered(actions), settings)?;
    for (index, truth) in pairs.iter().enumerate() {
        let mut pair = Pair::new(index / actions, index % actions);
        if knowledge.successors {
            pair = pair.next(&truth.next);
        }
        if knowledge.rewards {
            pair = pair.rewards(&truth.rewards);
        }
        builder.pair(truth.law.map_or(pair, |law| pair.law(law)))?;
    }
    if let Some(law) = pairs[0].law.filter(|_| !knowledge.outcomes) {
        builder.ordered(law)?;
    }
    Ok(builder.build()?)
}

/// The position on which one draw falls.
pub fn draw(chances: impl ExactSizeIterator<Item = f64>, random: &mut StdRng) -> usize {
    let mut rest = random.random::<f64>();
    let mut last_possible = 0;
    for (position, chance) in chances.enumerate().filter(|&(_, chance)| chance > 0.0) {
        last_possible = position;
        rest -= chance;
        if rest < 0.0 {
            break;
        }
    }
    last_possible
}

impl World {
    pub fn new(
        states: usize,
        actions: usize,
        discount: f64,
        knowledge: Knowledge,
        today: impl Fn(usize) -> Vec<(usize, f64)>,
        mut truth: impl FnMut(usize, usize) -> Truth,
    ) -> Outcome<Self> {
        let pairs: Vec<Truth> = (0..states * actions)
            .map(|pair| truth(pair / actions, pair % actions))
            .collect();
        let model = |choose: Choose| {
            let mut settings = Settings::discounted(discount);
            settings.reward_range = Some([0.0, 1.0]);
            settings.choose = choose;
            declare(&pairs, actions, knowledge, settings)
        };
        let mut world = Self {
            model: model(Choose::Robust)?,
            balanced: model(Choose::Balanced)?,
            today: (0..states).map(today).collect(),
            today_value: DVector::zeros(states),
            states,
            actions,
            pairs,
            discount,
            knowledge,
            best: DVector::zeros(states),
        };
        world.today_value = world.mixed_value(&world.today);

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
        self.mixed_value(&policy.iter().map(|&action| vec![(action, 1.0)]).collect())
    }

    fn mixed_value(&self, policy: &Mixtures) -> DVector<f64> {
        let mut matrix = DMatrix::identity(self.states, self.states);
        let mut rewards = DVector::zeros(self.states);
        for (state, draws) in policy.iter().enumerate() {
            for &(action, share) in draws {
                let truth = &self.pairs[state * self.actions + action];
                for (at, chance) in truth.chances.iter().enumerate() {
                    matrix[(state, truth.next[at])] -= self.discount * share * chance;
                    rewards[state] += share * chance * truth.rewards[at];
                }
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
        let truth = &self.pairs[state * self.actions + action];
        let outcome = draw(truth.chances.iter().copied(), random);
        let mut observation = Observation::new(state, action, truth.next[outcome]);
        observation.outcome = (truth.law.is_some() && self.knowledge.outcomes).then_some(outcome);
        observation.reward = (!self.knowledge.rewards)
            .then(|| f64::from(random.random_bool(truth.rewards[outcome])));
        (observation, truth.next[outcome])
    }
}
