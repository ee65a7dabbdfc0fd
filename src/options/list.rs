//! Every option. Its flag, its keyword, its key in a model file and its schema follow from this list.

use std::num::NonZeroUsize;
use std::path::PathBuf;

use super::declare::{Description, Section, options};
use super::value::{Field, Value};
use super::words::{Amounts, CodePage, Compression, DateOrder, Decimal, Done, Matrix, StatedOrder};
use crate::{Bounds, Calibration, Choose, Method, OnDrift, RewardBound, Set, Stopping};

options! {
    /// Every setting of reading, solving, exporting and publishing. Those that are set win over the
    /// model's own, and a call passes over those that are not for it.
    ///
    /// A field has the name of the command's flag, with `_` for `-`. It can also be
    /// [`set`](Self::set) by that name, or deserialized.
    pub struct Options {
        Model {
            /// The least and the greatest cost, if some cost is learned.
            cost_range: Option<[f64; 2]>,
            /// The least and the greatest reward, if some reward is learned.
            reward_range: Option<[f64; 2]>,
            /// What the service does when a pair's outcomes change over time, by default report.
            on_drift: Option<OnDrift>,
        }
        Time {
            /// Solve for this many epochs, not for ever.
            horizon: Option<usize> as "N",
            /// The discount of each step: from 0 to 1. With no horizon, 1 asks for the total reward.
            discount: Option<f64> as "D",
        }
        Ambiguity {
            /// The confidence of the guarantee, by default 0.95.
            confidence: Option<f64> as "W",
            /// One fixed radius in place of a calibration. For a table the default is 0: a plain MDP.
            radius: Option<f64> as "R",
            /// Nature's sets, by default likelihood.
            set: Option<Set> as "S",
            /// How radii follow from counts, by default anytime. For kl and chi2 it is asymptotic.
            calibration: Option<Calibration> as "C",
            /// What bounds a learned reward, by default its range.
            rewards: Option<RewardBound> as "BOUND",
        }
        Policy {
            /// How actions are picked, by default robust.
            choose: Option<Choose> as "WAY",
            /// The policy in use, to measure the gain over: a file with the columns state, action
            /// and, if it is mixed, probability. Or the word log.
            baseline: Option<PathBuf> as "POLICY",
            /// The numerical error allowed, by default a millionth of the size of the values found.
            tolerance: Option<f64> as "E",
            /// What to compute: any of lower,nominal,upper.
            bounds: Option<Bounds> as "LIST",
        }
        Method {
            /// How many outcomes the gain may follow, by default 16000000. Past that it is a lower
            /// floor.
            gain_budget: Option<usize> as "N",
            /// How a discounted model is solved, by default auto.
            method: Option<Method> as "METHOD",
            /// When value or policy iteration stops: proved (the default), paper (its Figure 1) or
            /// difference (its experiments).
            stopping: Option<Stopping> as "RULE",
            /// The most threads to use, by default one for each core.
            threads: Option<NonZeroUsize> as "N",
        }
        Reading {
            /// Take a column from another header, as in next_state=to or reward=-cost.
            column: Vec<(String, String)> as "COLUMN=HEADER",
            /// Give a header no meaning, whatever it looks like.
            ignore_column: Vec<String> as "HEADER",
            /// Add this column to each row's reward.
            add_reward: Vec<String> as "HEADER",
            /// Add this column to each row's cost, or take it from its reward.
            add_cost: Vec<String> as "HEADER",
            /// What the reward or cost of a row with a count is, by default means.
            amounts: Option<Amounts> as "KIND",
            /// The file is a series of this law's outcomes, in the column outcome.
            law: Option<String> as "NAME",
            /// What done ends: state (the default) makes the successor terminal, step ends the run
            /// there only.
            done: Option<Done> as "WHAT",
            /// The sheet of a workbook. Default: the first that has the columns.
            sheet: Option<String> as "NAME",
            /// The decimal mark, if the file leaves it open.
            decimal: Option<Decimal> as "MARK",
            /// What a square matrix holds, if the file leaves it open.
            matrix: Option<Matrix> as "KIND",
            /// The code page of any file that is not Unicode, such as windows-1251, gbk or
            /// shift_jis. Default: windows-1252.
            encoding: Option<CodePage> as "ENCODING",
            /// Pass over rows that cannot be used, in place of stopping at the first.
            skip_invalid: bool,
            /// What the order of a log's rows means. By default it is that of time, unless the rows
            /// have counts or look sorted by outcome.
            row_order: Option<StatedOrder> as "ORDER",
            /// The file is a panel, with a row for each unit and time, and this column has the time:
            /// a number or a date.
            time: Option<String> as "COLUMN",
            /// The column that names a panel's unit. Without it, all rows are of one unit.
            id: Option<String> as "COLUMN",
            /// Keep only a panel's steps of this length, such as 1, 28..31 or, for dates, 7d, 1mo or
            /// 1y.
            period: Option<String> as "LENGTH",
            /// Test whether the groups in this column differ, as a panel's units are tested.
            group: Option<String> as "COLUMN",
            /// How to read 02/01/24, Mar 31 or 31.03, if the file leaves it open.
            dates: Option<DateOrder> as "ORDER",
            /// Where the records start, if their times have no date or no year: such as 22:00 or
            /// Dec-14.
            first_time: Option<String> as "TIME",
            /// Vouch that no unit left the records because of what happened to it next.
            censored: bool,
        }
        Endings {
            /// States that end a run, separated by commas. A name may have commas of its own.
            terminal: Vec<String> as "STATES",
            /// Every state that the log only ever arrives in ends a run.
            terminal_arrivals: bool,
            /// Do not take the file's done or terminated column to mean that a run ends.
            ignore_done: bool,
        }
        Query {
            /// States with this label are terminal, and the value is the chance of reaching one.
            goal: Vec<String> as "LABEL",
            /// States with this label are terminal, and no goal.
            avoid: Vec<String> as "LABEL",
            /// The value is the total of this reward on the way.
            reward: Option<String> as "NAME",
            /// Seek the least chance or total. Values are then printed negated.
            minimize: bool,
        }
        Export {
            /// The states in which a run starts, separated by commas. Default: the first.
            initial: Vec<String> as "STATES",
            /// Give some states a label, as in down=worn,broken.
            label: Vec<(String, String)> as "LABEL=STATES",
            /// Assume that a successor whose interval starts at 0 has at least this chance. Storm
            /// needs that for some properties.
            floor: Option<f64> as "P",
            /// How to compress the file, by default with gzip.
            compression: Option<Compression> as "COMPRESSION",
        }
        Publishing {
            /// Leave out what the model has counted of this file before, also if the file has grown
            /// since.
            once: bool,
            /// Fail, and publish nothing, if any row would be rejected.
            strict: bool,
            /// Return once the broker has the observations, without waiting for a policy that holds
            /// them.
            no_wait: bool,
        }
    }
}
