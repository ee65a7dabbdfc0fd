//! `sum q ln(q/p) <= r`.
//!
//! The tilt of strength `b` is `p = q / (1 + b v) / S`. With `A = sum q ln(1 + b v)` its divergence is
//! `D = A + ln S`, whose derivative is `b Var_q[v / (1 + b v)] / S`. The dual at `-1/b` is `(exp(A - r) - 1) / b`.
//! Where `D < r`, all but `exp(D - r)` of the mass can move to the worst outcome, whether seen or not.

use fearless_simd::{f64x8, prelude::*};

use super::elementary::{exp, ln};
use super::lanes::{Bracket, Layout, Rows};
use super::shape::{Closed, Shape, Unseen};
use super::tilt::{Measure, Tilt, search};

pub(super) struct Likelihood;

impl Shape for Likelihood {
    const UNSEEN: Unseen = Unseen::Any;

    fn radius(divergence: f64) -> f64 {
        divergence
    }

    #[inline(always)]
    fn kept_share(radius: f64) -> f64 {
        // At least `exp(-radius)`, since a cut series of `exp` falls short.
        let quarter = 0.25 * radius;
        let root = 1.0 + quarter * (1.0 + quarter * (0.5 + quarter * (1.0 / 6.0)));
        1.0 / (root * root * (root * root))
    }

    /// By Pinsker's inequality.
    #[inline(always)]
    fn total_variation(radius: f64, _seen: usize) -> f64 {
        (0.5 * radius).sqrt()
    }

    fn can_close(_radius: f64, _closed: Closed) -> bool {
        false
    }

    fn radius_after_closing(_radius: f64, _closed: Closed) -> Option<f64> {
        None
    }

    #[inline(always)]
    fn worst_case<S: Simd, L: Layout>(rows: &mut Rows<'_, S>) -> Bracket<S> {
        search::<S, L, Self>(rows)
    }
}

impl Tilt for Likelihood {
    #[inline(always)]
    fn series<S: Simd>([variance, skew, tails]: [f64x8<S>; 3]) -> [f64x8<S>; 2] {
        let cubic = skew / variance * (4.0 / 3.0);
        let quartic = tails / variance * 1.5 - variance;
        [cubic, quartic]
    }

    #[inline(always)]
    fn start<S: Simd>(centred: f64x8<S>, mean: f64x8<S>) -> f64x8<S> {
        centred / (-centred).mul_add(mean, 1.0).max(0.02)
    }

    #[inline(always)]
    fn measure<S: Simd, L: Layout>(rows: &mut Rows<'_, S>, strength: f64x8<S>) -> Measure<S> {
        let (zero, one) = (rows.splat(0.0), rows.splat(1.0));
        let (mut logarithms, mut total, mut first, mut second) = (zero, zero, zero, zero);
        for position in rows.positions() {
            let (estimate, outcome) = rows.at(position);
            let excess = strength * outcome;
            let factor = one / (excess + 1.0);
            let weight = estimate * factor;
            weight.store_slice(&mut rows.choice[position]);
            logarithms = estimate.mul_add(ln(excess + 1.0, excess), logarithms);
            total += weight;
            first = weight.mul_add(outcome, first);
            second = (weight * outcome).mul_add(outcome * factor, second);
        }
        let (logarithms, first) = (L::sum(logarithms), L::sum(first));
        let total = L::sum(total).max(f64::MIN_POSITIVE);
        let (divergence, share) = (logarithms + ln(total, -strength * first), one / total);
        let lower = exp(logarithms - rows.radius).1 / strength;
        let terms = 4.0 + rows.positions().len() as f64 / 2.0;
        Measure {
            total,
            mean: first * share,
            divergence,
            slope: strength * strength * (L::sum(second) * (1.0 - 1e-9) - first * first) * share,
            bending: rows.splat(3.0),
            price: share / strength,
            kept: exp((divergence - rows.radius).min(0.0)).0,
            lower,
            // `A` can reach 40, and an error in it is a relative error in the bound.
            rounding: logarithms * lower.max(0.0) * (terms * f64::EPSILON),
        }
    }
}
