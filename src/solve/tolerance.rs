//! How much error is allowed, and how much rounding can cause.

use super::SolveError;
use crate::estimate::Counts;
use crate::model::Model;

/// A tolerance this many times the rounding leaves room for the gap at which every kernel can stop.
pub(super) const HEADROOM: f64 = 32.0;

/// The most that rounding can move a backup against values of at most this size.
///
/// A sum of `k` products is off by at most `k` roundings. The constant covers the rest: a kernel's
/// elementary functions, and the last step from backups to bounds.
pub(super) fn rounding(counts: &Counts, magnitude: f64) -> f64 {
    rounding_for(counts.model(), counts.seen.longest(), magnitude)
}

fn rounding_for(model: &Model, longest_seen: usize, magnitude: f64) -> f64 {
    let [least, greatest] = model.census.rewards;
    let terms = 64 + model.census.longest_list.max(longest_seen) + model.census.most_scenarios;
    terms as f64 * f64::EPSILON * (magnitude + greatest.max(-least))
}

/// The most by which an error in every backup adds up in a value.
pub(super) fn steps(model: &Model) -> f64 {
    (1.0 / (1.0 - model.discount())).min(
        model
            .settings()
            .horizon
            .map_or(f64::INFINITY, |horizon| horizon as f64),
    )
}

/// A tolerance that can be proved whatever is observed.
fn provable(model: &Model) -> f64 {
    let [least, greatest] = model.value_range();
    let is_centred = model.census.terminal_states == 0 && model.settings().horizon.is_none();
    let finals = model
        .final_rewards
        .iter()
        .fold(0.0, |most: f64, reward| most.max(reward.abs()));
    let magnitude = if is_centred {
        0.5 * (greatest - least)
    } else {
        greatest.max(-least) + finals
    };
    let longest_seen = if model.census.open_pairs > 0 {
        model.states().len().min(1000)
    } else {
        0
    };
    HEADROOM * rounding_for(model, longest_seen, magnitude) * steps(model)
}

pub(super) fn tolerance(model: &Model) -> f64 {
    model.settings().tolerance.unwrap_or_else(|| {
        let [least, greatest] = model.value_range();
        let range = if greatest > least {
            greatest - least
        } else {
            greatest.abs().max(1.0)
        };
        (1e-6 * range).max(provable(model)).max(1e-150)
    })
}

/// Refuses a tolerance that some data could put out of reach. A single solve finds out by trying.
pub(crate) fn check_tolerance(model: &Model) -> Result<(), SolveError> {
    let (tolerance, provable) = (tolerance(model), provable(model));
    if tolerance < provable {
        Err(too_fine(tolerance, provable))
    } else {
        Ok(())
    }
}

/// The advice is doubled, since it is printed to one digit.
pub(super) fn too_fine(tolerance: f64, provable: f64) -> SolveError {
    SolveError::ToleranceTooFine {
        tolerance,
        provable: 2.0 * provable.max(tolerance),
    }
}
