//! Puts a model together out of another one's sets, with new successors and rewards.

use super::counts::Counts;
use super::estimates::Estimates;
use crate::model::{
    DerivedParts, Names, Order, PairRecord, RewardKind, ScenarioRecord, Settings, Source,
};

/// The pairs may come in any order. Each is some [`outcome`](Self::outcome)s, and a call that ends it.
pub(crate) struct Derived<'a> {
    counts: &'a Counts,
    estimates: &'a Estimates,
    parts: DerivedParts,
    /// Beside `next`, as far as any pair needs it.
    weights: Vec<f64>,
    /// Each with its total weight and its radius.
    pairs: Vec<(PairRecord, f64, f64)>,
    /// Where the outcomes of the pair in hand start.
    start: usize,
}

impl<'a> Derived<'a> {
    pub fn new(counts: &'a Counts, estimates: &'a Estimates) -> Self {
        Self {
            counts,
            estimates,
            parts: DerivedParts::default(),
            weights: Vec::new(),
            pairs: Vec::new(),
            start: 0,
        }
    }

    /// How many outcomes it has in all.
    pub fn size(&self) -> usize {
        self.parts.next.len()
    }

    #[inline]
    pub fn outcome(&mut self, next: u32, reward: f64) {
        self.parts.next.push(next);
        self.parts.outcome_rewards.push(reward);
    }

    /// Ends a pair whose outcomes have exactly these weights. If all are 0, nature picks freely.
    pub fn end_exact(&mut self, state: u32, action: u32, weights: &[f64]) {
        let record = self.record(state, action);
        self.add_listed(record, weights, 0.0);
    }

    /// Ends a pair that has the set of an `original` pair, around these weights unless that has a law.
    ///
    /// The own rewards of its scenarios count `reward_weight` times.
    pub fn end_like(
        &mut self,
        state: u32,
        action: u32,
        original: usize,
        weights: &[f64],
        reward_weight: f64,
    ) {
        let model = self.counts.model();
        let like = &model.pairs[original];
        let mut record = self.record(state, action);
        match like.source {
            Source::Listed | Source::Open | Source::Given => {
                return self.add_listed(record, weights, self.estimates.radius(like, original));
            }
            Source::Exact => return self.add_listed(record, weights, 0.0),
            Source::Intervals => {
                let (given, intervals) = (&mut self.parts.given, &mut self.parts.intervals);
                given.resize(record.start as usize, 0.0);
                given.extend_from_slice(&model.given[like.span()]);
                intervals.resize(record.start as usize, [0.0; 2]);
                intervals.extend_from_slice(&model.intervals[like.span()]);
            }
            Source::Law => record.source_index = like.source_index,
            Source::Scenarios => {
                let weighted = |scenario: &ScenarioRecord| ScenarioRecord {
                    probabilities: scenario.probabilities.clone(),
                    reward: reward_weight * scenario.reward,
                };
                let scenarios = model.scenarios[like.source_index as usize].iter();
                record.source_index = self.parts.scenarios.len() as u32;
                self.parts.scenarios.push(scenarios.map(weighted).collect());
            }
        }
        record.source = like.source;
        self.pairs.push((record, 0.0, 0.0));
    }

    fn record(&mut self, state: u32, action: u32) -> PairRecord {
        let start = std::mem::replace(&mut self.start, self.parts.next.len());
        let rewards = &self.parts.outcome_rewards[start..];
        let (reward_kind, reward) = if rewards.iter().all(|&reward| reward == rewards[0]) {
            (RewardKind::Fixed, rewards[0])
        } else {
            (RewardKind::ByOutcome, 0.0)
        };
        PairRecord {
            state,
            action,
            start: start as u32,
            length: rewards.len() as u32,
            reward,
            source_index: 0,
            source: Source::Listed,
            reward_kind,
            order: Order::Repeating,
        }
    }

    fn add_listed(&mut self, record: PairRecord, weights: &[f64], radius: f64) {
        let total: f64 = weights.iter().sum();
        if total > 0.0 {
            self.weights.resize(record.start as usize, 0.0);
            self.weights.extend_from_slice(weights);
        }
        self.pairs.push((record, total, radius));
    }

    /// A state that was given no pair is terminal. The results are for solving only, not for observing.
    pub fn finish(
        mut self,
        states: usize,
        actions: usize,
        settings: Settings,
    ) -> (Counts, Estimates) {
        self.pairs
            .sort_unstable_by_key(|(record, ..)| (record.state, record.action));
        self.parts.pairs = self.pairs.iter().map(|pair| pair.0).collect();
        let [states, actions] = [states, actions].map(Names::numbered);
        let original = self.counts.model();
        let model = original.derive(self.parts, states, actions, settings);

        let radii = self.pairs.iter().map(|pair| pair.2).collect();
        let estimates = self.estimates.derive(&model, radii);
        let mut counts = Counts::new(model);
        counts.listed[..self.weights.len()].copy_from_slice(&self.weights);
        counts.totals = self.pairs.iter().map(|pair| pair.1).collect();
        counts.law_counts.clone_from(&self.counts.law_counts);
        counts.law_totals.clone_from(&self.counts.law_totals);
        (counts, estimates)
    }
}
