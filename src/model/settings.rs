//! Everything about a model but its states, actions and pairs.

use std::fmt;
use std::str::FromStr;

use super::error::{ModelError, require};
use super::names::Key;
use crate::limits;

/// Declares an enum together with the words that files, flags and messages use for it.
macro_rules! worded_enum {
    ($(#[$meta:meta])* $name:ident, $what:literal { $($(#[$variant_meta:meta])* $variant:ident = $word:literal,)+ }) => {
        $(#[$meta])*
        #[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum $name { $($(#[$variant_meta])* $variant,)+ }

        impl $name {
            /// Every variant.
            pub const ALL: &[Self] = &[$(Self::$variant),+];

            /// The word for it in files, flags and messages.
            pub fn as_str(self) -> &'static str {
                match self { $(Self::$variant => $word,)+ }
            }
        }

        impl std::fmt::Display for $name {
            fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                formatter.pad(self.as_str())
            }
        }

        impl std::str::FromStr for $name {
            type Err = $crate::ModelError;

            fn from_str(word: &str) -> Result<Self, Self::Err> {
                let found = Self::ALL.iter().find(|it| it.as_str().eq_ignore_ascii_case(word.trim()));
                found.copied().ok_or_else(|| $crate::ModelError::new(format!(
                    "unknown {} {}; choose from {}", $what, $crate::Key::Name(word), [$($word),+].join(", ")
                )))
            }
        }
    };
}
pub(crate) use worded_enum;

worded_enum! {
    /// The shape of the set of distributions `p` around the estimate `q` from which nature picks.
    Set, "set" {
        /// `sum q ln(q/p) <= r`. Successors not yet seen can get mass.
        Likelihood = "likelihood",
        /// `sum p ln(p/q) <= r`. Successors not yet seen get none.
        Kl = "kl",
        /// `sum (p-q)^2/q <= r`. Successors not yet seen get none.
        Chi2 = "chi2",
        /// `sum |p-q| <= r`.
        L1 = "l1",
        /// `max |p-q| <= r`.
        Interval = "interval",
    }
}

worded_enum! {
    /// How a radius follows from the counts and the confidence.
    Calibration, "calibration" {
        /// Holds for all pairs at once, however often one looks.
        Anytime = "anytime",
        /// Holds for one pair at one look, as the counts grow large.
        Asymptotic = "asymptotic",
        /// The radii as Iyengar's paper prints them.
        Iyengar = "iyengar",
    }
}

worded_enum! {
    /// What the service does when a pair's outcomes change over time.
    OnDrift, "on_drift" {
        /// Withdraw the guarantee until the operator clears the pair.
        Report = "report",
        /// Start the pair afresh.
        Forget = "forget",
    }
}

worded_enum! {
    /// What bounds the mean of a learned reward.
    RewardBound, "bound on rewards" {
        /// Its range alone, as if every reward lay at one end or the other.
        Range = "range",
        /// Also how much the rewards have varied, which is far tighter if they are steady.
        Variance = "variance",
    }
}

worded_enum! {
    /// How a policy's actions are picked. Its bounds hold either way.
    Choose, "way to choose" {
        /// Those whose worst case is best: the highest floor.
        Robust = "robust",
        /// Those that are best with one standard error of caution. On thin data they tend to earn more.
        Balanced = "balanced",
    }
}

/// The sets from which nature picks.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Ambiguity {
    /// Their shape. Default: `likelihood`.
    pub set: Set,
    /// Default: `asymptotic` for `kl` and `chi2`, otherwise `anytime`.
    pub calibration: Option<Calibration>,
    /// Between 0 and 1. Default: 0.95.
    pub confidence: f64,
    /// One fixed radius in place of a calibration.
    pub radius: Option<f64>,
    /// What bounds a learned reward. Default: `range`.
    pub rewards: RewardBound,
}

impl Default for Ambiguity {
    fn default() -> Self {
        Self::new(Set::Likelihood)
    }
}

impl Ambiguity {
    /// The given set with its default calibration and confidence.
    pub fn new(set: Set) -> Self {
        Self {
            set,
            calibration: None,
            confidence: 0.95,
            radius: None,
            rewards: RewardBound::Range,
        }
    }

    /// The calibration in force, which is none with a fixed radius.
    pub(crate) fn effective_calibration(&self) -> Option<Calibration> {
        let default = match self.set {
            Set::Kl | Set::Chi2 => Calibration::Asymptotic,
            Set::Likelihood | Set::L1 | Set::Interval => Calibration::Anytime,
        };
        let calibration = self.calibration.unwrap_or(default);
        self.radius.is_none().then_some(calibration)
    }

    pub(crate) fn check(&self) -> Result<(), ModelError> {
        let (set, confidence) = (self.set, self.confidence);
        require!(
            confidence > 0.0 && confidence < 1.0,
            "confidence is {confidence}; it must lie between 0 and 1, such as 0.95"
        );
        if let Some(radius) = self.radius {
            require!(
                radius >= 0.0 && radius.is_finite(),
                "radius is {radius}; it must be finite and at least 0"
            );
        }
        match (self.effective_calibration(), set) {
            (Some(Calibration::Anytime), Set::Kl | Set::Chi2) => Err(ModelError::new(format!(
                "the {set} set rules out successors not yet seen, so it has no anytime calibration; \
                 use asymptotic, or the likelihood, l1 or interval set"
            ))),
            (Some(Calibration::Iyengar), Set::Likelihood | Set::Interval) => {
                Err(ModelError::new(format!(
                    "the paper gives no radius for the {set} set; use another calibration, or the kl, chi2 or l1 set"
                )))
            }
            (None | Some(Calibration::Asymptotic), _)
            | (Some(Calibration::Anytime), Set::Likelihood | Set::L1 | Set::Interval)
            | (Some(Calibration::Iyengar), Set::Kl | Set::Chi2 | Set::L1) => Ok(()),
        }
    }
}

