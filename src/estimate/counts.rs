//! How often each pair led to each outcome.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::locate::{Located, find_pair, locate, reject};
use super::seen::Seen;
use super::{Observation, Rejection, RejectionKind};
use crate::limits;
use crate::model::{Model, Source};

/// Everything that has been observed of a model. Its size follows the transitions, not the observations.
///
/// Counts are whole numbers in `f64`, so that the solver reads them in place.
#[derive(Debug, Clone)]
pub struct Counts {
    pub(super) model: Arc<Model>,
    /// Beside the model's `next`: the observations whose outcome is clear.
    pub(crate) listed: Vec<f64>,
    /// Beside the model's `next`, once there are any: the others, at their successor's first position.
    pub(super) unclear: Vec<f64>,
    pub(crate) seen: Seen,
    /// For each pair: all its observations.
    pub(crate) totals: Vec<f64>,
    /// For each position of each law: the clear observations of all its pairs.
    pub(crate) law_counts: Vec<f64>,
    pub(crate) law_totals: Vec<f64>,
    /// For each pair, if any reward is learned.
    pub(crate) rewards: Vec<RewardSum>,
    pub(super) summary: Summary,
    pub(super) changed: Vec<u32>,
    pub(super) is_changed: Vec<bool>,
    /// For each pair: the evidence that its data does not fit the model.
    pub(super) doubts: BTreeMap<u32, Doubt>,
}

/// A sum of rewards, with what rounding lost from it kept apart.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct RewardSum {
    pub sum: f64,
    pub lost: f64,
    /// The least and the greatest that were sent. They tell whether a narrower range still holds them.
    pub least: f64,
    pub greatest: f64,
}

/// Evidence that a pair's data does not fit the model, which withdraws the guarantee.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Doubt {
    RejectedSuccessor,
    RejectedReward,
    MixedOutcomes,
    Drift,
}

/// What a policy says about the data as a whole.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Summary {
    pub observations: u64,
    pub rejected: u64,
    pub tried_pairs: usize,
    pub doubted_pairs: usize,
    /// The first of them.
    pub doubt: Option<(u32, Doubt)>,
}

impl Counts {
    /// No observations yet.
    pub fn new(model: Arc<Model>) -> Self {
        let pairs = model.pairs.len();
        let if_any = |count: usize| if count > 0 { pairs } else { 0 };
        Self {
            listed: vec![0.0; model.next.len()],
            unclear: Vec::new(),
            seen: Seen::new(if_any(model.census.open_pairs)),
            totals: vec![0.0; pairs],
            law_counts: vec![0.0; model.law_positions()],
            law_totals: vec![0.0; model.laws.len()],
            rewards: vec![RewardSum::default(); if_any(model.census.learned_rewards)],
            summary: Summary::default(),
            changed: Vec::new(),
            is_changed: vec![false; pairs],
            doubts: BTreeMap::new(),
            model,
        }
    }

    /// The model that is observed.
    pub fn model(&self) -> &Arc<Model> {
        &self.model
    }

    /// How many observations are counted.
    pub fn observations(&self) -> u64 {
        self.summary.observations
    }

    /// How many were refused.
    pub fn rejected(&self) -> u64 {
        self.summary.rejected
    }

    /// Counts an observation.
    ///
    /// # Errors
    /// If it does not fit the model. It then counts as rejected. If the fault is in the successor or
    /// the reward of a known pair, the guarantee is withdrawn: the model may have left out that very event.
    pub fn observe(&mut self, observation: &Observation<'_>) -> Result<(), Rejection> {
        self.record(observation).map(drop)
    }

    /// Counts an observation, and tells where.
    #[inline]
    pub(crate) fn record(&mut self, observation: &Observation<'_>) -> Result<Located, Rejection> {
        match self.admit(observation) {
            Ok(located) => {
                self.add(&located, observation.count);
                Ok(located)
            }
            Err(rejection) => {
                self.reject(observation.count);
                Err(rejection)
            }
        }
    }

