//! What a policy means: the bounds of each action, and where more data would help.

mod advice;
mod inspect;

pub use advice::{Advice, Need, advise, observations_to_halve};
pub use inspect::{Inspector, OutcomeReport, PairReport};
