//! A model that the solver makes for itself out of another one's rows.

use std::sync::Arc;

use super::assemble::{census, index_pairs};
use super::definition::Model;
use super::names::Names;
use super::pair::{Law, PairRecord, ScenarioRecord};
use super::settings::Settings;

/// Its parts are taken on trust. Unlike in a user's model, any row may repeat a successor.
#[derive(Debug, Default)]
pub(crate) struct DerivedParts {
    /// Ordered by state, then by action.
    pub pairs: Vec<PairRecord>,
    pub next: Vec<u32>,
    pub outcome_rewards: Vec<f64>,
    pub given: Vec<f64>,
    pub intervals: Vec<[f64; 2]>,
    pub scenarios: Vec<Vec<ScenarioRecord>>,
}

impl Model {
    /// A model with the same laws as this one, and nothing else in common.
    pub(crate) fn derive(
        &self,
        parts: DerivedParts,
        states: Names,
        actions: Names,
        settings: Settings,
    ) -> Arc<Self> {
        let without_pairs = |law: &Law| Law {
            pairs: Vec::new(),
            ..law.clone()
        };
        let mut model = Self {
            pairs: parts.pairs,
            next: parts.next,
            outcome_rewards: parts.outcome_rewards,
            given: parts.given,
            intervals: parts.intervals,
            scenarios: parts.scenarios,
            laws: self.laws.iter().map(without_pairs).collect(),
            ..Self::empty(&self.name, states, actions, settings)
        };
        index_pairs(&mut model);
        model.census = census(&model);
        Arc::new(model)
    }
}
