//! `max |p-q| <= r`.
//!
//! Every outcome starts at the least mass that it may have. What that frees is poured back in from the worst up.

use fearless_simd::prelude::*;

use super::fill::fill;
use super::lanes::{Bracket, Layout, OUTSIDE, Rows};
use super::shape::{Closed, Shape, Unseen};

pub(super) struct Interval;

impl Shape for Interval {
    const UNSEEN: Unseen = Unseen::UpToRadius;

    /// By Pinsker's inequality.
    fn radius(divergence: f64) -> f64 {
        (divergence / 2.0).sqrt()
    }

    #[inline(always)]
    fn kept_share(radius: f64) -> f64 {
        (1.0 - radius).max(0.0)
    }

    /// Each seen outcome gives up at most the radius.
    #[inline(always)]
    fn total_variation(radius: f64, seen: usize) -> f64 {
        radius * seen as f64
    }

    fn can_close(radius: f64, closed: Closed) -> bool {
        closed.greatest <= radius && closed.mass <= radius * closed.others as f64
    }

    fn radius_after_closing(_radius: f64, _closed: Closed) -> Option<f64> {
        None
    }

    #[inline(always)]
    fn worst_case<S: Simd, L: Layout>(rows: &mut Rows<'_, S>) -> Bracket<S> {
        let (zero, radius) = (rows.splat(0.0), rows.radius.min(1.0));
        let mut budget = zero;
        for position in rows.positions() {
            let (estimate, outcome) = rows.at(position);
            let freed = estimate.min(radius);
            (estimate - freed).store_slice(&mut rows.choice[position]);
            let room = outcome.simd_lt(OUTSIDE).select(freed + radius, zero);
            room.store_slice(&mut rows.spare[position]);
            budget += freed;
        }
        fill::<S, L>(rows, L::sum(budget))
    }
}
