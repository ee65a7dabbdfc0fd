//! How the states are shared among threads.
//!
//! The blocks depend on the model alone, and sums over them are taken in a fixed order. So the answer
//! is the same to the last bit with any number of threads.

use std::ops::Range;

use rayon::prelude::*;

use super::backup::Queue;
use super::chain::{Chain, Head};
use super::extremes::most_outcomes;
use super::problem::Problem;
use super::rule::Rule;
use crate::estimate::Counts;

pub(crate) const MOST_BLOCKS: usize = 64;
/// In transitions. Less work than this is not worth handing to another thread.
pub(crate) const LEAST_BLOCK: usize = 60_000;

/// A stretch of states, with the buffers that working on them takes.
#[derive(Debug, Default)]
pub(crate) struct Block {
    pub states: Range<usize>,
    pub queue: Queue,
    pub chain: Chain,
}

#[derive(Debug, Default)]
pub(crate) struct Partition {
    /// The number of states in every block but the last.
    pub size: usize,
    pub blocks: Vec<Block>,
}

/// About how many numbers a sweep reads.
pub(crate) fn work(counts: &Counts) -> usize {
    let model = counts.model();
    model.next.len() + counts.seen.room() + 4 * model.pairs.len()
}

impl Partition {
    /// Shares the states out anew if the work has changed enough, as it does when open rows grow.
    pub fn fit(&mut self, counts: &Counts) {
        let states = counts.model().states().len();
        let blocks = 1 << (work(counts) / LEAST_BLOCK).clamp(1, MOST_BLOCKS).ilog2();
        let size = states.div_ceil(blocks);
        if size != self.size {
            let block = |start: usize| Block {
                states: start..states.min(start + size),
                ..Block::default()
            };
            self.size = size;
            self.blocks = (0..states).step_by(size).map(block).collect();
        }
    }

    /// Makes room in the chain for any policy that the rule allows. Open rows grow, so they need this anew for every solve.
    pub fn lay_out_chain(&mut self, problem: &Problem<'_>, rule: Rule<'_>, negligible: f64) {
        let model = problem.model;
        let is_mixed = matches!(rule, Rule::Mixed(_));
        if model.census.open_pairs == 0 && !is_mixed && !self.blocks[0].chain.heads.is_empty() {
            return;
        }
        let room = |state: usize| {
            let outcomes = |pair: usize| {
                most_outcomes(problem.counts, problem.set(), &model.pairs[pair], pair)
            };
            let each = model.pairs_of(state).map(outcomes);
            if is_mixed {
                each.sum()
            } else {
                each.max().unwrap_or(0)
            }
        };
        self.blocks.par_iter_mut().for_each(|block| {
            let lengths = block.states.clone().map(room);
            block.chain.lay_out(lengths, negligible);
        });
    }

    /// Makes one block of so many states, with empty rows of these lengths for the caller to fill.
    pub fn lay_out_whole(
        &mut self,
        states: usize,
        lengths: impl Iterator<Item = usize>,
    ) -> &mut Chain {
        self.size = states;
        self.blocks.resize_with(1, Block::default);
        let block = &mut self.blocks[0];
        block.states = 0..states;
        block.chain.lay_out(lengths, 0.0);
        &mut block.chain
    }

    /// A state's row of the frozen chain.
    #[inline(always)]
    pub fn row(&self, state: usize) -> (&Chain, &Head) {
        // A division of 32 bits is much the quicker.
        let block = &self.blocks[(state as u32 / self.size as u32) as usize];
        (&block.chain, &block.chain.heads[state - block.states.start])
    }

    /// The number of entries in the frozen chain.
    pub fn entries(&self) -> usize {
        let heads = self.blocks.iter().flat_map(|block| &block.chain.heads);
        heads.map(|head| head.length as usize).sum()
    }

    /// The number of backups since the last call.
    pub fn take_backups(&mut self) -> u64 {
        let queues = self.blocks.iter_mut().map(|block| &mut block.queue);
        queues.map(|queue| std::mem::take(&mut queue.backups)).sum()
    }
}
