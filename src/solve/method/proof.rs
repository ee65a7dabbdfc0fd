//! What the iterations need to know of an objective.

use crate::solve::bellman::Residual;

/// What a sweep proves: the values are between its backups plus `below` and plus `above`.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Proof {
    pub below: f64,
    pub above: f64,
    /// The widest distance between the two sides.
    pub error: f64,
    pub residual: Residual,
}

/// How an objective gets from residuals to the error of the values.
pub(crate) trait ErrorBound {
    fn prove(&self, residual: Residual) -> Proof;

    /// About the factor from the span of the residuals to the error.
    fn steps(&self) -> f64;
}
