//! What becomes of one pair's counts under a changed model.

use super::edit::Edit;
use crate::estimate::counts::Counts;
use crate::estimate::doubt::Doubt;
use crate::estimate::locate::{find_outcome, learned_reward};
use crate::estimate::observation::Observation;
use crate::estimate::rows::Cell;
use crate::estimate::sent::Sent;
use crate::model::{Key, Order, RewardKind, Source};

/// Why the new model would not give the same counts again.
pub(super) struct Objection {
    pub reason: String,
    /// Present if the counts are evidence against the new model.
    pub doubt: Option<Doubt>,
    /// Whether it arose from an outcome that was seen, and not from the two models alone.
    pub is_by_outcome: bool,
}

impl Objection {
    pub fn new(reason: impl Into<String>, doubt: Option<Doubt>) -> Self {
        Self {
            reason: reason.into(),
            doubt,
            is_by_outcome: false,
        }
    }
}

/// The counts that go to a new pair.
pub(super) struct Plan {
    pub heir: usize,
    pub observations: Vec<Observation<'static>>,
    pub sent: Sent,
    /// Those that leave the rest of the counts their meaning.
    pub objections: Vec<Objection>,
}

impl Plan {
    /// Fails if none of the pair's counts can be kept.
    pub fn new(edit: &Edit<'_>, counts: &Counts, pair: usize) -> Result<Self, Objection> {
        let sent = counts.sent_by(pair);
        let heir = edit.heir(pair, sent);
        let heir = heir.map_err(|reason| Objection::new(reason, None))?;
        let mut plan = Self {
            heir,
            observations: Vec::new(),
            sent,
            objections: Vec::new(),
        };
        plan.check_rewards(edit, counts, pair)?;
        for cell in counts.cells(pair) {
            plan.add(edit, pair, cell).map_err(|objection| Objection {
                is_by_outcome: true,
                ..objection
            })?;
        }
        // A sum of rewards cannot be split by successor.
        let learns_reward = edit.new.pairs[heir].reward_kind == RewardKind::Learned;
        let mut objections = plan.objections.iter();
        match objections.position(|objection| objection.doubt.is_some()) {
            Some(index) if learns_reward => Err(plan.objections.swap_remove(index)),
            _ => Ok(plan),
        }
    }

    fn check_rewards(
        &self,
        edit: &Edit<'_>,
        counts: &Counts,
        pair: usize,
    ) -> Result<(), Objection> {
        if edit.new.pairs[self.heir].reward_kind != RewardKind::Learned {
            return Ok(());
        }
        let Some(rewards) = counts.learned_reward(pair) else {
            let reason = "its reward was declared, so none were kept to learn it from";
            return Err(Objection::new(reason, None));
        };
        let (least, greatest) = (rewards.least, rewards.greatest);
        let fits = |reward| learned_reward(edit.new, self.heir, Some(reward)).is_ok();
        if fits(least) && fits(greatest) {
            return Ok(());
        }
        let reason = format!("its rewards ran from {least} to {greatest}, outside reward_range");
        Err(Objection::new(reason, Some(Doubt::RejectedReward)))
    }

    fn add(&mut self, edit: &Edit<'_>, pair: usize, cell: Cell) -> Result<(), Objection> {
        let record = &edit.old.pairs[pair];
        let position = cell.outcome as usize;
        let successor = cell.successor(edit.old, pair);
        let name = || Key::Name(&edit.old.states().name(successor as usize)).to_string();
        // Where next repeats a state, the cell shows whether its observations gave their outcome.
        let sent = self.sent;
        let (some_told, some_did_not) = match record.order {
            Order::Repeating => (cell.clear, !cell.clear),
            _ => (sent.has(Sent::OUTCOME), sent.has(Sent::NO_OUTCOME)),
        };
        // Only the successor, the outcome and the count are read.
        let step = |next_state: u32| Observation::new(0, 0, next_state as usize).count(cell.count);

        // An outcome is a draw of the law, wherever a grown model now lets it lead.
        if !some_did_not
            && edit.shares_positions(pair, self.heir)
            && let Some(&next_state) = edit.new.successors(self.heir).get(position)
        {
            self.observations.push(step(next_state).outcome(position));
            return Ok(());
        }
        if edit.splits(pair, self.heir, successor) && some_did_not {
            let reason = format!(
                "its steps to {} gave no outcome, and the new model tells them apart",
                name()
            );
            return Err(Objection::new(reason, None));
        }

        // All else goes by the name of the successor.
        let is_possible =
            |observation: &Observation<'_>| find_outcome(edit.new, self.heir, observation).is_ok();
        let Some(by_name) = edit.state(successor).map(step).filter(is_possible) else {
            let reason = format!("{} was seen, but is not a possible successor", name());
            self.objections
                .push(Objection::new(reason, Some(Doubt::RejectedSuccessor)));
            return Ok(());
        };
        let by_position = by_name.outcome(position);
        let heir = &edit.new.pairs[self.heir];
        if !some_told {
            self.observations.push(by_name);
        } else if !is_possible(&by_position) {
            let reason = format!(
                "its observations gave {} as outcome {position}, which it no longer is",
                name()
            );
            if heir.source == Source::Law || edit.splits(pair, self.heir, successor) {
                return Err(Objection::new(reason, None));
            }
            // The counts hold by name, but the same observations would now be rejected.
            self.objections.push(Objection::new(reason, None));
            self.observations.push(by_name);
        } else if some_did_not && heir.order == Order::Repeating {
            let reason = "only some of its observations gave their outcome, which now matters";
            return Err(Objection::new(reason, None));
        } else {
            self.observations.push(by_position);
        }
        Ok(())
    }
}
