//! The search that `kl` and `likelihood` share.
//!
//! In both, the worst case tilts the estimate towards bad outcomes, and the tilt's divergence `D` rises
//! with one number, its strength. The search looks for `D = radius`. Every strength gives a dual bound
//! from below and a point of the set, so it may stop at any time.

use fearless_simd::{f64x8, prelude::*};

use super::elementary::exp;
use super::lanes::{Bracket, Layout, Rows, load};

/// Enough for bisection alone to exhaust the arithmetic.
const MOST_STEPS: usize = 160;
/// From here on every other step is a bisection, since Newton's method is evidently not settling.
const TRUSTED_STEPS: usize = 10;

/// A family of tilted distributions.
pub(super) trait Tilt {
    /// For outcomes of mean 0 and these central moments, `D = b^2 m2 (1 - A b + B b^2) / 2` and so on. Gives `A`, `B`.
    fn series<S: Simd>(moments: [f64x8<S>; 3]) -> [f64x8<S>; 2];

    /// The strength that tilts outcomes of this mean as `centred` tilts outcomes of mean 0.
    fn start<S: Simd>(centred: f64x8<S>, mean: f64x8<S>) -> f64x8<S>;

    /// Writes the tilted weights to `rows.choice`, and measures them.
    fn measure<S: Simd, L: Layout>(rows: &mut Rows<'_, S>, strength: f64x8<S>) -> Measure<S>;
}

pub(super) struct Measure<S: Simd> {
    /// The sum of the weights.
    pub total: f64x8<S>,
    /// The expected outcome under the tilt.
    pub mean: f64x8<S>,
    pub divergence: f64x8<S>,
    /// Its derivative by the logarithm of the strength, less what rounding may have added.
    pub slope: f64x8<S>,
    /// At least the size of the logarithmic derivative of the slope, here and for a tenth further.
    pub bending: f64x8<S>,
    /// How fast the worst case falls as the radius grows past the divergence.
    pub price: f64x8<S>,
    /// The share of the tilt that must be kept. What the radius leaves over goes to the worst outcome.
    pub kept: f64x8<S>,
    /// The dual bound.
    pub lower: f64x8<S>,
    /// How far rounding may have moved either bound, beyond the solver's allowance for any backup.
    pub rounding: f64x8<S>,
}

#[inline(always)]
pub(super) fn search<S: Simd, L: Layout, T: Tilt>(rows: &mut Rows<'_, S>) -> Bracket<S> {
    let (zero, one, radius) = (rows.splat(0.0), rows.splat(1.0), rows.radius);
    let [mut first, mut second, mut third, mut fourth] = [zero; 4];
    for position in rows.positions() {
        let (estimate, outcome) = rows.at(position);
        let (once, square) = (estimate * outcome, outcome * outcome);
        first += once;
        second = once.mul_add(outcome, second);
        third = once.mul_add(square, third);
        fourth = (once * outcome).mul_add(square, fourth);
    }
    let (mean, second, third, fourth) =
        (L::sum(first), L::sum(second), L::sum(third), L::sum(fourth));
    let variance = (second - mean * mean).max(1e-100);
    let skew = third - mean * (variance * 3.0 + mean * mean);
    let tails = fourth - mean * (skew * 4.0 + mean * (variance * 6.0 + mean * mean));
    // The series, inverted. At the usual radii that is so close that one measurement is enough.
    let plain = (radius * 2.0 / variance).sqrt();
    let [cubic, quartic] = T::series([variance, skew, tails]);
    let correction = plain * (cubic * 0.5 + plain * (cubic * cubic * 0.625 - quartic * 0.5));
    let centred = plain * correction.abs().simd_lt(0.5).select(correction + 1.0, one);
    // The gap is at most radius / strength for `kl`, and at most 1 / strength for `likelihood`.
    let strongest = radius.max(1.0).min(1e3) * 4.0 / rows.precision.min(1.0);
    let mut strength = T::start(centred, mean).min(strongest);
    let (mut weak, mut strong, mut step) = (zero, rows.splat(f64::INFINITY), 0);
    loop {
        let measure = T::measure::<S, L>(rows, strength);
        // A tilt that is outside the set is mixed with the estimate, which by convexity brings it inside.
        let is_outside = measure.divergence.simd_gt(radius);
        let share = is_outside.select(radius / measure.divergence, one);
        let attained = share.mul_add(measure.mean * measure.kept - mean, mean);
        // The worst case is convex in the radius, so from here to there it changes by no more than the price
        // there allows. Near enough, that price is within twice `distance` of this one: a gap of second order.
        let excess = measure.divergence - radius;
        let distance = excess.abs() / measure.slope;
        let is_near = (distance * measure.bending).simd_lt(0.25) & measure.slope.simd_gt(0.0);
        let padded = (excess.abs() * distance).mul_add(2.0, excess);
        let convex = measure.price.mul_add(padded, measure.mean);
        let upper = is_near.select(convex.min(attained), attained);
        weak = is_outside.select(weak, strength);
        strong = is_outside.select(strength, strong);
        let is_open = (upper - measure.lower.max(0.0)).simd_gt(rows.precision + measure.rounding)
            & (weak * (1.0 + 4.0 * f64::EPSILON)).simd_lt(strong.min(strongest));
        step += 1;
        if !is_open.any_true() || step == MOST_STEPS {
            let (tilted, rest) = (share * measure.kept / measure.total, one - share);
            let left_over = share * (one - measure.kept) / rows.worst_count;
            for position in rows.positions() {
                let (estimate, outcome) = rows.at(position);
                let base = estimate.mul_add(rest, outcome.simd_eq(0.0).select(left_over, zero));
                let choice = &mut rows.choice[position];
                let mass = load(rows.simd, choice).mul_add(tilted, base);
                mass.store_slice(choice);
            }
            return Bracket {
                lower: measure.lower - measure.rounding,
                upper: upper + measure.rounding,
            };
        }

        // Newton's step for the root of D, which starts out linear in the strength and ends up slower.
        let root = measure.divergence.max(1e-200).sqrt();
        let change = root * (radius.sqrt() - root) * 2.0 / measure.slope.max(1e-200);
        let change = change.max(-4.0).min(8.0);
        let is_far = change.abs().simd_gt(0.5);
        let factor = if is_far.any_true() {
            is_far.select(exp(change).0, change + 1.0)
        } else {
            change + 1.0
        };
        let mut next = (strength * factor).min(strongest);
        let is_inside = next.simd_gt(weak) & next.simd_lt(strong);
        let distrusts = step >= TRUSTED_STEPS && step % 2 == 0;
        if distrusts || !is_inside.all_true() {
            let low = weak.max(strong.min(strongest) * 1e-6);
            let high = strong.min(weak.max(strength) * 1e6);
            let middle = (low * high).sqrt().min(strongest);
            next = if distrusts {
                middle
            } else {
                is_inside.select(next, middle)
            };
        }
        strength = is_open.select(next, strength);
    }
}
