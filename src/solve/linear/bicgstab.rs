//! The linear solve for a wide chain that mixes slowly.
//!
//! A Gauss-Seidel pass leaves a few slow modes, one for each place where the chain lingers, and
//! BiCGSTAB removes those. The correction is the fixed point of a pass, so it solves `(I - pass) x = b`,
//! where `b` is a pass from 0.

use super::gauss_seidel::GaussSeidel;
use super::system::System;
use crate::ambiguity::dot;
use crate::solve::bellman::Partition;

const MOST_STEPS: usize = 150;
/// A run that leaves more than this share of the residual's norm shows that the passes are too weak.
const WEAK: f64 = 0.3;
/// Blocks get passes of their own if at least this share of the likeliest successors lie within them.
const LOCAL: f64 = 0.7;

#[derive(Debug, Default)]
pub(super) struct Bicgstab {
    vectors: [Vec<f64>; 5],
    /// One for each block, which run side by side, or one for all states.
    smoothers: Vec<GaussSeidel>,
    /// Whether there is one for all states, once that is decided.
    is_whole: Option<bool>,
    /// How many passes the last solve took.
    pub passes: usize,
}

impl Bicgstab {
    /// Forgets what suited the earlier chains.
    pub fn reset(&mut self) {
        self.is_whole = None;
    }

    /// Returns whether it converged.
    pub fn solve(&mut self, system: &System<'_>, solution: &mut [f64]) -> bool {
        self.start(system, solution);
        let left = self.accelerate(system, solution);
        if left.is_nan() || left > WEAK {
            self.is_whole = Some(true);
        }

        // BiCGSTAB can go astray. Passes alone are slow, but never do.
        let [residual, shadow, next, ..] = &mut self.vectors;
        let smoothers = &mut self.smoothers[..];
        if left.is_nan() || left > 1.0 {
            solution.fill(0.0);
            std::mem::swap(residual, shadow);
            for _ in 0..MOST_STEPS {
                each(smoothers, [solution, next], |smoother, [solution, next]| {
                    add_scaled(solution, 1.0, own(smoother, residual));
                    next.copy_from_slice(smoother.pass(residual));
                    [0.0; 2]
                });
                std::mem::swap(residual, next);
            }
            self.passes += MOST_STEPS;
        }

        // Adding the residual is one more pass.
        each(smoothers, [solution], |smoother, [solution]| {
            add_scaled(solution, 1.0, own(smoother, residual));
            [0.0; 2]
        });
        left == 0.0
    }

    fn start(&mut self, system: &System<'_>, solution: &mut [f64]) {
        let states = solution.len();
        let is_spread = || !is_local(system.partition, states);
        let is_whole = *self.is_whole.get_or_insert_with(is_spread);
        let block_size = system.partition.size;
        let size = if is_whole { states } else { block_size };
        if self.vectors[0].len() != states {
            self.vectors = std::array::from_fn(|_| vec![0.0; states]);
        }
        self.smoothers
            .resize_with(states.div_ceil(size), GaussSeidel::default);
        for (smoother, start) in self.smoothers.iter_mut().zip((0..).step_by(size)) {
            smoother.states = start..states.min(start + size);
        }
        let [residual, shadow, direction, ..] = &mut self.vectors;
        let smoothers = &mut self.smoothers[..];
        let vectors = [solution, residual, shadow, direction];
        each(smoothers, vectors, |smoother, [solution, others @ ..]| {
            let first = smoother.prepare(system);
            for vector in others {
                vector.copy_from_slice(first);
            }
            solution.fill(0.0);
            [0.0; 2]
        });
        self.passes = 1;
    }