    /// Counts a refusal by the observation's count, or as one where that is itself out of range.
    pub(crate) fn reject(&mut self, count: u64) {
        self.summary.rejected = self
            .summary
            .rejected
            .saturating_add(Self::rejected_weight(count));
    }

    pub(crate) fn rejected_weight(count: u64) -> u64 {
        if (1..=limits::COUNT).contains(&count) {
            count
        } else {
            1
        }
    }

    /// Withdraws the guarantee on a pair's account.
    pub(crate) fn doubt(&mut self, pair: usize, doubt: Doubt) {
        // A drift outlasts the other doubts, so it must not hide behind one.
        let held = self.doubts.entry(pair as u32).or_insert(doubt);
        *held = if doubt == Doubt::Drift { doubt } else { *held };
        self.summarise_doubts();
    }

    /// Drops all that was learned of a pair, and its doubt. A law is forgotten whole, with all its pairs.
    #[cfg(feature = "files")]
    pub(crate) fn forget(&mut self, pair: usize) {
        let (model, alone) = (Arc::clone(&self.model), [pair as u32]);
        for &pair in model.law_of(pair).map_or(&alone[..], |law| &law.pairs) {
            let forgotten = self.totals[pair as usize] as u64;
            self.summary.observations = self.summary.observations.saturating_sub(forgotten);
            self.clear(pair as usize);
            self.doubts.remove(&pair);
        }
        self.summarise_doubts();
    }

    pub(crate) fn summary(&self) -> Summary {
        self.summary
    }

    pub(super) fn summarise_doubts(&mut self) {
        self.summary.doubted_pairs = self.doubts.len();
        self.summary.doubt = self
            .doubts
            .first_key_value()
            .map(|(&pair, &doubt)| (pair, doubt));
    }

    #[inline]
    fn admit(&mut self, observation: &Observation<'_>) -> Result<Located, Rejection> {
        let pair = find_pair(&self.model, observation)?;
        let located = locate(&self.model, pair, observation).inspect_err(|rejection| {
            let is_reward = rejection.kind == RejectionKind::Reward;
            self.doubt(
                pair,
                if is_reward {
                    Doubt::RejectedReward
                } else {
                    Doubt::RejectedSuccessor
                },
            );
        })?;
        let count = observation.count;
        if !(1..=limits::COUNT).contains(&count) {
            reject!(
                Count,
                "count is {count}; it must be a whole number from 1 to {}",
                limits::COUNT
            );
        }
        if !self.has_room(pair, count) {
            reject!(
                Count,
                "{}: it would pass the limit of {} observations",
                self.model.describe_pair(pair),
                limits::COUNT
            );
        }
        if self.model.pairs[pair].source == Source::Open && self.seen.is_full() {
            reject!(
                Count,
                "the model has reached the limit of {} transitions",
                limits::TRANSITIONS
            );
        }
        Ok(located)
    }

    #[inline(always)]
    fn has_room(&self, pair: usize, count: u64) -> bool {
        let record = &self.model.pairs[pair];
        let law = if record.source == Source::Law {
            self.law_totals[record.source_index as usize]
        } else {
            0.0
        };
        let most = (limits::COUNT - count) as f64;
        self.totals[pair] <= most && law <= most
    }

    /// Whether every limit is so far off that no message of single observations can reach it.
    #[cfg(feature = "service")]
    #[inline(always)]
    pub(crate) fn has_ample_room(&self) -> bool {
        self.summary.observations < limits::COUNT / 2 && self.seen.room() < limits::TRANSITIONS / 2
    }

    /// Whether an observation that was accepted before would still be.
    #[cfg(feature = "service")]
    #[inline(always)]
    pub(crate) fn has_room_for(&self, located: &Located, count: u64) -> bool {
        self.has_room(located.pair, count) && !self.seen.is_full()
    }

