//! A panel: a row for each unit and time, in any order. Its steps lead from each row to the unit's
//! next.

mod likeness;
pub(crate) mod period;
mod records;
mod spellings;
mod steps;
mod timeline;

pub(crate) use steps::for_each;
