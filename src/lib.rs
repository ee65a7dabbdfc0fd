//! Robust Markov decision processes: a policy, and a floor under its value.

mod ambiguity;
mod estimate;
pub mod limits;
mod model;
mod solve;

#[cfg(feature = "files")]
#[doc(hidden)]
pub mod cli;
#[cfg(feature = "files")]
pub mod format;

#[cfg(feature = "service")]
mod broker;
#[cfg(feature = "service")]
pub mod client;
#[cfg(feature = "service")]
mod service;
#[cfg(feature = "service")]
mod wire;

pub use estimate::{Counts, Guarantee, Observation, Rejection, RejectionKind};
pub use model::{
    Ambiguity, Bounds, Calibration, Key, Model, ModelBuilder, ModelError, Moments, Names, OnDrift, Pair, Scenario, Set,
    Settings,
};
pub use solve::{
    Advice, Entry, Inspector, Method, Need, Options, OutcomeReport, PairReport, Policy, Progress, SolveError, Solver,
    Stopping, advise, evaluate, observations_to_halve, solve,
};
