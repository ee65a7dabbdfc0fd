//! How large a model is, and about how much memory it will take. Both are known before it is built.

use super::builder::ModelBuilder;

/// The numbers that a model's memory grows with.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Size {
    states: u64,
    /// Those that are implied included.
    pairs: u64,
    /// The successors that are listed. Those that open pairs come to see are not known yet.
    successors: u64,
    /// Of a policy: states times epochs.
    entries: u64,
    /// At most this many outcomes go into the gain over a baseline.
    gain_outcomes: u64,
}

impl ModelBuilder {
    pub(crate) fn size(&self) -> Size {
        let model = &self.model;
        let mut is_settled = self.terminal.clone();
        for pair in &model.pairs {
            is_settled[pair.state as usize] = true;
        }
        let bare_states = is_settled.iter().filter(|&&is_settled| !is_settled).count() as u64;
        // The two copies of the gain meet in pairs of pairs, each with up to three moves.
        let pairs = model.pairs.len() as u64 + bare_states * model.actions.len() as u64;
        let open_pairs = if model.next.is_empty() { pairs } else { 0 };
        let open = open_pairs.saturating_mul(model.states.len() as u64);
        let outcomes = open.saturating_add(model.next.len() as u64 + 8 * pairs);
        let moves = outcomes.saturating_mul(3 * model.entries() as u64);
        let affordable = moves.min(crate::limits::GAIN_BUDGET as u64);
        Size {
            gain_outcomes: self.baseline.as_ref().map_or(0, |_| affordable),
            states: model.states.len() as u64,
            pairs,
            // An interval takes about half as much again as a successor with none.
            successors: (model.next.len() + model.intervals.len() / 2) as u64,
            entries: model.entries() as u64,
        }
    }
}

impl Size {
    /// Of a model that lists all its successors, and has no horizon.
    pub fn listed(states: usize, pairs: usize, successors: usize) -> Self {
        Self {
            states: states as u64,
            pairs: pairs as u64,
            successors: successors as u64,
            entries: states as u64,
            gain_outcomes: 0,
        }
    }

    /// Whether it is within the limit that building it will check.
    pub fn is_allowed(self) -> bool {
        self.pairs <= crate::limits::PAIRS as u64
    }

    /// For the model, its counts, the solver and the policy. The weights are rounded up from measured peaks.
    pub fn bytes_to_solve(self) -> u64 {
        100 * self.states
            + 150 * self.pairs
            + 32 * self.successors
            + 40 * self.entries
            + 32 * self.gain_outcomes
    }

    /// The service adds a second copy of the counts and of the policy, a snapshot, and the policy as JSON.
    #[cfg(feature = "service")]
    pub fn bytes_to_serve(self) -> u64 {
        self.bytes_to_solve() + 100 * self.pairs + 32 * self.successors + 300 * self.entries
    }
}

#[cfg(test)]
mod tests {
    use crate::{Baseline, ModelBuilder, Names, Settings, limits};

    #[test]
    fn the_largest_open_model_is_sized_and_refused() {
        let [states, actions] = [limits::STATES, limits::ACTIONS].map(Names::numbered);
        let settings = Settings::discounted(0.9);
        let mut builder = ModelBuilder::new("huge", states, actions, settings).unwrap();
        builder.baseline(Baseline::Log);
        let size = builder.size();
        assert_eq!(size.gain_outcomes, limits::GAIN_BUDGET as u64);
        assert!(!size.is_allowed());
    }
}
