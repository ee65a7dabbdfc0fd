//! From a snapshot to a ledger.

use super::stored::{Row, Snapshot, StoredLaw, StoredNames};
use crate::estimate::{Counts, Doubt, Doubts, Observation, RewardSum, Sent, Spread, find_pair};
use crate::ledger::apply::Ledger;
use crate::ledger::edition::Edition;
use crate::model::{Key, Model, Names, Order};
use crate::wire::recent_ids::RecentIds;

type StoredCell = (u32, Option<u32>, u64);

impl StoredNames {
    /// Where a stored name is among a model's.
    fn find(&self, index: u32, names: &Names) -> Option<usize> {
        match self {
            Self::Numbered(_) => names.find(Key::Integer(index.into())),
            Self::Listed(listed) => names.find(&**listed.get(index as usize)?),
        }
    }
}

impl Snapshot {
    /// The edition is the snapshot's own, unless that one is gone. The counts then go by their
    /// names, in doubt where names are not enough.
    pub fn open(&self, edition: &Edition) -> Ledger {
        let model = &*edition.model;
        let is_own = self.origin.definition == edition.digest;
        let keeps_layout = self.layout == edition.layout;
        let mut ledger = Ledger::new(edition.clone(), self.sequence);
        ledger.anchor = self.anchor;
        ledger.alarms = self.alarms;
        ledger.files.0 = self.files.clone();
        ledger.ids = RecentIds::from_stored(&self.ids);
        if keeps_layout {
            for watch in &self.watches {
                ledger.detector.restore(model, watch.into());
            }
        }

        let counts = &mut ledger.counts;
        counts.set_rejected(self.rejected);
        if is_own {
            counts.rejects = self.rejects.clone();
        }
        let mut rest = &self.cells[..];
        for row in &self.rows {
            let cells = rest.split_off(..row.cells as usize).unwrap_or_default();
            let Some(pair) = self.pair_of(model, row) else {
                continue;
            };
            counts.add_doubts(pair, Doubts(row.doubts));
            let observation = |cell| self.observation(model, cell);
            let observations: Vec<_> = cells.iter().map(observation).collect();
            let rewards = rewards(row);
            let sent = row.sent.filter(|_| is_own);
            let sent = sent.map_or_else(|| assume_sent(counts, pair, cells), Sent);
            if is_own {
                counts.refill(pair, &observations, rewards, sent);
            } else if !cells.is_empty() {
                counts.adopt(pair, &observations, rewards, sent, keeps_layout);
            }
        }
        self.laws.iter().for_each(|law| open_law(counts, law));
        ledger
    }

    fn pair_of(&self, model: &Model, row: &Row) -> Option<usize> {
        let state = self.states.find(row.state, model.states())?;
        let action = self.actions.find(row.action, model.actions())?;
        let epoch = row.epoch.map(|epoch| epoch as usize);
        let step = Observation::new(state, action, state);
        find_pair(model, &Observation { epoch, ..step }).ok()
    }

    fn observation(&self, model: &Model, cell: &StoredCell) -> Observation<'static> {
        let (next, outcome, count) = *cell;
        let next_state = self.states.find(next, model.states()).unwrap_or(usize::MAX);
        let outcome = outcome.map(|outcome| outcome as usize);
        Observation {
            outcome,
            count,
            ..Observation::new(0, 0, next_state)
        }
    }
}

fn rewards(row: &Row) -> Option<RewardSum> {
    let [sum, lost, least, greatest] = row.reward?;
    let [count, mean, squares] = row.spread.unwrap_or_default();
    let spread = Spread {
        count,
        mean,
        squares,
    };
    Some(RewardSum {
        sum,
        lost,
        least,
        greatest,
        spread,
    })
}

fn open_law(counts: &mut Counts, law: &StoredLaw) {
    let Some(index) = counts.model().find_law(&law.name) else {
        return;
    };
    let stream = counts.model().law_stream(index);
    counts.set_doubts(stream, Doubts(law.doubts));
    let draws = law.draws.iter();
    let draws = draws.map(|&(outcome, count)| (outcome as usize, count));
    if !counts.refill_draws(&law.name, draws) {
        counts.doubt(stream, Doubt::RejectedOutcome);
    }
}

/// Where it was not kept which fields were sent: every way in which these counts could have come
/// about.
fn assume_sent(counts: &Counts, pair: usize, cells: &[StoredCell]) -> Sent {
    let model = counts.model();
    let record = &model.pairs[pair];
    let of_cell = |cell: &StoredCell| match cell.1 {
        _ if model.law_of(pair).is_none() => Sent::NO_OUTCOME,
        _ if record.order != Order::Repeating => Sent::OUTCOME.with(Sent::NO_OUTCOME),
        Some(_) => Sent::OUTCOME,
        None => Sent::NO_OUTCOME,
    };
    let namesakes = model.pairs_with(record.state as usize, record.action as usize);
    let epochs = if namesakes.len() == 1 {
        Sent::EPOCH.with(Sent::NO_EPOCH)
    } else {
        Sent::EPOCH
    };
    let by_cell = cells.iter().map(|cell| of_cell(cell).with(epochs));
    by_cell.fold(Sent::default(), Sent::with)
}
