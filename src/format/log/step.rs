//! An observation as it was written, before any model has seen it.

use std::borrow::Cow;

use crate::estimate::{Counts, Located, Observation, Rejection, RejectionKind};
use crate::format::dialect::cell::{self, DecimalMark};

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Step<'a> {
    pub state: Cow<'a, str>,
    pub action: Cow<'a, str>,
    pub next_state: Cow<'a, str>,
    pub reward: Option<f64>,
    pub count: u64,
    /// Whether the count was written, as in a file of totals.
    pub has_count: bool,
    pub outcome: Option<usize>,
    pub epoch: Option<usize>,
    pub done: bool,
    /// Fields that could not be read. Each holds a value that a model refuses, if it needs the field at all.
    pub faults: Vec<Rejection>,
}

/// The optional fields as text. An absent one is empty.
pub(crate) struct Extras<'a> {
    pub reward: &'a str,
    pub count: &'a str,
    pub outcome: &'a str,
    pub epoch: &'a str,
}

pub(crate) fn malformed(reason: impl std::fmt::Display) -> Rejection {
    Rejection::new(RejectionKind::Malformed, format_args!("{reason}"))
}

impl<'a> Step<'a> {
    #[inline]
    pub(crate) fn new(
        [state, action, next_state]: [Cow<'a, str>; 3],
        extras: &Extras<'_>,
        mark: DecimalMark,
    ) -> Self {
        let mut faults = Vec::new();
        let mut note =
            |kind: RejectionKind, reason: String| faults.push(Rejection { kind, reason });
        let reward = if extras.reward.is_empty() {
            Ok(None)
        } else {
            cell::number("reward", extras.reward, mark)
        };
        let reward = reward.unwrap_or_else(|reason| {
            note(RejectionKind::Reward, reason);
            Some(f64::NAN)
        });
        let mut whole = |what: &str, text: &str, kind: RejectionKind| {
            cell::whole(what, text, mark).unwrap_or_else(|reason| {
                note(kind, reason);
                Some(u64::MAX)
            })
        };
        let position = |number: u64| usize::try_from(number).unwrap_or(usize::MAX);
        let count = whole("count", extras.count, RejectionKind::Count).unwrap_or(1);
        let outcome = whole("outcome", extras.outcome, RejectionKind::Successor).map(position);
        let epoch = whole("epoch", extras.epoch, RejectionKind::Epoch).map(position);
        Self {
            state,
            action,
            next_state,
            reward,
            count,
            has_count: !extras.count.is_empty(),
            outcome,
            epoch,
            done: false,
            faults,
        }
    }

    /// Counts it, or counts its rejection.
    #[inline]
    pub fn record(&self, counts: &mut Counts) -> Result<Located, Rejection> {
        let (states, actions) = (counts.model().states(), counts.model().actions());
        let (state, action) = (
            cell::key(states, &self.state),
            cell::key(actions, &self.action),
        );
        let step = Observation::new(state, action, cell::key(states, &self.next_state));
        let observation = Observation {
            reward: self.reward,
            count: self.count,
            outcome: self.outcome,
            epoch: self.epoch,
            ..step
        };
        counts
            .record(&observation)
            .map_err(|rejection| self.fault(rejection.kind).cloned().unwrap_or(rejection))
    }

    pub fn fault(&self, kind: RejectionKind) -> Option<&Rejection> {
        self.faults.iter().find(|fault| fault.kind == kind)
    }
}
