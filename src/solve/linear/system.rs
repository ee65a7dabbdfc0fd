//! The linear system of a frozen chain.

use fearless_simd::Level;

use crate::solve::bellman::{Choice, Partition};

/// `x = residual + discount * P x`, whose solution is the correction to an iterate's values.
#[derive(Clone, Copy)]
pub(crate) struct System<'a> {
    /// It holds `P`.
    pub partition: &'a Partition,
    /// The residual is each state's last backup less its value.
    pub choices: &'a [Choice],
    pub values: &'a [f64],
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
        self.values.len()
    }

    #[inline(always)]
    pub fn right_side(&self, state: usize) -> f64 {
        self.choices[state].middle() - self.values[state] - self.constant
    }
}
