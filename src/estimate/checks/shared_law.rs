//! A G-test of a contingency table: whether several pairs draw their outcomes from one law.

use std::collections::BTreeMap;

use statrs::distribution::{ChiSquared, ContinuousCDF};

/// Pairs are taken to differ if what they show has a smaller chance than this under one law.
const SIGNIFICANCE: f64 = 1e-4;

/// The finding that the pairs do not share a law.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Misfit {
    /// Some pair lacks outcomes that it would have shown.
    Support,
    /// They have the same outcomes, but not equally often.
    Frequencies,
}

/// Each pair lists the outcomes that it has shown, with their counts.
pub(crate) fn g_test(pairs: &[Vec<(usize, f64)>]) -> Option<Misfit> {
    let mut pooled = BTreeMap::<usize, f64>::new();
    for &(outcome, count) in pairs.iter().flatten() {
        *pooled.entry(outcome).or_default() += count;
    }
    let all: f64 = pooled.values().sum();
    let share = |outcome: usize| pooled[&outcome] / all;

    let mut deviance = 0.0;
    for pair in pairs {
        let total: f64 = pair.iter().map(|&(_, count)| count).sum();
        // The chance of drawing only these outcomes, with Bonferroni's correction for the cells.
        let seen_share: f64 = pair.iter().map(|&(outcome, _)| share(outcome)).sum();
        if seen_share.powf(total) * (pairs.len() * pooled.len()) as f64 <= SIGNIFICANCE {
            return Some(Misfit::Support);
        }
        for &(outcome, count) in pair {
            deviance += 2.0 * count * (count / total / share(outcome)).ln();
        }
    }
    let freedom = pairs.len().saturating_sub(1) * pooled.len().saturating_sub(1);
    let p_value = ChiSquared::new(freedom as f64).ok()?.sf(deviance.max(0.0));
    (p_value < SIGNIFICANCE).then_some(Misfit::Frequencies)
}
