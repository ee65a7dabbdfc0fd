//! Robust Markov decision processes: a policy, and a floor under its value.
//!
//! ```
//! use maximin::{Counts, ModelBuilder, Names, Observation, Options, Pair, Settings, solve};
//!
//! let (states, actions) = (Names::listed(["ok", "broken"])?, Names::listed(["gently", "hard"])?);
//! let mut builder = ModelBuilder::new("pump", states, actions, Settings::discounted(0.9))?;
//! builder.terminal(1)?;
//! builder.pair(Pair::new(0, 0).next(&[0, 1]).reward(1.0))?;
//! builder.pair(Pair::new(0, 1).next(&[0, 1]).reward(1.5))?;
//!
//! // Running hard pays more and has never broken the pump, but it was tried only five times.
//! let mut counts = Counts::new(builder.build()?);
//! counts.observe(&Observation::new("ok", "gently", "ok").count(990))?;
//! counts.observe(&Observation::new("ok", "gently", "broken").count(10))?;
//! counts.observe(&Observation::new("ok", "hard", "ok").count(5))?;
//!
//! let entry = solve(&counts, &Options::default())?.entry(0).unwrap();
//! assert_eq!((entry.action, entry.explore), (Some(0), Some(1)));
//! assert!(entry.lower.unwrap() > 7.5);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! A [`Model`] says what is possible, and [`Counts`] what happened. [`solve()`] gives a [`Policy`], and
//! [`evaluate`] the bounds of one that you choose. A [`Solver`] keeps a policy up to date as observations
//! arrive. [`Inspector`] and [`advise`] explain it.
//!
//! | Feature | Adds |
//! |---|---|
//! | none | The solver alone, with no I/O |
//! | `files` | `api`: all that the command does with files and frames. `format`: single readers |
//! | `excel`, `parquet`, by default | Workbooks and Parquet files, wherever a log or a table is read |
//! | `service`, by default | `client`, and the service's commands |

mod ambiguity;
mod estimate;
mod explain;
pub mod limits;
mod model;
mod solve;

#[cfg(feature = "files")]
pub mod api;
#[cfg(feature = "files")]
#[doc(hidden)]
pub mod cli;
#[cfg(feature = "files")]
mod diagnostics;
#[cfg(feature = "files")]
pub mod format;
#[cfg(feature = "files")]
mod memory;
#[cfg(feature = "files")]
mod options;

#[cfg(feature = "service")]
mod broker;
#[cfg(feature = "service")]
pub mod client;
#[cfg(feature = "service")]
mod ledger;
#[cfg(feature = "service")]
mod remote;
#[cfg(feature = "service")]
mod service;
#[cfg(feature = "service")]
mod wire;

pub use estimate::{Counts, Draw, Guarantee, Observation, Rejection, RejectionKind};
pub use explain::{
    Advice, Inspector, Margins, Need, OutcomeReport, PairReport, advise, observations_to_halve,
};
pub use model::{
    Ambiguity, Baseline, Bounds, Calibration, Choose, Key, Model, ModelBuilder, ModelError,
    Moments, Names, Objective, OnDrift, Pair, RewardBound, Scenario, Set, Settings,
};
pub use solve::{
    Entry, Method, Options, Policy, Progress, SolveError, Solver, Stopping, evaluate,
    evaluate_mixed, solve,
};
