//! What stays the same throughout a solve.

use fearless_simd::Level;

use super::backup::Backup;
use super::stance::Stance;
use super::support::Support;
use crate::ambiguity::{Kernel, outgrows_cache};
use crate::estimate::{Counts, Estimates, Row, RowSet};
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

    /// A pair's successors and their estimate.
    #[inline(always)]
    pub fn row(&self, pair: usize) -> Row<'a> {
        let record = &self.model.pairs[pair];
        self.estimates.row(self.model, self.counts, record, pair)
    }

    /// The set from which nature picks a pair's distribution.
    #[inline(always)]
    pub fn row_set(&self, pair: usize) -> RowSet<'a> {
        self.estimates
            .set(self.model, &self.model.pairs[pair], pair)
    }

    /// The part of a pair's reward that is the same for every outcome, as a stance takes it.
    #[inline(always)]
    pub fn reward(&self, pair: usize, stance: Stance) -> f64 {
        let record = &self.model.pairs[pair];
        self.estimates.reward(record, pair, stance as usize)
    }

    /// Whether a pair's set is one distribution.
    pub fn is_exact(&self, pair: usize) -> bool {
        self.row(pair).total > 0.0 && matches!(self.row_set(pair), RowSet::Ball { radius: 0.0 })
    }

    /// Which of a pair's outcomes nature can give mass to.
    pub fn support(&self, pair: usize) -> Support<'a> {
        Support::new(self.set(), self.row(pair), self.row_set(pair))
    }

    /// The search for a worst case, with bounds this close.
    pub fn kernel(&self, precision: f64) -> Kernel {
        Kernel {
            set: self.set(),
            precision,
            level: self.level,
        }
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
            kernel: self.kernel(precision),
        }
    }
}
