//! Backing up states under a mixed policy. Nature sees the action drawn, so each pair is backed up by itself.

use super::backup::{Backup, Queue, Sink};
use super::chain::Chain;
use super::iterate::Choice;
use crate::estimate::Row;
use crate::model::Mixture;

/// Adds up the backups of each state's pairs.
pub(super) struct Averager<'a> {
    pub mixture: &'a Mixture,
    /// The mixture's entry for state 0 at this epoch.
    pub first_entry: usize,
    pub first_state: usize,
    pub choices: &'a mut [Choice],
    pub chain: Option<&'a mut Chain>,
    /// That of the pair last accepted.
    pub probability: f64,
}

impl Averager<'_> {
    pub fn back_up(
        &mut self,
        backup: &Backup<'_>,
        queue: &mut Queue,
        states: impl Iterator<Item = usize>,
    ) {
        for state in states {
            let entry = self.first_entry + state;
            let Some(pair) = self.mixture.likeliest(entry) else {
                continue;
            };
            let index = state - self.first_state;
            self.choices[index] = Choice {
                pair,
                lower: 0.0,
                upper: 0.0,
            };
            if let Some(chain) = &mut self.chain {
                chain.clear(index);
            }
            for &(pair, _) in self.mixture.draws(entry) {
                backup.submit(queue, pair as usize, self);
            }
        }
        backup.flush(queue, self);
    }
}

impl Sink for Averager<'_> {
    fn accept(&mut self, pair: usize, state: usize, lower: f64, upper: f64) -> bool {
        let draws = self.mixture.draws(self.first_entry + state);
        let draw = draws.iter().find(|draw| draw.0 as usize == pair);
        self.probability = draw.map_or(0.0, |draw| draw.1);
        // The terms may cancel, so the common allowance does not cover the rounding of their sum.
        let rounding = (2 * draws.len() + 4) as f64 * f64::EPSILON * lower.abs().max(upper.abs());
        let choice = &mut self.choices[state - self.first_state];
        choice.lower += self.probability * (lower - rounding);
        choice.upper += self.probability * (upper + rounding);
        self.chain.is_some()
    }

    fn take_distribution(
        &mut self,
        state: usize,
        row: &Row<'_>,
        unseen: &[u32],
        masses: impl Iterator<Item = f64>,
    ) {
        if let Some(chain) = &mut self.chain {
            for (&next, mass) in row.next.iter().chain(unseen).zip(masses) {
                chain.append(state - self.first_state, next, self.probability * mass);
            }
        }
    }

    fn take_certain(&mut self, state: usize, _position: usize, next: u32) {
        if let Some(chain) = &mut self.chain {
            chain.append(state - self.first_state, next, self.probability);
        }
    }
}
