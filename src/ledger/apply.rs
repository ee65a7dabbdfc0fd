//! All that a model has learned from the log, and how one more message changes it.
//!
//! It depends on the messages alone, so a replay gives the same counts, rejections and alarms.

use std::collections::VecDeque;

use super::edition::Edition;
use super::event::Event;
use super::files::Files;
use super::intake::Intake;
use super::memo::Memo;
use crate::estimate::checks::drift::Detector;
use crate::estimate::{Counts, Forget, law_index};
use crate::format::dialect::cell;
use crate::model::Model;
use crate::wire::delivery::{Control, Delivery, Kind, Position};
use crate::wire::observations;
use crate::wire::recent_ids::RecentIds;

#[derive(Debug, Clone)]
pub(crate) struct Ledger {
    pub edition: Edition,
    /// The editions still to come, each with the last place in the log before it. A message is read
    /// under the model that it was sent to, however late that happens.
    pub edits: VecDeque<(Position, Edition)>,
    pub counts: Counts,
    pub detector: Detector,
    /// Every message of the model up to here is counted, and none after.
    pub sequence: u64,
    /// A message that is kept in the log. While it is there, nothing after it has been purged.
    pub anchor: Position,
    pub alarms: u64,
    pub files: Files,
    pub(super) ids: RecentIds,
    /// For JSON and for protobuf.
    memos: [Memo; 2],
}

impl Ledger {
    pub fn new(edition: Edition, sequence: u64) -> Self {
        Self {
            detector: Detector::new(&edition.model),
            counts: Counts::new(edition.model.clone()),
            edition,
            edits: VecDeque::new(),
            sequence,
            anchor: Position::default(),
            alarms: 0,
            files: Files::default(),
            ids: RecentIds::default(),
            memos: Default::default(),
        }
    }

    /// Makes the changes that are still to come. For when the log has nothing more from before
    /// them.
    pub fn finish_edits(&mut self, report: &mut impl FnMut(Event<'_>)) {
        self.edit_while(|_| true, report);
    }

    fn edit_while(
        &mut self,
        is_due: impl Fn(Position) -> bool,
        report: &mut impl FnMut(Event<'_>),
    ) {
        while let Some((_, edition)) = self.edits.pop_front_if(|(after, _)| is_due(*after)) {
            let (counts, carried) = self.counts.carry_over(&edition.model);
            if carried.discarded > 0 || edition.layout != self.edition.layout {
                self.detector = Detector::new(&edition.model);
            }
            self.counts = counts;
            self.edition = edition;
            self.memos = Default::default();
            report(Event::Edited(carried));
        }
    }

    /// Returns whether the message calls for a new policy. One that is already counted is passed
    /// over.
    pub fn apply(&mut self, delivery: &Delivery, report: &mut impl FnMut(Event<'_>)) -> bool {
        if delivery.position.sequence <= self.sequence {
            return false;
        }
        // The time counts too, since a log that was made again uses its numbers again.
        let (sequence, nanoseconds) = (delivery.position.sequence, delivery.position.nanoseconds);
        let is_due = |after: Position| sequence > after.sequence || nanoseconds > after.nanoseconds;
        self.edit_while(is_due, report);
        self.sequence = sequence;
        self.anchor = delivery.position;
        // The sender of a retry waits for a policy with this sequence too.
        if self.ids.is_repeat(delivery.marks.id, nanoseconds) {
            return true;
        }

        if delivery.kind == Kind::Control {
            return serde_json::from_slice(&delivery.payload).is_ok_and(|it| self.obey(&it));
        }
        let marks = &delivery.marks;
        let skipped = match (&marks.part, delivery.kind) {
            (Some(part), Kind::Protobuf) => self.files.note(part, !marks.is_unordered),
            _ => 0,
        };
        let mut unused = None;
        let memo = match marks.is_unordered {
            true => unused.insert(Memo::default()),
            false => &mut self.memos[delivery.kind as usize],
        };
        let mut intake = Intake {
            counts: &mut self.counts,
            detector: &mut self.detector,
            alarms: &mut self.alarms,
            memo,
            model: &self.edition.model,
            report,
            index: 0,
            is_ordered: !marks.is_unordered,
        };
        match delivery.kind {
            Kind::Protobuf => intake.read_protobuf(&delivery.payload, skipped),
            _ => observations::read_json(&delivery.payload, &mut intake),
        }
        intake.count_repeats();

        true
    }

    fn obey(&mut self, control: &Control) -> bool {
        let model = &*self.edition.model;
        let (pairs, keeps_counts) = match control {
            Control::Mark => return false,
            Control::Forget { pair, keeps_counts } => {
                let pairs = match pair {
                    Some((state, action)) => find_pairs(model, state, action).unwrap_or_default(),
                    None => 0..model.pairs.len(),
                };
                (pairs, *keeps_counts)
            }
            // Any of a law's pairs stands for all of them, and for its draws.
            Control::ForgetLaw { law, keeps_counts } => {
                let first = model.find_law(law).map(|law| model.laws[law].first_pair());
                (first.map_or(0..0, |pair| pair..pair + 1), *keeps_counts)
            }
        };
        let mut is_law_done = vec![false; model.laws.len()];
        for pair in pairs {
            let law = law_index(model, pair);
            if law.is_some_and(|law| std::mem::replace(&mut is_law_done[law], true)) {
                continue;
            }
            if keeps_counts {
                self.counts.forget(pair, Forget::Doubts);
            } else {
                self.counts.forget(pair, Forget::Everything);
                self.detector.forget(model, pair);
            }
        }
        if matches!(control, Control::Forget { pair: None, .. }) && !keeps_counts {
            self.counts.rejects = Default::default();
            self.files = Files::default();
        }
        self.counts.rejects.reclaim();
        true
    }
}

/// The pairs of a state and an action: one, unless they differ by epoch.
pub(crate) fn find_pairs(
    model: &Model,
    state: &str,
    action: &str,
) -> Result<std::ops::Range<usize>, String> {
    let state = cell::find(model.states(), "state", state)?;
    let action = cell::find(model.actions(), "action", action)?;
    Some(model.pairs_with(state, action))
        .filter(|pairs| !pairs.is_empty())
        .ok_or_else(|| "that state does not have that action".to_owned())
}
