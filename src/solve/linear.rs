//! Solving the frozen chain's linear system, roughly: the next sweep judges the result.

use fearless_simd::Level;
use nalgebra::{DMatrix, DVectorViewMut, Dyn, LU};
use rayon::prelude::*;

use super::crew::{Blocks, Extent};
use super::krylov::Krylov;
use super::track::Track;
use crate::ambiguity::outgrows_cache;

/// Up to this many states, a chain that mixes slowly is solved by elimination.
const DIRECT_STATES: usize = 160;
/// Once plain iteration would need more steps than this, something else is cheaper.
const PATIENCE: f64 = 14.0;

/// The factors of an earlier chain's matrix. While the chain stays near it, they solve that too.
pub(super) type Factors = LU<f64, Dyn, Dyn>;

#[derive(Debug, Default)]
pub(super) struct Linear {
    pub solution: Vec<f64>,
    stepped: Vec<f64>,
    krylov: Krylov,
}

/// The system `x = reward + discount * P x`.
#[derive(Clone, Copy)]
pub(super) struct System {
    pub discount: f64,
    pub level: Level,
    /// The span of the residual at which to stop.
    pub goal: f64,
    /// The same as a share of the sweep's.
    pub share: f64,
    /// The span past which nothing is gained.
    pub finest: f64,
    /// A further discount on the correction. It keeps a policy that is about to change from being trusted for ever.
    pub caution: f64,
    /// A part of the residual that may be left out, since it only shifts the solution.
    pub constant: f64,
}

impl Linear {
    /// Starts from the track's last sweep, whose residual had this span.
    ///
    /// Returns the extent of the solution, and about the span of its residual.
    pub fn solve(
        &mut self,
        blocks: &Blocks,
        track: &mut Track,
        system: System,
        span: f64,
    ) -> (Extent, f64) {
        let states = track.values.len();
        if self.solution.len() != states {
            (self.solution, self.stepped) = (vec![0.0; states], vec![0.0; states]);
        }
        let reached = if self.krylov.is_in_use() {
            None
        } else {
            self.iterate(blocks, track, system, span)
        };
        match reached {
            Some(_) => {}
            None if states <= DIRECT_STATES => self.eliminate(blocks, &mut track.factors, system),
            None => self.krylov.solve(blocks, track, system, &mut self.solution),
        }
        let extents = self.solution.par_chunks(blocks.size).map(|values| {
            values.iter().fold(Extent::EMPTY, |extent, &value| {
                extent.join(Extent {
                    least: value,
                    greatest: value,
                })
            })
        });
        (
            extents.reduce(|| Extent::EMPTY, Extent::join),
            reached.map_or(system.goal, |span| span.min(system.goal)),
        )
    }

    /// A chain that mixes well loses its span by a large factor with every plain step. Gives up on any other.
    fn iterate(
        &mut self,
        blocks: &Blocks,
        track: &Track,
        system: System,
        mut span: f64,
    ) -> Option<f64> {
        let parts = self
            .solution
            .par_chunks_mut(blocks.size)
            .zip(track.choices.par_chunks(blocks.size));
        parts.for_each(|(solution, choices)| {
            solution
                .iter_mut()
                .zip(choices)
                .for_each(|(value, choice)| *value = choice.middle());
        });
        let mut is_first = true;
        loop {
            let before = std::mem::replace(&mut span, self.step(blocks, system).span());
            std::mem::swap(&mut self.solution, &mut self.stepped);
            let rate = span / before;
            // Steps that gain this much are worth far more than they cost.
            if span * rate.min(1.0)
                <= if rate < 0.1 {
                    system.finest
                } else {
                    system.goal
                }
            {
                return Some(span * rate.min(1.0));
            }
            let is_slow = rate >= 1.0 || (system.goal / span).ln() / rate.ln() > PATIENCE;
            if track.factors.is_some() || (!std::mem::take(&mut is_first) && is_slow && rate > 0.6)
            {
                return None;
            }
        }
    }

    /// Applies the chain to the solution. Returns the extent of the change, which is the residual.
    fn step(&mut self, blocks: &Blocks, system: System) -> Extent {
        let values = &self.solution[..];
        let extents = blocks
            .all
            .par_iter()
            .zip(self.stepped.par_chunks_mut(blocks.size))
            .map(|(block, stepped)| {
                let mut change = Extent::EMPTY;
                for ((head, new), old) in block
                    .chain
                    .heads
                    .iter()
                    .zip(stepped)
                    .zip(&values[block.states.clone()])
                {
                    if outgrows_cache(values) {
                        block.chain.fetch_ahead(head, values);
                    }
                    *new = head.reward
                        + system.discount * block.chain.expect(system.level, head, values);
                    change.include(*new - old, *new - old);
                }
                change
            });
        extents.reduce(|| Extent::EMPTY, Extent::join)
    }

    fn eliminate(&mut self, blocks: &Blocks, factors: &mut Option<Factors>, system: System) {
        let states = self.solution.len();
        let (mut before, mut is_current) = (f64::INFINITY, false);
        loop {
            let span = self.step(blocks, system).span();
            let is_slow = span.is_nan() || span > 0.2 * before;
            if span <= system.goal || (is_slow && is_current) {
                return;
            }
            if is_slow {
                *factors = None;
            }
            let factors = factors.get_or_insert_with(|| {
                is_current = true;
                let mut matrix = DMatrix::identity(states, states);
                for block in &blocks.all {
                    for (state, head) in block.states.clone().zip(&block.chain.heads) {
                        block.chain.entries(head).for_each(|(next, mass)| {
                            matrix[(state, next)] -= system.discount * mass
                        });
                    }
                }
                matrix.lu()
            });
            self.stepped
                .iter_mut()
                .zip(&self.solution)
                .for_each(|(stepped, value)| *stepped -= value);
            if !factors.solve_mut(&mut DVectorViewMut::from_slice(&mut self.stepped, states)) {
                return;
            }
            self.solution
                .iter_mut()
                .zip(&self.stepped)
                .for_each(|(value, correction)| *value += correction);
            before = span;
        }
    }
}
