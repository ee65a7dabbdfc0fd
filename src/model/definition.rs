//! A model once it is built: flat arrays, and the ways to index them.

use std::collections::HashMap;
use std::ops::Range;

use super::mixture::CheckedBaseline;
use super::names::{Key, Names};
use super::objective::Objective;
use super::pair::{Law, PairRecord, ScenarioRecord, Schedule};
use super::settings::Settings;

/// A decision problem: what is known about it before any data. Made by a [`crate::ModelBuilder`].
#[derive(Debug)]
pub struct Model {
    pub(super) name: String,
    pub(super) states: Names,
    pub(super) actions: Names,
    pub(super) settings: Settings,
    pub(super) objective: Objective,
    pub(super) initial_states: Vec<usize>,
    /// Empty if all are 0.
    pub(crate) final_rewards: Vec<f64>,
    /// Where each state's pairs start, and where the last one's end. A terminal state has none.
    pub(crate) state_starts: Vec<u32>,
    /// Ordered by state, then by action.
    pub(crate) pairs: Vec<PairRecord>,
    /// The listed successors of all pairs.
    pub(crate) next: Vec<u32>,
    /// Beside `next`, as far as any pair needs it.
    pub(crate) outcome_rewards: Vec<f64>,
    /// Beside `next`, as far as any pair needs it.
    pub(crate) given: Vec<f64>,
    /// Beside `next`, as far as any pair needs it: the least and the greatest probability.
    pub(crate) intervals: Vec<[f64; 2]>,
    /// Rewards that are declared as intervals, by their pair's `source_index`. They stand in for
    /// learned ones, of which such a model has none.
    pub(crate) reward_intervals: Vec<[f64; 2]>,
    pub(crate) laws: Vec<Law>,
    pub(super) law_indices: HashMap<String, usize>,
    pub(crate) scenarios: Vec<Vec<ScenarioRecord>>,
    /// One for each pair, or empty if nothing changes with the epoch.
    pub(crate) schedules: Vec<Schedule>,
    pub(crate) baseline: Option<CheckedBaseline>,
    pub(crate) census: Census,
}

/// Facts about all the pairs together, gathered once.
#[derive(Debug, Clone, Default)]
pub(crate) struct Census {
    pub terminal_states: usize,
    pub open_pairs: usize,
    pub learned_rewards: usize,
    /// The distributions that are learned and have more than one possible outcome.
    pub learned_distributions: usize,
    /// The pairs with given probabilities, scenarios or intervals.
    pub declared_distributions: usize,
    pub longest_list: usize,
    pub most_scenarios: usize,
    /// The least and the greatest reward of any step.
    pub rewards: [f64; 2],
}

impl Census {
    /// How many distributions and rewards are learned. They share the chance of being wrong.
    pub fn learned(&self) -> usize {
        self.learned_distributions + self.learned_rewards
    }

    /// Whether one step can pay a reward above 0, and another one below.
    pub fn has_rewards_of_both_signs(&self) -> bool {
        self.rewards[0] < 0.0 && self.rewards[1] > 0.0
    }
}

impl Model {
    /// One with no pairs yet.
    pub(super) fn empty(name: &str, states: Names, actions: Names, settings: Settings) -> Self {
        Self {
            name: name.to_owned(),
            states,
            actions,
            objective: Objective::of(&settings),
            settings,
            initial_states: Vec::new(),
            final_rewards: Vec::new(),
            state_starts: Vec::new(),
            pairs: Vec::new(),
            next: Vec::new(),
            outcome_rewards: Vec::new(),
            given: Vec::new(),
            intervals: Vec::new(),
            reward_intervals: Vec::new(),
            laws: Vec::new(),
            law_indices: HashMap::new(),
            scenarios: Vec::new(),
            schedules: Vec::new(),
            baseline: None,
            census: Census::default(),
        }
    }

