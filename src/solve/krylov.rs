//! The linear solve for a large chain that mixes slowly.
//!
//! A pass along the flow leaves a few slow modes, one for each place where the chain lingers, and
//! BiCGSTAB removes those. The correction is the fixed point of a pass, so it solves `(I - pass) x = b`,
//! where `b` is a pass from 0.

use super::crew::Blocks;
use super::flow::Flow;
use super::linear::System;
use super::track::Track;

const MOST_STEPS: usize = 150;

#[derive(Debug, Default)]
pub(super) struct Krylov {
    vectors: [Vec<f64>; 5],
    flows: Vec<Flow>,
    /// Whether a pass for each block has proved too weak, so that one pass goes through all states.
    is_whole: bool,
}

impl Krylov {
    /// Whether it has been needed for this model.
    pub fn is_in_use(&self) -> bool {
        !self.flows.is_empty()
    }

    /// Writes the track's values, corrected by the residual of its last sweep, to `solution`.
    pub fn solve(&mut self, blocks: &Blocks, track: &Track, system: System, solution: &mut [f64]) {
        self.start(blocks, track, system, solution);
        let shrinkage = self.accelerate(system, solution);
        self.is_whole |= shrinkage.is_nan() || shrinkage > 0.3;

        // BiCGSTAB can go astray. Passes alone are slow, but never do.
        let ([residual, shadow, next, ..], flows) = (&mut self.vectors, &mut self.flows[..]);
        if shrinkage.is_nan() || shrinkage > 1.0 {
            solution.fill(0.0);
            std::mem::swap(residual, shadow);
            for _ in 0..MOST_STEPS {
                each(flows, [solution, next], |flow, [correction, next]| {
                    move_along(correction, 1.0, own(flow, residual));
                    next.copy_from_slice(flow.pass(residual));
                    [0.0; 2]
                });
                std::mem::swap(residual, next);
            }
        }
        // Adding the residual is one more pass.
        each(flows, [solution], |flow, [correction]| {
            move_along(correction, 1.0, own(flow, residual));
            move_along(correction, 1.0, own(flow, &track.values));
            [0.0; 2]
        });
    }

    fn start(&mut self, blocks: &Blocks, track: &Track, system: System, correction: &mut [f64]) {
        let states = correction.len();
        let size = if self.is_whole { states } else { blocks.size };
        if !self.is_in_use() {
            self.vectors = std::array::from_fn(|_| vec![0.0; states]);
        }
        self.flows.resize_with(states.div_ceil(size), Flow::default);
        for (flow, start) in self.flows.iter_mut().zip((0..).step_by(size)) {
            flow.states = start..states.min(start + size);
        }
        let right_side =
            |state: usize| track.choices[state].middle() - track.values[state] - system.constant;
        let [residual, shadow, direction, ..] = &mut self.vectors;
        each(
            &mut self.flows,
            [correction, residual, shadow, direction],
            |flow, [correction, others @ ..]| {
                let first =
                    flow.prepare(blocks, system.discount * (1.0 - system.caution), right_side);
                others
                    .into_iter()
                    .for_each(|vector| vector.copy_from_slice(first));
                correction.fill(0.0);
                [0.0; 2]
            },
        );
    }

