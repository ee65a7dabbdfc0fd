//! The linear solve for a large chain that mixes slowly.
//!
//! A Gauss-Seidel pass up and down each block carries values a long way along the chain. What it
//! leaves are a few slow modes, one for each place where the chain lingers, and BiCGSTAB removes those.

use rayon::prelude::*;

use super::chain::{Chain, Head, weighted_sum};
use super::crew::Blocks;
use super::linear::System;

const MOST_STEPS: usize = 150;

#[derive(Debug, Default)]
pub(super) struct Krylov {
    vectors: [Vec<f64>; 6],
    /// Whether the numbering of the states has proved to be of no help, so that passes follow the chain instead.
    follows_flow: bool,
    order: Vec<u32>,
}

impl Krylov {
    /// Improves `solution`, given the chain applied to it. Uses up the chain.
    pub fn correct(&mut self, blocks: &mut Blocks, system: System, solution: &mut [f64], stepped: &[f64]) {
        let states = solution.len();
        let size = if self.follows_flow { states } else { blocks.size };
        if self.vectors[0].len() != states {
            self.vectors = std::array::from_fn(|_| vec![0.0; states]);
        }
        // With no terminal state a constant in the residual only shifts the solution, so it is left out.
        let has_terminal = blocks.all.par_iter().any(|block| block.chain.heads.iter().any(|head| head.length == 0));
        let [total, _] = each(blocks.size, [&mut *solution], |index, [old]| {
            [stepped[index * blocks.size..].iter().zip(old).map(|(new, old)| new - *old).sum(), 0.0]
        });
        let constant = if has_terminal { 0.0 } else { total / states as f64 };
        blocks.all.par_iter_mut().for_each(|block| {
            let own = block.states.clone();
            prepare(&mut block.chain, own.start, system.discount * (1.0 - system.caution), |at| {
                stepped[own.start + at] - solution[own.start + at] - constant
            });
        });
        if self.follows_flow {
            order_by_flow(blocks, states, &mut self.order);
        }
        self.vectors[0].par_chunks_mut(size).for_each(|part| part.fill(0.0));
        let shrinkage = self.accelerate(blocks, size, system.goal);
        self.follows_flow |= shrinkage.is_nan() || shrinkage > 0.3;
        // BiCGSTAB can go astray. Passes alone are slow, but never do.
        let mut passes = 1;
        if shrinkage.is_nan() || shrinkage > 1.0 {
            self.vectors[0].fill(0.0);
            passes = MOST_STEPS;
        }
        let ([correction, next, ..], order) = (&mut self.vectors, &self.order);
        for _ in 0..passes {
            next.par_chunks_mut(size)
                .enumerate()
                .for_each(|(index, new)| pass::<true>(blocks, order, index, correction, new));
            std::mem::swap(correction, next);
        }
        solution.par_chunks_mut(size).zip(correction.par_chunks(size)).for_each(|(it, by)| move_along(it, 1.0, by));
    }

    /// BiCGSTAB. Returns the share of the residual's norm that is left, or 0 if it reached the goal.
    fn accelerate(&mut self, blocks: &Blocks, size: usize, goal: f64) -> f64 {
        let ([correction, residual, shadow, direction, image, second_image], order) =
            (&mut self.vectors, &self.order[..]);
        // The correction is the fixed point of a pass. So it solves `(I - pass) x = a pass from 0`.
        let [mut alignment, _] = each(size, [residual, shadow, direction], |index, [residual, shadow, direction]| {
            pass::<true>(blocks, order, index, correction, residual);
            shadow.copy_from_slice(residual);
            direction.copy_from_slice(residual);
            [product(residual, residual), 0.0]
        });
        let first_norm = alignment;
        if first_norm == 0.0 {
            return 0.0;
        }
        let apply = |index: usize, vector: &[f64], image: &mut [f64]| {
            pass::<false>(blocks, order, index, vector, image);
            image.iter_mut().zip(&vector[index * size..]).for_each(|(image, value)| *image = value - *image);
        };
        let mut norm = first_norm;
        for _ in 0..MOST_STEPS {
            let [projection, _] = each(size, [image], |index, [image]| {
                apply(index, direction, image);
                [product(image, &shadow[index * size..]), 0.0]
            });
            let stride = alignment / projection;
            if !stride.is_finite() {
                break;
            }
            let [excess, squares] = each(size, [correction, residual], |index, [correction, residual]| {
                move_along(correction, stride, &direction[index * size..]);
                move_along(residual, -stride, &image[index * size..]);
                [count_over(residual, goal), product(residual, residual)]
            });
            norm = squares;
            if excess == 0.0 && squares.is_finite() {
                return 0.0;
            }
            let [overlap, length] = each(size, [second_image], |index, [second_image]| {
                apply(index, residual, second_image);
                [product(second_image, &residual[index * size..]), product(second_image, second_image)]
            });
            let damping = overlap / length;
            if !damping.is_finite() {
                break;
            }
            let [excess, aligned] = each(size, [correction, residual], |index, [correction, residual]| {
                move_along(correction, damping, residual);
                move_along(residual, -damping, &second_image[index * size..]);
                [count_over(residual, goal), product(residual, &shadow[index * size..])]
            });
            let turn = aligned / std::mem::replace(&mut alignment, aligned) * stride / damping;
            norm -= overlap * damping;
            if excess == 0.0 && norm.is_finite() {
                return 0.0;
            }
            if !turn.is_finite() {
                break;
            }
            each(size, [direction], |index, [direction]| {
                let others = residual[index * size..].iter().zip(&image[index * size..]);
                direction
                    .iter_mut()
                    .zip(others)
                    .for_each(|(it, (residual, image))| *it = residual + turn * (*it - damping * image));
                [0.0; 2]
            });
        }

        (norm / first_norm).abs().sqrt()
    }
}

