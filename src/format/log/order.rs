//! Whether the order of a log's rows is that of time: as the user says, or else as they look.

use super::step::Step;
use crate::diagnostics::{Note, NoteKind, Remedy, Wording, wording};
use crate::estimate::Located;
use crate::estimate::checks::row_order::{OrderCheck, RowOrder, SortKeys};
use crate::model::Model;
use crate::options::{Options, StatedOrder};

/// What the user says of the order of a file's rows. The steps of a panel are in the order of time,
/// however they look.
pub(crate) fn stated(options: &Options, is_panel: bool) -> StatedOrder {
    match options.row_order.unwrap_or_default() {
        StatedOrder::Auto if is_panel => StatedOrder::Time,
        order => order,
    }
}

/// Follows the rows of one log.
#[derive(Debug, Default)]
pub(crate) struct LogOrder {
    stated: StatedOrder,
    check: OrderCheck,
}

impl LogOrder {
    pub fn new(stated: StatedOrder) -> Self {
        let check = OrderCheck::default();
        Self { stated, check }
    }

    /// `pair` and `next_state` are any numbers that stand for the step's own.
    #[inline]
    pub fn add(&mut self, pair: u64, next_state: u64, step: &Step<'_>) {
        if self.stated == StatedOrder::Auto {
            let keys = SortKeys {
                next_state,
                outcome: step.outcome,
                reward: step.reward.filter(|reward| reward.is_finite()),
            };
            // A count that cannot be read is no sign of totals.
            let is_read = step.count != u64::MAX;
            let count = if is_read { step.count } else { 1 };
            self.check.add(pair, keys, count);
        }
    }

    /// Follows a step's law too, once a model has told where the step belongs.
    #[inline]
    pub fn add_located(&mut self, model: &Model, located: &Located) {
        let is_told = located.clear && !located.is_draw;
        if self.stated == StatedOrder::Auto && is_told && model.law_of(located.pair).is_some() {
            self.check
                .add_to_law(model.pairs[located.pair].source_index, located.outcome);
        }
    }

    pub fn verdict(&self) -> RowOrder {
        match self.stated {
            StatedOrder::Auto => self.check.verdict(),
            StatedOrder::Time => RowOrder::Time,
            StatedOrder::None => RowOrder::Totals,
        }
    }
}

pub(crate) fn sorted_note(file: &str) -> Note {
    let note = wording![
        file,
        " looks sorted by outcome, so it is taken as totals and not watched for drift; if its \
         rows are in the order of time, then its world has changed: add ",
        Remedy::set("row_order", StatedOrder::Time)
    ];
    Note::new(NoteKind::Assumed, note)
}

/// Ends a note on a drift.
pub(super) fn if_sorted(is_panel: bool) -> Wording {
    if is_panel {
        return Wording::default();
    }
    let advice = "; if the rows are not in the order of time, add ";
    wording![advice, Remedy::set("row_order", StatedOrder::None)]
}
