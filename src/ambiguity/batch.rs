//! The buffers that rows are written into, and the way from them to a kernel and back.

use fearless_simd::{Level, dispatch, f64x8, prelude::*};

use super::lanes::{Across, Along, LANES, Lanes, Layout, OUTSIDE, Rows, load};
use super::sets::with_shape;
use super::shape::{Shape, Unseen};
use crate::model::Set;

/// The longest row that takes a lane.
pub(crate) const SHORT_ROW: usize = 24;

/// Which worst case to find, how closely, and with which instructions.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Kernel {
    pub set: Set,
    /// The gap between the two bounds at which a search may stop, in units of the outcomes.
    pub precision: f64,
    pub level: Level,
}

/// Up to eight short rows or one long one. A row is weights, which `total` turns into the estimate, and outcomes.
#[derive(Debug, Default)]
pub(crate) struct Batch {
    /// Four planes of `depth` vectors each, from the first cache line boundary on.
    buffer: Vec<f64>,
    depth: usize,
    length: Lanes,
    total: Lanes,
    radius: Lanes,
    /// After a solve, for each lane: at most the worst case.
    pub lower: Lanes,
    /// At least the worst case.
    pub upper: Lanes,
}

impl Batch {
    #[inline(always)]
    fn planes(&mut self) -> [&mut [Lanes]; 4] {
        let start = self.buffer.as_ptr().align_offset(size_of::<Lanes>()) % LANES;
        let (vectors, _) = self.buffer[start..].as_chunks_mut();
        let (weights, rest) = vectors.split_at_mut(self.depth);
        let (outcomes, rest) = rest.split_at_mut(self.depth);
        let (choice, spare) = rest.split_at_mut(self.depth);
        [weights, outcomes, choice, spare]
    }

    #[inline(always)]
    fn reserve(&mut self, depth: usize) {
        if self.depth < depth {
            (self.buffer, self.depth) = (vec![0.0; (4 * depth + 1) * LANES], depth);
        }
    }

    /// Gives a lane to a short row. The caller writes its weights and outcomes down that lane.
    #[inline(always)]
    pub fn short_row(
        &mut self,
        lane: usize,
        length: usize,
        total: f64,
        radius: f64,
    ) -> [&mut [Lanes]; 2] {
        self.reserve(SHORT_ROW);
        (self.length[lane], self.total[lane], self.radius[lane]) = (length as f64, total, radius);
        let [weights, outcomes, ..] = self.planes();
        [&mut weights[..length], &mut outcomes[..length]]
    }

    /// Gives all lanes to one row. The caller writes its weights and outcomes.
    pub fn long_row(&mut self, length: usize, total: f64, radius: f64) -> [&mut [f64]; 2] {
        self.reserve(length.div_ceil(LANES));
        (self.length, self.total, self.radius) =
            ([length as f64; LANES], [total; LANES], [radius; LANES]);
        let [weights, outcomes, ..] = self.planes();
        let (weights, outcomes) = (weights.as_flattened_mut(), outcomes.as_flattened_mut());
        [&mut weights[..length], &mut outcomes[..length]]
    }

    /// Solves the short rows in the first `rows` lanes.
    pub fn solve_short(&mut self, rows: usize, kernel: &Kernel) {
        self.length[rows..].fill(0.0);
        let depth = self.length.iter().copied().fold(0.0, f64::max) as usize;
        dispatch!(kernel.level, simd => self.solve::<_, Across>(simd, depth, kernel));
    }

    /// Solves the long row.
    pub fn solve_long(&mut self, kernel: &Kernel) {
        let depth = (self.length[0] as usize).div_ceil(LANES);
        dispatch!(kernel.level, simd => self.solve::<_, Along>(simd, depth, kernel));
    }

    /// Nature's distributions, laid out as the rows were.
    #[inline(always)]
    pub fn choice(&mut self) -> &[Lanes] {
        let [_, _, choice, _] = self.planes();
        choice
    }

    #[inline(always)]
    fn solve<S: Simd, L: Layout>(&mut self, simd: S, depth: usize, kernel: &Kernel) {
        let splat = |value: f64| f64x8::splat(simd, value);
        let length = load(simd, &self.length);
        let share = splat(1.0) / load(simd, &self.total);
        // A radius outside these limits gives the same answer to well within rounding.
        let radius = load(simd, &self.radius).max(1e-100).min(1e100);
        let [estimate, outcome, choice, spare] = self.planes();
        let (estimate, outcome) = (&mut estimate[..depth], &mut outcome[..depth]);

        // Turn weights into the estimate, and mark what cannot get mass. What lies beyond a row's
        // length is left over from an earlier one.
        let (mut position, step) = if L::IS_ACROSS {
            (splat(0.0), 1.0)
        } else {
            (f64x8::from_fn(simd, |lane| lane as f64), LANES as f64)
        };
        let needs_weight = kernel.set.unseen() == Unseen::Nothing;
        let least_weight = if needs_weight { 0.0 } else { -1.0 };
        let (mut worst, mut best) = (splat(f64::INFINITY), splat(f64::NEG_INFINITY));
        for (estimate, outcome) in estimate.iter_mut().zip(outcome.iter_mut()) {
            let (weight, value) = (load(simd, estimate), load(simd, outcome));
            let is_possible = position.simd_lt(length) & weight.simd_gt(least_weight);
            let mass = is_possible.select(weight * share, splat(0.0));
            mass.store_slice(estimate);
            let marked = is_possible.select(value, splat(f64::INFINITY));
            marked.store_slice(outcome);
            worst = worst.min(marked);
            best = best.max(is_possible.select(value, splat(f64::NEG_INFINITY)));
            position += step;
        }

        // Move the outcomes onto [0, 1], so that one precision suits every kernel.
        let worst = L::min(worst);
        let range = (L::max(best) - worst).max(1e-200);
        let (scale, mut worst_count) = (splat(1.0) / range, splat(0.0));
        for outcome in outcome.iter_mut() {
            let value = load(simd, outcome);
            let is_possible = value.simd_lt(f64::INFINITY);
            let scaled = is_possible.select((value - worst) * scale, splat(OUTSIDE));
            scaled.store_slice(outcome);
            worst_count += scaled.simd_eq(0.0).select(splat(1.0), splat(0.0));
        }

        // An empty lane is given a precision that it has from the start.
        let precision = (scale * kernel.precision)
            .max((16.0 + depth as f64 / 8.0) * f64::EPSILON)
            .min(1.0);
        let precision = length.simd_gt(0.0).select(precision, splat(f64::INFINITY));
        let rows = &mut Rows {
            simd,
            estimate,
            outcome,
            choice: &mut choice[..depth],
            spare: &mut spare[..depth],
            radius,
            precision,
            worst_count: L::sum(worst_count),
        };
        let bracket = with_shape!(kernel.set, Member => Member::worst_case::<S, L>(rows));

        // Move the bounds back from [0, 1].
        let lower = bracket.lower.min(bracket.upper).max(0.0);
        let upper = bracket.upper.max(0.0);
        lower.mul_add(range, worst).store_slice(&mut self.lower);
        upper.mul_add(range, worst).store_slice(&mut self.upper);
    }
}
