//! What a policy means: the bounds of each action, and where more data would help.

mod advice;
#[cfg(feature = "files")]
pub(crate) mod enclosure;
mod inspect;
mod margins;

pub use advice::{Advice, Need, advise, observations_to_halve};
pub use inspect::{Inspector, OutcomeReport, PairReport};
pub use margins::Margins;
