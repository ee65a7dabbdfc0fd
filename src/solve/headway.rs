//! Telling whether an iteration still gets anywhere.

use super::crew::Extent;
use super::endless::Proof;

/// The best so far, by each measure of progress.
pub(super) struct Headway {
    states: f64,
    discount: f64,
    tolerance: f64,
    least_error: f64,
    highest_value: f64,
    /// Of the sums of the chosen pairs' indices.
    pair_sums: Extent,
    fewest_switched: usize,
    idle: usize,
}

impl Headway {
    pub fn new(states: usize, discount: f64, tolerance: f64) -> Self {
        Self {
            states: states as f64,
            discount,
            tolerance,
            least_error: f64::INFINITY,
            highest_value: f64::NEG_INFINITY,
            pair_sums: Extent::EMPTY,
            fewest_switched: usize::MAX,
            idle: 0,
        }
    }

    /// Returns the number of iterations since the last that made progress.
    ///
    /// The error can stand still for long while good actions spread from state to state. The mean value then rises,
    /// or the sum of the chosen pairs moves on one way, which it cannot do in a cycle.
    pub fn note(&mut self, proof: &Proof) -> usize {
        let later = self.discount / (1.0 - self.discount);

        let value = (proof.residual.sum + later * proof.residual.rise) / self.states;
        let has_risen = value > self.highest_value + self.tolerance / self.states;
        let (before, sum) = (self.pair_sums, proof.residual.pair_sum as f64);
        self.pair_sums.include(sum, sum);
        let has_narrowed =
            proof.error < 0.9 * self.least_error || proof.residual.switched < self.fewest_switched;
        self.fewest_switched = self.fewest_switched.min(proof.residual.switched);
        self.idle = if has_risen || has_narrowed || self.pair_sums != before {
            0
        } else {
            self.idle + 1
        };
        (self.highest_value, self.least_error) = (
            self.highest_value.max(value),
            self.least_error.min(proof.error),
        );
        self.idle
    }
}
