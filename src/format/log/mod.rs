//! Logs of observations.

mod count;
pub(crate) mod infer;
pub(crate) mod json;
pub(crate) mod order;
pub(crate) mod rows;
mod salvage;
pub(crate) mod step;
pub(crate) mod unreadable;
