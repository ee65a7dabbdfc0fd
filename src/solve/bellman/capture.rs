//! Backing up one pair by itself, and keeping all that nature did.

use super::backup::{Backup, Queue, Sink};
use super::extent::Extent;
use super::extremes::find_unseen;
use super::infinities::stand_ins;
use super::nature::{Lottery, Nature};
use super::problem::Problem;
use super::rounding::row_rounding;
use super::stance::Stance;
use crate::ambiguity::scenarios;
use crate::estimate::{Row, RowSet};
use crate::model::Source;

/// A successor to which nature gives mass.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Outcome {
    /// Its place in the pair's row. Beyond the row's length, it is a successor not yet seen.
    pub position: usize,
    pub next: usize,
    pub mass: f64,
}

/// A pair's backup lies between `lower` and `upper`, but for the rounding common to all.
#[derive(Debug, Default)]
pub(crate) struct Captured {
    pub lower: f64,
    pub upper: f64,
    pub outcomes: Vec<Outcome>,
}

/// The buffers for one backup after another.
#[derive(Debug, Default)]
pub(crate) struct Capture {
    queue: Queue,
    nature: Nature,
    captured: Captured,
}

impl Capture {
    pub fn back_up(&mut self, backup: &Backup<'_>, pair: usize) -> &Captured {
        self.captured.outcomes.clear();
        backup.submit(&mut self.queue, pair, &mut self.captured);
        backup.flush(&mut self.queue, &mut self.captured);
        &self.captured
    }

    /// The same where some values are infinite. It is the slower way.
    pub fn back_up_with_infinities(
        &mut self,
        problem: &Problem<'_>,
        backup: &Backup<'_>,
        pair: usize,
    ) -> &Captured {
        let row = problem.row(pair);
        let mut set = problem.row_set(pair);
        let mut unseen = Vec::new();
        if problem.model.pairs[pair].source == Source::Open {
            let extremes = backup.extremes;
            match set {
                RowSet::Ball { radius } if row.total > 0.0 => {
                    find_unseen(problem.set(), row.next, radius, extremes, &mut unseen);
                }
                _ => unseen.push(extremes[0]),
            }
        }
        let sign = backup.stance.sign();
        let outcome = |(position, &next): (usize, &u32)| {
            let reward = row.rewards.get(position).unwrap_or(&0.0);
            sign * (reward + backup.values[next as usize])
        };
        let successors = row.next.iter().chain(&unseen);
        let outcomes: Vec<f64> = successors.enumerate().map(outcome).collect();

        // The estimate is a set of one distribution.
        let mean;
        if backup.stance == Stance::Nominal {
            set = match set {
                RowSet::Scenarios(list) => {
                    mean = [scenarios::mean(list)];
                    RowSet::Scenarios(&mean)
                }
                _ => RowSet::Ball { radius: 0.0 },
            };
        }
        let mut lottery = Lottery {
            row: &row,
            set,
            outcomes: &outcomes,
            reward_weight: sign,
        };
        let kernel = &backup.kernel;
        let signed = self.nature.worst_case_with_infinities(kernel, &lottery);

        if signed.least.is_infinite() {
            // Any mass there gives that backup. The distribution to show is the one that has most.
            let finite = stand_ins(&outcomes);
            lottery.outcomes = &finite;
            self.nature.worst_case(kernel, &lottery);
        }

        let size = Extent::of_finite(outcomes.iter().copied()).magnitude();
        let rounding = row_rounding(outcomes.len(), 0.0, size);
        let later = Extent::of([sign * signed.least, sign * signed.greatest]);
        let reward = problem.reward(pair, backup.stance);
        self.captured.lower = reward + later.least - rounding;
        self.captured.upper = reward + later.greatest + rounding;
        self.captured.outcomes.clear();
        let masses = self.nature.masses.iter().copied();
        self.captured.take_distribution(0, &row, &unseen, masses);
        &self.captured
    }
}

impl Sink for Captured {
    fn accept(&mut self, _pair: usize, _state: usize, lower: f64, upper: f64) -> bool {
        self.lower = lower;
        self.upper = upper;
        true
    }

    fn take_distribution(
        &mut self,
        _state: usize,
        row: &Row<'_>,
        unseen: &[u32],
        masses: impl Iterator<Item = f64>,
    ) {
        let masses = masses.take(row.next.len() + unseen.len());
        for (position, mass) in masses.enumerate().filter(|&(_, mass)| mass > 0.0) {
            let next = row.successor(position, unseen) as usize;
            self.outcomes.push(Outcome {
                position,
                next,
                mass,
            });
        }
    }

    fn take_certain(&mut self, _state: usize, position: usize, next: u32) {
        self.outcomes.push(Outcome {
            position,
            next: next as usize,
            mass: 1.0,
        });
    }
}
