//! The range within which all residuals are kept, and the bounds that follow from it.

use crate::model::Model;
use crate::solve::bellman::{Extent, Iterate, Stance, rounding};
use crate::solve::objective::Discounted;

#[derive(Debug, Clone, Copy)]
pub(crate) struct Band {
    pub(super) residuals: Extent,
    /// The allowance for rounding holds for values up to this size.
    pub(super) magnitude: f64,
    /// That allowance.
    pub(super) rounding: f64,
    /// The true values are between the iterate's plus the two ends of this.
    offsets: Extent,
    possible: Extent,
}

impl Band {
    /// The widest band around an iterate's residuals, if they fit one.
    pub fn around(
        model: &Model,
        objective: Discounted,
        iterate: &Iterate,
        residuals: Extent,
        tolerance: f64,
    ) -> Option<Self> {
        let magnitude = 2.0 * iterate.extent.magnitude() + tolerance;
        let rounding = rounding(model, magnitude + residuals.magnitude() + tolerance);
        let reach = 0.4995 * tolerance / objective.steps - rounding;
        let kept = Extent::new(residuals.middle() - reach, residuals.middle() + reach);
        let below = (kept.least - rounding) * objective.steps;
        let above = (kept.greatest + rounding) * objective.steps;
        let offsets = Extent::new(below, above);
        let fits = 2.0 * reach > residuals.span() && offsets.span() <= tolerance;
        fits.then_some(Self {
            residuals: kept,
            magnitude,
            rounding,
            offsets,
            possible: objective.possible,
        })
    }

    pub fn error(&self) -> f64 {
        self.offsets.span()
    }

    /// The bound of a state that is not terminal, from its value in the iterate.
    #[inline(always)]
    pub fn bound(&self, stance: Stance, value: f64) -> f64 {
        self.possible
            .limit(stance.bound(value + self.offsets.least, value + self.offsets.greatest))
    }
}
