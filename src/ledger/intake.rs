//! Counting the observations of one message.
//!
//! Repeats are added up and counted together, before anything happens that could tell the
//! difference.

use super::event::Event;
use super::memo::{Known, Memo, Place};
use crate::estimate::checks::drift::Detector;
use crate::estimate::{Counts, Doubt, Forget, Located, Observation, Rejection};
use crate::format::log::step::{Step, malformed};
use crate::format::log::unreadable::Unreadable;
use crate::model::{Model, OnDrift};
use crate::wire::observations::Visitor;
use crate::wire::protobuf::{self, Elements, Raw};

/// How much of a rejected observation's text is reported.
const EXCERPT_CHARACTERS: usize = 300;
const RUN: usize = 128;

pub(super) struct Intake<'a, R> {
    pub counts: &'a mut Counts,
    pub detector: &'a mut Detector,
    /// How many drift alarms the model has raised.
    pub alarms: &'a mut u64,
    /// For this message's encoding.
    pub memo: &'a mut Memo,
    pub model: &'a Model,
    pub report: &'a mut R,
    /// How many observations it has had so far.
    pub index: usize,
    /// Whether their order is that of time. If not, they are not watched for drift.
    pub is_ordered: bool,
}

impl<R: FnMut(Event<'_>)> Intake<'_, R> {
    /// The first `skipped` observations have counted before.
    pub fn read_protobuf(&mut self, payload: &[u8], skipped: u64) {
        let mut elements = Elements::of(payload);
        let skipped = usize::try_from(skipped).unwrap_or(usize::MAX);
        self.index = elements.by_ref().take(skipped).count();
        loop {
            while self.counts.has_ample_room() && self.take_run(&mut elements) == RUN {}
            let Some(element) = elements.next() else {
                return;
            };
            match element {
                Ok(bytes) if self.repeat(bytes) => {}
                Ok(bytes) => self.read_element(bytes),
                Err(offset) => {
                    self.reject_unreadable(protobuf::unreadable_rest(payload, offset), &String::new)
                }
            }
        }
    }

    /// Takes a run of repeats that have shortcuts, and returns its length. Nearly all of a backlog
    /// passes through here.
    ///
    /// All are found before any is counted, so that no search waits for the writes of the one
    /// before.
    #[inline(never)]
    fn take_run(&mut self, elements: &mut Elements<'_>) -> usize {
        let (mut run, memo) = ([0; RUN], &*self.memo);
        let length = elements.skim(&mut run, |bytes| {
            memo.find(bytes)
                .filter(|&place| memo.shortcut(place).is_some())
        });
        let mut rest = &run[..length];
        while let Some((&place, after)) = defer_all(rest, self.memo, self.detector).split_first() {
            self.index += rest.len() - after.len() - 1;
            // With ample room it always fits.
            self.count_at_once(self.memo.known(place));
            rest = after;
        }
        self.index += rest.len();
        length
    }

    #[inline(never)]
    fn read_element(&mut self, bytes: &[u8]) {
        self.count_repeats();
        let Some(raw) = Raw::read(bytes) else {
            let rejection = malformed("not a protobuf Observation");
            return self.reject_unreadable(protobuf::unreadable(rejection, bytes), &String::new);
        };
        let [state, action, next] = raw.names;
        let count = raw.count;
        let states = self.model.states();
        let text = || {
            let shown = |name: &[u8]| format!("{:.100}", String::from_utf8_lossy(name));
            if raw.is_draw() {
                shown(raw.law)
            } else {
                raw.names.map(shown).join(", ")
            }
        };
        let (state, next) = (states.find_bytes(state), states.find_bytes(next));
        let action = self.model.actions().find_bytes(action);
        let recorded = match (state, action, next) {
            (Some(state), Some(action), Some(next)) if !raw.is_unlike => {
                self.counts.record(&Observation {
                    reward: raw.reward,
                    reward_variance: raw.reward_variance,
                    count,
                    outcome: raw.outcome,
                    epoch: raw.epoch,
                    ..Observation::new(state, action, next)
                })
            }
            _ => match raw.step() {
                Ok(step) => step.record(self.counts),
                Err(unreadable) => return self.reject_unreadable(unreadable, &text),
            },
        };
        match recorded {
            // It must raise its doubt each time, so the memo does not learn of it.
            Ok(located) if raw.is_unlike && self.is_ordered => self.watch(&located, count),
            _ => self.settle(recorded, count, bytes, &text),
        }
    }

    #[inline(always)]
    fn settle(
        &mut self,
        recorded: Result<Located, Rejection>,
        count: u64,
        bytes: &[u8],
        text: &dyn Fn() -> String,
    ) {
        match recorded {
            // The memo leads to the detector, so it must not learn of these.
            Ok(_) if !self.is_ordered => self.index += 1,
            Ok(located) => {
                self.watch(&located, count);
                // With a reward, a sum of repeats would round differently.
                let shortcut = (count == 1 && located.reward.is_none())
                    .then(|| self.detector.shortcut(self.model, &located))
                    .flatten();
                self.memo.insert(bytes, Known { located, count }, shortcut);
            }
            Err(rejection) => self.reject(rejection, count, text),
        }
    }

    #[inline(always)]
    fn watch(&mut self, located: &Located, count: u64) {
        let has_drifted = self.detector.observe(self.model, located, count, |alarm| {
            *self.alarms += 1;
            (self.report)(Event::Drift(self.model, alarm));
        });
        if has_drifted {
            self.count_repeats();
            self.react_to_drift(located);
        }
        self.index += 1;
    }

    #[cold]
    fn react_to_drift(&mut self, located: &Located) {
        let pair = located.pair;
        match self.model.settings().on_drift {
            OnDrift::Report if located.is_draw => {
                let law = self.model.pairs[pair].source_index as usize;
                self.counts.doubt(self.model.law_stream(law), Doubt::Drift);
            }
            OnDrift::Report => self.counts.doubt(pair, Doubt::Drift),
            OnDrift::Forget => {
                self.counts.forget(pair, Forget::Drifted);
                self.detector.forget(self.model, pair);
            }
        }
    }

    /// Must also end every message.
    pub fn count_repeats(&mut self) {
        self.memo
            .drain(|located, repeats| self.counts.add(located, repeats));
    }

    #[inline(never)]
    fn count_at_once(&mut self, Known { located, count }: Known) -> bool {
        // The check against the limit must then see them.
        if count > 1 || !self.counts.has_ample_room() {
            self.count_repeats();
        }
        let fits = self.counts.has_room_for(&located, count);
        if fits {
            self.counts.add(&located, count);
            self.watch(&located, count);
        }
        fits
    }

    #[cold]
    fn reject_unreadable(&mut self, unreadable: Unreadable, text: &dyn Fn() -> String) {
        unreadable.record(self.counts);
        self.reject(unreadable.rejection, unreadable.count, text);
    }

    /// Reports a rejection that the counts have tallied.
    #[cold]
    fn reject(&mut self, rejection: Rejection, count: u64, text: &dyn Fn() -> String) {
        (self.report)(Event::Rejected {
            rejection,
            index: self.index,
            count: Counts::rejected_weight(count),
            text,
        });
        self.index += 1;
    }
}

/// Watches a repeat and leaves it to be counted later, unless it needs more than that.
#[inline(always)]
fn defer(place: Place, memo: &mut Memo, detector: &mut Detector) -> bool {
    let shortcut = memo.shortcut(place);
    let can_wait = shortcut.is_some_and(|shortcut| detector.observe_again(shortcut));
    if can_wait {
        memo.defer(place);
    }
    can_wait
}

/// Returns the places from the first that cannot wait.
#[inline(never)]
fn defer_all<'a>(places: &'a [Place], memo: &mut Memo, detector: &mut Detector) -> &'a [Place] {
    let can_wait = |&&place: &&Place| defer(place, memo, detector);
    &places[places.iter().take_while(can_wait).count()..]
}

impl<R: FnMut(Event<'_>)> Visitor for Intake<'_, R> {
    #[inline(always)]
    fn repeat(&mut self, bytes: &[u8]) -> bool {
        let Some(place) = self.memo.find(bytes) else {
            return false;
        };
        if !(self.counts.has_ample_room() && defer(place, self.memo, self.detector)) {
            return self.count_at_once(self.memo.known(place));
        }
        self.index += 1;
        true
    }

    fn take(&mut self, step: Result<Step<'_>, Unreadable>, text: &str) {
        self.count_repeats();
        let excerpt = || text.chars().take(EXCERPT_CHARACTERS).collect();
        match step {
            Ok(step) => {
                let recorded = step.record(self.counts);
                self.settle(recorded, step.count, text.as_bytes(), &excerpt);
            }
            Err(unreadable) => self.reject_unreadable(unreadable, &excerpt),
        }
    }
}
