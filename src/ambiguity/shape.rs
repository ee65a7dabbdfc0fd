//! What the solver needs to know of a set. A new set implements this, and nothing has a default that could be wrong for it.

use fearless_simd::prelude::*;

use super::lanes::{Bracket, Layout, Rows};

/// How much mass a successor that has never been seen can get.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Unseen {
    Nothing,
    /// Whatever the radius allows, so the worst one stands for them all.
    Any,
    /// At most the radius each, so nature needs several of the worst.
    UpToRadius,
}

/// Some outcomes that nature would give no mass, as the estimate sees them.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Closed {
    /// Their mass in all, and that of the likeliest.
    pub mass: f64,
    pub greatest: f64,
    /// The mass of the other outcomes, and their number.
    pub kept: f64,
    pub others: usize,
}

/// A family of sets of distributions `p` around an estimate `q`, with one set for each radius.
pub(super) trait Shape {
    const UNSEEN: Unseen;

    /// The radius that goes with a calibrated divergence, which is `t` in the docs.
    fn radius(divergence: f64) -> f64;

    /// The same as Iyengar's paper prints it, where that differs.
    fn printed_radius(divergence: f64) -> f64 {
        Self::radius(divergence)
    }

    /// A share `s` for which the set holds `s q` with the rest on any one possible outcome.
    ///
    /// That mixture limits the worst case from above. A share of 1 is always right.
    fn kept_share(radius: f64) -> f64;

    /// At least the mass that any `p` in the set moves. It limits the worst case from below.
    fn total_variation(radius: f64, seen: usize) -> f64;

    /// Whether the set holds a `p` with nothing on some outcomes. They have mass, and there are others.
    fn can_close(radius: f64, closed: Closed) -> bool;

    /// Where those `p` are the set around the rest of `q`, scaled up: at least its radius.
    ///
    /// None if the worst case gives the greatest outcomes nothing whenever it can, however great they are.
    fn radius_after_closing(radius: f64, closed: Closed) -> Option<f64>;

    /// Brackets the least expected outcome of each row, and writes a `p` that comes close to it.
    fn worst_case<S: Simd, L: Layout>(rows: &mut Rows<'_, S>) -> Bracket<S>;
}
