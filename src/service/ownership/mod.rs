//! Which instance serves which model.

mod lease;
mod owner;
pub(super) mod supervisor;
mod watchdog;