    /// Returns the share of the residual's norm that is left, or 0 if it reached the goal.
    ///
    /// `rho`, `alpha`, `omega` and `beta` are named as in van der Vorst's Bi-CGSTAB (1992).
    fn accelerate(&mut self, system: &System<'_>, solution: &mut [f64]) -> f64 {
        let [residual, shadow, direction, image, second_image] = &mut self.vectors;
        let smoothers = &mut self.smoothers[..];
        let product = |left: &[f64], right: &[f64]| dot(system.level, left, right);
        let [first_norm, _] = each(smoothers, [residual], |_, [residual]| {
            [product(residual, residual), 0.0]
        });
        if first_norm == 0.0 {
            return 0.0;
        }

        // The greatest residuals are where the policy is changing, and going by them alone would leave
        // the slow modes for later. Going by the norm alone, one slow mode could hide all else.
        let is_rough = system.goal > system.finest;
        let reduced = first_norm * (system.goal / system.span).powi(2);
        let most_norm = if is_rough { reduced } else { f64::MAX };
        let is_done = |norm: f64, excess: f64| norm <= most_norm && excess == 0.0;
        let exceeds = |any: bool, it: &f64| any | (it.abs() > system.goal);
        let excess_of = |residual: &[f64]| f64::from(residual.iter().fold(false, exceeds));

        let mut rho = first_norm;
        let mut norm = first_norm;
        for _ in 0..MOST_STEPS {
            // The step of BiCG, along the direction.
            let [projection, _] = each(smoothers, [image], |smoother, [image]| {
                apply(smoother, direction, image);
                [product(image, own(smoother, shadow)), 0.0]
            });
            self.passes += 1;
            let alpha = rho / projection;
            if !alpha.is_finite() {
                break;
            }
            let updated = [&mut *solution, residual];
            let [half_norm, excess] = each(smoothers, updated, |smoother, [solution, residual]| {
                add_scaled(solution, alpha, own(smoother, direction));
                add_scaled(residual, -alpha, own(smoother, image));
                [product(residual, residual), excess_of(residual)]
            });
            norm = half_norm;
            if is_done(norm, excess) {
                return 0.0;
            }

            // The stabilising step, along the residual, which leaves the least norm.
            let [overlap, length] = each(smoothers, [second_image], |smoother, [second_image]| {
                apply(smoother, residual, second_image);
                let overlap = product(second_image, own(smoother, residual));
                [overlap, product(second_image, second_image)]
            });
            self.passes += 1;
            let omega = overlap / length;
            if !omega.is_finite() {
                break;
            }
            let updated = [&mut *solution, residual];
            let [next_rho, excess] = each(smoothers, updated, |smoother, [solution, residual]| {
                add_scaled(solution, omega, residual);
                add_scaled(residual, -omega, own(smoother, second_image));
                let rho = product(residual, own(smoother, shadow));
                [rho, excess_of(residual)]
            });
            norm = (norm - overlap * omega).abs();
            if is_done(norm, excess) {
                return 0.0;
            }

            // The next direction.
            let beta = next_rho / rho * alpha / omega;
            rho = next_rho;
            if !beta.is_finite() {
                break;
            }
            each(smoothers, [direction], |smoother, [direction]| {
                let others = own(smoother, residual).iter().zip(own(smoother, image));
                for (direction, (residual, image)) in direction.iter_mut().zip(others) {
                    *direction = residual + beta * (*direction - omega * image);
                }
                [0.0; 2]
            });
        }
        (norm / first_norm).sqrt()
    }
}

/// Whether the chain mostly stays within the blocks. If not, a pass for each would be hardly more than a plain step.
fn is_local(partition: &Partition, states: usize) -> bool {
    let staying = partition.blocks.iter().map(|block| {
        let heads = block.chain.heads.iter();
        heads
            .filter(|head| head.length == 0 || block.states.contains(&(head.likeliest as usize)))
            .count()
    });
    staying.sum::<usize>() as f64 >= LOCAL * states as f64
}

/// Writes a smoother's part of `(I - pass) vector`.
fn apply(smoother: &mut GaussSeidel, vector: &[f64], image: &mut [f64]) {
    let before = own(smoother, vector);
    for ((image, before), after) in image.iter_mut().zip(before).zip(smoother.pass(vector)) {
        *image = before - after;
    }
}

/// Works on each smoother's part of some vectors, and adds up two numbers in a fixed order.
fn each<const COUNT: usize>(
    smoothers: &mut [GaussSeidel],
    vectors: [&mut [f64]; COUNT],
    work: impl Fn(&mut GaussSeidel, [&mut [f64]; COUNT]) -> [f64; 2] + Sync,
) -> [f64; 2] {
    halve(smoothers, vectors, &work)
}

type Work<'a, const COUNT: usize> =
    dyn Fn(&mut GaussSeidel, [&mut [f64]; COUNT]) -> [f64; 2] + Sync + 'a;

fn halve<const COUNT: usize>(
    smoothers: &mut [GaussSeidel],
    mut vectors: [&mut [f64]; COUNT],
    work: &Work<'_, COUNT>,
) -> [f64; 2] {
    if let [smoother] = smoothers {
        return work(smoother, vectors);
    }
    let (earlier, later) = smoothers.split_at_mut(smoothers.len() / 2);
    let length = later[0].states.start - earlier[0].states.start;
    let front = vectors
        .each_mut()
        .map(|vector| vector.split_off_mut(..length).unwrap_or_default());
    let (one, other) = rayon::join(
        || halve(earlier, front, work),
        || halve(later, vectors, work),
    );
    [one[0] + other[0], one[1] + other[1]]
}

fn own<'a>(smoother: &GaussSeidel, vector: &'a [f64]) -> &'a [f64] {
    &vector[smoother.states.clone()]
}

fn add_scaled(vector: &mut [f64], scale: f64, other: &[f64]) {
    for (value, other) in vector.iter_mut().zip(other) {
        *value += scale * other;
    }
}
