//! A state-action pair: as it is declared, and as the model keeps it.

use std::ops::Range;

/// The declaration of one action in one state, for [`ModelBuilder::pair`](super::ModelBuilder::pair).
///
/// By default every state is a possible successor, and the reward and the distribution are learned.
#[derive(Debug, Clone, Copy)]
#[must_use]
pub struct Pair<'a> {
    pub(super) state: usize,
    pub(super) action: usize,
    pub(super) next: Option<&'a [usize]>,
    pub(super) may_repeat: bool,
    pub(super) reward: Option<f64>,
    pub(super) rewards: Option<&'a [f64]>,
    pub(super) law: Option<&'a str>,
    pub(super) epochs: Option<&'a [usize]>,
    pub(super) probabilities: Option<&'a [f64]>,
    pub(super) scenarios: Option<&'a [Scenario]>,
    pub(super) intervals: Option<&'a [[f64; 2]]>,
    pub(super) prior: Option<&'a [f64]>,
    pub(super) moments: Option<Moments<'a>>,
}

/// The functions of the outcome whose averages an estimate from a prior must match.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub enum Moments<'a> {
    /// The first so many powers of the successor's index or, under a law, of its position in `next`.
    Powers(usize),
    /// Any functions, each with a value for every successor.
    Functions(&'a [Vec<f64>]),
}

/// One distribution that nature may pick for a pair.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Scenario {
    /// A probability for every successor.
    pub probabilities: Vec<f64>,
    /// A reward for every successor, paid on top of the pair's own.
    pub rewards: Option<Vec<f64>>,
}

impl Scenario {
    /// A scenario that pays only the pair's own rewards.
    pub fn new(probabilities: Vec<f64>) -> Self {
        Self {
            probabilities,
            rewards: None,
        }
    }
}

impl<'a> Pair<'a> {
    /// The pair of the state and the action at these indices.
    pub fn new(state: usize, action: usize) -> Self {
        Self {
            state,
            action,
            next: None,
            may_repeat: false,
            reward: None,
            rewards: None,
            law: None,
            epochs: None,
            probabilities: None,
            scenarios: None,
            intervals: None,
            prior: None,
            moments: None,
        }
    }

    /// The successors that are possible. Only under a law may one be repeated.
    pub fn next(mut self, states: &'a [usize]) -> Self {
        self.next = Some(states);
        self
    }

    /// Successors that may be repeated with no law, for a pair that learns nothing.
    #[cfg(feature = "files")]
    pub(crate) fn next_with_repeats(mut self, states: &'a [usize]) -> Self {
        self.may_repeat = true;
        self.next(states)
    }

    /// A known reward, the same for every successor.
    pub fn reward(mut self, reward: f64) -> Self {
        self.reward = Some(reward);
        self.rewards = None;
        self
    }

    /// A known reward for each successor.
    pub fn rewards(mut self, rewards: &'a [f64]) -> Self {
        self.reward = None;
        self.rewards = Some(rewards);
        self
    }

    /// Shares one distribution over the positions in `next` with every pair that names this law.
    pub fn law(mut self, name: &'a str) -> Self {
        self.law = Some(name);
        self
    }

    /// Limits the pair to these epochs, where it replaces the same pair declared without any.
    pub fn epochs(mut self, epochs: &'a [usize]) -> Self {
        self.epochs = Some(epochs);
        self
    }

    /// A given distribution in place of a learned one. Only a fixed radius puts a set around it.
    pub fn probabilities(mut self, probabilities: &'a [f64]) -> Self {
        self.probabilities = Some(probabilities);
        self
    }

    /// Makes the pair's set this finite list. The estimate is their average.
    pub fn scenarios(mut self, scenarios: &'a [Scenario]) -> Self {
        self.scenarios = Some(scenarios);
        self
    }

    /// Makes the pair's set every distribution within these `[low, high]`, one for each successor.
    ///
    /// The estimate lies the same share of the way from low to high in each. No radius applies.
    pub fn intervals(mut self, intervals: &'a [[f64; 2]]) -> Self {
        self.intervals = Some(intervals);
        self
    }

