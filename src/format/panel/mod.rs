//! A panel: a row for each unit and time, in any order. Its steps lead from each row to the unit's
//! next.
//!
//! `records` holds the rows, `timeline` puts their times on one scale, and `transitions` pairs each
//! row with its unit's next. `steps` runs the checks on those, and yields them as a log.

mod censoring;
mod cyclic_times;
mod dictionary;
mod duplicates;
mod endings;
mod gaps;
mod homogeneity;
mod last_steps;
mod numeric_dates;
mod period;
mod readings;
mod records;
mod row;
mod steps;
mod timeline;
mod transitions;

pub(super) use steps::{for_each, stated_times};
