//! `exp` and `ln` over lanes, each good to a few units in the last place.
//!
//! Both also work in terms of the distance from 1. At a radius of 1e-11 the answer is in that distance.

use std::f64::consts::{FRAC_1_SQRT_2, LN_2, LOG2_E};

use fearless_simd::{f64x8, prelude::*, u64x8};

/// Adding it leaves a small number, rounded to a whole one, in the low bits.
const ROUNDER: f64 = 1.5 * (1u64 << 52) as f64;
/// The leading bits of `ln 2`, so few that any exponent times them is exact, and the rest.
const LN_2_HEAD: f64 = f64::from_bits(0x3FE6_2E42_FEE0_0000);
const LN_2_TAIL: f64 = 1.908_214_929_270_587_7e-10;
/// Below this, `exp` is taken as 0. Products of anything larger stay clear of the slow subnormal numbers.
const UNDERFLOW: f64 = -600.0;

/// `1/2!` to `1/13!`.
const EXP_SERIES: [f64; 12] = {
    let (mut series, mut index, mut factorial) = ([0.0; 12], 0, 1.0);
    while index < series.len() {
        factorial *= (index + 2) as f64;
        series[index] = 1.0 / factorial;
        index += 1;
    }
    series
};

/// `2/3, 2/5, ... 2/21`: the series of `2 atanh` after its first term.
const LN_SERIES: [f64; 10] = {
    let (mut series, mut index) = ([0.0; 10], 0);
    while index < series.len() {
        series[index] = 2.0 / (2 * index + 3) as f64;
        index += 1;
    }
    series
};

/// Even and odd terms apart, which halves the chain of dependent multiplications.
#[inline(always)]
fn polynomial<S: Simd, const TERMS: usize>(point: f64x8<S>, series: &[f64; TERMS]) -> f64x8<S> {
    let square = point * point;
    let mut even = f64x8::splat(point.simd, series[TERMS - 2]);
    let mut odd = f64x8::splat(point.simd, series[TERMS - 1]);
    for step in (0..TERMS / 2 - 1).rev() {
        even = even.mul_add(square, series[2 * step]);
        odd = odd.mul_add(square, series[2 * step + 1]);
    }
    odd.mul_add(point, even)
}

/// `exp(power)` and `exp(power) - 1`, for a power of at most 700.
#[inline(always)]
pub(super) fn exp<S: Simd>(power: f64x8<S>) -> (f64x8<S>, f64x8<S>) {
    let bounded = power.max(UNDERFLOW);
    let shifted = bounded.mul_add(LOG2_E, ROUNDER);
    let exponent = shifted - ROUNDER;
    let rest = exponent.mul_add(-LN_2_TAIL, exponent.mul_add(-LN_2_HEAD, bounded));
    let excess = polynomial(rest, &EXP_SERIES).mul_add(rest * rest, rest);
    let scale: f64x8<S> = ((shifted.bitcast::<u64x8<S>>() + 1023) << 52).bitcast();
    let zero = f64x8::splat(power.simd, 0.0);
    let scale = power.simd_gt(UNDERFLOW).select(scale, zero);
    let value = scale.mul_add(excess, scale);
    (value, scale.mul_add(excess, scale - 1.0))
}

/// The logarithm of a positive, normal `number`, given also `excess = number - 1`.
#[inline(always)]
pub(super) fn ln<S: Simd>(number: f64x8<S>, excess: f64x8<S>) -> f64x8<S> {
    // Splits the number into a power of two and a part between the roots of 1/2 and 2.
    let moved = number.bitcast::<u64x8<S>>() + (1f64.to_bits() - FRAC_1_SQRT_2.to_bits());
    let exponent = ((moved >> 52) | ROUNDER.to_bits()).bitcast::<f64x8<S>>() - (ROUNDER + 1023.0);
    let part: f64x8<S> = ((moved & ((1 << 52) - 1)) + FRAC_1_SQRT_2.to_bits()).bitcast();
    let excess = exponent.simd_eq(0.0).select(excess, part - 1.0);
    let ratio = excess / (excess + 2.0);
    let square = ratio * ratio;
    let logarithm = polynomial(square, &LN_SERIES).mul_add(square, 2.0) * ratio;
    exponent.mul_add(LN_2, logarithm)
}
