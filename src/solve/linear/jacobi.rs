//! Plain steps of the chain: the sum of `(discount * P)^k residual`.
//!
//! In a chain that mixes quickly each term is much flatter than the last. A flat rest only shifts the solution.

use rayon::prelude::*;

use super::system::System;
use crate::ambiguity::outgrows_cache;
use crate::solve::bellman::Extent;

/// Once more steps than this would be needed, another way is cheaper.
const MOST_STEPS_AHEAD: f64 = 14.0;
/// A step that leaves at most this share of the span is never too slow.
const GOOD_RATE: f64 = 0.6;
/// One that leaves at most this share is worth far more than it costs, even past the goal.
const EXCELLENT_RATE: f64 = 0.1;

#[derive(Debug, Default)]
pub(super) struct Jacobi {
    term: Vec<f64>,
    next_term: Vec<f64>,
}

impl Jacobi {
    /// Returns about the span of the residual that is left, or none if the chain mixes too slowly.
    pub fn solve(&mut self, system: &System<'_>, sum: &mut [f64]) -> Option<f64> {
        self.start(system, sum);
        let mut span = system.span;
        for step in 0.. {
            let before = span;
            span = self.step(system, sum).span();
            let rate = span / before;
            let left = span * rate.min(1.0);
            let (finest, usual) = (system.finest, system.goal);
            let goal = if rate < EXCELLENT_RATE { finest } else { usual };
            if left <= goal {
                return Some(left);
            }
            // The first step says little of those after it.
            let steps_ahead = (system.goal / span).ln() / rate.ln();
            let is_quick = rate <= GOOD_RATE || (rate < 1.0 && steps_ahead <= MOST_STEPS_AHEAD);
            if step > 0 && !is_quick {
                break;
            }
        }
        None
    }

    fn start(&mut self, system: &System<'_>, sum: &mut [f64]) {
        if self.term.len() != sum.len() {
            self.term = vec![0.0; sum.len()];
            self.next_term = vec![0.0; sum.len()];
        }
        let size = system.partition.size;
        let parts = self.term.par_chunks_mut(size).zip(sum.par_chunks_mut(size));
        parts.enumerate().for_each(|(index, (terms, sums))| {
            for (state, term) in (index * size..).zip(terms.iter_mut()) {
                *term = system.right_side(state);
            }
            sums.copy_from_slice(terms);
        });
    }

    /// Adds the next term, and returns its extent.
    fn step(&mut self, system: &System<'_>, sum: &mut [f64]) -> Extent {
        let size = system.partition.size;
        let last = &self.term[..];
        let terms = self.next_term.par_chunks_mut(size);
        let parts = terms.zip(sum.par_chunks_mut(size));
        let tasks = system.partition.blocks.par_iter().zip(parts);
        let extents = tasks.map(|(block, (terms, sums))| {
            let mut extent = Extent::EMPTY;
            for ((head, term), sum) in block.chain.heads.iter().zip(terms).zip(sums) {
                if outgrows_cache(last) {
                    block.chain.fetch_ahead(head, last);
                }
                *term = system.discount * block.chain.expect(system.level, head, last);
                *sum += *term;
                extent.include(*term, *term);
            }
            extent
        });
        let extent = extents.reduce(|| Extent::EMPTY, Extent::join);
        std::mem::swap(&mut self.term, &mut self.next_term);
        extent
    }
}
