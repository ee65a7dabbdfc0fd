//! A model read off a log, for when there is no model file.

mod draft;
mod inferred;
mod offsets;
mod tally;

pub(crate) use inferred::Inferred;
