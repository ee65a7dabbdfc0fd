//! A policy and its bounds.
//!
//! Each part uses only those above it.
//!
//! | Part | Job |
//! |---|---|
//! | `bellman` | The backup of a pair, and a sweep over all states |
//! | `graph` | Strongly connected components, attractors and end components |
//! | `linear` | The chain that is left when both players are frozen |
//! | `method` | The iterations for a discounted, endless horizon |
//! | `game` | The iteration for total reward |
//! | `objective` | What a value means, and the proof of its error |
//! | `incremental` | Solving again by touching only what changed |
//! | `bound` | One bound, from one solve to the next |
//! | `gain` | The floor under the difference between two policies |
//! | `driver` | All of a policy's columns |
//! | `solver` | The ways in |

pub(crate) mod bellman;
mod bound;
mod driver;
pub(crate) mod gain;
mod game;
mod graph;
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
pub(crate) use objective::check_solvable;
pub use options::{Method, Options, Progress, SolveError, Stopping};
pub use policy::{Entry, Policy};
#[cfg(feature = "files")]
pub(crate) use solver::evaluate_checked;
pub use solver::{Solver, evaluate, evaluate_mixed, solve};
