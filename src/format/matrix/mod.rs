//! A chain as a square matrix of probabilities or counts, with a row for each state.

mod layout;
mod melt;
mod square;

pub(super) use melt::melt;
