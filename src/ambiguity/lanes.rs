//! What the kernels share: the two ways to lay rows over lanes, and rows moved onto [0, 1].

use fearless_simd::{f64x8, prelude::*};

/// How many short rows are solved together.
pub(crate) const LANES: usize = 8;

pub(super) type Lanes = [f64; LANES];

/// The scaled outcome of padding, and of a successor that the set rules out. It is above every real one.
pub(super) const OUTSIDE: f64 = 2.0;

/// How rows lie in the lanes. A reduction leaves each row's result in all of that row's lanes.
pub(super) trait Layout {
    const IS_ACROSS: bool;

    #[inline(always)]
    fn sum<S: Simd>(lanes: f64x8<S>) -> f64x8<S> {
        if Self::IS_ACROSS {
            lanes
        } else {
            f64x8::splat(lanes.simd, lanes.reduce_sum())
        }
    }

    #[inline(always)]
    fn min<S: Simd>(lanes: f64x8<S>) -> f64x8<S> {
        if Self::IS_ACROSS {
            lanes
        } else {
            f64x8::splat(lanes.simd, lanes.reduce_min())
        }
    }

    #[inline(always)]
    fn max<S: Simd>(lanes: f64x8<S>) -> f64x8<S> {
        if Self::IS_ACROSS {
            lanes
        } else {
            f64x8::splat(lanes.simd, lanes.reduce_max())
        }
    }
}

/// A row in each lane.
pub(super) struct Across;
/// One row over all lanes.
pub(super) struct Along;

impl Layout for Across {
    const IS_ACROSS: bool = true;
}

impl Layout for Along {
    const IS_ACROSS: bool = false;
}

/// Rows whose outcomes run from 0 at the worst to 1 at the best. All four slices have one length.
pub(super) struct Rows<'a, S: Simd> {
    pub simd: S,
    pub estimate: &'a [Lanes],
    pub outcome: &'a [Lanes],
    /// Where nature's distribution goes.
    pub choice: &'a mut [Lanes],
    pub spare: &'a mut [Lanes],
    pub radius: f64x8<S>,
    /// The gap between the two bounds at which a search may stop.
    pub precision: f64x8<S>,
    /// How many outcomes are 0.
    pub worst_count: f64x8<S>,
}

/// The worst case lies between these.
pub(super) struct Bracket<S: Simd> {
    pub lower: f64x8<S>,
    pub upper: f64x8<S>,
}

impl<S: Simd> Rows<'_, S> {
    #[inline(always)]
    pub fn splat(&self, value: f64) -> f64x8<S> {
        f64x8::splat(self.simd, value)
    }

    /// The estimate and the outcome at a position.
    #[inline(always)]
    pub fn at(&self, position: usize) -> (f64x8<S>, f64x8<S>) {
        let estimate = load(self.simd, &self.estimate[position]);
        (estimate, load(self.simd, &self.outcome[position]))
    }

    #[inline(always)]
    pub fn positions(&self) -> std::ops::Range<usize> {
        0..self.estimate.len()
    }
}

#[inline(always)]
pub(super) fn load<S: Simd>(simd: S, lanes: &Lanes) -> f64x8<S> {
    f64x8::from_slice(simd, lanes)
}
