//! Results for people and for programs.

pub(crate) mod columns;
pub(crate) mod explanation;
mod explanation_text;
mod gain;
mod infinite;
pub(super) mod message;
mod policy;
mod table;

pub(crate) use gain::GainSummary;
#[cfg(feature = "service")]
pub(crate) use infinite::Infinities;
#[cfg(feature = "service")]
pub(crate) use policy::{entries, versioned_csv};
pub(crate) use policy::{initial_states, policy, summary, withdrawn};
pub(crate) use table::{Field, Format, json, printable, rows};
