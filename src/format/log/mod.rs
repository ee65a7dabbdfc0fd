//! Logs of observations.

pub(crate) mod infer;
pub(crate) mod json;
pub(crate) mod rows;
pub(crate) mod step;
