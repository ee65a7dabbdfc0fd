//! All that a model has learned from the log, and how one more message changes it.
//!
//! It depends on the messages alone, so a replay gives the same counts, rejections and alarms.

use std::sync::Arc;

use bytes::Bytes;
use serde::{Deserialize, Serialize};

use super::intake::Intake;
use super::memo::Memo;
use super::observations;
use crate::estimate::drift::{Alarm, Detector};
use crate::estimate::{Counts, Doubt, Rejection};
use crate::format::cell;
use crate::model::Model;

/// A message of the log. Its time tells it from one that took its number in a stream that was made again.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Position {
    pub sequence: u64,
    pub nanoseconds: u64,
}

#[derive(Debug, Clone)]
pub(crate) struct Delivery {
    pub position: Position,
    pub kind: Kind,
    pub payload: Bytes,
    /// The size of its subject and headers.
    pub envelope_bytes: usize,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Kind {
    Json,
    Protobuf,
    Control,
}

/// An operator's command, as it is stored in the log.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(tag = "command")]
pub(crate) enum Control {
    /// Does nothing. If it is ever gone, the log was purged.
    #[serde(rename = "mark/1")]
    Mark,
    /// With no pair, it is about all of them.
    #[serde(rename = "forget/1")]
    Forget {
        pair: Option<(String, String)>,
        keeps_counts: bool,
    },
}

/// What a message gives rise to, beside counts.
pub(crate) enum Event<'a> {
    Rejected {
        rejection: Rejection,
        index: usize,
        count: u64,
        text: &'a dyn Fn() -> String,
    },
    Drift(Alarm),
}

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
            ledger: self,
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