/// Rewrites each row as `x = reward + P x`, for the given right-hand side, solved for its own state.
fn prepare(chain: &mut Chain, first_state: usize, discount: f64, right_side: impl Fn(usize) -> f64) {
    for (index, head) in chain.heads.iter_mut().enumerate() {
        let span = head.start..head.start + head.length as usize;
        let (next, masses) = (&mut chain.next[span.clone()], &mut chain.masses[span]);
        if std::mem::take(&mut head.is_run) {
            (next[0]..).zip(next.iter_mut()).for_each(|(state, held)| *held = state);
        }
        let mut staying = 0.0;
        for (&next, mass) in next.iter().zip(masses.iter_mut()) {
            if next as usize == first_state + index {
                staying += std::mem::take(mass);
            }
        }
        let scale = 1.0 / (1.0 - discount * staying.min(1.0));
        masses.iter_mut().for_each(|mass| *mass *= discount * scale);
        head.reward = right_side(index) * scale;
    }
}

/// An order in which each state comes after its likeliest successor, as far as cycles allow.
fn order_by_flow(blocks: &Blocks, states: usize, order: &mut Vec<u32>) {
    let mut is_placed = vec![false; states];
    order.clear();
    for first in 0..states {
        let (mut state, start) = (first, order.len());
        while !std::mem::replace(&mut is_placed[state], true) {
            order.push(state as u32);
            let chain = &blocks.all[state / blocks.size].chain;
            let likeliest =
                chain.entries(&chain.heads[state % blocks.size]).max_by(|one, other| one.1.total_cmp(&other.1));
            state = likeliest.map_or(state, |(next, _)| next);
        }
        order[start..].reverse();
    }
}

/// Goes up and down one block, reading the other blocks' values from `old`. With an order, goes through all states.
fn pass<const WITH_REWARD: bool>(blocks: &Blocks, order: &[u32], index: usize, old: &[f64], own: &mut [f64]) {
    let (chain, first_state) = (&blocks.all[index].chain, index * blocks.size);
    own.copy_from_slice(&old[first_state..][..own.len()]);
    if order.is_empty() {
        for (at, head) in chain.heads.iter().enumerate() {
            own[at] = update::<WITH_REWARD>(chain, head, first_state, old, own);
        }
        for (at, head) in chain.heads.iter().enumerate().rev() {
            own[at] = update::<WITH_REWARD>(chain, head, first_state, old, own);
        }
    }
    for state in order.iter().map(|&state| state as usize) {
        let chain = &blocks.all[state / blocks.size].chain;
        own[state] = update::<WITH_REWARD>(chain, &chain.heads[state % blocks.size], 0, old, own);
    }
}

#[inline(always)]
fn update<const WITH_REWARD: bool>(chain: &Chain, head: &Head, first_state: usize, old: &[f64], own: &[f64]) -> f64 {
    let value =
        |next: u32| own.get((next as usize).wrapping_sub(first_state)).map_or_else(|| old[next as usize], |&it| it);
    let (next, masses) = chain.row(head);
    weighted_sum(next, masses, value) + if WITH_REWARD { head.reward } else { 0.0 }
}

/// Works on each block's part of some vectors, and adds up two numbers in a fixed order.
fn each<const COUNT: usize>(
    size: usize,
    vectors: [&mut [f64]; COUNT],
    work: impl Fn(usize, [&mut [f64]; COUNT]) -> [f64; 2] + Sync,
) -> [f64; 2] {
    fn halve<const COUNT: usize>(
        size: usize,
        first: usize,
        mut vectors: [&mut [f64]; COUNT],
        work: &(impl Fn(usize, [&mut [f64]; COUNT]) -> [f64; 2] + Sync),
    ) -> [f64; 2] {
        let half = vectors[0].len().div_ceil(size) / 2;
        if half == 0 {
            return work(first, vectors);
        }
        let front = vectors.each_mut().map(|vector| vector.split_off_mut(..half * size).unwrap_or_default());
        let (one, other) = rayon::join(|| halve(size, first, front, work), || halve(size, first + half, vectors, work));
        [one[0] + other[0], one[1] + other[1]]
    }
    halve(size, 0, vectors, &work)
}

/// `right` may be the longer.
fn product(left: &[f64], right: &[f64]) -> f64 {
    crate::ambiguity::dot(fearless_simd::Level::new(), left, &right[..left.len()])
}

fn move_along(vector: &mut [f64], distance: f64, direction: &[f64]) {
    vector.iter_mut().zip(direction).for_each(|(value, step)| *value += distance * step);
}

fn count_over(residual: &[f64], span: f64) -> f64 {
    residual.iter().filter(|value| value.abs() > span).count() as f64
}
