//! `max |p-q| <= r`.
//!
//! Every outcome starts at the least mass that it may have. What that frees is poured back in from the worst up.

use fearless_simd::prelude::*;

use super::fill::fill;
use super::lanes::{Bracket, Layout, OUTSIDE, Rows};

#[inline(always)]
pub(super) fn worst_case<S: Simd, L: Layout>(rows: &mut Rows<'_, S>) -> Bracket<S> {
    let (zero, radius) = (rows.splat(0.0), rows.radius.min(1.0));
    let mut budget = zero;
    for position in rows.positions() {
        let (estimate, outcome) = rows.at(position);
        let freed = estimate.min(radius);
        (estimate - freed).store_slice(&mut rows.choice[position]);
        outcome
            .simd_lt(OUTSIDE)
            .select(freed + radius, zero)
            .store_slice(&mut rows.spare[position]);
        budget += freed;
    }
    fill::<S, L>(rows, L::sum(budget))
}
