//! Backups, the iterations, the error bound, and solving again after new observations.

mod options;
mod policy;

pub use options::{Method, Options, Progress, SolveError, Stopping};
pub use policy::{Entry, Policy};
