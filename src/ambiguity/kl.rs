//! `sum p ln(p/q) <= r`: Lemma 4 of the paper.
//!
//! The tilt of strength `b` is `p = q exp(-b v) / Z`. Its divergence is `-b E_p[v] - ln Z`, whose derivative
//! is `b Var_p[v]`. The dual at `1/b` is `(-r - ln Z) / b`.

use fearless_simd::{f64x8, prelude::*};

use super::elementary::{exp, ln};
use super::lanes::{Bracket, Layout, Rows};
use super::shape::{Closed, Shape, Unseen};
use super::tilt::{Measure, Tilt, search};

pub(super) struct Kl;

impl Shape for Kl {
    const UNSEEN: Unseen = Unseen::Nothing;

    fn radius(divergence: f64) -> f64 {
        divergence
    }

    #[inline(always)]
    fn kept_share(_radius: f64) -> f64 {
        1.0
    }

    /// By Pinsker's inequality.
    #[inline(always)]
    fn total_variation(radius: f64, _seen: usize) -> f64 {
        (0.5 * radius).sqrt()
    }

    fn can_close(radius: f64, closed: Closed) -> bool {
        closed.kept > 0.0 && (closed.mass / closed.kept).ln_1p() <= radius
    }

    fn radius_after_closing(radius: f64, closed: Closed) -> Option<f64> {
        let spent = (closed.mass / closed.kept).ln_1p() * (1.0 - 64.0 * f64::EPSILON);
        Some((radius - spent).max(0.0))
    }

    #[inline(always)]
    fn worst_case<S: Simd, L: Layout>(rows: &mut Rows<'_, S>) -> Bracket<S> {
        search::<S, L, Self>(rows)
    }
}

impl Tilt for Kl {
    #[inline(always)]
    fn series<S: Simd>([variance, skew, tails]: [f64x8<S>; 3]) -> [f64x8<S>; 2] {
        let cubic = skew / variance * (2.0 / 3.0);
        let quartic = tails / variance * 0.25 - variance * 0.75;
        [cubic, quartic]
    }

    #[inline(always)]
    fn start<S: Simd>(centred: f64x8<S>, _mean: f64x8<S>) -> f64x8<S> {
        centred
    }

    #[inline(always)]
    fn measure<S: Simd, L: Layout>(rows: &mut Rows<'_, S>, strength: f64x8<S>) -> Measure<S> {
        let zero = rows.splat(0.0);
        let (mut total, mut excess, mut first, mut second) = (zero, zero, zero, zero);
        for position in rows.positions() {
            let (estimate, outcome) = rows.at(position);
            let (factor, factor_excess) = exp(-strength * outcome);
            let weight = estimate * factor;
            weight.store_slice(&mut rows.choice[position]);
            (total, excess) = (total + weight, estimate.mul_add(factor_excess, excess));
            first = weight.mul_add(outcome, first);
            second = (weight * outcome).mul_add(outcome, second);
        }
        let total = L::sum(total).max(f64::MIN_POSITIVE);
        let (logarithm, share) = (ln(total, L::sum(excess)), rows.splat(1.0) / total);
        let mean = L::sum(first) * share;
        Measure {
            total,
            mean,
            divergence: -strength * mean - logarithm,
            slope: strength * strength * (L::sum(second) * share * (1.0 - 1e-9) - mean * mean),
            bending: strength.mul_add(1.2, 3.0),
            price: rows.splat(1.0) / strength,
            kept: rows.splat(1.0),
            lower: (-rows.radius - logarithm) / strength,
            rounding: zero,
        }
    }
}
