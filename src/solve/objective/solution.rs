//! One bound, as an objective hands it over.

use crate::solve::bellman::Extent;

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
