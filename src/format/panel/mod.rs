//! A panel: a row for each unit and time, in any order. Its steps lead from each row to the unit's
//! next.

mod comparison;
mod cycle;
mod departures;
mod endings;
mod gaps;
mod likeness;
mod links;
mod numeric_dates;
pub(crate) mod period;
mod records;
mod repeats;
mod rivals;
mod spellings;
mod steps;
mod survivals;
mod timed;
mod timeline;

pub(super) use steps::{for_each, stated_times};