    /// Estimates the distribution as the one nearest to the prior that has the data's moments.
    pub fn moments(mut self, moments: Moments<'a>) -> Self {
        self.moments = Some(moments);
        self
    }

    /// The prior for [`moments`](Self::moments): a weight above 0 for each successor. Default: even.
    pub fn prior(mut self, prior: &'a [f64]) -> Self {
        self.prior = Some(prior);
        self
    }
}

/// Where a pair's distribution comes from.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Source {
    /// Its own counts, over a list of successors.
    Listed,
    /// Its own counts, over every state.
    Open,
    /// The law at `source_index`.
    Law,
    /// Declared probabilities.
    Given,
    /// The list of scenarios at `source_index`.
    Scenarios,
    /// Declared intervals, which hold more than one distribution, and an estimate within them.
    Intervals,
    /// Declared intervals that hold just one. Unlike with `Given`, no radius applies.
    Exact,
}

impl Source {
    /// Whether observations teach it nothing.
    pub fn is_declared(self) -> bool {
        match self {
            Self::Listed | Self::Open | Self::Law => false,
            Self::Given | Self::Scenarios | Self::Intervals | Self::Exact => true,
        }
    }
}

/// Where a pair's reward comes from.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum RewardKind {
    Fixed,
    ByOutcome,
    Learned,
}

/// What is known of the order of a pair's successors. It decides how one is looked up.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Order {
    /// Each is one above the last, so their values can be read as a slice.
    Consecutive,
    Ascending,
    Distinct,
    Repeating,
}

/// A validated pair. It is 32 bytes, since every sweep reads every one.
#[derive(Debug, Clone, Copy)]
pub(crate) struct PairRecord {
    pub state: u32,
    pub action: u32,
    /// Where its successors start in the model's flat arrays.
    pub start: u32,
    /// How many it lists: none if they are open.
    pub length: u32,
    /// The reward if it is fixed, otherwise 0.
    pub reward: f64,
    pub source_index: u32,
    pub source: Source,
    pub reward_kind: RewardKind,
    pub order: Order,
}

impl PairRecord {
    /// The pair that an action with no declaration stands for.
    pub fn open(state: usize, action: usize) -> Self {
        Self {
            state: state as u32,
            action: action as u32,
            start: 0,
            length: 0,
            reward: 0.0,
            source_index: 0,
            source: Source::Open,
            reward_kind: RewardKind::Learned,
            order: Order::Ascending,
        }
    }

    /// Its place in the arrays that have an element for each listed successor.
    #[inline(always)]
    pub fn span(&self) -> Range<usize> {
        self.start as usize..self.start as usize + self.length as usize
    }
}

/// A distribution over positions that one or more pairs learn together.
#[derive(Debug, Clone)]
pub(crate) struct Law {
    /// Absent for a single pair that is estimated from a prior.
    pub name: Option<String>,
    /// Its place in the arrays that have an element for each position of each law.
    pub span: Range<usize>,
    pub pairs: Vec<u32>,
    pub fit: Option<Fit>,
    /// Whether its positions are a quantity. It then has a band around its distribution function.
    pub is_ordered: bool,
}

/// What an estimate from a prior and moments needs.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Fit {
    pub prior: Vec<f64>,
    pub functions: Vec<Vec<f64>>,
}

/// A validated scenario.
#[derive(Debug, Clone)]
pub(crate) struct ScenarioRecord {
    pub probabilities: Vec<f64>,
    /// The expectation of the scenario's own rewards.
    pub reward: f64,
}

/// The epochs at which a pair applies. The lists are sorted.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(crate) enum Schedule {
    #[default]
    Always,
    Only(Box<[u32]>),
    Except(Box<[u32]>),
}

impl Schedule {
    pub fn includes(&self, epoch: usize) -> bool {
        match self {
            Self::Always => true,
            Self::Only(epochs) => epochs.binary_search(&(epoch as u32)).is_ok(),
            Self::Except(epochs) => epochs.binary_search(&(epoch as u32)).is_err(),
        }
    }
}
