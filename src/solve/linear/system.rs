//! The linear system of a frozen chain.

use fearless_simd::Level;

use crate::solve::bellman::{Iterate, Partition};

/// `x = residual + discount * P x`, whose solution is the correction to an iterate's values.
#[derive(Clone, Copy)]
pub(crate) struct System<'a> {
    /// It holds `P`.
    pub partition: &'a Partition,
    /// Its last sweep gives the residual.
    pub iterate: &'a Iterate,
    pub discount: f64,
    /// A part of the residual that is left out, since it only shifts the solution.
    pub constant: f64,
    /// The span of the residual.
    pub span: f64,
    /// The span of the residual at which to stop.
    pub goal: f64,
    /// The span past which nothing is gained.
    pub finest: f64,
    pub level: Level,
}

impl System<'_> {
    pub fn states(&self) -> usize {
        self.iterate.values.len()
    }

    #[inline(always)]
    pub fn right_side(&self, state: usize) -> f64 {
        self.iterate.choices[state].middle() - self.iterate.values[state] - self.constant
    }
}
