//! The state of the iteration for one bound, which is also the warm start of its next solve.

use rayon::prelude::*;

use super::backup::Stance;
use super::crew::Extent;
use super::linear::Factors;
use super::policy::NO_ACTION;
use crate::model::Model;

/// Stands for the pair of a terminal state, or of one that has not been backed up yet.
pub(super) const NO_PAIR: u32 = u32::MAX;

/// A state's last backup.
#[derive(Debug, Clone, Copy)]
pub(super) struct Choice {
    pub pair: u32,
    /// At most the backup of that pair.
    pub lower: f64,
    /// At least the backup of any pair that could be chosen.
    pub upper: f64,
}

#[derive(Debug)]
pub(super) struct Track {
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
    pub factors: Option<Factors>,
}

impl Track {
    pub fn new(model: &Model, stance: Stance) -> Self {
        let states = model.states().len();
        let blank = Choice {
            pair: NO_PAIR,
            lower: 0.0,
            upper: 0.0,
        };
        Self {
            stance,
            values: vec![0.0; states],
            extent: Extent {
                least: 0.0,
                greatest: 0.0,
            },
            choices: rayon::iter::repeat_n(blank, states)
                .with_min_len(1 << 15)
                .collect(),
            ceilings: Vec::new(),
            drift: 0.0,
            extremes: Vec::new(),
            factors: None,
        }
    }

    /// Replaces every value by `new(state, choice)`. Returns the extent of the changes.
    pub fn advance(
        &mut self,
        discount: f64,
        size: usize,
        new: impl Fn(usize, &Choice) -> f64 + Sync,
    ) -> Extent {
        let parts = self
            .values
            .par_chunks_mut(size)
            .zip(self.choices.par_chunks(size))
            .enumerate();
        let extents = parts.map(|(index, (values, choices))| {
            let (mut extent, mut change) = (Extent::EMPTY, Extent::EMPTY);
            for (state, (value, choice)) in (index * size..).zip(values.iter_mut().zip(choices)) {
                let new = new(state, choice);
                extent.include(new, new);
                change.include(new - *value, new - *value);
                *value = new;
            }
            [extent, change]
        });
        let [extent, change] = extents.reduce(
            || [Extent::EMPTY; 2],
            |one, other| [0, 1].map(|at| one[at].join(other[at])),
        );
        self.extent = extent;
        // Rounded up, so that no number of changes can make a ceiling too low.
        self.drift += discount * change.greatest
            + 4.0 * f64::EPSILON * (self.drift.abs() + change.magnitude());
        change
    }

    /// Forgets what was known of the backups of pairs whose counts changed.
    pub fn invalidate(&mut self, pairs: &[u32]) {
        if !self.ceilings.is_empty() {
            pairs
                .iter()
                .for_each(|&pair| self.ceilings[pair as usize] = f64::INFINITY);
        }
    }
}

impl Choice {
    #[inline(always)]
    pub fn middle(&self) -> f64 {
        0.5 * (self.lower + self.upper)
    }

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