    /// The model's name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The names of the states.
    pub fn states(&self) -> &Names {
        &self.states
    }

    /// The names of the actions.
    pub fn actions(&self) -> &Names {
        &self.actions
    }

    /// The settings that it was built with.
    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    /// What its values mean.
    #[inline]
    pub fn objective(&self) -> Objective {
        self.objective
    }

    /// The states in which a run starts, if the model says. Only a UMB file does.
    pub fn initial_states(&self) -> &[usize] {
        &self.initial_states
    }

    /// Whether `state` ends a run.
    pub fn is_terminal(&self, state: usize) -> bool {
        state < self.states.len() && self.pairs_of(state).is_empty()
    }

    pub(crate) fn discount(&self) -> f64 {
        self.objective.discount()
    }

    /// The number of entries in a policy: states times epochs.
    pub(crate) fn entries(&self) -> usize {
        self.states.len() * self.objective.epochs()
    }

    #[inline(always)]
    pub(crate) fn pairs_of(&self, state: usize) -> Range<usize> {
        self.state_starts[state] as usize..self.state_starts[state + 1] as usize
    }

    /// The pairs of a state and an action. There are several only if they differ by epoch.
    #[inline]
    pub(crate) fn pairs_with(&self, state: usize, action: usize) -> Range<usize> {
        let all = self.pairs_of(state);
        if self.schedules.is_empty() && all.len() == self.actions.len() {
            return all.start + action..all.start + action + 1;
        }
        let pairs = &self.pairs[all.clone()];
        let before = pairs.partition_point(|pair| (pair.action as usize) < action);
        let through = pairs.partition_point(|pair| pair.action as usize <= action);
        all.start + before..all.start + through
    }

    /// The pair of a state and an action at an epoch, which is 0 with no horizon.
    pub(crate) fn pair_at(&self, state: usize, action: usize, epoch: usize) -> Option<usize> {
        let known = state < self.states.len() && action < self.actions.len();
        let mut pairs = known.then(|| self.pairs_with(state, action))?;
        pairs.find(|&pair| self.applies(pair, epoch))
    }

    #[inline(always)]
    pub(crate) fn applies(&self, pair: usize, epoch: usize) -> bool {
        let schedule = self.schedules.get(pair);
        schedule.is_none_or(|schedule| schedule.includes(epoch))
    }

    /// An epoch that tells a pair from the others of its state and action, if it needs one.
    #[cfg(feature = "service")]
    pub(crate) fn telling_epoch(&self, pair: usize) -> Option<usize> {
        let schedule = self.schedules.get(pair);
        schedule.filter(|&schedule| *schedule != Schedule::Always)?;
        (0..self.objective.horizon()?).find(|&epoch| self.applies(pair, epoch))
    }

    /// The listed successors of a pair: none if they are open.
    #[inline(always)]
    pub(crate) fn successors(&self, pair: usize) -> &[u32] {
        &self.next[self.pairs[pair].span()]
    }

    /// The reward range, which is there whenever a reward is learned.
    pub(crate) fn reward_range(&self) -> [f64; 2] {
        self.settings.reward_range.unwrap_or_default()
    }

    /// Names a pair for a message.
    pub(crate) fn describe_pair(&self, pair: usize) -> String {
        let record = &self.pairs[pair];
        self.describe(record.state as usize, record.action as usize)
    }

    pub(super) fn describe(&self, state: usize, action: usize) -> String {
        let (state, action) = (self.states.name(state), self.actions.name(action));
        format!("state {}, action {}", Key::Name(&state), Key::Name(&action))
    }

    /// The least and the greatest value that any state can have under any policy.
    pub(crate) fn value_range(&self) -> [f64; 2] {
        let mut rewards = self.census.rewards;
        if self.census.terminal_states > 0 {
            rewards = [rewards[0].min(0.0), rewards[1].max(0.0)];
        }
        self.objective.value_range(rewards, &self.final_rewards)
    }
}
