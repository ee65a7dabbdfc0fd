//! How the states are shared among threads.
//!
//! The blocks depend on the model alone, and sums over them are taken in a fixed order. So the answer
//! is the same to the last bit with any number of threads.

use std::num::NonZeroUsize;
use std::ops::Range;

use rayon::prelude::*;

use super::backup::Queue;
use super::chain::Chain;
use super::extremes::most_outcomes;
use crate::estimate::Counts;
use crate::model::Set;

pub(super) const MOST_BLOCKS: usize = 64;
/// In transitions. Less work than this is not worth handing to another thread.
const LEAST_BLOCK: usize = 60_000;

/// A stretch of states, with the buffers that working on them takes.
#[derive(Debug, Default)]
pub(super) struct Block {
    pub states: Range<usize>,
    pub queue: Queue,
    pub chain: Chain,
}

#[derive(Debug, Default)]
pub(super) struct Blocks {
    /// The number of states in every block but the last.
    pub size: usize,
    pub all: Vec<Block>,
}

/// About how many numbers a sweep reads.
pub(super) fn work(counts: &Counts) -> usize {
    let model = counts.model();
    model.next.len() + counts.seen.room() + 4 * model.pairs.len()
}

impl Blocks {
    pub fn new(counts: &Counts) -> Self {
        let states = counts.model().states().len();
        let size = states.div_ceil(1 << (work(counts) / LEAST_BLOCK).clamp(1, MOST_BLOCKS).ilog2());
        let block = |start: usize| Block {
            states: start..states.min(start + size),
            ..Block::default()
        };
        Self {
            size,
            all: (0..states).step_by(size).map(block).collect(),
        }
    }

    /// Makes room in the chain for any policy. Open rows grow, so then it is done again for every solve.
    pub fn lay_out(&mut self, counts: &Counts, set: Set) {
        let model = counts.model();
        if model.census.open_pairs == 0 && !self.all[0].chain.heads.is_empty() {
            return;
        }
        let room = |pair: usize| most_outcomes(counts, set, &model.pairs[pair], pair);
        self.all.par_iter_mut().for_each(|block| {
            block.chain.lay_out(
                block
                    .states
                    .clone()
                    .map(|state| model.pairs_of(state).map(room).max().unwrap_or(0)),
            );
        });
    }

    /// The number of backups since the last call.
    pub fn take_backups(&mut self) -> u64 {
        self.all
            .iter_mut()
            .map(|block| std::mem::take(&mut block.queue.backups))
            .sum()
    }
}

/// A large model's own threads, so that its solve never queues behind another's.
#[derive(Debug)]
pub(super) struct Crew {
    threads: Option<NonZeroUsize>,
    pool: Option<rayon::ThreadPool>,
}

impl Crew {
    pub fn new(threads: Option<NonZeroUsize>) -> Self {
        Self {
            threads,
            pool: None,
        }
    }

    pub fn run<R: Send>(&mut self, counts: &Counts, job: impl FnOnce() -> R + Send) -> R {
        let is_large = work(counts) >= 2 * LEAST_BLOCK
            || counts.model().pairs.len() >= crate::estimate::PARALLEL_PAIRS;
        if is_large && self.pool.is_none() {
            let wanted = self
                .threads
                .or_else(|| std::thread::available_parallelism().ok());
            let builder =
                rayon::ThreadPoolBuilder::new().thread_name(|index| format!("maximin-{index}"));
            // If no thread can be started, the process's common pool does the work.
            self.pool = builder
                .num_threads(wanted.map_or(1, NonZeroUsize::get).min(MOST_BLOCKS))
                .build()
                .ok();
        }
        match &self.pool {
            Some(pool) => pool.install(job),
            None => job(),
        }
    }
}

/// The least and the greatest of some numbers.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Extent {
    pub least: f64,
    pub greatest: f64,
}

impl Extent {
    pub const EMPTY: Self = Self {
        least: f64::INFINITY,
        greatest: f64::NEG_INFINITY,
    };

    /// Plain comparisons, which are one instruction each. They pass over a NaN.
    #[inline(always)]
    pub fn include(&mut self, least: f64, greatest: f64) {
        self.least = if least < self.least {
            least
        } else {
            self.least
        };
        self.greatest = if greatest > self.greatest {
            greatest
        } else {
            self.greatest
        };
    }

    pub fn join(mut self, other: Self) -> Self {
        self.include(other.least, other.greatest);
        self
    }

    pub fn span(self) -> f64 {
        self.greatest - self.least
    }

    pub fn middle(self) -> f64 {
        0.5 * (self.least + self.greatest)
    }

    pub fn magnitude(self) -> f64 {
        self.greatest.max(-self.least)
    }
}
