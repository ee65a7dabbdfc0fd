//! The values of one bound as far as the iteration has come. They also start its next solve.

use rayon::prelude::*;

use super::extent::Extent;
use super::stance::Stance;
use crate::estimate::PARALLEL_PAIRS;
use crate::model::{Model, NO_ACTION};

/// Stands for the pair of a terminal state, or of one that has not been backed up yet.
pub(super) const NO_PAIR: u32 = u32::MAX;
/// Fewer states than this are not worth handing to another thread, where each takes a moment.
const STATES_PER_TASK: usize = PARALLEL_PAIRS;

/// A state's last backup.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Choice {
    pub pair: u32,
    /// At most the backup of that pair.
    pub lower: f64,
    /// At least the backup of any pair that could be chosen.
    pub upper: f64,
}

#[derive(Debug)]
pub(crate) struct Iterate {
    pub stance: Stance,
    /// 0 in terminal states. Where there are none, a constant is immaterial, and they are kept around 0.
    pub values: Vec<f64>,
    pub extent: Extent,
    pub choices: Vec<Choice>,
    /// For each pair, unless the policy is given. With `drift` added, it is at least the pair's backup.
    pub ceilings: Vec<f64>,
    /// The sum, over all changes of the values, of the most that each can have raised a backup.
    pub drift: f64,
    /// The states that nature liked best in the last sweep.
    pub extremes: Vec<u32>,
}

impl Iterate {
    /// Starts from values of 0.
    pub fn new(model: &Model, stance: Stance) -> Self {
        let states = model.states().len();
        let choices = rayon::iter::repeat_n(Choice::NONE, states);
        Self {
            stance,
            values: vec![0.0; states],
            extent: Extent::new(0.0, 0.0),
            choices: choices.with_min_len(STATES_PER_TASK).collect(),
            ceilings: Vec::new(),
            drift: 0.0,
            extremes: Vec::new(),
        }
    }

    /// Starts from the values and the actions of another bound.
    pub fn near(stance: Stance, other: &Self) -> Self {
        Self {
            stance,
            values: other.values.clone(),
            extent: other.extent,
            choices: other.choices.clone(),
            ceilings: Vec::new(),
            drift: 0.0,
            extremes: Vec::new(),
        }
    }

    /// Replaces every value by `new(state, value, choice)`.
    pub fn advance(&mut self, discount: f64, new: impl Fn(usize, f64, &Choice) -> f64 + Sync) {
        let values = self.values.par_chunks_mut(STATES_PER_TASK);
        let tasks = values.zip(self.choices.par_chunks(STATES_PER_TASK));
        let extents = tasks.enumerate().map(|(index, (values, choices))| {
            let mut extent = Extent::EMPTY;
            let mut change = Extent::EMPTY;
            let states = index * STATES_PER_TASK..;
            for (state, (value, choice)) in states.zip(values.iter_mut().zip(choices)) {
                let new = new(state, *value, choice);
                extent.include(new, new);
                change.include(new - *value, new - *value);
                *value = new;
            }
            (extent, change)
        });
        let (extent, change) = extents.reduce(
            || (Extent::EMPTY, Extent::EMPTY),
            |one, other| (one.0.join(other.0), one.1.join(other.1)),
        );
        // Rounded up, so that no number of changes can make a ceiling too low. The rounding of the
        // backups behind the ceilings went by the old values, which may have been far larger.
        let sizes = self.drift.abs() + change.magnitude();
        let shrinkage = (self.extent.magnitude() - extent.magnitude()).max(0.0);
        self.drift += discount * change.greatest + f64::EPSILON * (4.0 * sizes + 128.0 * shrinkage);
        self.extent = extent;
    }

    /// Gathers `entry(state, value, choice)` of every state.
    pub fn column<T: Send>(&self, entry: impl Fn(usize, f64, &Choice) -> T + Sync) -> Vec<T> {
        let states = self.values.par_iter().zip(&self.choices).enumerate();
        let states = states.with_min_len(STATES_PER_TASK);
        let entries = states.map(|(state, (&value, choice))| entry(state, value, choice));
        entries.collect()
    }

    /// Forgets what was known of the backups of pairs whose counts changed.
    pub fn invalidate(&mut self, pairs: &[u32]) {
        for &pair in pairs {
            if let Some(ceiling) = self.ceilings.get_mut(pair as usize) {
                *ceiling = f64::INFINITY;
            }
        }
    }
}

impl Choice {
    /// That of a terminal state, and of any other before its first backup.
    const NONE: Self = Self {
        pair: NO_PAIR,
        lower: 0.0,
        upper: 0.0,
    };

    /// After a sweep, only a terminal state has no pair.
    #[inline(always)]
    pub fn is_terminal(&self) -> bool {
        self.pair == NO_PAIR
    }

    /// The value, or 0 in a terminal state.
    #[inline(always)]
    pub fn unless_terminal(&self, value: f64) -> f64 {
        if self.is_terminal() { 0.0 } else { value }
    }

    #[inline(always)]
    pub fn middle(&self) -> f64 {
        0.5 * (self.lower + self.upper)
    }

    /// The action as a policy holds it: [`NO_ACTION`] in a terminal state.
    #[inline(always)]
    pub fn action(&self, model: &Model, state: usize) -> u32 {
        // Most states have every action, and then the pair's record need not be fetched.
        let pairs = model.pairs_of(state);
        match self.pair {
            NO_PAIR => NO_ACTION,
            pair if pairs.len() == model.actions().len() && model.schedules.is_empty() => {
                pair - pairs.start as u32
            }
            pair => model.pairs[pair as usize].action,
        }
    }
}
