//! Backing up one pair by itself, and keeping all that nature did.

use super::backup::{Backup, Queue, Sink};
use crate::estimate::Row;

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
    captured: Captured,
}

impl Capture {
    pub fn back_up(&mut self, backup: &Backup<'_>, pair: usize) -> &Captured {
        self.captured.outcomes.clear();
        backup.submit(&mut self.queue, pair, &mut self.captured);
        backup.flush(&mut self.queue, &mut self.captured);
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
