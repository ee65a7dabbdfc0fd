//! A policy and its bounds.
//!
//! Each part uses only those above it.
//!
//! | Part | Job |
//! |---|---|
//! | `bellman` | The backup of a pair, and a sweep over all states |
//! | `linear` | The chain that is left when both players are frozen |
//! | `method` | The iterations for an endless horizon |
//! | `objective` | What a value means, and the proof of its error |
//! | `incremental` | Solving again by touching only what changed |
//! | `bound`, `driver` | One bound, and all of a policy's, from one solve to the next |
//! | `solver` | The ways in |

pub(crate) mod bellman;
mod bound;
mod driver;
mod given;
mod incremental;
mod linear;
mod method;
mod objective;
mod options;
mod policy;
mod pool;
mod solver;
mod task;
mod tolerance;

#[cfg(feature = "service")]
pub(crate) use objective::check_tolerance;
pub use options::{Method, Options, Progress, SolveError, Stopping};
pub(crate) use policy::NO_ACTION;
pub use policy::{Entry, Policy};
pub use solver::{Solver, evaluate, evaluate_mixed, solve};
