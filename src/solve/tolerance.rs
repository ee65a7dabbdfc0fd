//! How much error is allowed.
//!
//! The default follows the values that are found, and not the rewards, so an action that is not taken
//! costs no accuracy. Where the arithmetic cannot prove that much, it is what can be proved.

use std::sync::OnceLock;

use super::bellman::Extent;
use super::options::SolveError;
use crate::model::{Model, RewardKind};

/// The default, as a share of the size of the values.
pub(super) const DEFAULT_SHARE: f64 = 1e-6;
/// Values beyond this many times the typical one are outliers, such as that of a trap.
const OUTLIER: f64 = 1000.0;
/// Values below this share of the smallest reward are as good as 0.
const VANISHING: f64 = 1e-9;
/// An error above this share of the typical value earns a warning.
const LARGE_SHARE: f64 = 0.01;
/// About how many values the typical one is the median of.
const SAMPLE: usize = 64;

#[derive(Debug, Default)]
pub(super) struct Tolerance {
    pub given: Option<f64>,
    /// Whether it is an error to miss it. If not, the policy comes with the error that was proved.
    pub is_strict: bool,
    /// The smallest size of any reward but 0. It takes a pass over the model, and is seldom needed.
    smallest_reward: OnceLock<f64>,
}

impl Tolerance {
    /// For a single solve, which fails if it misses a tolerance that was asked for.
    pub fn strict(model: &Model) -> Self {
        Self {
            is_strict: model.settings().tolerance.is_some(),
            ..Self::lenient(model)
        }
    }

    /// For a solver that is kept, and has to have a policy whatever is observed.
    pub fn lenient(model: &Model) -> Self {
        Self {
            given: model.settings().tolerance,
            ..Self::default()
        }
    }

    /// For values that are wanted to this error if it can be had, whatever their size.
    pub fn aiming_at(error: f64) -> Self {
        Self {
            given: Some(error),
            ..Self::default()
        }
    }

    /// The tolerance for a value in each state, the greatest of which has this size.
    pub fn for_values(&self, model: &Model, greatest: f64, value: impl Fn(usize) -> f64) -> f64 {
        if let Some(given) = self.given {
            return given;
        }
        let mut size = greatest;
        let median = median_size(model, value);
        if size > OUTLIER * median {
            size = size.min(OUTLIER * median.max(self.smallest_reward(model)));
        }
        let [least_reward, greatest_reward] = model.census.rewards;
        if size < VANISHING * Extent::new(least_reward, greatest_reward).magnitude() {
            size = size.max(VANISHING * self.smallest_reward(model));
        }
        (DEFAULT_SHARE * size).max(1e-150)
    }

    /// What to tell the user of the error of these bounds, if anything. Some may be empty.
    pub fn warning(&self, model: &Model, error: f64, bounds: [&[f64]; 3]) -> Option<String> {
        if error.is_infinite() {
            return Some(
                "a run may take so many steps that the arithmetic can prove no finite bound on \
                 some values; more data, a discount below 1 or a horizon would give one"
                    .to_owned(),
            );
        }
        let present = bounds.into_iter().filter(|values| !values.is_empty());
        let medians = present.map(|values| median_size(model, |state| values[state]));
        let median = medians.fold(0.0, f64::max);
        let is_large = error > LARGE_SHARE * median
            && error > LARGE_SHARE * self.smallest_reward(model).max(1e-100);
        let remedy = match self.given {
            Some(given) if error > given && !self.is_strict => {
                return Some(format!(
                    "the arithmetic can prove an error of {error:.1e} for this data, and not the tolerance {given:e}"
                ));
            }
            Some(_) => "a finer tolerance would help",
            None if model.objective().effective_horizon().is_infinite() => {
                "the bounds hold, but some runs may take too many steps to prove closer ones"
            }
            None => {
                "the solver can prove no less, unless the discount is further from 1 or the largest values are smaller"
            }
        };
        is_large.then(|| {
            format!("the numerical error {error:.1e} is large beside the values, which are about {median:.1e} in size, so an action may not be the best; {remedy}")
        })
    }

    fn smallest_reward(&self, model: &Model) -> f64 {
        *self.smallest_reward.get_or_init(|| {
            let pairs = model.pairs.iter();
            let fixed = pairs.filter(|record| record.reward_kind == RewardKind::Fixed);
            let scenarios = model.scenarios.iter().flatten();
            let rewards = fixed
                .map(|record| record.reward)
                .chain(scenarios.map(|scenario| scenario.reward))
                .chain(model.outcome_rewards.iter().copied())
                .chain(model.final_rewards.iter().copied())
                .chain(model.reward_range());
            let sizes = rewards.map(f64::abs).filter(|&size| size > 0.0);
            sizes.reduce(f64::min).unwrap_or(0.0)
        })
    }
}

/// The median size of the values of some states, evenly spaced. Terminal and infinite ones are passed over.
fn median_size(model: &Model, value: impl Fn(usize) -> f64) -> f64 {
    let states = model.states().len();
    let mut sizes = [0.0; SAMPLE];
    let mut count = 0;
    for state in (0..states).step_by(states.div_ceil(SAMPLE).max(1)) {
        sizes[count] = value(state).abs();
        count += usize::from(!model.is_terminal(state) && sizes[count].is_finite());
    }
    if count == 0 {
        return 0.0;
    }
    let (_, median, _) = sizes[..count].select_nth_unstable_by((count - 1) / 2, f64::total_cmp);
    *median
}

/// The advice is doubled, since it is printed to one digit.
pub(super) fn too_fine(tolerance: f64, provable: f64) -> SolveError {
    SolveError::ToleranceTooFine {
        tolerance,
        provable: 2.0 * provable.max(tolerance),
    }
}
