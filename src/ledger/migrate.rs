//! From a snapshot to a ledger, under the same model or a changed one.

use std::borrow::Cow;
use std::sync::Arc;

use super::apply::Ledger;
use super::snapshot::{DOUBTS, Row, Snapshot, StoredNames, layout_of};
use crate::estimate::{Counts, Doubt, Observation, RewardSum};
use crate::model::{Key, Model, Names, Order, RewardKind};
use crate::wire::delivery::Position;

/// The observations that a changed model has no place for.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(crate) struct Discarded {
    pub observations: u64,
    /// Why, for the first of them.
    pub reason: Option<String>,
}

impl StoredNames {
    fn name(&self, index: u32) -> Cow<'_, str> {
        match self {
            Self::Numbered(_) => index.to_string().into(),
            Self::Listed(names) => names.get(index as usize).map_or("", String::as_str).into(),
        }
    }

    /// Where a stored name is among the model's.
    fn find(&self, index: u32, names: &Names, what: &str) -> Result<usize, String> {
        let found = match self {
            Self::Numbered(_) => names.find(Key::Integer(index.into())),
            Self::Listed(_) => names.find(&*self.name(index)),
        };
        found.ok_or_else(|| format!("it has no {what} {}", Key::Name(&self.name(index))))
    }
}

impl Snapshot {
    /// `definition` is the digest of the model's definition.
    pub fn open(&self, model: &Arc<Model>, definition: &str) -> (Ledger, Discarded) {
        let (mut ledger, mut discarded) = (
            Ledger::new(model.clone(), self.sequence),
            Discarded::default(),
        );
        (ledger.anchor, ledger.alarms) = (
            Position {
                sequence: self.anchor.0,
                nanoseconds: self.anchor.1,
            },
            self.alarms,
        );
        let (mut rest, mut doubts) = (&self.cells[..], Vec::new());
        for row in &self.rows {
            let cells = rest.split_off(..row.cells as usize).unwrap_or_default();
            let mut discard = |count: u64, reason: String| {
                discarded.observations = discarded.observations.saturating_add(count);
                discarded.reason.get_or_insert(reason);
            };
            match self.pair_of(model, row) {
                Ok(pair) => {
                    self.load_row(&mut ledger.counts, pair, row, cells, &mut discard);
                    doubts.extend(
                        row.doubt
                            .and_then(|it| DOUBTS.get(it as usize))
                            .map(|&doubt| (pair, doubt)),
                    );
                }
                Err(reason) => cells
                    .iter()
                    .for_each(|cell| discard(cell.2, reason.clone())),
            }
        }
        // A change of the model answers a rejection, but not a drift.
        let is_same = self.origin.definition == definition;
        ledger.counts.restore_summary(
            self.rejected,
            doubts
                .into_iter()
                .filter(|&(_, it)| is_same || it == Doubt::Drift),
        );
        if self.layout == layout_of(model) && discarded.observations == 0 {
            self.watches
                .iter()
                .for_each(|watch| ledger.detector.restore(model, watch.into()));
        }
        (ledger, discarded)
    }

    fn pair_of(&self, model: &Model, row: &Row) -> Result<usize, String> {
        let state = self.states.find(row.state, model.states(), "state")?;
        let action = self.actions.find(row.action, model.actions(), "action")?;
        let probe = Observation {
            epoch: row.epoch.map(|epoch| epoch as usize),
            ..Observation::new(state, action, state)
        };
        let pair =
            crate::estimate::find_pair(model, &probe).map_err(|rejection| rejection.reason)?;
        let [least, greatest] = model.reward_range();
        match row.reward {
            _ if model.pairs[pair].reward_kind != RewardKind::Learned || row.cells == 0 => Ok(pair),
            Some([.., low, high]) if least <= low && high <= greatest => Ok(pair),
            Some([.., low, high]) => Err(format!(
                "{}: its rewards ran from {low} to {high}, outside reward_range",
                model.describe_pair(pair)
            )),
            None => Err(format!(
                "{}: its reward was declared, so none were kept to learn it from",
                model.describe_pair(pair)
            )),
        }
    }

    fn load_row(
        &self,
        counts: &mut Counts,
        pair: usize,
        row: &Row,
        cells: &[(u32, Option<u32>, u64)],
        discard: &mut impl FnMut(u64, String),
    ) {
        let model = counts.model().clone();
        let (record, total) = (
            &model.pairs[pair],
            cells.iter().map(|cell| cell.2 as f64).sum::<f64>(),
        );
        let sum = row.reward.map(|[sum, lost, least, greatest]| RewardSum {
            sum,
            lost,
            least,
            greatest,
        });
        let (reward, was_empty) = (sum.map(|sum| sum.mean(total)), counts.totals[pair] == 0.0);
        for &(next, outcome, count) in cells {
            let recorded = self
                .states
                .find(next, model.states(), "state")
                .and_then(|next| {
                    let step =
                        Observation::new(record.state as usize, record.action as usize, next);
                    let outcome = outcome
                        .filter(|_| record.order == Order::Repeating)
                        .map(|outcome| outcome as usize);
                    let observation = Observation {
                        reward,
                        count,
                        outcome,
                        epoch: model.telling_epoch(pair),
                        ..step
                    };
                    counts
                        .observe(&observation)
                        .map_err(|rejection| rejection.reason)
                });
            recorded.unwrap_or_else(|reason| discard(count, reason));
        }
        // Adding the mean again would round differently, and would lose the extremes.
        if let (Some(sum), Some(now)) = (sum, counts.learned_reward(pair)) {
            let (least, greatest) = (sum.least.min(now.least), sum.greatest.max(now.greatest));
            counts.rewards[pair] = if was_empty && counts.totals[pair] == total {
                sum
            } else {
                RewardSum {
                    least,
                    greatest,
                    ..now
                }
            };
        }
    }
}
