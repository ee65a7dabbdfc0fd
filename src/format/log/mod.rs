//! Logs of observations.

pub(crate) mod count;
mod endings;
pub(crate) mod infer;
#[cfg_attr(
    not(feature = "service"),
    expect(dead_code, reason = "only messages become steps")
)]
pub(crate) mod json;
pub(crate) mod order;
pub(crate) mod rows;
mod salvage;
pub(crate) mod step;
pub(crate) mod target;
pub(crate) mod unreadable;
