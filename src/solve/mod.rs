//! Backups, the iterations, the error bound, and solving again after new observations.

mod advice;
mod backup;
mod chain;
mod crew;
mod endless;
mod engine;
mod extremes;
mod finite;
mod flow;
mod headway;
mod inspect;
mod krylov;
mod linear;
mod options;
mod part;
mod policy;
mod predecessors;
mod push;
mod solver;
mod sweep;
mod tolerance;
mod track;
mod wear;

pub use advice::{Advice, Need, advise, observations_to_halve};
pub use inspect::{Inspector, OutcomeReport, PairReport};
pub use options::{Method, Options, Progress, SolveError, Stopping};
pub use policy::{Entry, Policy};
pub use solver::{Solver, evaluate, solve};
pub(crate) use tolerance::check_tolerance;
