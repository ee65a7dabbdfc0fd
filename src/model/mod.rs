//! States, actions, pairs, laws and rewards: validated once, then indices only.

mod assemble;
mod baseline;
mod builder;
mod definition;
mod derived;
mod distribution;
mod error;
mod given;
mod laws;
mod mixture;
mod names;
mod objective;
mod pair;
mod settings;
#[cfg(feature = "files")]
mod size;

pub use baseline::Baseline;
pub use builder::ModelBuilder;
#[cfg(feature = "service")]
pub(crate) use builder::check_model_name;
pub use definition::Model;
pub(crate) use derived::DerivedParts;
pub use error::ModelError;
pub(crate) use error::require;
pub(crate) use given::CheckedPolicy;
pub(crate) use mixture::{CheckedBaseline, Mixture, NO_ACTION};
pub use names::{Key, Names};
#[cfg(feature = "files")]
pub(crate) use names::{check_name, spelled_number};
pub use objective::Objective;
#[cfg(feature = "files")]
pub(crate) use pair::Law;
pub(crate) use pair::{Fit, Order, PairRecord, RewardKind, ScenarioRecord, Schedule, Source};
pub use pair::{Moments, Pair, Scenario};
pub(crate) use settings::worded_enum;
pub use settings::{Ambiguity, Bounds, Calibration, Choose, OnDrift, RewardBound, Set, Settings};
#[cfg(feature = "files")]
pub(crate) use size::Size;
