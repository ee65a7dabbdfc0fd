//! The flags that say how to read a file of data.

use super::output::{self, Progress};
use crate::format::dialect::amounts::Amounts;
use crate::format::dialect::columns::Rename;
use crate::format::dialect::ends::Done;
use crate::format::log::order::StatedOrder;
use crate::format::options::{
    DateOrder, Decimal, Endings, FirstTime, Matrix, PanelOptions, ReadOptions,
};
use crate::format::panel::period::Period;
use crate::format::reading::Reading;

#[derive(Debug, Clone, Default, PartialEq, clap::Args)]
#[command(next_help_heading = "Reading the file")]
pub(super) struct FileFlags {
    /// Take a column from another header, as in next_state=to or reward=-cost. May be repeated.
    #[arg(long = "column", value_name = "COLUMN=HEADER")]
    columns: Vec<Rename>,
    /// Give a header no meaning, whatever it looks like. May be repeated.
    #[arg(long, value_name = "HEADER")]
    ignore_column: Vec<String>,
    /// Add this column to each row's reward. May be repeated.
    #[arg(long, value_name = "HEADER")]
    add_reward: Vec<String>,
    /// Add this column to each row's cost, or take it from its reward. May be repeated.
    #[arg(long, value_name = "HEADER")]
    add_cost: Vec<String>,
    /// What the reward or cost of a row with a count is: means (the default) or totals.
    #[arg(long, value_name = "KIND")]
    amounts: Option<Amounts>,
    /// The file is a series of this law's outcomes, in the column outcome.
    #[arg(long, value_name = "NAME")]
    law: Option<String>,
    /// What done ends: state (the default) makes the successor terminal, step ends the run there
    /// only.
    #[arg(long, value_name = "WHAT")]
    done: Option<Done>,
    /// The sheet of a workbook. Default: the first that has the columns.
    #[arg(long, value_name = "NAME")]
    sheet: Option<String>,
    /// The decimal mark, point or comma, if the file leaves it open.
    #[arg(long, value_name = "MARK")]
    decimal: Option<Decimal>,
    /// What a square matrix holds, counts or probabilities, if the file leaves it open.
    #[arg(long, value_name = "KIND")]
    matrix: Option<Matrix>,
    /// Pass over rows that cannot be used, in place of stopping at the first.
    #[arg(long)]
    pub skip_invalid: bool,
    /// What the order of a log's rows means.
    #[arg(long, value_enum, value_name = "ORDER", default_value_t)]
    pub row_order: StatedOrder,
    #[command(flatten)]
    panel: PanelFlags,
}

#[derive(Debug, Clone, Default, PartialEq, clap::Args)]
#[command(next_help_heading = "A panel: a row for each unit and time")]
struct PanelFlags {
    /// The column that names the unit. Without it, all rows are of one unit.
    #[arg(long, value_name = "COLUMN", requires = "time")]
    id: Option<String>,
    /// The column with the time: a number or a date.
    #[arg(long, value_name = "COLUMN", conflicts_with = "law")]
    time: Option<String>,
    /// Keep only the steps of this length, such as 1, 28..31 or, for dates, 7d, 1mo or 1y.
    #[arg(long, value_name = "LENGTH", requires = "time")]
    period: Option<Period>,
    /// Test whether the groups in this column differ, as the units are tested.
    #[arg(long, value_name = "COLUMN", requires = "time")]
    group: Option<String>,
    /// How to read 02/01/24, Mar 31 or 31.03, if the file leaves it open: day-first, month-first,
    /// year-first, month-day, month-year or numbers.
    #[arg(long, value_name = "ORDER", requires = "time")]
    dates: Option<DateOrder>,
    /// Where the records start, if their times have no date or no year: such as 22:00 or Dec-14.
    #[arg(long, value_name = "TIME", requires = "time")]
    first_time: Option<FirstTime>,
    /// Vouch that no unit left the records because of what happened to it next.
    #[arg(long, requires = "id")]
    censored: bool,
}

#[derive(Debug, Default, PartialEq, clap::Args)]
#[command(next_help_heading = "With no model file")]
pub(super) struct EndingFlags {
    /// States that end a run, separated by commas. A name may have commas of its own.
    #[arg(long, value_name = "STATES", allow_negative_numbers = true)]
    terminal: Vec<String>,
    /// Every state that the log only ever arrives in ends a run.
    #[arg(long)]
    terminal_arrivals: bool,
    /// Do not take the file's done or terminated column to mean that a run ends.
    #[arg(long, conflicts_with = "done")]
    ignore_done: bool,
}

impl FileFlags {
    pub fn options(&self, endings: Endings) -> ReadOptions {
        let PanelFlags {
            id,
            time,
            period,
            group,
            dates,
            first_time,
            censored,
        } = self.panel.clone();
        ReadOptions {
            columns: self.columns.clone(),
            ignored: self.ignore_column.clone(),
            added_rewards: self.add_reward.clone(),
            added_costs: self.add_cost.clone(),
            amounts: self.amounts,
            law: self.law.clone(),
            sheet: self.sheet.clone(),
            decimal: self.decimal,
            matrix: self.matrix,
            done: self.done,
            panel: PanelOptions {
                id,
                time,
                group,
                period,
                dates,
                first_time,
                is_censored: censored,
            },
            endings,
            skips_invalid: self.skip_invalid,
            order: self.row_order,
        }
    }

    /// Runs a reader with progress shown, and then prints its notes.
    pub fn read<T>(
        &self,
        reader: impl FnOnce(&mut Reading<'_>) -> anyhow::Result<T>,
    ) -> anyhow::Result<T> {
        let progress = Progress::new();
        let show = |rows: u64| progress.rows(rows);
        let mut reading = self.options(Endings::default()).reading();
        reading.progress = Some(&show);
        let (result, notes) = (reader(&mut reading), reading.notes);
        drop(progress);
        output::notes(notes);
        result
    }
}

impl EndingFlags {
    pub fn endings(&self) -> Endings {
        Endings {
            terminal: self.terminal.clone(),
            at_arrivals: self.terminal_arrivals,
            ignores_done: self.ignore_done,
        }
    }
}
