//! Solving a large discounted model again by touching only what changed.
//!
//! A full solve leaves every residual well inside a band as wide as the tolerance allows. As long as
//! they all stay inside it, the values plus a constant are bounds. So a state is backed up only when
//! its own counts or a successor's value change, and its value moves only if its residual has left the band.

mod band;
mod push;
mod restart;
mod state_set;

pub(super) use band::Band;
pub(super) use push::Pusher;
pub(super) use restart::Restart;
