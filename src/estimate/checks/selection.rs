//! A two-proportion z-test for selection bias: the steps that a filter keeps must end runs about as
//! often as those that it leaves out.

/// A normal variable is further from 0 than this once in 150,000 draws.
const CRITICAL_VALUE: f64 = 4.5;

/// Some steps, and how many of them end a run.
#[derive(Clone, Copy, Default)]
pub(crate) struct Sample {
    pub steps: f64,
    pub ends: f64,
}

/// The finding that the filter selects by outcome.
pub(crate) struct SelectionBias;

pub(crate) fn z_test(kept: Sample, left_out: Sample) -> Option<SelectionBias> {
    let pooled = (left_out.ends + kept.ends) / (left_out.steps + kept.steps);
    let variance = pooled * (1.0 - pooled) * (1.0 / left_out.steps + 1.0 / kept.steps);
    let difference = left_out.ends / left_out.steps - kept.ends / kept.steps;
    // An empty sample gives NaN, and so no finding.
    (difference.abs() > CRITICAL_VALUE * variance.sqrt()).then_some(SelectionBias)
}
