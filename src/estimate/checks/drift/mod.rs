//! Notices when the outcomes or rewards of a pair or a law stop fitting one fixed distribution.

mod alarm;
mod detector;
mod hidden;
#[cfg(test)]
mod tests;
mod watch;

pub(crate) use alarm::{Alarm, Cause};
pub(crate) use detector::Detector;
#[cfg(feature = "service")]
pub(crate) use detector::Shortcut;
pub(crate) use watch::Watch;
