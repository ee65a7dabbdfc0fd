//! An observation as it was written, before any model has seen it.

use std::borrow::Cow;

use crate::diagnostics::Wording;
use crate::estimate::{Counts, Doubt, Draw, Located, Observation, Rejection, RejectionKind};
use crate::format::dialect::cell::{self, DecimalMark};
use crate::format::dialect::ends::End;
use crate::format::dialect::listing::pair_named;
use crate::format::dialect::number::Misread;
use crate::format::dialect::rows::Cell;
use crate::model::Model;

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Step<'a> {
    /// Present for a draw of a law, which has an outcome, and no state, action or successor.
    pub law: Option<Cow<'a, str>>,
    pub state: Cow<'a, str>,
    pub action: Cow<'a, str>,
    pub next_state: Cow<'a, str>,
    pub reward: Option<f64>,
    pub reward_variance: Option<f64>,
    pub count: u64,
    /// Whether the count was written, as in a file of totals.
    pub has_count: bool,
    pub outcome: Option<usize>,
    pub epoch: Option<usize>,
    pub end: End,
    /// Whether it comes from a panel whose steps may not all follow one law.
    pub is_unlike: bool,
    /// Fields that could not be read. Each holds a value that a model refuses, if it needs the
    /// field at all.
    pub faults: Vec<(RejectionKind, Misread)>,
}

/// The optional fields. An absent one is empty.
#[derive(Default)]
pub(crate) struct Extras<'a> {
    pub reward: Cell<'a>,
    /// Beside a reward, it is ignored.
    pub cost: Cell<'a>,
    pub reward_variance: Cell<'a>,
    pub count: Cell<'a>,
    pub outcome: Cell<'a>,
    pub epoch: Cell<'a>,
}

/// A name exactly as written wins over the one that it stands for.
pub(super) fn law_name<'a>(model: &Model, written: &'a str) -> &'a str {
    match model.find_law(written) {
        Some(_) => written,
        None => cell::name(written),
    }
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
        let mut note = |kind: RejectionKind, reason: Misread| faults.push((kind, reason));
        let mut number = |what: &str, written: Cell<'_>| {
            if written.is_empty() {
                return None;
            }
            cell::number(what, written, mark).unwrap_or_else(|reason| {
                note(RejectionKind::Reward, reason);
                Some(f64::NAN)
            })
        };
        let reward =
            number("reward", extras.reward).or_else(|| Some(0.0 - number("cost", extras.cost)?));
        let reward_variance = number("reward_variance", extras.reward_variance);
        let mut whole = |what: &str, written: Cell<'_>, kind: RejectionKind| {
            cell::whole(what, written, mark).unwrap_or_else(|reason| {
                note(kind, reason);
                Some(u64::MAX)
            })
        };
        let position = |number: u64| usize::try_from(number).unwrap_or(usize::MAX);
        let count = whole("count", extras.count, RejectionKind::Count);
        let outcome = whole("outcome", extras.outcome, RejectionKind::Successor).map(position);
        let epoch = whole("epoch", extras.epoch, RejectionKind::Epoch).map(position);
        // A blank count is 1, but one that says that it is missing could be any.
        let count = match (count, extras.count) {
            (None, Cell::Text(text)) if !text.trim().is_empty() => {
                let reason = Misread::Invalid("count is missing".to_owned());
                note(RejectionKind::Count, reason);
                u64::MAX
            }
            (count, _) => count.unwrap_or(1),
        };
        Self {
            law: None,
            state,
            action,
            next_state,
            reward,
            reward_variance,
            count,
            has_count: !extras.count.is_empty(),
            outcome,
            epoch,
            end: End::No,
            is_unlike: false,
            faults,
        }
    }

    /// A draw of a law. Of the extras it needs the outcome, and may have a count.
    pub(crate) fn draw(law: Cow<'a, str>, extras: &Extras<'_>, mark: DecimalMark) -> Self {
        Self {
            law: Some(law),
            ..Self::new(Default::default(), extras, mark)
        }
    }

    /// Counts it, or counts its rejection.
    #[inline]
    pub fn record(&self, counts: &mut Counts) -> Result<Located, Rejection> {
        let recorded = match &self.law {
            Some(law) => self.record_draw(law, counts),
            None => self.record_step(counts),
        };
        recorded.map_err(|mut rejection| {
            if let Some(fault) = self.fault(rejection.kind) {
                rejection.reason = fault.clone().into();
            }
            rejection
        })
    }

    /// Why it was rejected, with any option of reading that would mend it.
    #[cold]
    pub fn cause_of(&self, rejection: Rejection) -> Wording {
        match self.fault(rejection.kind) {
            Some(fault) => fault.clone().into(),
            None => rejection.reason.into(),
        }
    }

    fn record_draw(&self, law: &str, counts: &mut Counts) -> Result<Located, Rejection> {
        let law = law_name(counts.model(), law);
        let Some(outcome) = self.outcome else {
            counts.reject(self.count);
            if self.count > 0 {
                counts.lose_draw(law);
            }
            return Err(malformed("outcome is missing"));
        };
        counts.record_draw(&Draw::new(law, outcome).count(self.count))
    }

    #[inline]
    fn record_step(&self, counts: &mut Counts) -> Result<Located, Rejection> {
        let (states, actions) = (counts.model().states(), counts.model().actions());
        let state = cell::key(states, &self.state);
        let action = cell::key(actions, &self.action);
        let step = Observation::new(state, action, cell::key(states, &self.next_state));
        let observation = Observation {
            reward: self.reward,
            reward_variance: self.reward_variance,
            count: self.count,
            outcome: self.outcome,
            epoch: self.epoch,
            ..step
        };
        let located = counts.record(&observation)?;
        if self.is_unlike {
            counts.doubt(located.pair, Doubt::Unlike);
        }
        Ok(located)
    }

    pub fn pair_name(&self) -> String {
        pair_named(cell::name(&self.state), cell::name(&self.action))
    }

    pub fn fault(&self, kind: RejectionKind) -> Option<&Misread> {
        let found = self.faults.iter().find(|(own, _)| *own == kind);
        found.map(|(_, fault)| fault)
    }
}
