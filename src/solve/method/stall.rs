//! Telling whether an iteration still gets anywhere.

use super::proof::Proof;
use super::run::Run;
use crate::solve::bellman::Extent;

/// After this many iterations without progress, a method makes way for a safer one.
pub(super) const PATIENCE: usize = 16;

/// The best so far, by each measure of progress.
pub(super) struct Stall {
    least_error: f64,
    highest_value: f64,
    /// The lowest sum of the values that a sweep has proved from above.
    lowest_ceiling: f64,
    /// Of the sums of the chosen pairs' indices.
    pair_sums: Extent,
    fewest_switched: usize,
    idle: usize,
}

impl Default for Stall {
    fn default() -> Self {
        Self {
            least_error: f64::INFINITY,
            highest_value: f64::NEG_INFINITY,
            lowest_ceiling: f64::INFINITY,
            pair_sums: Extent::EMPTY,
            fewest_switched: usize::MAX,
            idle: 0,
        }
    }
}

impl Stall {
    /// Returns the number of iterations since the last that made progress.
    ///
    /// The error can stand still for long while good actions spread from state to state. The mean value
    /// then rises, or the sum of the chosen pairs moves on one way, which it cannot do in a cycle.
    pub fn note(&mut self, run: &Run<'_, '_>, proof: &Proof) -> usize {
        let residual = &proof.residual;
        let later = 1.0 / run.span_for(1.0) - 1.0;
        let total = residual.backup_sum + later * residual.sum;
        let has_risen = total > self.highest_value + run.tolerance;
        // So it can while nature's choices spread, and then what is proved from above falls.
        let ceiling = residual.backup_sum + proof.above * run.iterate.values.len() as f64;
        let has_fallen = ceiling < self.lowest_ceiling - run.tolerance;
        let has_narrowed =
            proof.error < 0.9 * self.least_error || residual.switched < self.fewest_switched;
        let pair_sum = residual.pair_sum as f64;
        let has_moved_on = self.pair_sums.limit(pair_sum) != pair_sum;
        let has_progressed = has_risen || has_fallen || has_narrowed || has_moved_on;
        self.idle = if has_progressed { 0 } else { self.idle + 1 };

        self.highest_value = self.highest_value.max(total);
        self.lowest_ceiling = self.lowest_ceiling.min(ceiling);
        self.least_error = self.least_error.min(proof.error);
        self.fewest_switched = self.fewest_switched.min(residual.switched);
        self.pair_sums.include(pair_sum, pair_sum);
        self.idle
    }
}

/// Notices a policy that improves along a front, by about as many states in every iteration.
#[derive(Default)]
pub(super) struct Creep {
    /// A front has at most this many states: twice the side of a square of them all.
    widest: usize,
    switched_before: usize,
    /// The iterations in a row that have looked like it.
    streak: usize,
    /// How often it has been reported. Each time takes a longer streak, in case the remedy does not help.
    reports: usize,
}

impl Creep {
    pub fn new(states: usize) -> Self {
        Self {
            widest: 2 * states.isqrt(),
            ..Self::default()
        }
    }

    /// Takes the number of states that switched in a sweep, and says whether the policy is creeping.
    pub fn note(&mut self, switched: usize) -> bool {
        let before = std::mem::replace(&mut self.switched_before, switched);
        let is_steady = before > 0 && 10 * switched >= 9 * before && switched <= self.widest;
        self.streak = if is_steady { self.streak + 1 } else { 0 };
        let is_creeping = self.streak >= 2 + self.reports;
        if is_creeping {
            self.streak = 0;
            self.reports += 1;
        }
        is_creeping
    }
}
