//! One step ahead of a policy's bound: the value of any pair now, and of that bound afterwards.

use std::collections::HashMap;

use super::capture::{Capture, Captured};
use super::extent::Extent;
use super::extremes::find_extremes;
use super::problem::Problem;
use super::rounding::rounding;
use super::stance::Stance;
use crate::model::Model;

#[derive(Debug)]
pub(crate) struct Lookahead<'a> {
    stance: Stance,
    /// For each entry of a policy.
    values: &'a [f64],
    states: usize,
    /// The values at the horizon.
    final_values: Vec<f64>,
    /// By the epoch of the values.
    outlooks: HashMap<usize, Outlook>,
    capture: Capture,
}

/// What backups need to know of one epoch's values.
#[derive(Debug)]
struct Outlook {
    /// The states that nature likes best.
    extremes: Vec<u32>,
    /// Of the values that are finite.
    magnitude: f64,
    has_infinities: bool,
}

impl<'a> Lookahead<'a> {
    pub fn new(model: &Model, stance: Stance, values: &'a [f64]) -> Self {
        let states = model.states().len();
        let mut final_values = model.final_rewards.clone();
        final_values.resize(model.objective().horizon().map_or(0, |_| states), 0.0);
        Self {
            stance,
            values,
            states,
            final_values,
            outlooks: HashMap::new(),
            capture: Capture::default(),
        }
    }

    /// Each state's value at an epoch, up to the horizon itself.
    #[inline]
    pub fn values_at(&self, epoch: usize) -> &[f64] {
        let entries = epoch * self.states..(epoch + 1) * self.states;
        self.values.get(entries).unwrap_or(&self.final_values)
    }

    /// The pair's backup, rounded the way of the stance, and what nature did.
    pub fn back_up(
        &mut self,
        problem: &Problem<'_>,
        epoch: usize,
        pair: usize,
    ) -> (f64, &Captured) {
        let model = problem.model;
        let after = model.objective().horizon().map_or(0, |_| epoch + 1);
        let entries = after * self.states..(after + 1) * self.states;
        let values = self.values.get(entries).unwrap_or(&self.final_values);
        let stance = self.stance;
        let outlook = self.outlooks.entry(after).or_insert_with(|| {
            let mut extremes = Vec::new();
            find_extremes(problem.counts, problem.set(), stance, values, &mut extremes);
            Outlook {
                extremes,
                magnitude: Extent::of_finite(values.iter().copied()).magnitude(),
                has_infinities: values.iter().any(|value| value.is_infinite()),
            }
        });
        let backup = problem.backup(stance, values, outlook.magnitude, &outlook.extremes, 0.0);
        let captured = if outlook.has_infinities {
            self.capture.back_up_with_infinities(problem, &backup, pair)
        } else {
            self.capture.back_up(&backup, pair)
        };
        if captured.lower.is_infinite() {
            return (captured.lower, captured);
        }
        let rounding = rounding(model, outlook.magnitude + captured.lower.abs());
        let bound = stance.bound(captured.lower - rounding, captured.upper + rounding);
        (bound, captured)
    }
}
