//! All that a model has learned from the log, and how one more message changes it.
//!
//! It depends on the messages alone, so a replay gives the same counts, rejections and alarms.

use std::sync::Arc;

use super::intake::{Event, Intake};
use super::memo::Memo;
use crate::estimate::drift::Detector;
use crate::estimate::{Counts, Doubt};
use crate::format::dialect::cell;
use crate::model::Model;
use crate::wire::delivery::{Control, Delivery, Kind, Position};
use crate::wire::observations;

#[derive(Debug, Clone)]
pub(crate) struct Ledger {
    pub counts: Counts,
    pub detector: Detector,
    /// Every message of the model up to here is counted, and none after.
    pub sequence: u64,
    /// A message that is kept in the log. While it is there, nothing after it has been purged.
    pub anchor: Position,
    pub alarms: u64,
    /// For JSON and for protobuf.
    memos: [Memo; 2],
}

impl Ledger {
    pub fn new(model: Arc<Model>, sequence: u64) -> Self {
        Self {
            detector: Detector::new(&model),
            counts: Counts::new(model),
            sequence,
            anchor: Position::default(),
            alarms: 0,
            memos: Default::default(),
        }
    }

    /// Returns whether the message calls for a new policy. One that is already counted is passed over.
    pub fn apply(
        &mut self,
        model: &Model,
        delivery: &Delivery,
        report: &mut impl FnMut(Event<'_>),
    ) -> bool {
        if delivery.position.sequence <= self.sequence {
            return false;
        }
        (self.sequence, self.anchor) = (delivery.position.sequence, delivery.position);
        if delivery.kind == Kind::Control {
            return serde_json::from_slice(&delivery.payload).is_ok_and(|it| self.obey(model, &it));
        }
        let mut memo = std::mem::take(&mut self.memos[delivery.kind as usize]);
        let mut intake = Intake {
            counts: &mut self.counts,
            detector: &mut self.detector,
            alarms: &mut self.alarms,
            memo: &mut memo,
            model,
            report,
            index: 0,
        };
        match delivery.kind {
            Kind::Protobuf => intake.read_protobuf(&delivery.payload),
            _ => observations::read_json(&delivery.payload, &mut intake),
        }
        intake.count_repeats();
        self.memos[delivery.kind as usize] = memo;
        true
    }

    fn obey(&mut self, model: &Model, control: &Control) -> bool {
        let Control::Forget { pair, keeps_counts } = control else {
            return false;
        };
        let pairs = match pair {
            Some((state, action)) => find_pairs(model, state, action).unwrap_or_default(),
            None => 0..model.pairs.len(),
        };
        let mut is_law_done = vec![false; model.laws.len()];
        for pair in pairs {
            let law = model
                .law_of(pair)
                .map(|_| model.pairs[pair].source_index as usize);
            if law.is_some_and(|law| std::mem::replace(&mut is_law_done[law], true)) {
                continue;
            }
            // Counts that have drifted stay in doubt for as long as they are kept.
            if *keeps_counts {
                self.counts
                    .clear_doubts(pair, |doubt| doubt != Doubt::Drift);
            } else {
                self.counts.forget(pair);
                self.detector.forget(model, pair);
            }
        }
        true
    }
}

/// The pairs of a state and an action: one, unless they differ by epoch.
pub(crate) fn find_pairs(
    model: &Model,
    state: &str,
    action: &str,
) -> Result<std::ops::Range<usize>, String> {
    let (state, action) = (
        cell::find(model.states(), "state", state)?,
        cell::find(model.actions(), "action", action)?,
    );
    Some(model.pairs_with(state, action))
        .filter(|pairs| !pairs.is_empty())
        .ok_or_else(|| "that state does not have that action".to_owned())
}
