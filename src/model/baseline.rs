//! The policy in use, over which a gain is measured.

use std::sync::Arc;

use super::definition::Model;
use super::error::ModelError;
use super::given::{checked_actions, checked_mixture};
use super::mixture::{CheckedBaseline, Mixture};

/// The policy in use today. With one, a [`Policy`](crate::Policy) has a floor under its gain over it.
///
/// A list has an entry for each state. With a horizon it has them for each epoch in turn, or once for
/// all epochs. The entries of terminal states are ignored.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Baseline {
    /// An action for each entry.
    Actions(Vec<Option<usize>>),
    /// For each entry, actions with their probabilities.
    Mixed(Vec<Vec<(usize, f64)>>),
    /// Each state's actions as often as they were observed. Where none was, it does what the new policy does.
    Log,
}

impl Baseline {
    /// What stands for [`Log`](Self::Log) where a file could be named.
    #[cfg(feature = "files")]
    pub(crate) const LOG: &str = "log";

    pub(crate) fn checked(&self, model: &Model) -> Result<CheckedBaseline, ModelError> {
        let follow = |actions: Vec<u32>| Mixture::of_actions(model, &actions);
        let mixture = match self {
            Self::Actions(actions) => checked_actions(model, actions).map(follow),
            Self::Mixed(mixtures) => checked_mixture(model, mixtures),
            Self::Log => return Ok(CheckedBaseline::Log),
        };
        let mixture = mixture.map_err(|cause| cause.at("baseline"))?;
        Ok(CheckedBaseline::Given(Arc::new(mixture)))
    }
}
