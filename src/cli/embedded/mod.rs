//! The commands inside another program: all that the Python package calls. It is no stable API.
//!
//! Options come as the commands' own flags. Run each call in [`capture`], to get its notes as data.

mod flags;
mod learner;
mod problem;
#[cfg(feature = "service")]
mod remote;
mod report;
mod stop;

use std::ffi::OsString;

use clap::Parser;

pub use super::held::{Column, Declaration, Frame, Input, Pairs, Value};
pub use super::output::{Captured, capture};
pub use flags::{Flag, flags_of};
pub use learner::{Learner, Sighting};
pub use problem::{GivenPolicy, Problem, Solved};
#[cfg(feature = "service")]
pub use remote::{Remote, Subscription};
pub use report::{Explained, Outline, Report};
pub use stop::Stop;

/// Runs the `maximin` command as this process, and returns its exit status.
///
/// `launcher` has the words that start it again, as a private broker needs.
pub fn main(launcher: Vec<OsString>, arguments: Vec<OsString>) -> u8 {
    #[cfg(feature = "service")]
    crate::broker::private::LAUNCHER.get_or_init(|| launcher);
    #[cfg(not(feature = "service"))]
    drop(launcher);
    super::run_with(["maximin".into()].into_iter().chain(arguments))
}

/// Runs a command that ends by itself.
pub fn run(arguments: Vec<OsString>) -> anyhow::Result<()> {
    let words = ["maximin".into()].into_iter().chain(arguments);
    let arguments = super::Arguments::try_parse_from(words).map_err(flags::refusal)?;
    super::dispatch(arguments.command)
}

/// The text of the model that a log suggests. The flags are those of `model init`.
pub fn draft(input: &Input, mut flags: Vec<OsString>) -> anyhow::Result<String> {
    flags.push(flags::NO_FILE.into());
    flags::parse::<super::init::Init>(flags)?.draft(input)
}
