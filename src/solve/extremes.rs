//! What open rows need beyond the successors that they have seen.

use super::backup::Stance;
use crate::estimate::Counts;
use crate::model::{PairRecord, Set, Source};

/// The most outcomes that nature's distribution for a pair can have.
#[inline(always)]
pub(super) fn most_outcomes(counts: &Counts, set: Set, record: &PairRecord, pair: usize) -> usize {
    match (record.source, set) {
        (Source::Open, Set::Interval) => (2 * counts.seen.row(pair).0.len()).max(1),
        (Source::Open, _) => counts.seen.row(pair).0.len() + 1,
        _ => record.length as usize,
    }
}

/// Lists the states that nature likes best, as many as an open row can need.
pub(super) fn find_extremes(
    counts: &Counts,
    set: Set,
    stance: Stance,
    values: &[f64],
    extremes: &mut Vec<u32>,
) {
    extremes.clear();
    if counts.model().census.open_pairs == 0 {
        return;
    }
    let needed = if set == Set::Interval {
        (2 * counts.seen.longest()).max(1)
    } else {
        1
    };
    let signed = |state: u32| stance.sign() * values[state as usize];
    let keep_best = |extremes: &mut Vec<u32>| {
        extremes.sort_unstable_by(|&one, &other| {
            signed(one).total_cmp(&signed(other)).then(one.cmp(&other))
        });
        extremes.truncate(needed);
    };
    let mut bar = f64::INFINITY;
    for state in 0..values.len() as u32 {
        if signed(state) < bar {
            extremes.push(state);
            if extremes.len() == 2 * needed {
                keep_best(extremes);
                bar = signed(extremes[needed - 1]);
            }
        }
    }
    keep_best(extremes);
}
