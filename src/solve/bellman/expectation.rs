//! The expected value over a row's successors.

/// From this length on, consecutive successors are read as a slice.
pub(super) const LONG_RUN: usize = 16;

/// The shortest rows are written out, since a loop's own cost would be most of theirs.
#[inline(always)]
pub(crate) fn weighted_sum(next: &[u32], weights: &[f64], values: &[f64]) -> f64 {
    let value = |next: u32| values[next as usize];
    match (next, weights) {
        (&[only], &[weight]) => weight * value(only),
        (&[first, second], &[one, two]) => one * value(first) + two * value(second),
        (&[first, second, third], &[one, two, three]) => {
            one * value(first) + two * value(second) + three * value(third)
        }
        _ => next
            .iter()
            .zip(weights)
            .fold(0.0, |sum, (&next, weight)| sum + weight * value(next)),
    }
}
