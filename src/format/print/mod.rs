//! Results for people and for programs.

pub(crate) mod explanation;
mod explanation_text;
pub(super) mod message;
mod policy;
mod table;

#[cfg(feature = "service")]
pub(crate) use policy::versioned_csv;
pub(crate) use policy::{entries, policy, summary, withdrawn};
#[cfg(feature = "service")]
pub(crate) use table::printable;
pub(crate) use table::{Field, Format, json, rows};
