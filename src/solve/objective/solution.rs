//! One bound, as an objective hands it over.

use crate::model::{Model, NO_ACTION};
use crate::solve::bellman::{Choice, Extent};

pub(crate) struct Solution {
    /// For each entry of the policy, rounded the way of the stance.
    pub values: Vec<f64>,
    /// Empty unless the best ones were asked for.
    pub actions: Vec<u32>,
    pub error: f64,
    /// The tolerance for these values.
    pub tolerance: f64,
    pub iterations: usize,
    /// Of the residuals of the iterate, where there is one iterate for all time.
    pub residuals: Option<Extent>,
}

/// A choice as a policy holds it.
#[inline(always)]
pub(super) fn action(model: &Model, state: usize, choice: &Choice) -> u32 {
    choice.action(model, state).unwrap_or(NO_ACTION)
}
