//! Counts whose own model is gone, so that they can go only by their names.

use crate::estimate::counts::Counts;
use crate::estimate::doubt::Doubt;
use crate::estimate::locate::learned_reward;
use crate::estimate::observation::Observation;
use crate::estimate::reward_sum::RewardSum;
use crate::estimate::sent::Sent;

impl Counts {
    /// As [`Self::refill`], but doubts whatever a change of the model could have given another
    /// meaning.
    ///
    /// `keeps_layout` tells that every pair is known to have the successors and the law that it
    /// had.
    pub(crate) fn adopt(
        &mut self,
        pair: usize,
        observations: &[Observation<'_>],
        rewards: Option<RewardSum>,
        sent: Sent,
        keeps_layout: bool,
    ) {
        let fits = |reward| learned_reward(&self.model, pair, reward).is_ok();
        if !fits(rewards.map(|sum| sum.least)) || !fits(rewards.map(|sum| sum.greatest)) {
            return self.doubt(pair, Doubt::RejectedReward);
        }
        if !self.refill(pair, observations, rewards, sent).is_empty() {
            self.doubt(pair, Doubt::RejectedSuccessor);
        }
        let goes_by_position = self.model.law_of(pair).is_some() && !keeps_layout;
        if goes_by_position || self.model.telling_epoch(pair).is_some() {
            self.doubt(pair, Doubt::Unverified);
        }
    }
}
