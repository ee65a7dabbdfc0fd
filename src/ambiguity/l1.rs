//! `sum |p-q| <= r`: Lemma 6 of the paper.
//!
//! Nature moves `r/2` from the best outcomes to the worst. So it gives the worst outcome `r/2`, and then
//! pours the rest back in from the worst outcome up, each as far as its estimate.

use fearless_simd::prelude::*;

use super::fill::fill;
use super::lanes::{Bracket, Layout, Rows};
use super::shape::{Closed, Shape, Unseen};

pub(super) struct L1;

impl Shape for L1 {
    const UNSEEN: Unseen = Unseen::Any;

    /// By Pinsker's inequality.
    fn radius(divergence: f64) -> f64 {
        (2.0 * divergence).sqrt()
    }

    /// Equation 55 has the factor for a divergence in bits.
    fn printed_radius(divergence: f64) -> f64 {
        (2.0 * std::f64::consts::LN_2 * divergence).sqrt()
    }

    #[inline(always)]
    fn kept_share(radius: f64) -> f64 {
        (1.0 - 0.5 * radius).max(0.0)
    }

    #[inline(always)]
    fn total_variation(radius: f64, _seen: usize) -> f64 {
        0.5 * radius
    }

    fn can_close(radius: f64, closed: Closed) -> bool {
        closed.mass <= 0.5 * radius
    }

    fn radius_after_closing(_radius: f64, _closed: Closed) -> Option<f64> {
        None
    }

    #[inline(always)]
    fn worst_case<S: Simd, L: Layout>(rows: &mut Rows<'_, S>) -> Bracket<S> {
        let moved = (rows.radius * 0.5).min(1.0);
        let each = moved / rows.worst_count;
        for position in rows.positions() {
            let (estimate, outcome) = rows.at(position);
            let given = outcome.simd_eq(0.0).select(each, rows.splat(0.0));
            given.store_slice(&mut rows.choice[position]);
            estimate.store_slice(&mut rows.spare[position]);
        }
        fill::<S, L>(rows, rows.splat(1.0) - moved)
    }
}
