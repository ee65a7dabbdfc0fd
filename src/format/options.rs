//! What a user may say about how a file is to be read.

use super::dialect::amounts::Amounts;
use super::dialect::columns::{Column, Rename, Renames};
use super::dialect::ends::Done;
pub(crate) use super::dialect::time::{DateOrder, FirstTime};
use super::log::order::StatedOrder;
use super::panel::period::Period;
use super::reading::Reading;
use crate::model::worded_enum;

/// The options of reading, for the command line and for any other caller.
#[derive(Debug, Clone, Default)]
pub(crate) struct ReadOptions {
    /// The user's own headers for columns.
    pub columns: Vec<Rename>,
    /// Headers that mean nothing, whatever they look like.
    pub ignored: Vec<String>,
    /// The headers of further rewards, which are added to a row's.
    pub added_rewards: Vec<String>,
    /// Those of further costs.
    pub added_costs: Vec<String>,
    pub amounts: Option<Amounts>,
    /// The file is a series of this law's outcomes.
    pub law: Option<String>,
    /// The sheet of a workbook.
    pub sheet: Option<String>,
    pub decimal: Option<Decimal>,
    pub matrix: Option<Matrix>,
    pub done: Option<Done>,
    pub panel: PanelOptions,
    pub endings: Endings,
    pub skips_invalid: bool,
    pub order: StatedOrder,
}

/// A file is a panel if it has a column of times.
#[derive(Debug, Clone, Default)]
pub(crate) struct PanelOptions {
    /// The header of the units. With none, all rows are of one unit.
    pub id: Option<String>,
    pub time: Option<String>,
    /// The header of the groups of units that are to be compared.
    pub group: Option<String>,
    /// Keeps only the steps of this length.
    pub period: Option<Period>,
    pub dates: Option<DateOrder>,
    /// Where the records start, if their times have no date or no year.
    pub first_time: Option<FirstTime>,
    /// The user vouches that no unit left the records because of what came next.
    pub is_censored: bool,
}

/// How the user wants the ends of runs to be found, where no model file says.
#[derive(Debug, Clone, Default)]
pub(crate) struct Endings {
    /// Each holds one name, or several separated by commas.
    pub terminal: Vec<String>,
    /// Makes terminal every state that is never acted in.
    pub at_arrivals: bool,
    pub ignores_done: bool,
}

worded_enum! {
    /// The mark that starts the decimals of a number.
    Decimal, "decimal mark" {
        /// As in 1,250.5.
        Point = "point",
        /// As in 1.250,5.
        Comma = "comma",
    }
}

worded_enum! {
    /// What the cells of a square matrix are.
    Matrix, "kind of matrix" {
        /// How often each step was seen.
        Counts = "counts",
        /// Each row adds up to 1, or to 100.
        Probabilities = "probabilities",
    }
}

impl ReadOptions {
    pub fn renames(&self) -> Renames {
        let panel = [
            (Column::Id, &self.panel.id),
            (Column::Time, &self.panel.time),
            (Column::Group, &self.panel.group),
        ];
        let panel = panel.into_iter().filter_map(|(column, header)| {
            Some(Rename {
                column,
                header: header.clone()?,
            })
        });
        let rewards = self.added_rewards.iter().map(|it| (Column::Reward, it));
        let costs = self.added_costs.iter().map(|it| (Column::Cost, it));
        let added = rewards.chain(costs).map(|(column, header)| Rename {
            column,
            header: header.clone(),
        });
        Renames {
            added: added.collect(),
            own: panel.chain(self.columns.iter().cloned()).collect(),
            ignored: self.ignored.clone(),
        }
    }

    /// Starts a pass over a file.
    pub fn reading<'a>(&self) -> Reading<'a> {
        Reading {
            skips_invalid: self.skips_invalid,
            order: self.order,
            ..Reading::default()
        }
    }
}
