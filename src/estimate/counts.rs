//! How often each pair led to each outcome.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::doubt::{Doubt, Doubts};
use super::locate::{Located, find_pair, locate, reject};
use super::observation::{Observation, Rejection, RejectionKind};
use super::rejects::{Reject, Rejects};
use super::reward_sum::RewardSum;
use super::seen::Seen;
use super::sent::Sent;
use crate::limits;
use crate::model::{Key, Model, Names, Order, Source};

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
    /// For each position of each law: its draws, and the clear observations of all its pairs.
    pub(crate) law_counts: Vec<f64>,
    pub(crate) law_totals: Vec<f64>,
    /// Beside `law_counts`: the draws alone.
    pub(super) draws: Vec<f64>,
    /// For each pair, if any reward is learned.
    pub(crate) rewards: Vec<RewardSum>,
    pub(super) summary: Summary,
    pub(super) changed: Vec<u32>,
    pub(super) is_changed: Vec<bool>,
    /// For each pair, and then for each law's draws: the evidence that its data does not fit the model.
    pub(super) doubts: BTreeMap<u32, Doubts>,
    /// For each pair, once any observation has had an outcome or an epoch.
    sent: Vec<Sent>,
    pub(crate) rejects: Rejects,
}

/// What a policy says about the data as a whole.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Summary {
    pub observations: u64,
    pub rejected: u64,
    pub tried_pairs: usize,
    /// The observations of laws that did not say which outcome they were.
    pub unclear: u64,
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
            draws: vec![0.0; model.law_positions()],
            rewards: vec![RewardSum::default(); if_any(model.census.learned_rewards)],
            summary: Summary::default(),
            changed: Vec::new(),
            is_changed: vec![false; pairs],
            doubts: BTreeMap::new(),
            sent: Vec::new(),
            rejects: Rejects::default(),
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
    /// If it does not fit the model. It then counts as rejected. If its pair is known, the guarantee is
    /// withdrawn: the model may have left out that very event.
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
                self.refuse(observation, rejection.kind);
                Err(rejection)
            }
        }
    }

    /// Counts a refusal by the observation's count, or as one where that is itself out of range.
    pub(crate) fn reject(&mut self, count: u64) {
        self.add_rejected(Self::rejected_weight(count));
    }

    pub(super) fn add_rejected(&mut self, weight: u64) {
        self.summary.rejected = self.summary.rejected.saturating_add(weight);
    }

    pub(crate) fn rejected_weight(count: u64) -> u64 {
        if (1..=limits::COUNT).contains(&count) {
            count
        } else {
            1
        }
    }

    /// Tallies and keeps a rejected observation, and doubts the counts that it is missing from.
    #[cold]
    fn refuse(&mut self, observation: &Observation<'_>, kind: RejectionKind) {
        let (state, action) = (observation.state, observation.action);
        let (count, epoch) = (observation.count, observation.epoch);
        self.reject(count);
        // A count of 0 says that nothing happened.
        if count == 0 {
            return;
        }
        // Equal rejections are added up, which must not make the spread of their rewards unknown.
        let variance = observation.reward_variance.or((count == 1).then_some(0.0));
        let reject = Reject {
            next_state: name_of(self.model.states(), observation.next_state),
            has_bad_count: count > limits::COUNT,
            reward: observation.reward.map(f64::to_bits),
            reward_variance: variance.map(f64::to_bits),
            outcome: observation.outcome,
            epoch,
        };
        self.keep(state, action, reject, Self::rejected_weight(count));

        let doubt = match kind {
            RejectionKind::Successor => Doubt::RejectedSuccessor,
            RejectionKind::Reward => Doubt::RejectedReward,
            // The state, action and epoch are settled before the outcome, so to leave out all the
            // observations of one that the model lacks biases no other.
            RejectionKind::UnknownState
            | RejectionKind::UnknownAction
            | RejectionKind::UnknownLaw => return,
            RejectionKind::Epoch if epoch.is_some_and(|epoch| epoch != usize::MAX) => return,
            RejectionKind::Epoch | RejectionKind::Count | RejectionKind::Malformed => {
                Doubt::Skipped
            }
        };
        let pairs = match find_pair(&self.model, observation) {
            Ok(pair) => pair..pair + 1,
            Err(_) => self.pairs_named(state, action),
        };
        pairs.for_each(|pair| self.doubt(pair, doubt));
    }

    /// Takes note of an observation of which only the state and the action could be read.
    #[cfg(feature = "files")]
    pub(crate) fn lose(&mut self, state: Key<'_>, action: Key<'_>) {
        self.keep(state, action, Reject::default(), 0);
        for pair in self.pairs_named(state, action) {
            self.doubt(pair, Doubt::Skipped);
        }
    }

    fn keep(&mut self, state: Key<'_>, action: Key<'_>, reject: Reject, weight: u64) {
        let state_name = name_of(self.model.states(), state);
        let Some(name) = state_name.zip(name_of(self.model.actions(), action)) else {
            return;
        };
        // No model has an empty name, and that of an action would stand for a law's draws.
        if name.1.is_empty() {
            return;
        }
        // If an earlier rejection is not there, the later ones are of no use.
        let mut pairs = self.pairs_named(state, action);
        let was_rejected = pairs.any(|pair| self.doubts_of(pair).meets(Doubts::REJECTIONS));
        if !was_rejected || self.rejects.groups.contains_key(&name) {
            self.rejects.keep(name, reject, weight);
        }
    }

    pub(super) fn pairs_named(&self, state: Key<'_>, action: Key<'_>) -> std::ops::Range<usize> {
        let model = &self.model;
        match (model.states().find(state), model.actions().find(action)) {
            (Some(state), Some(action)) => model.pairs_with(state, action),
            _ => 0..0,
        }
    }

    /// Withdraws the guarantee on a pair's account.
    pub(crate) fn doubt(&mut self, pair: usize, doubt: Doubt) {
        self.add_doubts(pair, Doubts::of(doubt));
    }

    pub(crate) fn add_doubts(&mut self, pair: usize, doubts: Doubts) {
        self.set_doubts(pair, self.doubts_of(pair).with(doubts));
    }

    pub(crate) fn doubts_of(&self, pair: usize) -> Doubts {
        self.doubts.get(&(pair as u32)).copied().unwrap_or_default()
    }

    pub(crate) fn set_doubts(&mut self, pair: usize, doubts: Doubts) {
        match doubts.foremost() {
            Some(_) => self.doubts.insert(pair as u32, doubts),
            None => self.doubts.remove(&(pair as u32)),
        };
        let first = self.doubts.first_key_value();
        self.summary.doubt = first.and_then(|(&pair, doubts)| Some((pair, doubts.foremost()?)));
        self.summary.doubted_pairs = self.doubts.len();
    }

    /// Which optional fields a pair's observations had.
    pub(crate) fn sent_by(&self, pair: usize) -> Sent {
        match self.sent.get(pair) {
            Some(&sent) => sent,
            None if self.totals[pair] > 0.0 => Sent::PLAIN,
            None => Sent::default(),
        }
    }

    /// Must come before the observations are added.
    #[inline(always)]
    pub(super) fn note_sent(&mut self, pair: usize, sent: Sent) {
        if self.sent.is_empty() {
            if sent == Sent::PLAIN {
                return;
            }
            let pairs = 0..self.totals.len();
            self.sent = pairs.map(|pair| self.sent_by(pair)).collect();
        }
        self.sent[pair] = self.sent[pair].with(sent);
    }

    pub(crate) fn summary(&self) -> Summary {
        self.summary
    }

    #[inline]
    fn admit(&mut self, observation: &Observation<'_>) -> Result<Located, Rejection> {
        let pair = find_pair(&self.model, observation)?;
        let located = locate(&self.model, pair, observation)?;
        self.check_count(pair, observation.count)?;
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
    pub(super) fn check_count(&self, pair: usize, count: u64) -> Result<(), Rejection> {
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
        Ok(())
    }

    #[inline(always)]
    fn has_room(&self, pair: usize, count: u64) -> bool {
        let record = &self.model.pairs[pair];
        let law = match record.source {
            Source::Law => self.law_totals[record.source_index as usize],
            _ => 0.0,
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
        let pair = located.pair;
        let weight = count as f64;
        self.summary.observations = self.summary.observations.saturating_add(count);
        if located.is_draw {
            let law = self.model.pairs[pair].source_index as usize;
            return self.add_draws(law, located.outcome, weight);
        }
        if let Some(reward) = located.reward {
            let rewards = RewardSum::of(reward, located.reward_variance, weight);
            self.add_rewards(pair, &rewards);
        }
        if self.model.pairs[pair].order == Order::Repeating {
            let other_kind = if located.clear {
                Sent::NO_OUTCOME
            } else {
                Sent::OUTCOME
            };
            if self.sent_by(pair).has(other_kind) {
                self.doubt(pair, Doubt::MixedOutcomes);
            }
        }
        self.note_sent(pair, located.sent);
        self.add_outcome(pair, located.outcome, located.clear, weight);
    }

    /// Must come before their observations are added.
    #[inline(always)]
    pub(super) fn add_rewards(&mut self, pair: usize, rewards: &RewardSum) {
        if self.totals[pair] == 0.0 {
            self.rewards[pair] = *rewards;
        } else {
            self.rewards[pair].merge(rewards);
        }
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
            self.summary.unclear = self.summary.unclear.saturating_add(weight as u64);
        }
        self.summary.tried_pairs += usize::from(self.totals[pair] == 0.0);
        self.totals[pair] += weight;
        self.mark(pair);
    }

    /// Takes a pair's counts out of its row and out of its law.
    #[cfg(feature = "service")]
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
            let dropped = unclear.iter().sum::<f64>() as u64;
            self.summary.unclear = self.summary.unclear.saturating_sub(dropped);
            unclear.fill(0.0);
        }
        if let Some(sent) = self.sent.get_mut(pair) {
            *sent = Sent::default();
        }
        if let Some(rewards) = self.rewards.get_mut(pair) {
            *rewards = RewardSum::default();
        }
        self.summary.tried_pairs -= usize::from(self.totals[pair] > 0.0);
        self.totals[pair] = 0.0;
        self.mark(pair);
    }

    #[inline]
    pub(super) fn mark(&mut self, pair: usize) {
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

/// The name that a key stands for, whether the model has it or not.
fn name_of(names: &Names, key: Key<'_>) -> Option<String> {
    match key {
        Key::Name(name) => Some(name.to_owned()),
        Key::Integer(number) => Some(number.to_string()),
        Key::Index(index) => names.get(index).map(Into::into),
    }
}
