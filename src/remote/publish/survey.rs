//! Looks at a log's rows as the service will: which it rejects, and what their order means.

use std::hash::BuildHasher;
use std::sync::Arc;

use foldhash::quality::FixedState;

use crate::diagnostics::{Error, Note, NoteKind, Wording, wording};
use crate::format::dialect::cell;
use crate::format::log::order::LogOrder;
use crate::format::log::step::Step;
use crate::format::log::unreadable::Unreadable;
use crate::format::reading::Refusal;
use crate::options::StatedOrder;
use crate::wire::protobuf::Observation;
use crate::{Counts, Model, api};

const NAMED_REJECTIONS: usize = 5;
pub(super) const NOTHING_PUBLISHED: &str = "nothing was published";

pub(super) fn refusal(cause: Wording) -> Error {
    Error::input(cause).so_that(NOTHING_PUBLISHED)
}

pub(super) type Row<'a> = Result<Step<'a>, Unreadable>;

/// What is sent for a row. Even one that will be rejected is sent, since that bears on the
/// guarantee.
pub(super) fn observations(row: Row<'_>) -> impl Iterator<Item = Observation> {
    let (step, stand_ins) = match row {
        Ok(step) => (Some(step.into()), Vec::new()),
        Err(unreadable) => (None, Observation::stand_ins(unreadable)),
    };
    step.into_iter().chain(stand_ins)
}

/// How many that is.
pub(super) fn length(row: &Row<'_>) -> u64 {
    match row {
        Ok(_) => 1,
        Err(unreadable) => (unreadable.pairs.len() + unreadable.laws.len()).max(1) as u64,
    }
}

pub(super) struct Survey {
    /// The rows under the model, if that is known.
    counts: Option<Counts>,
    /// Whether a row that would be rejected ends the reading.
    is_strict: bool,
    pub order: LogOrder,
    pub rows: u64,
    pub rejected: u64,
    rejections: Vec<Note>,
}

impl Survey {
    pub fn new(model: Option<Arc<Model>>, order: StatedOrder, is_strict: bool) -> Self {
        Self {
            counts: model.map(Counts::new),
            is_strict,
            order: LogOrder::new(order),
            rows: 0,
            rejected: 0,
            rejections: Vec::new(),
        }
    }

    /// `number` is the row's, from 1.
    pub fn add(&mut self, row: &Row<'_>, number: u64) -> Result<(), Refusal> {
        self.rows += length(row);
        let step = match row {
            Ok(step) => step,
            Err(unreadable) => {
                self.rejected += length(row);
                if let Some(counts) = &mut self.counts {
                    unreadable.record(counts);
                }
                return Err(match self.is_strict {
                    true => Refusal::Halt(unreadable.cause.clone()),
                    false => Refusal::Row(unreadable.cause.clone()),
                });
            }
        };
        self.follow_order(step);
        let Some(counts) = &mut self.counts else {
            return Ok(());
        };
        let cause = match step.record(counts) {
            Ok(located) => {
                self.order.add_located(counts.model(), &located);
                return Ok(());
            }
            Err(rejection) => step.cause_of(rejection),
        };
        if self.is_strict {
            return Err(Refusal::Halt(cause));
        }
        self.rejected += 1;
        if self.rejections.len() < NAMED_REJECTIONS {
            let note = wording![format!("row {number} is rejected: "), cause];
            self.rejections.push(Note::new(NoteKind::Skipped, note));
        }
        Ok(())
    }

    /// It goes by names, so that the verdict is the same for a user who may not read the model.
    fn follow_order(&mut self, step: &Step<'_>) {
        let hasher = FixedState::default();
        let pair = hasher.hash_one((
            cell::name(&step.state),
            cell::name(&step.action),
            step.law.as_deref().map(cell::name),
            step.epoch,
        ));
        let next_state = match step.law {
            Some(_) => step.outcome.unwrap_or(usize::MAX) as u64,
            None => hasher.hash_one(cell::name(&step.next_state)),
        };
        self.order.add(pair, next_state, step);
    }

    pub fn notes(&self) -> impl Iterator<Item = Note> {
        let of_counts = self.counts.iter().flat_map(api::of_counts);
        self.rejections.iter().cloned().chain(of_counts)
    }

    /// Whether these rows alone withdraw the guarantee.
    pub fn raises_doubt(&self) -> bool {
        let counts = self.counts.as_ref();
        counts.is_some_and(|counts| counts.summary().doubt.is_some())
    }
}
