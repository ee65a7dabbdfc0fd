//! The dot product of two long slices.

use fearless_simd::{Level, dispatch, f64x8, prelude::*};

use super::lanes::{LANES, load};

/// The slices have one length.
pub(crate) fn dot(level: Level, left: &[f64], right: &[f64]) -> f64 {
    dispatch!(level, simd => dot_with(simd, left, right))
}

#[inline(always)]
fn dot_with<S: Simd>(simd: S, left: &[f64], right: &[f64]) -> f64 {
    let (left, left_rest) = left.as_chunks::<LANES>();
    let (right, right_rest) = right.as_chunks::<LANES>();
    // Two sums in turn, so that each addition need not wait for the last.
    let (mut one, mut other) = (f64x8::splat(simd, 0.0), f64x8::splat(simd, 0.0));
    for (left, right) in left.iter().zip(right) {
        (one, other) = (other, load(simd, left).mul_add(load(simd, right), one));
    }
    let sum = (one + other).reduce_sum();
    let rest = left_rest.iter().zip(right_rest);
    rest.fold(sum, |sum, (left, right)| sum + left * right)
}