    /// Counts an observation for which there is room.
    #[inline(always)]
    pub(crate) fn add(&mut self, located: &Located, count: u64) {
        let (pair, weight) = (located.pair, count as f64);
        if let Some(reward) = located.reward {
            self.rewards[pair].add(reward, weight, self.totals[pair] == 0.0);
        }
        if self.model.pairs[pair].order == crate::model::Order::Repeating {
            let others = if located.clear {
                &self.unclear
            } else {
                &self.listed
            };
            if others
                .get(self.model.pairs[pair].span())
                .is_some_and(|row| row.iter().any(|&it| it > 0.0))
            {
                self.doubt(pair, Doubt::MixedOutcomes);
            }
        }
        self.add_outcome(pair, located.outcome, located.clear, weight);
        self.summary.observations = self.summary.observations.saturating_add(count);
    }

    #[inline(always)]
    pub(super) fn add_outcome(&mut self, pair: usize, outcome: usize, clear: bool, weight: f64) {
        let record = &self.model.pairs[pair];
        if record.source == Source::Open {
            self.seen.add(pair, outcome as u32, weight);
        } else if clear {
            self.listed[record.start as usize + outcome] += weight;
            if record.source == Source::Law {
                let law = record.source_index as usize;
                self.law_counts[self.model.laws[law].span.start + outcome] += weight;
                self.law_totals[law] += weight;
            }
        } else {
            self.unclear.resize(self.listed.len(), 0.0);
            self.unclear[record.start as usize + outcome] += weight;
        }
        self.summary.tried_pairs += usize::from(self.totals[pair] == 0.0);
        self.totals[pair] += weight;
        self.mark(pair);
    }

    /// Takes a pair's counts out of its row and out of its law.
    #[cfg(feature = "files")]
    pub(super) fn clear(&mut self, pair: usize) {
        let record = &self.model.pairs[pair];
        if record.source == Source::Open {
            self.seen.clear(pair);
        } else if record.source == Source::Law {
            let law = record.source_index as usize;
            let shared = &mut self.law_counts[self.model.laws[law].span.clone()];
            for (shared, own) in shared.iter_mut().zip(&self.listed[record.span()]) {
                *shared -= own;
                self.law_totals[law] -= own;
            }
        }
        self.listed[record.span()].fill(0.0);
        if let Some(unclear) = self.unclear.get_mut(record.span()) {
            unclear.fill(0.0);
        }
        if let Some(rewards) = self.rewards.get_mut(pair) {
            *rewards = RewardSum::default();
        }
        self.summary.tried_pairs -= usize::from(self.totals[pair] > 0.0);
        self.totals[pair] = 0.0;
        self.mark(pair);
    }

    #[inline]
    fn mark(&mut self, pair: usize) {
        if !std::mem::replace(&mut self.is_changed[pair], true) {
            self.changed.push(pair as u32);
        }
    }

    /// The pairs that changed since the last call.
    pub(crate) fn take_changed(&mut self) -> Vec<u32> {
        for &pair in &self.changed {
            self.is_changed[pair as usize] = false;
        }
        std::mem::take(&mut self.changed)
    }
}

impl RewardSum {
    #[inline]
    fn add(&mut self, reward: f64, weight: f64, is_first: bool) {
        // Knuth's two-sum: a plain sum of 10^12 terms could be wrong in its fifth digit.
        let term = reward * weight;
        let sum = self.sum + term;
        let taken = sum - self.sum;
        self.lost += (self.sum - (sum - taken)) + (term - taken);
        self.sum = sum;
        self.least = if is_first {
            reward
        } else {
            self.least.min(reward)
        };
        self.greatest = if is_first {
            reward
        } else {
            self.greatest.max(reward)
        };
    }

    /// The mean over `count` observations, at least one.
    pub fn mean(&self, count: f64) -> f64 {
        ((self.sum + self.lost) / count)
            .max(self.least)
            .min(self.greatest)
    }
}