/// Which values a policy carries.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Bounds {
    /// The floor under the value of the chosen actions.
    pub lower: bool,
    /// Their value under the estimate.
    pub nominal: bool,
    /// The ceiling over the value of any policy, and the action to explore.
    pub upper: bool,
}

impl Bounds {
    /// All three, the default.
    pub const ALL: Self = Self {
        lower: true,
        nominal: true,
        upper: true,
    };
    /// The floor alone.
    pub const LOWER: Self = Self {
        lower: true,
        nominal: false,
        upper: false,
    };
}

/// Reads a list such as `lower,upper`.
impl FromStr for Bounds {
    type Err = ModelError;

    fn from_str(list: &str) -> Result<Self, ModelError> {
        let mut bounds = Self {
            lower: false,
            nominal: false,
            upper: false,
        };
        for word in list.split(',') {
            match word.trim().to_ascii_lowercase().as_str() {
                "lower" => bounds.lower = true,
                "nominal" => bounds.nominal = true,
                "upper" => bounds.upper = true,
                _ => {
                    let word = Key::Name(word);
                    let cause = format!("unknown bound {word}; choose from lower, nominal, upper");
                    return Err(ModelError::new(cause));
                }
            }
        }
        Ok(bounds)
    }
}

impl fmt::Display for Bounds {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let words = [
            self.lower.then_some("lower"),
            self.nominal.then_some("nominal"),
            self.upper.then_some("upper"),
        ];
        let chosen: Vec<&str> = words.into_iter().flatten().collect();
        formatter.pad(&chosen.join(","))
    }
}

/// Everything about a model but its states, actions and pairs.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Settings {
    /// From 0 to 1. With a horizon the default is 1. With no horizon it must be given, and 1 asks
    /// for the total reward, so a bound may be infinite.
    pub discount: Option<f64>,
    /// The number of epochs, if it is finite.
    pub horizon: Option<usize>,
    /// The least and the greatest reward. Needed if any reward is learned.
    pub reward_range: Option<[f64; 2]>,
    /// The numerical error allowed. Default: a millionth of the size of the values found.
    pub tolerance: Option<f64>,
    /// Which values to compute.
    pub bounds: Bounds,
    /// The sets from which nature picks.
    pub ambiguity: Ambiguity,
    /// What the service does when a pair's outcomes change over time.
    pub on_drift: OnDrift,
    /// How the actions are picked. Default: `robust`.
    pub choose: Choose,
    /// Whether the model was read off the data that it is solved with, which forfeits the guarantee.
    pub(crate) inferred: bool,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            discount: None,
            horizon: None,
            reward_range: None,
            tolerance: None,
            bounds: Bounds::ALL,
            ambiguity: Ambiguity::default(),
            on_drift: OnDrift::Report,
            choose: Choose::Robust,
            inferred: false,
        }
    }
}

impl Settings {
    /// The defaults, with an endless horizon and this discount.
    pub fn discounted(discount: f64) -> Self {
        Self {
            discount: Some(discount),
            ..Self::default()
        }
    }

    /// The defaults, with this many epochs and no discounting.
    pub fn finite(horizon: usize) -> Self {
        Self {
            horizon: Some(horizon),
            ..Self::default()
        }
    }

    pub(crate) fn check(&self) -> Result<(), ModelError> {
        require!(
            self.discount.is_some() || self.horizon.is_some(),
            "give a discount, such as 0.95, or a horizon"
        );
        if let Some(discount) = self.discount {
            require!(
                (0.0..=1.0).contains(&discount),
                "discount is {discount}; it must be from 0 to 1"
            );
        }
        if let Some(horizon) = self.horizon {
            require!(
                (1..=limits::HORIZON).contains(&horizon),
                "horizon is {horizon}; it must be from 1 to {}",
                limits::HORIZON
            );
        }
        if let Some([least, greatest]) = self.reward_range {
            check_reward("reward_range", least)?;
            check_reward("reward_range", greatest)?;
            require!(
                least <= greatest,
                "reward_range is [{least}, {greatest}]; the least reward comes first"
            );
        }
        if let Some(tolerance) = self.tolerance {
            require!(
                tolerance > 0.0 && tolerance.is_finite(),
                "tolerance is {tolerance}; it must be finite and above 0"
            );
        }
        require!(
            self.bounds.lower || self.bounds.nominal || self.bounds.upper,
            "bounds is empty; choose from lower, nominal, upper"
        );
        self.ambiguity.check()
    }
}

pub(super) fn check_reward(what: &str, reward: f64) -> Result<(), ModelError> {
    require!(
        reward.abs() <= limits::REWARD,
        "{what} has the value {reward:?}; it must be a finite number, at most {:e} in size",
        limits::REWARD
    );
    Ok(())
}
