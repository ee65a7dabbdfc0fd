//! Whether the order of a log's rows is that of time: as the user says, or else as they look.

use crate::estimate::checks::row_order::{OrderCheck, RowOrder, SortKeys};

use super::step::Step;
use crate::estimate::Located;
use crate::model::Model;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum StatedOrder {
    /// The order of time, unless the rows have counts or look sorted by outcome.
    #[default]
    Auto,
    /// The order of time, so a change along the file is a drift.
    Time,
    /// No order that means anything.
    None,
}

impl StatedOrder {
    /// The steps of a panel are in the order of time, however they look.
    pub fn of_file(self, is_panel: bool) -> Self {
        if is_panel && self == Self::Auto {
            Self::Time
        } else {
            self
        }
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
        Self {
            stated,
            check: OrderCheck::default(),
        }
    }

    /// `pair` and `next_state` are any numbers that stand for the step's own.
    #[inline]
    pub fn add(&mut self, pair: u64, next_state: u64, step: &Step<'_>) {
        if self.stated == StatedOrder::Auto {
            let reward = step.reward.filter(|reward| reward.is_finite());
            // A count that cannot be read is no sign of totals.
            let count = if step.count == u64::MAX {
                1
            } else {
                step.count
            };
            self.check.add(
                pair,
                SortKeys {
                    next_state,
                    outcome: step.outcome,
                    reward,
                },
                count,
            );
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

pub(crate) fn sorted_note(file: &str) -> String {
    format!(
        "{file} looks sorted by outcome, so it is taken as totals and not watched for drift; \
         if its rows are in the order of time, then its world has changed: add --row-order time"
    )
}

/// Ends a note on a drift.
pub(super) const IF_SORTED: &str =
    "; if the rows are not in the order of time, add --row-order none";
