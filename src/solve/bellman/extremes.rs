//! What open rows need beyond the successors that they have seen.

use super::stance::Stance;
use crate::ambiguity::Unseen;
use crate::estimate::Counts;
use crate::model::{PairRecord, Set, Source};

/// The most outcomes that nature's distribution for a pair can have.
#[inline(always)]
pub(super) fn most_outcomes(counts: &Counts, set: Set, record: &PairRecord, pair: usize) -> usize {
    if record.source != Source::Open {
        return record.length as usize;
    }
    let seen = counts.seen.row(pair).0.len();
    match set.unseen() {
        Unseen::Nothing | Unseen::Any => seen + 1,
        Unseen::UpToRadius => (2 * seen).max(1),
    }
}

/// The successors beyond those seen to which nature might give mass.
#[inline(always)]
pub(super) fn find_unseen(
    set: Set,
    seen: &[u32],
    radius: f64,
    extremes: &[u32],
    unseen: &mut Vec<u32>,
) {
    match set.unseen() {
        Unseen::Nothing => {}
        // Listing a seen state again does no harm here.
        Unseen::Any => unseen.push(extremes[0]),
        // Each takes up to the radius, and each seen one gives up no more than that.
        Unseen::UpToRadius => {
            let needed = seen.len().min((1.0 / radius) as u32 as usize + 1);
            let is_fresh = |state: &&u32| seen.binary_search(state).is_err();
            unseen.extend(extremes.iter().filter(is_fresh).take(needed));
        }
    }
}

/// Lists the states that nature likes best, as many as an open row can need.
pub(crate) fn find_extremes(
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
    let needed = match set.unseen() {
        Unseen::Nothing | Unseen::Any => 1,
        Unseen::UpToRadius => (2 * counts.seen.longest()).max(1),
    };
    let signed = |state: u32| stance.sign() * values[state as usize];
    let keep_best = |extremes: &mut Vec<u32>| {
        extremes.sort_unstable_by(|&one, &other| {
            signed(one).total_cmp(&signed(other)).then(one.cmp(&other))
        });
        extremes.truncate(needed);
    };
    // Gather states that beat the bar, and raise the bar whenever there are twice too many.
    let mut bar = f64::INFINITY;
    for state in 0..values.len() as u32 {
        if signed(state) < bar || extremes.len() < needed {
            extremes.push(state);
            if extremes.len() == 2 * needed {
                keep_best(extremes);
                bar = signed(extremes[needed - 1]);
            }
        }
    }
    keep_best(extremes);
}
