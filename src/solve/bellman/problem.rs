//! What stays the same throughout a solve.

use fearless_simd::Level;

use super::backup::Backup;
use super::stance::Stance;
use crate::ambiguity::{Kernel, outgrows_cache};
use crate::estimate::{Counts, Estimates};
use crate::model::{Model, Set};

/// About the bytes of a core's own cache.
const CORE_CACHE: usize = 512 << 10;

/// A model with its data and its sets. Other estimates of the same counts make another problem.
#[derive(Clone, Copy)]
pub(crate) struct Problem<'a> {
    pub model: &'a Model,
    pub counts: &'a Counts,
    pub estimates: &'a Estimates,
    /// The vector instructions of this processor.
    pub level: Level,
}

impl<'a> Problem<'a> {
    pub fn new(counts: &'a Counts, estimates: &'a Estimates) -> Self {
        Self {
            model: counts.model(),
            counts,
            estimates,
            level: Level::new(),
        }
    }

    pub fn set(&self) -> Set {
        self.estimates.ambiguity.set
    }

    /// Whether asking ahead for rows and values saves more than it costs. Longer rows get there sooner.
    fn waits_for_memory(&self, values: &[f64]) -> bool {
        let transitions = self.model.next.len() + self.counts.seen.room();
        let has_long_rows = transitions >= 4 * self.model.pairs.len();
        outgrows_cache(values) || (has_long_rows && size_of_val(values) >= CORE_CACHE)
    }

    /// Prepares backups against values of at most this magnitude, with bounds this close.
    pub fn backup(
        &self,
        stance: Stance,
        values: &'a [f64],
        magnitude: f64,
        extremes: &'a [u32],
        precision: f64,
    ) -> Backup<'a> {
        Backup {
            model: self.model,
            counts: self.counts,
            estimates: self.estimates,
            stance,
            discount: self.model.discount(),
            values,
            magnitude,
            extremes,
            fetches_ahead: self.waits_for_memory(values),
            kernel: Kernel {
                set: self.set(),
                precision,
                level: self.level,
            },
        }
    }
}