    /// BiCGSTAB. Returns the share of the residual's norm that is left, or 0 if it reached the goal.
    fn accelerate(&mut self, system: System, correction: &mut [f64]) -> f64 {
        let ([residual, shadow, direction, image, second_image], flows) =
            (&mut self.vectors, &mut self.flows[..]);
        let product =
            |left: &[f64], right: &[f64]| crate::ambiguity::dot(system.level, left, right);
        let [first_norm, _] = each(flows, [residual], |_, [residual]| {
            [product(residual, residual), 0.0]
        });
        if first_norm == 0.0 {
            return 0.0;
        }
        // The greatest residuals are where the policy is changing, and going by them alone would leave the slow modes
        // for later. Going by the norm alone, one slow mode could hide all else.
        let (most_norm, most) = if system.goal > system.finest {
            (first_norm * system.share.powi(2), system.goal)
        } else {
            (f64::MAX, system.finest)
        };
        let is_done = |norm: f64, excess: f64| norm <= most_norm && excess == 0.0;
        let excess_of = |residual: &[f64]| {
            f64::from(
                residual
                    .iter()
                    .fold(false, |any, it| any | (it.abs() > most)),
            )
        };

        let (mut alignment, mut norm) = (first_norm, first_norm);
        for _ in 0..MOST_STEPS {
            let [projection, _] = each(flows, [image], |flow, [image]| {
                apply(flow, direction, image);
                [product(image, own(flow, shadow)), 0.0]
            });
            let stride = alignment / projection;
            if !stride.is_finite() {
                break;
            }
            let excess;
            [norm, excess] = each(
                flows,
                [correction, residual],
                |flow, [correction, residual]| {
                    move_along(correction, stride, own(flow, direction));
                    move_along(residual, -stride, own(flow, image));
                    [product(residual, residual), excess_of(residual)]
                },
            );
            if is_done(norm, excess) {
                return 0.0;
            }
            let [overlap, length] = each(flows, [second_image], |flow, [second_image]| {
                apply(flow, residual, second_image);
                [
                    product(second_image, own(flow, residual)),
                    product(second_image, second_image),
                ]
            });
            let damping = overlap / length;
            if !damping.is_finite() {
                break;
            }
            let [aligned, excess] = each(
                flows,
                [correction, residual],
                |flow, [correction, residual]| {
                    move_along(correction, damping, residual);
                    move_along(residual, -damping, own(flow, second_image));
                    [product(residual, own(flow, shadow)), excess_of(residual)]
                },
            );
            let turn = aligned / std::mem::replace(&mut alignment, aligned) * stride / damping;
            norm = (norm - overlap * damping).abs();
            if is_done(norm, excess) {
                return 0.0;
            }
            if !turn.is_finite() {
                break;
            }
            each(flows, [direction], |flow, [direction]| {
                for ((direction, residual), image) in direction
                    .iter_mut()
                    .zip(own(flow, residual))
                    .zip(own(flow, image))
                {
                    *direction = residual + turn * (*direction - damping * image);
                }
                [0.0; 2]
            });
        }
        (norm / first_norm).sqrt()
    }
}

/// Writes a flow's part of `(I - pass) vector`.
fn apply(flow: &mut Flow, vector: &[f64], image: &mut [f64]) {
    let before = own(flow, vector);
    image
        .iter_mut()
        .zip(before)
        .zip(flow.pass(vector))
        .for_each(|((image, before), after)| *image = before - after);
}

/// Works on each flow's part of some vectors, and adds up two numbers in a fixed order.
fn each<const COUNT: usize>(
    flows: &mut [Flow],
    vectors: [&mut [f64]; COUNT],
    work: impl Fn(&mut Flow, [&mut [f64]; COUNT]) -> [f64; 2] + Sync,
) -> [f64; 2] {
    fn halve<const COUNT: usize>(
        flows: &mut [Flow],
        mut vectors: [&mut [f64]; COUNT],
        work: &(impl Fn(&mut Flow, [&mut [f64]; COUNT]) -> [f64; 2] + Sync),
    ) -> [f64; 2] {
        if let [flow] = flows {
            return work(flow, vectors);
        }
        let (earlier, later) = flows.split_at_mut(flows.len() / 2);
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
    halve(flows, vectors, &work)
}

fn own<'a>(flow: &Flow, vector: &'a [f64]) -> &'a [f64] {
    &vector[flow.states.clone()]
}

fn move_along(vector: &mut [f64], distance: f64, direction: &[f64]) {
    vector
        .iter_mut()
        .zip(direction)
        .for_each(|(value, step)| *value += distance * step);
}
