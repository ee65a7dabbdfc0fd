//! How far rounding can move a backup.
//!
//! The allowance has two parts, so that an action that is not taken costs no accuracy. One is common
//! to all backups, and depends on the values alone. The other is for a row that is long or has its
//! own rewards, and widens the bounds of that row only.

use crate::ambiguity::SHORT_ROW;
use crate::model::Model;

/// A sum of `k` products is off by at most `k` roundings. These cover the rest: a kernel's
/// elementary functions, adding the reward, and the last step from backups to bounds.
const OTHER_ROUNDINGS: usize = 64;

/// The common part, where values and residuals together have at most this size.
///
/// A pair's fixed reward needs no term. If the pair is chosen, the reward is the backup less a mean
/// of values, and so has about that size. If its backup is far below, rounding cannot lift it.
pub(crate) fn rounding(model: &Model, magnitude: f64) -> f64 {
    let terms = OTHER_ROUNDINGS + longest_row(model).min(SHORT_ROW);
    terms as f64 * f64::EPSILON * magnitude
}

/// The part of one row of so many terms, among values and rewards of these sizes.
#[inline(always)]
pub(crate) fn row_rounding(terms: usize, values: f64, rewards: f64) -> f64 {
    let of_values = terms.saturating_sub(SHORT_ROW) as f64 * values;
    let of_rewards = (OTHER_ROUNDINGS + terms) as f64 * rewards;
    f64::EPSILON * (of_values + of_rewards)
}

/// The most successors that a row can have, whatever is observed.
pub(crate) fn longest_row(model: &Model) -> usize {
    match model.census.open_pairs {
        0 => model.census.longest_list,
        _ => model.census.longest_list.max(model.states().len()),
    }
}
