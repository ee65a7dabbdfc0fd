//! What stays the same throughout a solve.

use fearless_simd::Level;

use super::backup::Backup;
use super::stance::Stance;
use crate::ambiguity::Kernel;
use crate::estimate::{Counts, Estimates};
use crate::model::{Model, Set};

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
            kernel: Kernel {
                set: self.set(),
                precision,
                level: self.level,
            },
        }
    }
}
