//! Notices when the outcomes or rewards of a pair or a law stop fitting one fixed distribution.

mod alarm;
mod detector;
mod hidden;
#[cfg(test)]
mod tests;
mod watch;

pub(crate) use alarm::Alarm;
pub(crate) use detector::Detector;
pub(crate) use watch::Watch;
#[cfg(feature = "service")]
pub(crate) use {alarm::Cause, detector::Shortcut};
