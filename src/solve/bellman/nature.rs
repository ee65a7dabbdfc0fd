//! Nature's choice for one row, given a value for each of its outcomes.
//!
//! This is the plain way to any set, and the only way to one that is not a ball. A sweep takes balls
//! through the same kernels eight at a time.

use super::extent::Extent;
use crate::ambiguity::{Batch, Kernel, Least, intervals, scenarios};
use crate::estimate::{Row, RowSet};

/// A row with a value for each outcome.
#[derive(Clone, Copy)]
pub(crate) struct Lottery<'a> {
    pub row: &'a Row<'a>,
    pub set: RowSet<'a>,
    /// One for each of the row's successors. For an open row, those of unseen successors follow.
    pub outcomes: &'a [f64],
    /// How many times a reward counts that belongs to nature's choice, as a scenario's does.
    pub reward_weight: f64,
}

/// The buffers for one choice after another. The bounds leave out the rounding of a sum over the row.
#[derive(Debug, Default)]
pub(crate) struct Nature {
    batch: Batch,
    minima: Vec<Least>,
    order: Vec<u32>,
    /// The last distribution: a mass for each outcome.
    pub masses: Vec<f64>,
}

impl Nature {
    /// Bounds on the least expected outcome. For the greatest, negate the outcomes.
    pub fn worst_case(&mut self, kernel: &Kernel, lottery: &Lottery<'_>) -> Extent {
        let Lottery { row, outcomes, .. } = *lottery;
        let [lower, upper] = match lottery.set {
            RowSet::Ball { radius } if row.total == 0.0 || radius == 0.0 => {
                return self.estimate(lottery);
            }
            RowSet::Ball { radius } => self.search_ball(kernel, lottery, radius),
            RowSet::Band(windows) => {
                self.blank(outcomes);
                windows.worst_case(outcomes, &mut self.minima, &mut self.masses)
            }
            RowSet::Intervals(ends) => {
                self.blank(outcomes);
                intervals::worst_case(ends, outcomes, &mut self.order, &mut self.masses)
            }
            RowSet::Scenarios(list) => {
                scenarios::worst_case(list, outcomes, lottery.reward_weight, self.blank(outcomes))
            }
        };
        Extent::new(lower, upper)
    }

    /// Bounds on the expected outcome under the estimate. With no counts, that is the least outcome.
    pub fn estimate(&mut self, lottery: &Lottery<'_>) -> Extent {
        let Lottery { row, outcomes, .. } = *lottery;
        let masses = self.blank(outcomes);
        let [lower, upper] = match lottery.set {
            RowSet::Ball { .. } | RowSet::Band(_) | RowSet::Intervals(_) => {
                [spread_by_weights(row, outcomes, masses); 2]
            }
            RowSet::Scenarios(list) => {
                scenarios::average(list, outcomes, lottery.reward_weight, masses)
            }
        };
        Extent::new(lower, upper)
    }

    /// Puts all the mass on the least outcome, and returns its position.
    pub fn pick_least(&mut self, outcomes: &[f64]) -> usize {
        let position = least_of(outcomes);
        self.blank(outcomes)[position] = 1.0;
        position
    }

    pub(super) fn blank(&mut self, outcomes: &[f64]) -> &mut [f64] {
        self.masses.clear();
        self.masses.resize(outcomes.len(), 0.0);
        &mut self.masses
    }

    fn search_ball(&mut self, kernel: &Kernel, lottery: &Lottery<'_>, radius: f64) -> [f64; 2] {
        let Lottery { row, outcomes, .. } = *lottery;
        let [weights, held_outcomes] = self.batch.long_row(outcomes.len(), row.total, radius);
        let (seen, unseen) = weights.split_at_mut(row.weights.len());
        seen.copy_from_slice(row.weights);
        unseen.fill(0.0);
        held_outcomes.copy_from_slice(outcomes);
        self.batch.solve_long(kernel);
        self.masses.clear();
        self.masses
            .extend_from_slice(&self.batch.choice().as_flattened()[..outcomes.len()]);
        [self.batch.lower[0], self.batch.upper[0]]
    }
}

/// Writes the row's estimate, and returns its expected outcome.
fn spread_by_weights(row: &Row<'_>, outcomes: &[f64], masses: &mut [f64]) -> f64 {
    if row.total > 0.0 {
        for (mass, weight) in masses.iter_mut().zip(row.weights) {
            *mass = weight / row.total;
        }
    } else {
        masses[least_of(outcomes)] = 1.0;
    }
    let terms = masses.iter().zip(outcomes);
    terms.map(|(mass, outcome)| mass * outcome).sum()
}

/// The position of the first of the least outcomes.
fn least_of(outcomes: &[f64]) -> usize {
    let positions = 0..outcomes.len();
    let least = positions.min_by(|&one, &other| outcomes[one].total_cmp(&outcomes[other]));
    least.unwrap_or(0)
}
