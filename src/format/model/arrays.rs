//! A model's pairs as arrays.

use crate::model::{ModelBuilder, ModelError, Pair, require};

/// Pairs by their indices. An array that does not apply is empty.
#[derive(Debug, Default, PartialEq)]
pub struct Pairs {
    /// For each pair.
    pub states: Vec<i32>,
    /// For each pair.
    pub actions: Vec<i32>,
    /// For each pair: its only epoch, or -1.
    pub epochs: Vec<i32>,
    /// For each pair: its place among the laws' names, or -1.
    pub laws: Vec<i32>,
    /// Each law's name, and whether it is ordered.
    pub law_names: Vec<(String, bool)>,
    /// Where each pair's successors start, and where the last one's end.
    pub starts: Vec<i64>,
    /// The successors of all pairs.
    pub next: Vec<i32>,
    /// For each pair. NaN is a reward that is learned.
    pub rewards: Vec<f64>,
    /// For each successor, in place of `rewards`. NaN is a reward that is learned.
    pub outcome_rewards: Vec<f64>,
    /// For each successor.
    pub probabilities: Vec<f64>,
    /// For each successor: the least probability, and then the greatest.
    pub intervals: Vec<f64>,
}

impl Pairs {
    pub(super) fn declare(&self, builder: &mut ModelBuilder) -> Result<(), ModelError> {
        let count = self.states.len();
        require!(
            self.actions.len() == count && self.starts.len() == count + 1,
            "the arrays of the pairs differ in length"
        );
        if !self.probabilities.is_empty() {
            builder.reserve(self.next.len());
        }
        let (intervals, _) = self.intervals.as_chunks::<2>();
        let mut next = Vec::new();
        for index in 0..count {
            let span = self.starts[index] as usize..self.starts[index + 1] as usize;
            let listed = self.next.get(span.clone());
            let listed = listed
                .ok_or_else(|| ModelError::new("the successors of the pairs are out of order"))?;
            next.clear();
            next.extend(listed.iter().map(|&state| state as usize));

            let (state, action) = (self.states[index], self.actions[index]);
            let mut pair = Pair::new(state as usize, action as usize).next(&next);
            let is_known = |reward: &f64| !reward.is_nan();
            if let Some(reward) = self.rewards.get(index).copied().filter(is_known) {
                pair = pair.reward(reward);
            }
            let rewards = self.outcome_rewards.get(span.clone());
            if let Some(rewards) = rewards.filter(|it| it.first().is_some_and(is_known)) {
                pair = pair.rewards(rewards);
            }
            if let Some(probabilities) = self.probabilities.get(span.clone()) {
                pair = pair.probabilities(probabilities);
            }
            if let Some(intervals) = intervals.get(span) {
                pair = pair.intervals(intervals);
            }
            let law = self.laws.get(index);
            if let Some((name, _)) = law.and_then(|&law| self.law_names.get(law as usize)) {
                pair = pair.law(name);
            }
            let epoch = self.epochs.get(index);
            let epoch = epoch.and_then(|&epoch| usize::try_from(epoch).ok());
            if epoch.is_some() {
                pair = pair.epochs(epoch.as_slice());
            }
            builder.pair(pair)?;
        }
        for (name, _) in self.law_names.iter().filter(|(_, is_ordered)| *is_ordered) {
            builder.ordered(name)?;
        }
        Ok(())
    }
}
