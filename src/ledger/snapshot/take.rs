//! From a ledger to a snapshot.

use super::stored::{Origin, Row, Snapshot, StoredLaw, StoredNames};
use crate::estimate::{Counts, Doubts};
use crate::ledger::apply::Ledger;

impl Snapshot {
    /// `version` is that of the last policy.
    pub fn new(ledger: &Ledger, version: u64) -> Self {
        let edition = &ledger.edition;
        let counts = &ledger.counts;
        let model = counts.model();
        let mut cells = Vec::new();
        let is_worth_a_row = |&pair: &usize| {
            counts.totals[pair] > 0.0 || counts.doubts_of(pair) != Doubts::default()
        };
        let pairs = (0..model.pairs.len()).filter(is_worth_a_row);
        let rows = pairs.map(|pair| row(counts, pair, &mut cells)).collect();
        let laws = (0..model.laws.len()).filter_map(|index| law(counts, index));
        Self {
            origin: Origin {
                definition: edition.digest.clone(),
                version,
                edition: edition.number,
            },
            sequence: ledger.sequence,
            anchor: ledger.anchor,
            rejected: counts.rejected(),
            alarms: ledger.alarms,
            states: StoredNames::new(model.states()),
            actions: StoredNames::new(model.actions()),
            rows,
            cells,
            laws: laws.collect(),
            layout: edition.layout,
            watches: ledger.detector.watches().iter().map(Into::into).collect(),
            rejects: counts.rejects.clone(),
            files: ledger.files.0.clone(),
            ids: ledger.ids.to_stored(),
        }
    }
}

/// Adds the row's cells to the others.
fn row(counts: &Counts, pair: usize, cells: &mut Vec<(u32, Option<u32>, u64)>) -> Row {
    let model = counts.model();
    let record = &model.pairs[pair];
    let before = cells.len();
    cells.extend(counts.cells(pair).map(|cell| {
        let outcome = cell.telling_outcome(model, pair);
        (cell.successor(model, pair), outcome, cell.count)
    }));
    let rewards = counts.learned_reward(pair);
    Row {
        state: record.state,
        action: record.action,
        epoch: model.telling_epoch(pair).map(|epoch| epoch as u32),
        cells: (cells.len() - before) as u32,
        reward: rewards.map(|sum| [sum.sum, sum.lost, sum.least, sum.greatest]),
        spread: rewards.map(|sum| [sum.spread.count, sum.spread.mean, sum.spread.squares]),
        doubts: counts.doubts_of(pair).0,
        sent: Some(counts.sent_by(pair).0),
    }
}

/// None if there is nothing to keep.
fn law(counts: &Counts, index: usize) -> Option<StoredLaw> {
    let model = counts.model();
    let draws = counts.draws_of(index);
    let draws = draws.map(|(outcome, count)| (outcome as u32, count));
    let law = StoredLaw {
        name: model.laws[index].name.clone()?,
        draws: draws.collect(),
        doubts: counts.doubts_of(model.law_stream(index)).0,
    };
    (!law.draws.is_empty() || law.doubts != 0).then_some(law)
}
