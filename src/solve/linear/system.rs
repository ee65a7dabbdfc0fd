//! The linear system of a frozen chain.

use fearless_simd::Level;

use crate::solve::bellman::{Choice, Partition};

/// `x = residual + discount * P x`, whose solution is the correction to an iterate's values.
#[derive(Clone, Copy)]
pub(crate) struct System<'a> {
    /// It holds `P`.
    pub partition: &'a Partition,
    pub residual: RightSide<'a>,
    pub discount: f64,
    /// The span of the residual.
    pub span: f64,
    /// The span of the residual at which to stop.
    pub goal: f64,
    /// The span past which nothing is gained.
    pub finest: f64,
    pub level: Level,
}

/// The residual of each state.
#[derive(Clone, Copy)]
pub(crate) enum RightSide<'a> {
    Given(&'a [f64]),
    /// Its last backup less its value. Working that out where it is read saves a pass over the states.
    OfSweep {
        choices: &'a [Choice],
        values: &'a [f64],
        /// A part that is left out, since it only shifts the solution.
        constant: f64,
    },
}

impl System<'_> {
    pub fn states(&self) -> usize {
        let (RightSide::Given(values) | RightSide::OfSweep { values, .. }) = self.residual;
        values.len()
    }

    #[inline(always)]
    pub fn right_side(&self, state: usize) -> f64 {
        match self.residual {
            RightSide::Given(residuals) => residuals[state],
            RightSide::OfSweep {
                choices,
                values,
                constant,
            } => choices[state].middle() - values[state] - constant,
        }
    }
}
