//! What a value means.
//!
//! Code that depends on it asks one of these methods, or matches every variant. So the compiler
//! lists the decisions that a new objective needs.

use super::settings::Settings;

/// What a policy maximises. It follows from a model's [`Settings`].
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Objective {
    /// The expected discounted sum of the rewards, over an infinite horizon.
    Discounted {
        /// At least 0, and below 1.
        discount: f64,
    },
    /// The expected discounted sum of the rewards up to a horizon, and of the final reward there.
    FiniteHorizon {
        /// The number of epochs.
        horizon: usize,
        /// From 0 to 1.
        discount: f64,
    },
    /// The expected sum of all rewards, with no discount and no horizon. It may be infinite.
    TotalReward,
}

impl Objective {
    /// The settings must have passed their check.
    pub(super) fn of(settings: &Settings) -> Self {
        let discount = settings.discount.unwrap_or(1.0);
        match settings.horizon {
            Some(horizon) => Self::FiniteHorizon { horizon, discount },
            None if discount < 1.0 => Self::Discounted { discount },
            None => Self::TotalReward,
        }
    }

    /// The weight of the next state's value in a backup.
    #[inline]
    pub(crate) fn discount(self) -> f64 {
        match self {
            Self::Discounted { discount } | Self::FiniteHorizon { discount, .. } => discount,
            Self::TotalReward => 1.0,
        }
    }

    /// None if the optimal policy is stationary.
    #[inline]
    pub(crate) fn horizon(self) -> Option<usize> {
        match self {
            Self::FiniteHorizon { horizon, .. } => Some(horizon),
            Self::Discounted { .. } | Self::TotalReward => None,
        }
    }

    /// How many entries a policy has for each state.
    pub(crate) fn epochs(self) -> usize {
        self.horizon().unwrap_or(1)
    }

    /// Whether a state's value can be infinite.
    #[inline]
    pub(crate) fn allows_infinite_values(self) -> bool {
        match self {
            Self::TotalReward => true,
            Self::Discounted { .. } | Self::FiniteHorizon { .. } => false,
        }
    }

    /// The most times that an error in every backup adds up in a value. It may be infinite.
    pub(crate) fn effective_horizon(self) -> f64 {
        match self {
            Self::Discounted { discount } => 1.0 / (1.0 - discount),
            Self::FiniteHorizon { horizon, discount } => {
                (1.0 / (1.0 - discount)).min(horizon as f64)
            }
            Self::TotalReward => f64::INFINITY,
        }
    }

    /// The least and the greatest value, given the least and the greatest reward of a step.
    pub(super) fn value_range(self, rewards: [f64; 2], final_rewards: &[f64]) -> [f64; 2] {
        match self {
            // Adding 0 turns -0 into 0.
            Self::Discounted { discount } => rewards.map(|reward| reward / (1.0 - discount) + 0.0),
            Self::FiniteHorizon { horizon, discount } => {
                let last = discount.powi(horizon as i32);
                let steps = if discount < 1.0 {
                    (1.0 - last) / (1.0 - discount)
                } else {
                    horizon as f64
                };
                let finals = || final_rewards.iter().copied();
                [
                    rewards[0] * steps + last * finals().reduce(f64::min).unwrap_or(0.0),
                    rewards[1] * steps + last * finals().reduce(f64::max).unwrap_or(0.0),
                ]
            }
            // Rewards of 0 add up to 0, however many steps there are.
            Self::TotalReward => rewards.map(|reward| match reward {
                0.0 => 0.0,
                _ => reward * f64::INFINITY,
            }),
        }
    }
}
