//! The expected value over a row's successors.

use super::extent::greater;

/// From this length on, consecutive successors are read as a slice, and sums are split.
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
        _ if next.len() >= LONG_RUN => long_sum(next, weights, values),
        _ => next
            .iter()
            .zip(weights)
            .fold(0.0, |sum, (&next, weight)| sum + weight * value(next)),
    }
}

/// Four sums in turn, so that each addition need not wait for the last.
#[inline(never)]
fn long_sum(next: &[u32], weights: &[f64], values: &[f64]) -> f64 {
    let (next, last_next) = next.as_chunks::<4>();
    let (weights, last_weights) = weights.as_chunks::<4>();
    let mut sums = [0.0; 4];
    for (next, weights) in next.iter().zip(weights) {
        for turn in 0..4 {
            sums[turn] += weights[turn] * values[next[turn] as usize];
        }
    }
    let last = last_next.iter().zip(last_weights);
    last.fold(sums.iter().sum(), |sum, (&next, weight)| {
        sum + weight * values[next as usize]
    })
}

/// The greatest size of some numbers, or 0 if there are none.
#[inline(always)]
pub(super) fn magnitude(numbers: &[f64]) -> f64 {
    let include = |size: f64, number: &f64| greater(number.abs(), size);
    let (chunks, rest) = numbers.as_chunks::<8>();
    let sizes = chunks.iter().fold([0.0; 8], |sizes, chunk| {
        std::array::from_fn(|lane| include(sizes[lane], &chunk[lane]))
    });
    rest.iter().chain(&sizes).fold(0.0, include)
}
