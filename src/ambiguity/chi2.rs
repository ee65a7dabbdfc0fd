//! `sum (p-q)^2/q <= r`: Lemma 5 of the paper.
//!
//! Let the outcomes that keep some mass have the weight `Q`, and among themselves the mean `m` and the
//! deviation `s`. With `c = sqrt(Q (1 + r) - 1)` the worst case is `m - s c`, at `p = q (1 - c (v - m) / s) / Q`.
//! An outcome to which that gives negative mass has none at the optimum either. So those are dropped
//! until there are none, and no sort is needed.

use fearless_simd::prelude::*;

use super::lanes::{Bracket, Layout, Rows};
use super::shape::{Closed, Shape, Unseen};

pub(super) struct Chi2;

impl Shape for Chi2 {
    const UNSEEN: Unseen = Unseen::Nothing;

    fn radius(divergence: f64) -> f64 {
        2.0 * divergence
    }

    /// Equation 46 leaves out the factor of 2 that Pearson's statistic needs.
    fn printed_radius(divergence: f64) -> f64 {
        divergence
    }

    #[inline(always)]
    fn kept_share(_radius: f64) -> f64 {
        1.0
    }

    /// By the Cauchy-Schwarz inequality.
    #[inline(always)]
    fn total_variation(radius: f64, _seen: usize) -> f64 {
        0.5 * radius.sqrt()
    }

    fn can_close(radius: f64, closed: Closed) -> bool {
        closed.mass <= radius * closed.kept
    }

    fn radius_after_closing(radius: f64, closed: Closed) -> Option<f64> {
        let spent = closed.mass * (1.0 - 64.0 * f64::EPSILON);
        Some((radius * closed.kept - spent).max(0.0))
    }

    #[inline(always)]
    fn worst_case<S: Simd, L: Layout>(rows: &mut Rows<'_, S>) -> Bracket<S> {
        let (zero, one) = (rows.splat(0.0), rows.splat(1.0));
        let mut cutoff = rows.splat(1.5);
        loop {
            let (mut mass, mut dropped, mut first, mut best) = (zero, zero, zero, zero);
            for position in rows.positions() {
                let (estimate, outcome) = rows.at(position);
                let is_kept = outcome.simd_le(cutoff);
                let weight = is_kept.select(estimate, zero);
                (mass, dropped) = (mass + weight, dropped + (estimate - weight));
                first = weight.mul_add(outcome, first);
                best = best.max(is_kept.select(outcome, zero));
            }
            let mass = L::sum(mass).max(f64::MIN_POSITIVE);
            let (mean, mut second) = (L::sum(first) / mass, zero);
            for position in rows.positions() {
                let (estimate, outcome) = rows.at(position);
                second = (outcome.simd_le(cutoff).select(estimate, zero) * (outcome - mean))
                    .mul_add(outcome - mean, second);
            }
            let deviation = (L::sum(second) / mass).sqrt();
            let reach = (rows.radius * mass - L::sum(dropped)).max(0.0).sqrt();
            let steepness = deviation.simd_gt(0.0).select(reach / deviation, zero);
            let next_cutoff = mean + one / steepness;
            let must_drop = next_cutoff.simd_lt(L::max(best));
            if must_drop.any_true() {
                cutoff = must_drop.select(next_cutoff, cutoff);
                continue;
            }
            let share = one / mass;
            for position in rows.positions() {
                let (estimate, outcome) = rows.at(position);
                let weight = outcome.simd_le(cutoff).select(estimate * share, zero);
                (weight * (mean - outcome).mul_add(steepness, 1.0).max(0.0))
                    .store_slice(&mut rows.choice[position]);
            }
            let value = mean - deviation * reach;
            return Bracket {
                lower: value,
                upper: value,
            };
        }
    }
}
